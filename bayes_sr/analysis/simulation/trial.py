"""One manager's run through a batch of replicates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.analysis.simulation.counting import Counting, settings_by_year
from bayes_sr.analysis.simulation.from_fit import Future, counting_history, estimated
from bayes_sr.analysis.simulation.managers import Manager, Season
from bayes_sr.analysis.simulation.open_loop import StockMaker
from bayes_sr.analysis.simulation.population import Population
from bayes_sr.analysis.simulation.world import Luck, World
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError
from bayes_sr.core.stock import NOT_RECRUITS, cv_to_sigma
from bayes_sr.decisions.recent import recent_broods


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


def past_of(future: Future) -> Past:
    fit, population, spacing = future.fit, future.population, future.population._spacing
    table, spawners = fit.stock.table, estimated(fit, "spawners")
    years = np.arange(future.years[0] - spacing, spawners.index[0] - 1, -spacing)[::-1]
    record = table.reindex(columns=["spawners", "recruits", "catch", "weight", *NOT_RECRUITS])
    if fit.stock.has_marine_survival:
        record["recruits"] = recent_broods(fit.stock, len(table))["returned"].loc[lambda adults: adults > 0]
    record = record.join(counting_history(fit))
    record = record.rename(columns={"cv": "spawners_cv"}).reindex(years)
    columns = {str(name): values.to_numpy(float) for name, values in record.items()}
    if fit.stock.ages is not None and population.lag is None:
        # Ages that the fit pooled join the nearest that it kept.
        kept = np.array(list(population.ages))
        nearest = np.abs(fit.stock.ages.columns.to_numpy(float)[:, None] - kept).argmin(axis=1)
        columns["ages"] = fit.stock.ages.reindex(years).to_numpy(float) @ np.eye(len(kept))[nearest]
    return Past(years, columns, spawners.reindex(years).fillna(spawners.median()).to_numpy())


@dataclass(frozen=True)
class Trial:
    """All that is the same for every manager. ``years`` have a run."""

    population: Population
    counting: Counting
    settings: Mapping[str, Floats]
    luck: Luck
    years: Ints
    past: Past | None = None

    @classmethod
    def of(cls, future: Future, counting: Counting) -> "Trial":
        settings = settings_by_year(counting, future.population, len(future.years))
        return cls(future.population, counting, settings, future.luck, future.years, past_of(future))

    def world(self) -> World:
        return World(self.population, self.counting.errors, self.settings, self.luck)

    def rates(self, name: str, manager: Manager, world: World, year: int, run: Floats) -> Floats:
        """The manager's harvest rates, given the record so far and this assessment of the run."""
        answer = manager(_season(self, world, year, run.copy()))
        try:
            rates = np.broadcast_to(np.asarray(answer, dtype=float), len(run))
        except (TypeError, ValueError):
            rates = np.array([np.nan])
        if not np.all((rates >= 0) & (rates < 1)):
            raise DataError(
                f"Manager {name!r} must return a harvest rate from 0 to below 1 for each replicate."
            )
        return rates


def run_trial(task: tuple[Trial, str, Manager, Floats, float]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The truth and the counts, under the harvest rates of a history and then the manager's."""
    trial, name, manager, history, implementation_cv = task
    world = trial.world()

    def escaping(year: int, run: Floats) -> Floats:
        if year < len(history):
            return np.asarray(run * (1 - history[year]))
        rates = trial.rates(name, manager, world, year, run)
        return run * share_escaping(rates, implementation_cv, trial.luck.years["fishing"][:, year])

    world.play(escaping)
    return world.truth(), world.counts


def share_escaping(rates: Floats | float, implementation_cv: float, noise: Floats) -> Floats:
    """What is left of the run when the fishing mortality misses its aim by a lognormal factor of mean 1."""
    sigma = cv_to_sigma(implementation_cv)
    return np.asarray((1 - rates) ** np.exp(sigma * noise - sigma**2 / 2))


def _season(trial: Trial, world: World, year: int, run: Floats) -> Season:
    population, past, years = trial.population, trial.past, trial.years[:year]
    # Copies, so that no manager can alter the record.
    counts = {name: values[:, :year].copy() for name, values in world.counts.items()}
    settings = dict(trial.settings)
    unknown = np.full(world.lead, np.nan)
    before = np.tile(unknown if past is None else past.spawners, (len(run), 1))
    parents = np.hstack([before, counts["spawners"]])[:, -population._delays]
    if past is not None:
        years = np.concatenate([past.years, years])
        # Only a model that splits the run needs to know which spawners were no part of it.
        if "catch" not in counts:
            counts.pop("repeat_share", None)
        elif np.isfinite(past.columns["hatchery_share"]).any():
            counts["hatchery_share"] = np.zeros((len(run), year))
        counts = {name: _after(past, name, values) for name, values in counts.items()}
        if np.isfinite(past.columns["weight"]).any():
            settings["weight"] = np.ones(year)
        settings = {name: _after(past, name, values[None])[0] for name, values in settings.items()}
        if population.lag and "catch" in counts:
            # The first simulated runs are the recruits of the last real escapements.
            runs, first = world.counted_runs[:, : min(year, world.lead)], len(past.years) - world.lead
            counts["recruits"][:, first : first + runs.shape[1]] = runs
    return Season(
        int(trial.years[year]),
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
