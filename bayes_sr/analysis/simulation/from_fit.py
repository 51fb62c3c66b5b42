"""A fit as the truth of a simulation."""

from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.counting import Counting
from bayes_sr.analysis.simulation.population import Population, check_population, needed_parameters
from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.core.stock import USUAL_GENERATION, generation_length
from bayes_sr.models.process.parts import Process

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit


def is_fit(source: object) -> "TypeGuard[Fit]":
    # By its draws and not its class, which would import PyMC for every simulation.
    return hasattr(source, "sampled")


def check_fit(source: object) -> "Fit":
    if not is_fit(source):
        raise DataError(f"Expected the result of fit, not {type(source).__name__}.")
    return source


def operating_model(source: object, counting: Counting | None) -> tuple[Population, Counting]:
    """The population to simulate and the way to count it, from either kind of source."""
    if not is_fit(source):
        return check_population(source), Counting() if counting is None else counting
    return population_of(source), latest_counting(source) if counting is None else counting


def latest_counting(fit: "Fit") -> Counting:
    latest: dict[str, Any] = dict(counting_history(fit).iloc[-1])
    return Counting(fit.sampled.spec.errors, **latest)


def population_of(fit: "Fit", *, at_start: bool = False) -> Population:
    """The fit's draws, with a wandering parameter at its latest value or, on request, its first."""
    if fit.sampled.spec.covariates:
        raise DataError("A fit with covariates cannot be simulated. Fit the stock without them.")
    if "sigma_year" in fit.sampled.samples:
        raise DataError(
            "A fit with a year effect shared among stocks cannot be simulated. Fit the stock alone."
        )
    if fit.stock.has_marine_survival or fit.stock.has_repeat_spawners or "hatchery_share" in fit.stock.table:
        raise DataError("A fit with smolts, repeat spawners or hatchery fish cannot be simulated.")
    posterior, samples, stock = fit.decision_draws(), fit.sampled.samples, fit.stock
    posterior.require_yield()
    ((_, draws),) = posterior.weighted()
    process, held = fit.sampled.spec.process, []
    if steady := next((part.simulated_as for part in process.parts if part.simulated_as), None):
        if at_start:
            raise DataError(
                f"The past of a fit with the {process.name} process cannot be simulated. Use ar1."
            )
        process = Process.parse(steady, draws.curve)
        held = ["The curve is held as it was for the latest brood, and changes no further."]
    parameters = {name: samples[name] for name in needed_parameters(draws.curve, process)} | {
        **draws.parameters
    }
    if at_start:
        parameters |= {name: samples[path][:, 0] for name, path in process.paths.items()}
    returns, notes = _returns(fit, remembers=process.has_memory, replayed=at_start)
    typical = float(stock.broods["recruits"].median())
    population = Population(
        parameters, curve=draws.curve, process=process.name, initial_run=typical, **returns
    )
    population.notes = [*posterior.caveats, *posterior.doubts, *notes, *held]
    return population


def _returns(fit: "Fit", *, remembers: bool, replayed: bool) -> tuple[dict[str, Any], list[str]]:
    """When the fish come back, as arguments of `Population`."""
    stock, samples = fit.stock, fit.sampled.samples
    if fit.sampled.spec.observation.by_age:
        ages = np.asarray(fit.sampled.design.coords["age"]).tolist()
        return {
            "ages": dict(zip(ages, samples["maturity"].mean(axis=0), strict=True)),
            "age_concentration": max(float(np.median(samples["maturity_concentration"])), 1.0),
        }, ["The ages at return are held at their estimates."]
    spacing = int(np.gcd.reduce(np.diff(stock.table["spawners"].dropna().index)))
    lag = stock.lag or spacing
    if spacing not in (1, lag) or (spacing > 2 and remembers):
        raise DataError(
            f"A fit with this lag and process cannot be simulated with a run every {spacing} years."
        )
    # A replay keeps the real spawners, so it does not matter there when a brood returns.
    if not stock.lag and spacing == 1 and not replayed:
        lag = generation_length(stock) or USUAL_GENERATION
    note = (
        f"The fit has no ages and no lag, so every simulated fish returns at age {lag}. Give lag= to change "
        "that."
    )
    return {"lag": lag, "all_lines": spacing == 1}, [] if stock.lag or replayed else [note]


def counting_history(fit: "Fit") -> pd.DataFrame:
    """The settings of `Counting` that the fit used, for each year of its table."""
    table, defaults = fit.stock.table, fit.sampled.spec.observation.settings
    history = table.reindex(columns=list(defaults)).astype(float)
    if "cv" in defaults:
        history["cv"] = fit.spawner_cvs()
    if "age_sample_size" in defaults:
        history["age_sample_size"] = history["age_sample_size"].where(history["age_sample_size"] >= 1)
    return history.fillna({name: _typical(history[name], value) for name, value in defaults.items()})


def _typical(values: pd.Series, default: float) -> float:
    return float(values.median()) if values.notna().any() else default


def estimated(fit: "Fit", what: str) -> pd.Series:
    """True ``spawners`` or ``recruits`` by year: the posterior median, or the count where there is none."""
    medians: Floats = np.median(fit.sampled.samples[f"true_{what}"], axis=0)
    return pd.Series(medians, fit.sampled.years).combine_first(fit.stock.table[what]).dropna()
