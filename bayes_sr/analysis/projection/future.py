"""One model's replicates of a real stock, with all their luck drawn, ready for any rule."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from bayes_sr.analysis.projection.ages import Maturity
from bayes_sr.analysis.projection.at_sea import given_siblings, known_brood, past_spawners, shares_by_age
from bayes_sr.analysis.projection.common_luck import CommonLuck
from bayes_sr.analysis.projection.productivity import Conditions, Scenario, conditions_for
from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.analysis.simulation.counting import settings_by_year
from bayes_sr.analysis.simulation.from_fit import latest_counting
from bayes_sr.analysis.simulation.population import Population, needed_parameters
from bayes_sr.analysis.simulation.trial import Trial, checked_rates, past_of, season_of, share_escaping
from bayes_sr.analysis.simulation.world import EXTINCT, PATHS, Luck, World, draw_luck
from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.densities import ErrorLaw, Normal
from bayes_sr.core.stock import cv_to_sigma
from bayes_sr.decisions.recent import recent_broods
from bayes_sr.models.design import StockDesign
from bayes_sr.models.fitting.year_effect import changed_period
from bayes_sr.models.process.parts import Process
from bayes_sr.models.survival import survival_draws

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit

# However far the run is overestimated, the fishery aims at no more than this share of the true one.
MOST_CAUGHT = 0.95
# Heavy-tailed errors have no mean. They are held within this many scales, or the largest fitted error.
_WIDEST = 4.0


@dataclass(frozen=True)
class Fishery:
    """The CVs of the run as it is assessed, and of the fishing mortality that is achieved."""

    forecast_cv: float
    implementation_cv: float

    def escaping(
        self, plan: FishingPlan, rates: Floats | float, overestimate: Floats, noise: Floats
    ) -> Floats:
        """The share of the true run that is left, where the run was assessed at this multiple of it."""
        if plan.sees_run:
            rates = np.minimum(rates * overestimate, MOST_CAUGHT)
        return share_escaping(rates, self.implementation_cv, noise)


@dataclass(frozen=True, eq=False)
class Future:
    """Every array has a row for each replicate.

    Attributes
    ----------
    years
        Those with a run.
    spawners, at_sea
        The parents and the adults of the broods that return in the first years.
    ceiling
        The most adults that a brood can have.
    """

    fit: "Fit"
    population: Population
    luck: Luck
    years: Ints
    spawners: Floats
    at_sea: Floats
    ceiling: float

    @property
    def picks(self) -> Ints:
        """The posterior draw that each replicate has as its truth."""
        return self.luck.parameters["draw number"].astype(int)

    def under(self, plan: FishingPlan, fishery: Fishery) -> Floats:
        """The run, the catch and the spawners, each as replicates by years."""
        luck = self.luck
        trial = self._trial(fishery) if plan.manager else None
        errors, settings = (trial.counting.errors, trial.settings) if trial else (None, {})
        world = World(self.population, errors, settings, luck, self.spawners, self.at_sea, self.ceiling)
        catch, sigma = np.empty_like(world.runs), cv_to_sigma(fishery.forecast_cv)
        for step, year in enumerate(self.years):
            run = world.run(step)
            assessed = run * np.exp(sigma * luck.years["forecast"][:, step]) if plan.sees_run else run
            if plan.by_run:
                rates = plan.by_run(assessed, luck.years["manager"][:, step], world.repeat_spawners(step))
            elif plan.manager and trial:
                season = replace(season_of(trial, world, step), run=assessed.copy())
                rates = checked_rates(plan.manager(season), plan.name, len(run))
            else:
                assert plan.by_year is not None
                rates = plan.by_year[year]
            escaped = run * fishery.escaping(plan, rates, assessed / run, luck.years["fishing"][:, step])
            catch[:, step] = run - escaped
            world.spawn(step, np.maximum(escaped, EXTINCT))
        fish = np.stack([world.runs, catch, world.spawners[:, world.lead :]])
        return np.where(fish > EXTINCT**0.5, fish, 0.0)

    def _trial(self, fishery: Fishery) -> Trial:
        """What a manager who reads the record needs: the real counts, and the way that new ones are made."""
        population, counting, stock = self.population, latest_counting(self.fit), self.fit.stock
        past = past_of(self.fit, population, int(self.years[0]) - population._spacing)
        if stock.has_marine_survival:
            adults = recent_broods(stock, len(stock.table))["returned"].reindex(past.years)
            past.columns["recruits"] = adults.where(adults > 0).to_numpy()
        settings = settings_by_year(counting, population, len(self.years))
        return Trial(population, counting, settings, self.luck, past, np.empty(0), fishery.implementation_cv)


def future_of(
    fit: "Fit",
    maturity: Maturity,
    years: Ints,
    scenario: Scenario,
    ceiling: float,
    replicates: int,
    seed: list[int],
    common: CommonLuck | None = None,
) -> Future:
    design, every = fit.sampled.design, fit.sampled.samples
    curve = design.spec.curve
    # The simulator draws independent errors of scale 1. Their size, their memory and the fit's paths follow.
    steady = Process(tuple(part for part in design.spec.process.parts if not part.has_memory))
    parameters = {name: every[name] for name in needed_parameters(curve, steady)} | {"sigma_process": 1.0}
    population = Population(parameters, curve=curve, process=steady.name, **maturity.arguments())
    conditions_rng, start_rng, forecast_rng, luck_rng = np.random.default_rng(seed).spawn(4)
    luck = draw_luck(population, replicates, len(years), int(luck_rng.integers(2**62)), under_way=True)
    picks = luck.parameters["draw number"].astype(int)
    samples = {name: values[picks] for name, values in every.items()}

    lead = int(population._delays.max())
    broods = np.concatenate([years[0] - maturity.spacing * np.arange(lead, 0, -1), years])
    if common:
        luck.broods["process_error"] = common.arranged(luck.broods["process_error"], broods)
    conditions = conditions_for(
        design, samples, broods, scenario, changed_period(design, every), conditions_rng, common
    )
    luck.broods.update({PATHS[name]: path for name, path in conditions.parameters.items()})
    luck.parameters["sigma_process"] = conditions.sd
    luck.years["forecast"] = forecast_rng.standard_normal((replicates, len(years)))
    if design.stock.has_repeat_spawners:
        life = survival_draws(design.stock, design.years, samples, None)
        assert life is not None
        luck.parameters["repeat_survival"] = life.repeat

    spawners = past_spawners(design, samples, broods[:lead], start_rng)
    at_sea = _carry_on(design, samples, maturity, conditions, broods, spawners, luck, start_rng)
    return Future(fit, population, luck, years, spawners, at_sea, ceiling)


def _carry_on(
    design: StockDesign,
    samples: Samples,
    maturity: Maturity,
    conditions: Conditions,
    broods: Ints,
    spawners: Floats,
    luck: Luck,
    rng: Generator,
) -> Floats:
    """Join the luck's errors and shares on to what is known, and give the adults of the broods at sea."""
    process, errors, shares = design.spec.process, luck.broods["process_error"], luck.broods["shares"]
    phi, law, at_sea = process.persistence(samples), process.law(samples), np.empty_like(spawners)
    widest: Floats | float = np.inf
    if not isinstance(law, Normal):
        widest = np.maximum(_WIDEST * conditions.sd, np.abs(samples["process_error"]).max(axis=1))
    last: dict[int, tuple[int, Floats]] = {}
    for column, year in enumerate(broods.tolist()):
        line, row = year % design.step, design.latest_brood(year)
        if row is not None and (line not in last or design.years[row] > last[line][0]):
            last[line] = (
                design.years[row],
                samples["process_error"][:, row] + conditions.rebased.get(line, 0.0),
            )
        since, error = last.get(line, (year, 0 * phi))
        carried = phi ** ((year - since) // design.step) if line in last else 0 * phi
        mean, scale = carried * error, conditions.sd * np.sqrt(1 - carried**2)
        errors[:, column] = np.clip(mean + scale * errors[:, column], -widest, widest)
        if column < spawners.shape[1]:
            parameters = {
                **samples,
                **{name: path[:, column] for name, path in conditions.parameters.items()},
            }
            median = design.spec.curve.log_recruits(spawners[:, column], parameters)
            adults = known_brood(design, samples, year, conditions.log_survival[:, column])
            is_whole = adults is not None
            if adults is None and np.all(spawners[:, column] > EXTINCT):
                density = partial(_log_density, law, median + mean, scale)
                if (adults := given_siblings(maturity, year, density, len(phi), rng)) is not None:
                    # So the broods that follow inherit the luck that the siblings have shown.
                    errors[:, column] = np.where(adults > EXTINCT, np.log(adults) - median, errors[:, column])
            if adults is None:
                adults = np.exp(median + errors[:, column])
            elif adults.ndim == 2:
                shares[:, column], adults = adults / adults.sum(axis=1, keepdims=True), adults.sum(axis=1)
            else:
                shares[:, column] = shares_by_age(maturity, year, adults, shares[:, column], is_whole)
            at_sea[:, column] = adults
        last[line] = year, errors[:, column]
    return at_sea


def _log_density(law: ErrorLaw, mean: Floats, scale: Floats, logs: Floats) -> Floats:
    standard = (logs - mean[:, None]) / np.maximum(scale, 1e-6)[:, None]
    return np.asarray(law.map(lambda values: values[:, None]).log_density(standard, 1.0))
