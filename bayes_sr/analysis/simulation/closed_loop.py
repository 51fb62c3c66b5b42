"""Managers on trial: each one's harvests make the data that he next decides from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.from_fit import (
    Future,
    counting_history,
    estimated,
    latest_counting,
    simulated_future,
)
from bayes_sr.analysis.simulation.managers import Manager, Season
from bayes_sr.analysis.simulation.open_loop import (
    FIRST_YEAR,
    Simulation,
    check_rates,
    extinction_note,
)
from bayes_sr.analysis.simulation.operating_model import OperatingModel, RandomDraws, StockMaker, new_stock
from bayes_sr.analysis.simulation.population import (
    Counting,
    Population,
    check_population,
    settings_by_year,
    true_points,
)
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_counts, check_integer, check_number
from bayes_sr.core.formatting import format_number
from bayes_sr.core.stock import NOT_RECRUITS, cv_to_sigma
from bayes_sr.decisions.recent import recent_broods
from bayes_sr.engine.workers import run_in_order
from bayes_sr.models.fitting.result import Fit

# Replicates are cut into the same batches however many workers there are.
_BATCHES = 16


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
    draws: RandomDraws
    years: Ints
    past: Past | None = None

    @classmethod
    def of(cls, future: Future, counting: Counting) -> "Trial":
        settings = settings_by_year(counting, future.population, len(future.years))
        return cls(future.population, counting, settings, future.draws, future.years, past_of(future))

    def model(self) -> OperatingModel:
        return OperatingModel(self.population, self.counting.errors, self.settings, self.draws)

    def rates(self, name: str, manager: Manager, model: OperatingModel, year: int, run: Floats) -> Floats:
        """The manager's harvest rates, given the record so far and this assessment of the run."""
        answer = manager(_season(self, model, year, run.copy()))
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
    model = trial.model()

    def escaping(year: int, run: Floats) -> Floats:
        if year < len(history):
            return np.asarray(run * (1 - history[year]))
        rates = trial.rates(name, manager, model, year, run)
        return run * share_escaping(rates, implementation_cv, trial.draws.years["fishing"][:, year])

    model.play(escaping)
    return model.truth(), model.counts


def share_escaping(rates: Floats | float, implementation_cv: float, noise: Floats) -> Floats:
    """What is left of the run when the fishing mortality misses its aim by a lognormal factor of mean 1."""
    sigma = cv_to_sigma(implementation_cv)
    return np.asarray((1 - rates) ** np.exp(sigma * noise - sigma**2 / 2))


def _season(trial: Trial, model: OperatingModel, year: int, run: Floats) -> Season:
    population, past, years = trial.population, trial.past, trial.years[:year]
    # Copies, so that no manager can alter the record.
    counts = {name: values[:, :year].copy() for name, values in model.counts.items()}
    settings = dict(trial.settings)
    unknown = np.full(model.lead, np.nan)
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
            runs, first = model.counted_runs[:, : min(year, model.lead)], len(past.years) - model.lead
            counts["recruits"][:, first : first + runs.shape[1]] = runs
    return Season(
        int(trial.years[year]),
        years,
        counts,
        np.array(list(population.ages)),
        np.array(list(population.ages.values())),
        parents,
        run,
        trial.draws.years["manager"][:, year].copy(),
        trial.counting,
        StockMaker(population, settings),
        model,
        year,
    )


def _after(past: Past, name: str, values: Floats) -> Floats:
    shape = (len(values), len(past.years), *values.shape[2:])
    return np.concatenate([np.broadcast_to(past.columns.get(name, np.nan), shape), values], axis=1)


@dataclass(frozen=True, repr=False, eq=False)
class ClosedLoop(Result):
    """How each manager fared. Columns ending in ``_se`` are Monte Carlo standard errors.

    Attributes
    ----------
    table
        By manager, over the managed years: the mean total ``catch``; its ``gain`` over the first manager's
        in the same simulated years; ``catch_sd``, the mean sd of catch from year to year; and the shares of
        years with no fishing (``closures``) and with ``low_escapement``.
    catches
        Each replicate's total catch, a column for each manager.
    simulations
        Each manager's stocks in full, history included.
    """

    table: pd.DataFrame
    catches: pd.DataFrame
    simulations: dict[str, Simulation]
    notes: list[str]

    def _title(self) -> str:
        return f"Managers compared on {len(self.catches):,} simulated replicates"

    def _sections(self) -> list[Shown]:
        return [self.table]


def compare_managers(
    population: Population | Fit,
    managers: Mapping[str, Manager],
    counting: Counting | None = None,
    *,
    years: int = 20,
    replicates: int = 200,
    history: Sequence[float] = (),
    implementation_cv: float = 0.0,
    low_escapement: float | None = None,
    seed: int = 1,
    executor: Any = None,
    workers: int | None = None,
    progress: bool = True,
) -> ClosedLoop:
    """Let each manager run the same simulated stocks, through the same simulated years.

    Parameters
    ----------
    population
        A `Population`, or a fit. A fit's stock goes on from its last counts as in `project`, and managers
        know its record.
    managers
        By name. The first is the one that gains are measured from.
    counting
        As for `simulate`. A setting by year covers the history too.
    years
        The number of managed years with a run.
    replicates
        The number of simulated stocks that each manager runs.
    history
        The harvest rates of years before the managers take over.
    implementation_cv
        The CV of the fishing mortality, ``-ln(1 - rate)``, that is achieved about the one intended.
    low_escapement
        Fewer spawners than this are low; by default, half of the replicate's true S_MSY.
    seed
        The same seed gives the same numbers.
    executor, workers
        A Dask client or ``concurrent.futures`` executor, or a number of local processes. By default all
        runs in this process. The results are the same with any.
    progress
        Whether to show what a long call is doing, on standard error.

    Returns
    -------
    A result whose ``table`` has each manager's catch, closures and years of low escapement.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> managers = {"half": sr.simulation.FixedHarvestRate(0.5), "goal": sr.simulation.FixedEscapement(600)}
    >>> result = sr.simulation.compare_managers(truth, managers, replicates=50, progress=False)
    >>> result.table["closures"].gt(0).to_dict()
    {'half': False, 'goal': True}
    """
    _check_managers(managers)
    rates = np.atleast_1d(check_rates("history", history))
    total = len(rates) + check_integer("years", years, 2)
    check_integer("replicates", replicates, 2)
    trial = _trial(population, counting, total, replicates, seed)
    truth, draws = trial.population, trial.draws
    parameters = pd.DataFrame({name: draws.parameters[name] for name in truth.parameters})
    low, notes = _low_escapement(low_escapement, truth, draws.parameters)
    cv = check_number("implementation_cv", implementation_cv, 0)

    size = -(-replicates // _BATCHES)
    batches = [replace(trial, draws=draws.rows(slice(row, row + size))) for row in range(0, replicates, size)]
    tasks = [(batch, name, manager, rates, cv) for name, manager in managers.items() for batch in batches]
    done = run_in_order(run_trial, tasks, executor, workers, progress)

    simulations = {}
    for name in managers:
        parts = [done[index] for index, task in enumerate(tasks) if task[1] == name]
        true, counts = (_joined([part[side] for part in parts]) for side in (0, 1))
        said = extinction_note(true)
        maker = StockMaker(truth, trial.settings)
        simulations[name] = Simulation(trial.years, parameters, true, counts, [*truth.notes, *said], maker)
        notes += [f"{name}: {note}" for note in said]
    if cv == 0:
        notes.append("Every harvest rate is achieved exactly: implementation_cv is 0.")
    table, catches = _score(simulations, len(rates), low)
    return ClosedLoop(table, catches, simulations, [*truth.notes, *notes])


def _trial(
    source: Population | Fit, counting: Counting | None, years: int, replicates: int, seed: int
) -> Trial:
    if isinstance(source, Fit):
        future = simulated_future(source, years, replicates, seed)
        return Trial.of(future, latest_counting(source) if counting is None else counting)
    population, counting = check_population(source), Counting() if counting is None else counting
    settings = settings_by_year(counting, population, years)
    runs = FIRST_YEAR + population._spacing * np.arange(years)
    return Trial(population, counting, settings, new_stock(population, replicates, years, seed), runs)


def _check_managers(managers: object) -> None:
    if not isinstance(managers, Mapping) or not managers:
        raise DataError('managers must be a dict by name, such as {"naive": NaiveManager()}.')
    for name, manager in managers.items():
        if not callable(manager) or isinstance(manager, type):
            raise DataError(
                f"Manager {name!r} must be an instance or a function of a Season, not {manager!r}."
            )


def _joined(parts: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _low_escapement(
    given: float | None, population: Population, parameters: Mapping[str, Floats]
) -> tuple[Floats, list[str]]:
    if given is not None:
        low = check_counts("low_escapement", check_number("low_escapement", given))
        return low, [f"An escapement is low below {format_number(given)} spawners."]
    low = true_points(population, parameters)["S_MSY"] / 2
    if missing := int(np.sum(~np.isfinite(low) | (low == 0))):
        raise DataError(
            f"{missing:,} replicate(s) have no S_MSY to judge escapements by: give low_escapement."
        )
    return low, ["An escapement is low below half of the true median curve's S_MSY at the start."]


def _score(
    simulations: Mapping[str, Simulation], first: int, low: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    yearly = {name: simulation.truth["catch"][:, first:] for name, simulation in simulations.items()}
    catches = pd.DataFrame({name: values.sum(axis=1) for name, values in yearly.items()})
    rows = {}
    for name, catch in yearly.items():
        spawners = simulations[name].truth["true_spawners"][:, first:]
        measures = pd.DataFrame(
            {
                "catch": catches[name],
                "gain": catches[name] - catches.iloc[:, 0],
                "catch_sd": catch.std(axis=1, ddof=1),
                "closures": (catch == 0).mean(axis=1),
                "low_escapement": (spawners < low[:, None]).mean(axis=1),
            }
        )
        errors = measures.sem().drop("catch_sd").add_suffix("_se")
        rows[name] = pd.concat([measures.mean(), errors])
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("manager")
    order = [key for name in measures for key in (name, f"{name}_se") if key in table]
    return table[order], catches.rename_axis("replicate")
