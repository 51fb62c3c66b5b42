"""One manager's run through a batch of replicates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis.simulation.counting import Counting
from bayes_sr.analysis.simulation.from_fit import counting_history, estimated
from bayes_sr.analysis.simulation.managers import Manager, Season
from bayes_sr.analysis.simulation.open_loop import FIRST_YEAR, StockMaker
from bayes_sr.analysis.simulation.population import Population
from bayes_sr.analysis.simulation.world import Luck, World
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError
from bayes_sr.core.stock import cv_to_sigma
from bayes_sr.models.process.base import Simulated

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit


@dataclass(frozen=True)
class Past:
    """A real stock's record, with a row for every year that could have had a run.

    Attributes
    ----------
    columns
        Its counts, its weights and the settings that it was counted with.
    spawners
        The estimated true spawners.
    """

    years: Ints
    columns: dict[str, Floats]
    spawners: Floats


def past_of(fit: "Fit", population: Population, last: int | None = None) -> Past:
    """The record up to the year ``last``, which by default is that of the latest spawners."""
    table, spawners = fit.stock.table, estimated(fit, "spawners")
    years = np.arange(last or spawners.index[-1], spawners.index[0] - 1, -population._spacing)[::-1]
    record = table.reindex(columns=["spawners", "recruits", "catch", "weight"]).join(counting_history(fit))
    record = record.rename(columns={"cv": "spawners_cv"}).reindex(years)
    columns = {str(name): values.to_numpy(float) for name, values in record.items()}
    if fit.stock.ages is not None and population.lag is None:
        # Ages that the fit pooled join the nearest that it kept.
        kept = np.array(list(population.ages))
        nearest = np.abs(fit.stock.ages.columns.to_numpy(float)[:, None] - kept).argmin(axis=1)
        columns["ages"] = fit.stock.ages.reindex(years).to_numpy(float) @ np.eye(len(kept))[nearest]
    return Past(years, columns, spawners.reindex(years).fillna(spawners.median()).to_numpy())


def resumed(luck: Luck, fit: "Fit", population: Population, past: Past) -> Luck:
    """The same luck, given the fitted errors and walks: a run of bad years does not just end."""
    picks, broods = luck.parameters["draw number"].astype(int), dict(luck.broods)
    lead, memory, fitted = int(population._delays.max()), population._memory, fit.sampled.years
    years = past.years[-1] + population._spacing * (1 + np.arange(broods["process_error"].shape[1]) - lead)
    step = memory * population._spacing

    def continued(fresh: Floats, known: Floats, phi: Floats | float, spread: Callable[[int], Any]) -> Floats:
        """``spread`` scales a line's first fresh value, given the generations since its last fitted one."""
        result = fresh.copy()
        for column, year in enumerate(years):
            in_line = np.flatnonzero((fitted <= year) & ((year - fitted) % step == 0))
            if in_line.size and (column < memory or year in fitted):
                gap = (year - fitted[in_line[-1]]) // step
                result[:, column] = phi**gap * known[:, in_line[-1]] + spread(gap) * fresh[:, column]
            elif column >= memory:
                result[:, column] += phi * (result[:, column - memory] - fresh[:, column - memory])
        return result

    fresh = Simulated(luck.parameters, luck.broods, memory)
    known = {
        name: fit.sampled.samples[name][picks]
        for name in ("process_error", *population._process.paths.values())
    }
    # With no memory, a brood's error is either known or fresh.
    broods["process_error"] = continued(
        broods["process_error"], known["process_error"], 0.0, lambda gap: gap > 0
    )
    for part in population._process.parts:
        broods |= part.resume(fresh, known, continued)
    return replace(luck, broods=broods)


@dataclass(frozen=True)
class Trial:
    """All that is the same for every manager."""

    population: Population
    counting: Counting
    settings: Mapping[str, Floats]
    luck: Luck
    past: Past | None
    history: Floats
    implementation_cv: float

    def years(self) -> Ints:
        spacing = self.population._spacing
        first = FIRST_YEAR if self.past is None else self.past.years[-1] + spacing
        return first + spacing * np.arange(self.luck.years["manager"].shape[1])


def run_trial(task: tuple[Trial, str, Manager]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The truth and the counts."""
    trial, name, manager = task
    recent = None if trial.past is None else trial.past.spawners
    world = World(trial.population, trial.counting.errors, trial.settings, trial.luck, recent)
    for year, noise in enumerate(trial.luck.years["fishing"].T):
        run = world.run(year)
        if year < len(trial.history):
            escaped = 1 - trial.history[year]
        else:
            rates = checked_rates(manager(season_of(trial, world, year)), name, len(run))
            escaped = share_escaping(rates, trial.implementation_cv, noise)
        world.spawn(year, run * escaped)
    return world.truth(), world.counts


def share_escaping(rates: Floats | float, implementation_cv: float, noise: Floats) -> Floats:
    """What is left of the run when the fishing mortality misses its aim by a lognormal factor of mean 1."""
    sigma = cv_to_sigma(implementation_cv)
    return np.asarray((1 - rates) ** np.exp(sigma * noise - sigma**2 / 2))


def checked_rates(answer: object, name: str, replicates: int) -> Floats:
    try:
        rates = np.broadcast_to(np.asarray(answer, dtype=float), replicates)
    except (TypeError, ValueError):
        rates = np.array([np.nan])
    if not np.all((rates >= 0) & (rates < 1)):
        raise DataError(f"Manager {name!r} must return a harvest rate from 0 to below 1 for each replicate.")
    return rates


def season_of(trial: Trial, world: World, year: int) -> Season:
    population, past, run = trial.population, trial.past, world.run(year)
    years = trial.years()[:year]
    # Copies, so that no manager can alter the record.
    counts = {name: values[:, :year].copy() for name, values in world.counts.items()}
    settings = dict(trial.settings)
    unknown = np.full(world.lead, np.nan)
    before = np.tile(unknown if past is None else past.spawners, (len(run), 1))
    parents = np.hstack([before, counts["spawners"]])[:, -population._delays]
    if past is not None:
        years = np.concatenate([past.years, years])
        counts = {name: _after(past, name, values) for name, values in counts.items()}
        if np.isfinite(past.columns["weight"]).any():
            settings["weight"] = np.ones(year)
        settings = {name: _after(past, name, values[None])[0] for name, values in settings.items()}
        if population.lag and "catch" in counts:
            _complete_last_broods(counts, len(past.years), world.lead)
    return Season(
        int(trial.years()[year]),
        years,
        counts,
        np.array(list(population.ages)),
        np.array(list(population.ages.values())),
        parents,
        run,
        trial.luck.years["manager"][:, year].copy(),
        trial.counting,
        StockMaker(population, settings),
        world,
        year,
    )


def _after(past: Past, name: str, values: Floats) -> Floats:
    shape = (len(values), len(past.years), *values.shape[2:])
    return np.concatenate([np.broadcast_to(past.columns.get(name, np.nan), shape), values], axis=1)


def _complete_last_broods(counts: dict[str, Floats], first: int, lag: int) -> None:
    """The first simulated runs are the recruits of the last real escapements."""
    runs = (counts["spawners"] + counts["catch"])[:, first : first + lag]
    counts["recruits"][:, first - lag : first - lag + runs.shape[1]] = runs
