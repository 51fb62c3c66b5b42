"""A fit as the truth of a simulation or a projection."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.ages import Maturity, largest_return, maturity_of
from bayes_sr.analysis.simulation.at_sea import errors_and_adults, past_spawners
from bayes_sr.analysis.simulation.common_luck import CommonLuck
from bayes_sr.analysis.simulation.counting import Counting
from bayes_sr.analysis.simulation.population import Population, needed_parameters
from bayes_sr.analysis.simulation.productivity import Scenario, conditions_for
from bayes_sr.analysis.simulation.world import PATHS, Luck, draw_noise, new_start
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import RECENT_BROODS, counted_spawners, recent_broods
from bayes_sr.decisions.reference_points import interval
from bayes_sr.models.fitting.carrying import decision_draws
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.year_effect import changed_period
from bayes_sr.models.process.timeline import Timeline, draw_shocks
from bayes_sr.models.survival import survival_draws

# Lognormal errors would give one brood in 100,000 a hundred times the record. A brood is held to this many
# times the largest on record, or the unfished stock if that is larger. benchmarks/projections.py has how
# often real broods have gone further.
MOST_TIMES_RECORD = 5.0
# A curve that has no ceiling is taken to have its unfished stock at this many times the record.
_MOST_UNFISHED = 20.0
_MANY_HATCHERY_FISH = 0.1


@dataclass(frozen=True, eq=False)
class Future:
    """A fit's replicates, with all their chance drawn, ready for any fishery. ``years`` have a run."""

    fit: Fit
    population: Population
    luck: Luck
    years: Ints


def future_of(
    fit: Fit,
    maturity: Maturity,
    years: Ints,
    scenario: Scenario,
    ceiling: float,
    replicates: int,
    seed: list[int],
    common: CommonLuck | None = None,
    *,
    afresh: bool = False,
) -> Future:
    """The stock goes on from its last spawners and errors or, if ``afresh``, from its usual run."""
    design, every, population = fit.sampled.design, fit.sampled.samples, _population(fit, maturity)
    conditions_rng, start_rng, forecast_rng, noise_rng = np.random.default_rng(seed).spawn(4)
    luck, innovations = draw_noise(population, replicates, len(years), int(noise_rng.integers(2**62)))
    luck.years["forecast"] = forecast_rng.standard_normal((replicates, len(years)))
    picks = luck.picks
    samples = {name: values[picks] for name, values in every.items()}
    earlier = years[0] - maturity.spacing * np.arange(population._lead, 0, -1)
    broods = np.concatenate([earlier, years])
    shocks = {}
    if common:
        innovations = common.arranged(innovations, broods)
        shocks = {kind: values[:, broods - common.first] for kind, values in common.changes.items()}
    elif scenario.kind == "fitted":
        shocks = draw_shocks(conditions_rng, (replicates, len(broods)))

    timeline = Timeline.of_fit(population.curve, design, samples, broods, shocks)
    conditions = conditions_for(
        design, timeline, scenario, changed_period(design, every), conditions_rng, common
    )
    luck.broods.update({PATHS[name]: path for name, path in conditions.parameters.items()})
    luck.parameters["sigma_process"] = conditions.timeline.values["sigma_process"]
    if design.stock.has_repeat_spawners:
        life = survival_draws(design.stock, design.years, samples, None)
        assert life is not None
        luck.parameters["repeat_survival"] = life.repeat

    if afresh:
        earlier = earlier[:0]
        conditions = replace(conditions, timeline=replace(conditions.timeline, fitted=earlier))
    spawners = past_spawners(design, samples, earlier, start_rng)
    luck.broods["process_error"], at_sea = errors_and_adults(
        design, samples, maturity, conditions, innovations, spawners, luck.broods["shares"], start_rng
    )
    start = new_start(population, luck) if afresh else {"spawners": spawners, "recruits": at_sea}
    return Future(fit, population, replace(luck, start=start, ceiling=ceiling), years)


def _population(fit: Fit, maturity: Maturity) -> Population:
    """The fit's draws, with the curve of adults in present conditions."""
    spec, samples = fit.sampled.spec, fit.sampled.samples
    ((_, present),) = decision_draws(fit.sampled.design, samples).weighted()
    parameters = {name: samples[name] for name in needed_parameters(spec.curve, spec.process)}
    parameters |= present.parameters
    if present.survival is not None:
        parameters["log_alpha"] = parameters["log_alpha"] + present.survival.log_median
    usual = float(
        recent_broods(fit.stock, len(fit.stock.table))["returned"].loc[lambda fish: fish > 0].median()
    )
    return Population(
        parameters, curve=spec.curve, process=spec.process.name, initial_run=usual, **maturity.arguments()
    )


def simulated_future(fit: Fit, years: int, replicates: int, seed: int, *, afresh: bool = False) -> Future:
    """The future that a projection would give the fit, with the notes that a simulation shows."""
    posterior, stock, fitted = fit.decision_draws(), fit.stock, int(fit.sampled.years[-1])
    posterior.require_yield()
    maturity, scenario = maturity_of(fit, None, may_assume=True), Scenario("fitted")
    # A fresh stock's first brood meets the conditions of the latest fitted one.
    first = fitted if afresh else last_counted(fit) + 1
    runs = first + (fitted - first) % maturity.spacing + maturity.spacing * np.arange(years)
    ceiling, seeds = ceiling_of(fit, scenario), [check_integer("seed", seed)]
    future = future_of(fit, maturity, runs, scenario, ceiling, replicates, seeds, afresh=afresh)
    notes = [*posterior.caveats, *posterior.doubts, *about_the_life(stock)]
    if not stock.lag:
        notes.append(maturity.note)
    if stock.has_marine_survival:
        notes.append("The simulated recruits are adults, and not smolts.")
    limits = f"As in a projection, no brood returns more than {format_number(ceiling)} fish."
    future.population.notes = [*notes, scenario.described([fit.sampled]), limits]
    return future


def ceiling_of(result: Predictor, scenario: Scenario) -> float:
    """The most adults that a brood can have."""
    usual, record = Outcomes(result.decision_draws(None, "long_term")), largest_return(result.stock)
    unfished = np.clip(interval(usual.points["S_eq"], usual.weights, 0.5)[1], record, _MOST_UNFISHED * record)
    return MOST_TIMES_RECORD * float(unfished) * max(scenario.factor, 1.0)


def last_counted(result: Predictor) -> int:
    """The last year with a count of spawners, or with one that an age model has estimated."""
    years = [int(counted_spawners(result.stock).index[-1])]
    designs = [fit.sampled.design for fit in getattr(result, "fits", {"": result}).values()]
    return max(years + [int(one.coords["year"][-1]) for one in designs if one.spec.observation.by_age])


def about_the_life(stock: Stock) -> list[Note]:
    notes = []
    if "hatchery_share" in stock.table:
        share = stock.table["hatchery_share"].dropna().tail(RECENT_BROODS).mean()
        text = (
            f"No hatchery fish spawn in the projection, though they were {format_share(share)} of the latest "
            "spawners. It shows what the stock would do on its own."
        )
        notes.append(Note("model_dependence" if share >= _MANY_HATCHERY_FISH else "model", text))
    if stock.has_repeat_spawners:
        text = (
            "Repeat spawners count among the spawners and towards a goal. They are not in the run or the "
            "catch."
        )
        notes.append(Note("model", text))
    if stock.has_marine_survival:
        text = (
            "Runs are of adults. Marine survival varies as it has in the table, or is the number that was "
            "given."
        )
        notes.append(Note("model", text))
    return notes


def check_fit(source: object) -> Fit:
    if not isinstance(source, Fit):
        raise DataError(f"Expected the result of fit, not {type(source).__name__}.")
    return source


def latest_counting(fit: Fit) -> Counting:
    latest: dict[str, Any] = dict(counting_history(fit).iloc[-1])
    return Counting(fit.sampled.spec.errors, **latest)


def counting_history(fit: Fit) -> pd.DataFrame:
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


def estimated(fit: Fit, what: str) -> pd.Series:
    """True ``spawners`` or ``recruits`` by year: the posterior median, or the count where there is none."""
    medians: Floats = np.median(fit.sampled.samples[f"true_{what}"], axis=0)
    return pd.Series(medians, fit.sampled.years).combine_first(fit.stock.table[what]).dropna()
