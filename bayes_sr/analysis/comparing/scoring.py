"""Out-of-sample scores, by leaving one brood out or the future out, and their stacking weights."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import logsumexp

from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.densities import normal
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock
from bayes_sr.engine.nuts import SamplerSettings
from bayes_sr.engine.reweighting import HIGH_PARETO_K, pointwise_loo
from bayes_sr.engine.workers import local_cores
from bayes_sr.models.covariates import term_values
from bayes_sr.models.design import StockDesign, design_model, fewest_broods
from bayes_sr.models.fitting.likelihood import has_pointwise_likelihood, pointwise_log_likelihood
from bayes_sr.models.fitting.predictive import outlook
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.runs import modelled_next_run
from bayes_sr.models.fitting.sampling import quick_samples
from bayes_sr.models.history import history_obstacle
from bayes_sr.models.observation.grids import Brood
from bayes_sr.models.observation.harvest import true_run

_NO_WEIGHT = 1e-6


def stacking_weights(scores: Mapping[str, Floats]) -> dict[str, float]:
    """The weights whose mixture of the models has the best total of these pointwise log densities.

    These are ArviZ's numbers (Yao et al. 2018). It has them only inside ``compare``, which takes its own
    results and not an array of scores.
    """
    logs = np.array(list(scores.values()))
    densities, count = np.exp(logs - logs.max(axis=0)), len(logs)

    def loss(weights: Floats) -> tuple[float, Floats]:
        # With their sum as a cost, the best weights sum to one, so no constraint is needed.
        mixed = weights @ densities + 1e-12
        return weights.sum() - np.log(mixed).mean(), 1 - (densities / mixed).mean(axis=1)

    start, options = np.full(count, 1 / count), {"ftol": 1e-14, "maxiter": 1000}
    weights = minimize(loss, start, jac=True, method="SLSQP", bounds=[(0, 1)] * count, options=options).x
    weights = np.where(weights > _NO_WEIGHT, weights, 0.0)
    return dict(zip(scores, (weights / weights.sum()).tolist(), strict=True))


LFO_SETTINGS = SamplerSettings(draws=500, tune=150, chains=2)
_TRAINING_BROODS = 10
_MOST_SCORED = 20
# An exactly counted run would leave too few draws near it for their average to be a density.
_NARROWEST_RUN_ERROR = 0.04


@dataclass(frozen=True)
class Scores:
    """Log predictive densities by year, and what it took to get them."""

    pointwise: pd.Series
    refitted: list[int]
    divergences: int = 0


def _log_mean_exp(values: Floats, log_weights: Floats | None = None) -> float:
    log_weights = np.zeros_like(values) if log_weights is None else log_weights
    return float(logsumexp(values + log_weights) - logsumexp(log_weights))


def psis_loo(fit: Fit) -> tuple[Floats, Floats]:
    """Each brood's elpd and Pareto k, before any refit."""
    log_likelihood = fit.sampled.log_likelihood
    efficiency = min(
        float(fit.sampled.record.diagnostics["ess_bulk"]["sigma_process"]) / len(log_likelihood), 1.0
    )
    return pointwise_loo(log_likelihood, efficiency)


def refit_without(design: StockDesign, row: int, seed: int, **tuning: Any) -> tuple[float, int]:
    """One brood's exact leave-one-out score, and the refit's divergences.

    The refit cuts that brood's link. Along a line that also changes what the next brood is conditioned on,
    which importance weights put back; for separate broods the weights are all equal.
    """
    weight = design.data["brood_weight"].copy()
    weight[row] = 0.0
    cut = replace(design, data={**design.data, "brood_weight": weight})
    samples, divergences = quick_samples(cut, seed, replace(SamplerSettings(target_accept=0.9), **tuning))
    whole = pointwise_log_likelihood(design, samples)
    log_weights = whole.sum(axis=1) - whole[:, row] - pointwise_log_likelihood(cut, samples).sum(axis=1)
    return _log_mean_exp(whole[:, row], log_weights), divergences


def leave_one_out(fit: Fit, seed: int) -> Scores:
    elpd, pareto_k = psis_loo(fit)
    rows, divergences = np.flatnonzero(~(pareto_k <= HIGH_PARETO_K)), 0
    for row in rows:
        elpd[row], diverged = refit_without(fit.sampled.design, int(row), seed, **fit.sampled.record.tuning)
        divergences += diverged
    return Scores(pd.Series(elpd, fit.sampled.years), fit.sampled.years[rows].tolist(), divergences)


def _can_score(design: StockDesign, year: int) -> bool:
    """Whether earlier broods include one of that year's line, and enough variety to fit the model."""
    earlier = design.stock.broods.loc[: year - 1]
    covariates = term_values(design.stock, design.spec.covariates).reindex(earlier.index)
    return bool(
        np.any((year - earlier.index) % design.step == 0)
        and earlier["spawners"].nunique() > len(design.spec.curve.parameters)
        and not history_obstacle(design.spec.curve, before(design.stock, year))
        and ((covariates.count() >= 3) & (covariates.nunique() >= 2)).all()
    )


def scored_years(designs: list[StockDesign]) -> Ints:
    """The years that leave-future-out scores: up to the latest 20, after at least 10 (or half) to learn from.

    They are brood years, or return years for the age model.
    """
    stock = designs[0].stock
    broods = stock.broods.index.to_numpy()
    first = max(min(_TRAINING_BROODS, len(broods) // 2), *(fewest_broods(design.spec) for design in designs))
    years = np.array([year for year in broods[first:] if all(_can_score(design, year) for design in designs)])
    if designs[0].spec.observation.by_age and years.size:
        runs, ages = stock.table[["spawners", "catch"]].dropna().index.to_numpy(), designs[0].coords["age"]
        # Only a run's youngest fish are forecast from the curve, so their brood must be one that is fitted.
        years = runs[(runs >= years[0] + ages[-1]) & np.isin(runs - ages[0], designs[0].years)]
    if len(years) < 2:
        raise DataError(
            f"{stock.name} is too short for leave-future-out: it needs two years to forecast after its "
            f"first {first} broods."
        )
    return np.asarray(years[-_MOST_SCORED:])


def before(stock: Stock, year: int, by_return: bool = False) -> Stock:
    """The stock with only the broods before a year or, by return year, only the runs before it."""
    if by_return and stock.ages is not None:
        return replace(stock, table=stock.table.loc[: year - 1], ages=stock.ages.loc[: year - 1])
    # Excluded too, or a later brood with no catch would be taken for one whose catch is to be estimated.
    years = stock.table.index
    table = stock.table.assign(recruits=stock.table["recruits"].where(years < year))
    return replace(
        stock, table=table, excluded=tuple(years[years >= year].union(list(stock.excluded)).tolist())
    )


def next_brood_density(
    whole: StockDesign, past: StockDesign, samples: Samples, year: int, seed: int
) -> float:
    """The log density of one brood's recorded return, under a posterior of the broods before it."""
    ahead = outlook(past, samples, year, np.random.default_rng([seed, 4]))
    brood = Brood(whole, samples, ahead, int(np.searchsorted(whole.years, year)))
    return _log_mean_exp(whole.spec.observation.score_next(brood, past))


def _next_run_density(whole: StockDesign, past: StockDesign, samples: Samples, year: int, seed: int) -> float:
    """The log density of one year's counted log run, its error taken as normal."""
    node, data = year - whole.coords["year"][0], whole.data
    rate = data["node_harvest_rate"][node]
    sd = np.hypot((1 - rate) * whole.counting_sigma(samples, year), rate * data["node_catch_sigma"][node])
    run = modelled_next_run(past, samples, np.random.default_rng([seed, 4])).sum(axis=1) / whole.scale
    counted = data["node_log_run"][node] + true_run(rate, whole.counting_centre(samples, year), 0.0)
    return _log_mean_exp(normal(counted - np.log(run), np.maximum(sd, _NARROWEST_RUN_ERROR)))


def leave_future_out(
    design: StockDesign, years: Ints, seed: int, advance: Callable[[], None] = lambda: None, **tuning: Any
) -> Scores:
    """Refit before each year and score that year. The refit's units and priors see nothing later either."""
    by_return = design.spec.observation.by_age
    density = _next_run_density if by_return else next_brood_density
    whole = design_model(design.stock, replace(design.spec, discount=1.0))

    def score(year: int) -> tuple[float, int] | None:
        past = design_model(before(design.stock, year, by_return), design.spec)
        if by_return and past.coords["year"][-1] != year - 1:
            return None
        samples, diverged = quick_samples(past, seed + year, replace(LFO_SETTINGS, **tuning))
        return density(whole, past, samples, year, seed), diverged

    scores, divergences = {}, 0
    with ThreadPoolExecutor(local_cores()) as pool:
        for year, found in zip(years.tolist(), pool.map(score, years.tolist()), strict=True):
            if found:
                scores[year], divergences = found[0], divergences + found[1]
            advance()
    return Scores(pd.Series(scores), list(scores), divergences)


class Scoring:
    """Scores are worked out on first use: they can take many refits, and a goal does not need them."""

    def __init__(self, fits: Mapping[str, Fit], method: str, seed: int, progress: bool) -> None:
        linked = [name for name, fit in fits.items() if not has_pointwise_likelihood(fit.sampled.design)]
        if linked and method == "loo":
            raise DataError(
                Setting("method", "loo"),
                f" is not supported for {', '.join(linked)}: with ages, a process with memory, or Larkin's "
                "curve and counting error, a brood cannot be left out alone.",
                Remedy("Use ", Setting("method", "lfo"), "."),
            )
        self.method = "lfo" if linked or method == "lfo" else "loo"
        self._fits, self._seed, self._progress = fits, seed, progress

    @cached_property
    def _scores(self) -> dict[str, Scores]:
        fits, seed = self._fits, self._seed
        if self.method == "loo":
            # NumPy and the sampler release the interpreter, so the models can share the cores.
            with step("Scoring the models", self._progress), ThreadPoolExecutor(local_cores()) as pool:
                return dict(
                    zip(fits, pool.map(partial(leave_one_out, seed=seed), fits.values()), strict=True)
                )
        years = scored_years([fit.sampled.design for fit in fits.values()])
        with step("Refitting before each year", self._progress, len(fits) * len(years)) as advance:
            return {
                name: leave_future_out(fit.sampled.design, years, seed, advance, **fit.sampled.record.tuning)
                for name, fit in fits.items()
            }

    @cached_property
    def pointwise(self) -> pd.DataFrame:
        return pd.DataFrame({name: score.pointwise for name, score in self._scores.items()}).rename_axis(
            "year"
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """Totals of the pointwise scores, their differences from the best, and stacking weights."""
        points = self.pointwise
        behind = points.rsub(points[points.sum().idxmax()], axis=0)
        scores = {name: column.to_numpy() for name, column in points.items()}
        columns = {
            "elpd": points.sum(),
            "elpd_se": points.std(ddof=0) * np.sqrt(len(points)),
            "elpd_diff": behind.sum(),
            "elpd_diff_se": behind.std(ddof=0) * np.sqrt(len(points)),
            "stacking_weight": pd.Series(stacking_weights(scores)) if len(scores) > 1 else 1.0,
        }
        return pd.DataFrame(columns).rename_axis("model")

    def state(self) -> dict[str, Any]:
        """What a file keeps: the scores, if they have been worked out, and else what it takes to get them."""
        known = vars(self).get("_scores", {})
        scores = {name: vars(own) | {"pointwise": own.pointwise.to_dict()} for name, own in known.items()}
        return {"method": self.method, "seed": self._seed, "progress": self._progress, "scores": scores}

    @classmethod
    def restored(cls, fits: Mapping[str, Fit], state: Mapping[str, Any]) -> "Scoring":
        scoring = cls(fits, state["method"], state["seed"], state.get("progress", False))
        if state["scores"]:
            scoring._scores = {
                name: Scores(**own | {"pointwise": pd.Series(own["pointwise"], dtype=float)})
                for name, own in state["scores"].items()
            }
        return scoring

    def notes(self) -> list[str]:
        notes: list[str] = []
        for name, score in self._scores.items():
            if self.method == "loo" and score.refitted:
                years = format_years(score.refitted)
                notes.append(
                    Note("sampling", f"{name}: scoring {years} took an exact refit, as PSIS was unreliable.")
                )
            # A handful among a refit's thousand draws cannot move an average of densities.
            if score.divergences > 5 * len(score.refitted):
                text = f"{name}: its refits had {score.divergences} divergences, so its elpd is approximate."
                notes.append(Note("sampling", text))
        return notes
