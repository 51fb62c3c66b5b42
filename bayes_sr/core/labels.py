"""The one label of each quantity, which every table, sentence and plot uses.

Tables keep their short names for programs and CSV files. A display puts these in their place.
"""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayes_sr.core.blocks import Table
from bayes_sr.core.formatting import format_share, listed

POINTS = {
    "S_MSY": "the escapement that gives the maximum sustained yield",
    "U_MSY": "the harvest rate that gives that yield",
    "MSY": "the maximum sustained yield",
    "S_max": "the escapement that gives the most recruits",
    "R_max": "the most recruits that any escapement gives",
    "S_eq": "the escapement at which an unfished stock settles",
    "S_gen": "the escapement that rebuilds to S_MSY in one generation",
}
CURVE_BASES = "The mean curve gives the long-run average catch, and the median curve that of a typical year."
LONG_TERM_BENCHMARKS = (
    "A long-term benchmark is raised to its earliest or its present value if that is higher, so that a "
    "decline cannot lower it."
)
# {level} is a share of the best that there is, and {prob} the probability inside an interval.
_LABELS = {
    "spawners": "Spawners",
    "goal": "Goal",
    "long_term_goal": "Long-term goal",
    "bayes_equivalent": "Bayes-equivalent goal",
    "expected_yield": "Average yield of a brood",
    "yield_lower": "Lower end of its {prob} interval",
    "yield_upper": "Upper end of its {prob} interval",
    "p_yield": "Chance of {level} of MSY or more",
    "p_overfishing": "Chance of overfishing (under {level} of MSY, from too few spawners)",
    "p_recruitment": "Chance of {level} of the most recruits or more",
    "p_below_replacement": "Chance that a brood does not replace itself",
    "S_MSY_lower": "Lower end ({prob})",
    "S_MSY_upper": "Upper end ({prob})",
    "weight": "Weight",
    "elpd": "Score (elpd)",
    "elpd_se": "Standard error of the score",
    "elpd_diff": "Behind the best",
    "elpd_diff_se": "Its standard error",
    "stacking_weight": "Stacking weight",
    "posterior_probability": "Posterior probability",
}
# A projection's figures. {year} is its last, {generation} the years of the generation that ends then, and
# {floor} the quasi-extinction level.
PROJECTED = {
    "p_target": "Chance of being at the target in {year}",
    "recent_p_target": "That chance at recent productivity",
    "years_to_target": "Target first reached (median)",
    "final_spawners": "Spawners in {year} (median)",
    "final_generation": "Geometric mean of {generation} (median)",
    "below_S_gen": "Years below the long-term S_gen",
    "above_80_S_MSY": "Years above 80% of the long-term S_MSY",
    "p_quasi_extinction": "Chance of falling under {floor} spawners",
    "catch": "Average yearly catch (median)",
    "catch_interval": "Its {prob} interval",
    "recent_catch": "That catch at recent productivity",
    "catch_variation": "Change in catch from run to run",
    "closed": "Years with no catch",
}
# The rows of the advice by model that are not one curve's.
ADVISED, CLASSIC = "advised", "classic"
WHAT_IS_CLASSIC = "classic is the usual Ricker regression, on its median curve"
AT_CONSTANT_ESCAPEMENT = (
    "Larkin's curve is drawn for the same escapement every year. A large brood that followed small ones lies "
    "above it, and a small brood that followed a large one lies below."
)
# What can become of a stock in the long run, under a fixed harvest rate.
SETTLED = {"overfished": "Fished above U_MSY", "below_s_gen": "Below S_gen", "lost": "Lost"}
CURVE_NAMES = {
    "ricker": "Ricker",
    "power": "Power",
    "general": "General",
    "proportional": "Proportional",
    "constant": "Constant",
    "beverton_holt": "Beverton-Holt",
    "shepherd": "Shepherd",
    "chapman": "Chapman",
    "hockey_stick": "Hockey stick",
    "larkin": "Larkin",
}
PROCESS_NAMES = {
    "iid": "independent errors",
    "ar1": "AR(1) errors",
    "random_walk": "drifting productivity",
    "random_walk_capacity": "drifting capacity",
    "regime": "regimes of productivity",
    "regime_capacity": "regimes of capacity",
    "regime_both": "regimes of productivity and capacity",
    "changing": "change",
    "changing_productivity": "change in productivity",
    "student_t": "Student-t errors",
}
_PARAMETERS = {
    "log_alpha": "Log productivity, ln α",
    "beta": "Density dependence, β",
    "beta_0": "Effect of a brood's own parents, β₀",
    "beta_1": "Effect of the spawners a year before, β₁",
    "beta_2": "Effect of the spawners two years before, β₂",
    "beta_3": "Effect of the spawners three years before, β₃",
    "delay_1": "Relative effect after a year, β₁/β₀",
    "delay_2": "Relative effect after two years, β₂/β₀",
    "delay_3": "Relative effect after three years, β₃/β₀",
    "gamma": "Exponent, γ",
    "sigma_process": "Process error, σ",
    "sigma_obs": "Counting error, τ",
    "cv": "CV of the spawner counts",
    "ratio": "Counting variance over process variance",
    "phi": "Autocorrelation, φ",
    "nu": "Degrees of freedom, ν",
    "sigma_walk": "Standard deviation of a drift, σ_walk",
    "sigma_step": "Standard deviation of a step in ln α, σ_step",
    "log_capacity_step": "Size of a step in log capacity, g",
    "regime_gap": "Gap between the regimes in log productivity, G",
    "regime_capacity_gap": "Gap between the regimes in log capacity, g",
    "persistence_low": "Chance of staying in the low regime",
    "persistence_high": "Chance of staying in the high regime",
    "covariate_effect": "Effect of a covariate, c",
    "harvest_logit_mean": "Mean of logit harvest rates, μ",
    "harvest_logit_slope": "Slope of logit harvest rates, b",
    "harvest_logit_sd": "Standard deviation of logit harvest rates",
    "harvest_rate_mean": "Mean harvest rate",
    "harvest_rate_concentration": "Concentration of harvest rates",
    "catchability": "Catchability, q",
    "index_cv": "CV of an index",
    "marine_survival": "Marine survival, M",
    "marine_survival_sd": "Standard deviation of log marine survival",
    "repeat_survival": "Share of spawners who spawn again, k",
    "repeat_survival_sd": "Standard deviation of that share",
    "log_spawners_mean": "Mean of log spawners",
    "log_spawners_sd": "Standard deviation of log spawners",
    "maturity": "Mean share at age, π",
    "maturity_concentration": "Concentration of the shares at age, D",
    "log_early_recruits_mean": "Mean log recruits of broods off the curve",
    "log_early_recruits_sd": "Standard deviation of those log recruits",
    "log_alpha_mean": "Mean of ln α among stocks",
    "log_alpha_sd": "Standard deviation of ln α among stocks",
    "sigma_year": "Standard deviation of the shared year effect",
}
_ROLES = {
    "brood_year": "Year, stated to be the brood year",
    "return_year": "Year, stated to be the year of return",
    "stock": "Stock's name",
    "ages": "Ages, a column for each",
    "age": "Age, in a table with a row for each",
    "quantity": "Quantity, in a table with a row for each",
    "value": "Value of that quantity",
    "weight": "Weight of each brood in the fit",
    "use": "Flag of the broods to use",
    "omit": "Flag of the broods to omit",
    "indices": "Indices of spawners",
    "female_share": "Female share, by year",
    "fecundity": "Eggs for each female",
    "natural_share": "Share of spawners of natural origin",
}


def quantity_label(name: Any, *, basis: str = "median", level: float = 0.8, prob: float = 0.9) -> Any:
    """A reference point is labelled with its curve: that of ``basis``, unless its name ends in ``_mean``."""
    if isinstance(name, str) and (point := name.removesuffix("_mean")) in POINTS:
        return f"{point} ({basis if point == name else 'mean'} curve)"
    if name not in _LABELS:
        return name
    return _LABELS[name].format(level=f"{100 * level:g}%", prob=f"{100 * prob:g}%")


def labelled(table: pd.DataFrame, axis: str = "columns", **standard: Any) -> pd.DataFrame:
    return table.rename(lambda name: quantity_label(name, **standard), axis=axis)


def model_label(name: str) -> str:
    """A model's name in words, such as "Beverton-Holt with change". A user's own stays as it is."""
    curve, *parts = name.split("+")
    if curve not in CURVE_NAMES or any(part not in PROCESS_NAMES for part in parts):
        return name
    return CURVE_NAMES[curve] + (f" with {listed(PROCESS_NAMES[part] for part in parts)}" if parts else "")


def analysis_label(name: str) -> str:
    """A row of ``Advice.by_model``."""
    return {ADVISED: "Advised", CLASSIC: "Classic"}.get(name) or f"{model_label(name)} alone"


def parameter_label(name: str) -> str:
    """A parameter in words, with its symbol in a report's equations. A user's own stays as it is."""
    stem, _, which = name.removesuffix("]").partition("[")
    return _PARAMETERS.get(stem, quantity_label(stem)) + (f": {which}" if which else "")


def glossary(*points: str) -> str:
    return " ".join(f"{name} is {POINTS[name]}." for name in points)


def role_label(role: str) -> str:
    """What a column of a table holds."""
    count, _, measure = role.partition("_")
    if error := {"cv": "CV", "se": "Standard error", "variance": "Variance"}.get(measure):
        return f"{error} of {count}"
    return _ROLES.get(role, role.replace("_", " ").capitalize())


def scores_table(
    table: pd.DataFrame, weights: Iterable[str] = ("stacking_weight", "posterior_probability")
) -> Table:
    """A comparison's table, as a page shows it."""
    scores = table[["elpd", "elpd_diff", "elpd_diff_se"]].map("{:.1f}".format)
    shown = scores.join(table[list(weights)].map(format_share, na_action="ignore"))
    return Table(
        "comparison",
        "How well each model predicts a brood that it was not fitted to",
        table,
        labelled(shown.rename(model_label)),
    )
