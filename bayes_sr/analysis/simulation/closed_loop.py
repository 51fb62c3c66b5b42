"""Managers on trial: each one's harvests make the data that he next decides from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.counting import Counting, settings_by_year
from bayes_sr.analysis.simulation.from_fit import latest_counting, simulated_future
from bayes_sr.analysis.simulation.managers import Manager
from bayes_sr.analysis.simulation.open_loop import (
    FIRST_YEAR,
    Simulation,
    StockMaker,
    check_rates,
    extinction_note,
)
from bayes_sr.analysis.simulation.population import Population, check_population, true_points
from bayes_sr.analysis.simulation.trial import Trial, run_trial
from bayes_sr.analysis.simulation.world import new_stock
from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_counts, check_integer, check_number
from bayes_sr.core.formatting import format_number
from bayes_sr.engine.workers import run_in_order
from bayes_sr.models.fitting.result import Fit

# Replicates are cut into the same batches however many workers there are.
_BATCHES = 16


@dataclass(frozen=True, repr=False, eq=False)
class ClosedLoop(Result):
    """How each manager fared. Columns ending in ``_se`` are Monte Carlo standard errors.

    Attributes
    ----------
    table
        By manager, over the managed years: the mean total ``catch``; its ``gain`` over the first manager's
        in the same simulated years; ``catch_sd``, the mean sd of catch from year to year; and the shares of years with
        no fishing (``closures``) and with ``low_escapement``.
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
    truth, luck = trial.population, trial.luck
    parameters = pd.DataFrame({name: luck.parameters[name] for name in truth.parameters})
    low, notes = _low_escapement(low_escapement, truth, luck.parameters)
    cv = check_number("implementation_cv", implementation_cv, 0)

    size = -(-replicates // _BATCHES)
    batches = [replace(trial, luck=luck.rows(slice(row, row + size))) for row in range(0, replicates, size)]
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
