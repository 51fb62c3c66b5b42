"""A fit as the truth of a simulation or a projection. Broods at sea are drawn given all that is known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import digamma, expit, log_expit, polygamma

from bayes_sr.analysis.simulation.ages import FEWEST_BROODS, Maturity, largest_return, maturity_of
from bayes_sr.analysis.simulation.conditions import Conditions, Scenario, SharedShocks, conditions_for
from bayes_sr.analysis.simulation.operating_model import EXTINCT, PATHS, RandomDraws, draw_noise, new_start
from bayes_sr.analysis.simulation.population import Counting, Population, needed_parameters
from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.curves import with_output
from bayes_sr.core.densities import ErrorDistribution, Normal
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.females import mean_output
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.intervals import interval
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.core.zeros import failed_broods
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import RECENT_BROODS, counted_spawners, recent_broods
from bayes_sr.models.design import StockDesign
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.predictive import decision_draws
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.year_effect import changed_period
from bayes_sr.models.history import history_before, past_spawners
from bayes_sr.models.process.base import SHOCKS, Timeline, draw_shocks
from bayes_sr.models.survival import MARINE, survival_draws

# Lognormal errors would give one brood in 100,000 a hundred times the record. A brood is held to this many
# times the largest on record, or the unfished stock if that is larger. benchmarks/projections.py has how
# often real broods have gone further.
MOST_TIMES_RECORD = 5.0
# A curve that has no ceiling is taken to have its unfished stock at this many times the record.
_MOST_UNFISHED = 20.0
_MANY_HATCHERY_FISH = 0.1
# The logit of the share of a brood that has returned is Student-t, and is summed over these scores.
_FREEDOM, _SCORES = 6, np.linspace(-7, 7, 71)
_LEAST_SPREAD = 0.02
# Heavy-tailed errors have no mean. They are held within this many scales, or the largest fitted error.
_WIDEST = 4.0


@dataclass(frozen=True, eq=False)
class Future:
    """A fit's replicates, with all their chance drawn, ready for any fishery. ``years`` have a run."""

    fit: Fit
    population: Population
    draws: RandomDraws
    years: Ints


def future_of(
    fit: Fit,
    maturity: Maturity,
    years: Ints,
    scenario: Scenario,
    ceiling: float,
    replicates: int,
    seed: list[int],
    shared: SharedShocks | None = None,
    *,
    afresh: bool = False,
) -> Future:
    """The stock goes on from its last spawners and errors or, if ``afresh``, from its usual run."""
    design, every, population = fit.sampled.design, fit.sampled.samples, _population(fit, maturity)
    conditions_rng, start_rng, forecast_rng, noise_rng = np.random.default_rng(seed).spawn(4)
    draws, innovations = draw_noise(population, replicates, len(years), int(noise_rng.integers(2**62)))
    draws.years["forecast"] = forecast_rng.standard_normal((replicates, len(years)))
    picks = draws.picks
    samples = {name: values[picks] for name, values in every.items()}
    earlier = years[0] - maturity.spacing * np.arange(population._lead, 0, -1)
    broods = np.concatenate([earlier, years])
    shocks = {}
    if shared:
        innovations = shared.arranged(innovations, broods)
        shocks = {kind: shared.draws(kind, broods) for kind in SHOCKS}
    elif scenario.kind == "fitted":
        shocks = draw_shocks(conditions_rng, (replicates, len(broods)))

    timeline = Timeline.of_fit(population.curve, design, samples, broods, shocks)
    conditions = conditions_for(
        design, timeline, scenario, changed_period(design, every), conditions_rng, shared
    )
    # The spawners to come are like the recent ones, as the population's own parameters are.
    output, curve = mean_output(design.stock), population.curve
    columns = {name: samples[name][:, None] for name in curve.parameters}
    paths = with_output(curve, columns | conditions.parameters, output)
    draws.broods.update({PATHS[name]: paths[name] for name in conditions.parameters})
    draws.parameters["sigma_process"] = conditions.timeline.values["sigma_process"]
    if design.stock.has_repeat_spawners:
        life = survival_draws(design.stock, design.years, samples, None)
        assert life is not None
        draws.parameters["repeat_survival"] = life.repeat

    if afresh:
        earlier = earlier[:0]
        conditions = replace(conditions, timeline=replace(conditions.timeline, fitted=earlier))
    spawners = np.maximum(past_spawners(curve, design, samples, earlier, start_rng), EXTINCT)
    draws.broods["process_error"], at_sea = errors_and_adults(
        design, samples, maturity, conditions, innovations, spawners, draws.broods["shares"], start_rng
    )
    start = new_start(population, draws) if afresh else {"spawners": spawners, "recruits": at_sea}
    if curve.delays and not afresh:
        before = history_before(curve, design, samples, int(years[0]), start_rng).earlier
        start["earlier"] = np.column_stack(before[::-1]) / output
    return Future(fit, population, replace(draws, start=start, ceiling=ceiling), years)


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
    notes = [*posterior.convergence_failures, *posterior.warnings, *about_the_life(stock)]
    if not stock.lag:
        notes.append(maturity.note)
    if stock.has_marine_survival:
        notes.append("The simulated recruits are adults, and not smolts.")
    limits = f"As in a projection, no brood returns more than {format_number(ceiling)} fish."
    future.population.notes = [*notes, scenario.described([fit.sampled]), limits]
    return future


def ceiling_of(result: Assessment, scenario: Scenario) -> float:
    """The most adults that a brood can have."""
    usual, record = Outcomes(result.decision_draws(None, "long_term")), largest_return(result.stock)
    unfished = np.clip(interval(usual.points["S_eq"], usual.weights, 0.5)[1], record, _MOST_UNFISHED * record)
    return MOST_TIMES_RECORD * float(unfished) * max(scenario.factor, 1.0)


def last_counted(result: Assessment) -> int:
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


def errors_and_adults(
    design: StockDesign,
    samples: Samples,
    maturity: Maturity,
    conditions: Conditions,
    innovations: Floats,
    spawners: Floats,
    shares: Floats,
    rng: Generator,
) -> tuple[Floats, Floats]:
    """Every brood's error, and the adults of the first broods, whose ``spawners`` are given.

    Those broods' ``shares`` at age are overwritten with what is known of them.
    """
    process, timeline = design.spec.process, conditions.timeline
    law, at_sea = process.law(samples), np.empty_like(spawners)
    widest: Floats | float = np.inf
    if not isinstance(law, Normal):
        sd = np.sqrt(process.variance(timeline.values))
        widest = np.maximum(_WIDEST * sd, np.abs(samples["process_error"]).max(axis=1))

    def revise(column: int, error: Floats, mean: Floats, scale: Floats) -> Floats:
        error, year = np.clip(error, -widest, widest), int(timeline.years[column])
        if column >= spawners.shape[1]:
            return error
        moved = {name: path[:, column] for name, path in conditions.parameters.items()}
        history = history_before(timeline.curve, design, samples, year, rng)
        median = timeline.curve.log_recruits(spawners[:, column], {**samples, **moved}, np, history)
        adults = known_brood(design, samples, year, conditions.log_survival[:, column])
        is_whole = adults is not None
        if adults is None and np.all(spawners[:, column] > EXTINCT):
            density = partial(_log_density, law, median + mean, scale)
            if (adults := given_siblings(maturity, year, density, len(error), rng)) is not None:
                # So the broods that follow inherit the error that the siblings have shown.
                error = np.where(adults > EXTINCT, np.log(adults) - median, error)
        if adults is None:
            adults = np.exp(median + error)
        elif adults.ndim == 2:
            shares[:, column], adults = adults / adults.sum(axis=1, keepdims=True), adults.sum(axis=1)
        else:
            shares[:, column] = shares_by_age(maturity, year, adults, shares[:, column], is_whole)
        at_sea[:, column] = adults
        return error

    return process.errors(timeline, innovations, revise), at_sea


def _log_density(law: ErrorDistribution, mean: Floats, scale: Floats, logs: Floats) -> Floats:
    standard = (logs - mean[:, None]) / np.maximum(scale, 1e-6)[:, None]
    return np.asarray(law.map(lambda values: values[:, None]).log_density(standard, 1.0))


def known_brood(design: StockDesign, samples: Samples, year: int, log_survival: Floats) -> Floats | None:
    """A brood's adults, if the fit or the table has them: in total, or from an age model by age."""
    stock = design.stock
    if year in failed_broods(stock):
        return np.full(len(log_survival), EXTINCT)
    if design.spec.observation.by_age:
        cohorts = list(design.coords["cohort"])
        return samples["true_recruits_by_age"][:, cohorts.index(year)] if year in cohorts else None
    counted = stock.left_out.get(year, stock.table["recruits"].get(year, np.nan))
    # A survival that is adults over counted smolts gives the adults only with that same count.
    if year in design.years and year not in stock.worked_out.get(MARINE, []):
        return np.asarray(
            samples["true_recruits"][:, np.searchsorted(design.years, year)] * np.exp(log_survival)
        )
    return None if np.isnan(counted) else np.asarray(counted * np.exp(log_survival))


def given_siblings(
    maturity: Maturity, year: int, log_density: Callable[[Floats], Floats], size: int, rng: Generator
) -> Floats | None:
    """A brood's adults, given those of its ages that have returned; None if none has.

    The share that has returned varies as it did among the stock's whole broods. Each possible share implies a
    size for the brood, and ``log_density`` weighs the log of that size by the curve, for each replicate.
    """
    if year not in maturity.counted.index or not (seen := maturity.counted.loc[year].notna()).any():
        return None
    returned = float(maturity.counted.loc[year].sum())
    if seen.all():
        return np.full(size, max(returned, EXTINCT))
    broods = maturity.whole_broods
    early, late = broods.loc[:, seen].sum(axis=1), broods.loc[:, ~seen].sum(axis=1)
    # A zero is taken as half of the fewest fish that were ever counted.
    least_early, least_late = (fish[fish > 0].min() / 2 for fish in (early, late))
    if len(broods) >= FEWEST_BROODS:
        logits: pd.Series = np.log(early.clip(lower=least_early) / late.clip(lower=least_late))
        mean, sd = logits.mean(), max(logits.std() * np.sqrt(1 + 1 / len(logits)), _LEAST_SPREAD)
    else:
        shapes = maturity.concentration * np.array([early.sum(), late.sum()]) / broods.sum().sum()
        mean, sd = digamma(shapes) @ [1, -1], np.sqrt(polygamma(1, shapes).sum())
    fish = returned or least_early
    logs = log_density(np.log(fish) - log_expit(mean + sd * _SCORES)[None])
    logs = logs - (_FREEDOM + 1) / 2 * np.log1p(_SCORES**2 / _FREEDOM)
    total = np.exp(logs - logs.max(axis=1, keepdims=True)).cumsum(axis=1)
    picked = (total < rng.random((size, 1)) * total[:, -1:]).sum(axis=1)
    scores = _SCORES[picked] + (_SCORES[1] - _SCORES[0]) * (rng.random(size) - 0.5)
    return np.asarray(returned + fish * (1 / expit(mean + sd * scores) - 1))


def shares_by_age(maturity: Maturity, year: int, adults: Floats, drawn: Floats, is_whole: bool) -> Floats:
    """A brood's shares, in which the ages that were counted have their counts and the rest are as drawn."""
    if year not in maturity.counted.index or not (fish := maturity.counted.loc[year].to_numpy()).size:
        return drawn
    unseen = np.isnan(fish) * (drawn + 1e-12)
    if is_whole:
        counted = np.nan_to_num(fish) / max(np.nansum(fish), EXTINCT)
        return np.asarray(counted * (1 - unseen.sum(axis=1, keepdims=True)) + unseen)
    counted = np.nan_to_num(fish) / adults[:, None]
    rest = np.maximum(1 - counted.sum(axis=1, keepdims=True), 0.0)
    return np.asarray(counted + rest * unseen / np.maximum(unseen.sum(axis=1, keepdims=True), EXTINCT))
