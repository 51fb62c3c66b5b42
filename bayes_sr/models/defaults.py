"""The two sets of priors that a curve gets where the user gives none. Fish are in largest escapements."""

import numpy as np

from bayes_sr.core.curves import Curve, is_built_in, is_per_spawner
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.models.parameters import POSITIVE, REAL, Unknown

DEFAULT_PRIORS = ("wide", "salmon")

_LOG_ALPHA = Prior("Normal", mu=1, sigma=2)
# No stock follows its curve exactly, and a prior that allowed it would let counting error explain everything.
SIGMA_PROCESS = Prior("LogNormal", mu=-0.5, sigma=0.75)

# Ricker's ln alpha is about Normal(1.4, 0.6) among real salmon. Heavy tails let the data overrule that.
PRODUCTIVITY = Prior("StudentT", nu=4, mu=1.4, sigma=0.6)
# Flat recruits cannot bound a saturating curve's alpha from above. A heavy tail there would be all the
# prior's doing, and would put the best escapement at a handful of fish.
_SATURATING = {"log_alpha": Prior("Normal", mu=1.4, sigma=0.7), "beta": Prior("Exponential", lam=0.1)}
# Each beta centres S_MSY at 0.2 to 0.4 of the largest escapement. Its density must not vanish at zero, or a
# stock with no density dependence would get a confident goal from the prior alone.
_SALMON = {
    "ricker": {"log_alpha": PRODUCTIVITY, "beta": Prior("Exponential", lam=0.5)},
    "beverton_holt": _SATURATING,
    "chapman": _SATURATING,
    "shepherd": _SATURATING,
    "hockey_stick": {
        "log_alpha": Prior("Normal", mu=1.5, sigma=0.5),
        "beta": Prior("Exponential", lam=1 / 6),
    },
}


def knows_salmon(curve: Curve, which: str, stock: Stock) -> bool:
    """Whether the salmon priors are asked for, and alpha can be turned into adults per spawner."""
    in_adults = not stock.recruits_mismatch or (stock.has_marine_survival and not stock.yield_obstacle)
    return which == "salmon" and is_per_spawner(curve) and in_adults


def curve_unknowns(curve: Curve, which: str, stock: Stock) -> dict[str, Unknown]:
    signed = ["log_alpha", *(name for name, parameter in curve.parameters.items() if parameter.linear)]
    priors = _curve_priors(curve, which, stock)
    return {name: Unknown(prior, REAL if name in signed else POSITIVE) for name, prior in priors.items()}


def _curve_priors(curve: Curve, which: str, stock: Stock) -> dict[str, Prior]:
    own = {name: parameter.prior for name, parameter in curve.parameters.items()}
    priors = {"log_alpha": _LOG_ALPHA, **own, "sigma_process": SIGMA_PROCESS}
    if stock.recruits_mismatch and not knows_salmon(curve, which, stock):
        # Smolts, or numbers for each tonne, can be any multiple of spawners.
        usual = np.log(stock.broods["recruits"] / stock.broods["spawners"]).median()
        return priors | {"log_alpha": Prior("Normal", mu=round(float(usual), 6) + 1, sigma=2)}
    if knows_salmon(curve, which, stock):
        priors |= (is_built_in(curve) and _SALMON.get(curve.name)) or {"log_alpha": PRODUCTIVITY}
        if stock.has_marine_survival:
            priors["log_alpha"] = _for_smolts(priors["log_alpha"], stock)
    return priors


def _for_smolts(adults: Prior, stock: Stock) -> Prior:
    """The same prior, for the smolts that make that many adults at the usual survival."""
    survival = stock.life.get("marine_survival") or stock.table["marine_survival"].median()
    mu = adults.parameters["mu"] - np.log(survival * stock.life["smolt_unit"])
    return Prior(adults.distribution, **{**adults.parameters, "mu": round(float(mu), 6)})
