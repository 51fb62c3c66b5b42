"""The simulations of the 1981 papers: their two data sets, and Walters and Ludwig's Table 1."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.closed_loop import ClosedLoop, compare_managers
from bayes_sr.analysis.simulation.managers import Manager, NaiveManager, ricker_least_squares
from bayes_sr.analysis.simulation.open_loop import Simulation, new_model, play
from bayes_sr.analysis.simulation.population import Counting, Population, check_population
from bayes_sr.core.errors import check_choice, check_counts, check_integer, check_number
from bayes_sr.core.installed import data_folder

# The first run, and the harvest rates before the manager takes over.
_HISTORIES = {"overexploited": (0.1, [0.8] * 5), "unharvested": (1.0, [0.1, 0.2, 0.3, 0.4, 0.5])}
_TRUTH = {"log_alpha": 1.0, "beta": 1.0, "sigma_process": 0.25}


def overexploited_stocks(
    *,
    stocks: int = 10,
    years: int = 21,
    log_alpha: float = 1.0,
    sigma_process: float = 0.1**0.5,
    cv: float = float(np.sqrt(np.expm1(0.25))),
    seed: int = 1,
) -> Simulation:
    """Walters and Ludwig's severely overexploited stocks (eq. 2 and 3, Fig. 1), a replicate each.

    Recruits are proportional to spawners. The stocks have their own luck but share a fishery, whose harvest
    rate leaves one spawner a stock on average, so they are not independent. Spawners are counted with error
    and catch without. The defaults are the figure's variances, 0.1 and 0.25.

    Parameters
    ----------
    stocks, years
        The number of stocks in the fishery, and of years with a run.
    log_alpha, sigma_process
        The mean and the standard deviation of log recruits per spawner.
    cv
        The CV of the spawner counts.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    A simulation, with each stock's counts in ``stocks`` and its true numbers in ``truth``.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> sr.simulation.overexploited_stocks().truth["true_spawners"].shape
    (10, 21)
    """
    parameters = {"log_alpha": check_number("log_alpha", log_alpha, 0, 10), "sigma_process": sigma_process}
    population = Population(parameters, curve="proportional", initial_run=np.exp(log_alpha))
    model = new_model(population, Counting("catch", cv=cv), years, check_integer("stocks", stocks, 2), seed)
    return play(model, lambda year, runs: runs / max(runs.mean(), 1.0))


def spawner_range_design(
    population: Population,
    *,
    centre: float,
    width: float,
    ratio: float = 1.0,
    years: int = 16,
    replicates: int = 1,
    seed: int = 1,
) -> Simulation:
    """Ludwig and Walters's artificial data (Figs. 2 and 3), in which the range of spawners is chosen.

    Log spawners are uniform, except that spawners cannot exceed the run. One error multiplies each run and
    its spawners.

    Parameters
    ----------
    population
        The `Population` that is simulated.
    centre, width
        The spawners at the middle of the range, and the range's width in natural logs.
    ratio
        λ: the variance of counting error over the square of the population's (median) ``sigma_process``.
    years, replicates
        The number of years with a run, and of simulated stocks.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    A simulation, with each replicate's counts in ``stocks`` and its true numbers in ``truth``.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> design = sr.simulation.spawner_range_design(truth, centre=500, width=1)
    >>> len(design.stocks[0].broods)
    15
    """
    middle, width = check_counts("centre", centre)[0], check_number("width", width, 0, 50)
    variance = check_number("ratio", ratio, 0) * check_population(population).parameters["sigma_process"] ** 2
    counting = Counting("shared", cv=np.sqrt(np.expm1(variance.median())))
    model = new_model(population, counting, years, replicates, seed)
    targets = middle * np.exp(width * (model.draws.years["manager"].T - 0.5))
    return play(model, lambda year, run: np.minimum(run, targets[year]))


def walters_ludwig_trial(
    managers: Mapping[str, Manager],
    *,
    history: str,
    error_variance: float,
    years: int = 20,
    replicates: int = 200,
    implementation_cv: float = 0.0,
    low_escapement: float | None = None,
    seed: int = 1,
    executor: Any = None,
    workers: int | None = None,
    progress: bool = True,
) -> ClosedLoop:
    """Compare managers on one of Table 1's cases: ``r = s exp(1 - s + u)`` with an sd of u of 0.25.

    Parameters
    ----------
    managers
        By name. The first is the one that gains are measured from.
    history
        ``overexploited`` or ``unharvested``.
    error_variance
        Of the log of a spawner count; the table has 0, 0.0625 and 0.25. Catch is exact.
    years, replicates
        The number of managed generations, and the number of times that they are simulated.
    implementation_cv, low_escapement, seed, executor, workers, progress
        As for `compare_managers`.

    Returns
    -------
    The result of `compare_managers`.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> managers = {"naive": sr.simulation.NaiveManager(), "perfect": sr.simulation.PerfectKnowledge()}
    >>> trial = sr.simulation.walters_ludwig_trial(managers, history="overexploited", error_variance=0.25)
    >>> trial.table["catch"].idxmax()
    'perfect'
    """
    run, rates = _HISTORIES[check_choice("history", history, _HISTORIES)]
    counting = Counting("catch", cv=np.sqrt(np.expm1(check_number("error_variance", error_variance, 0, 4))))
    return compare_managers(
        Population(_TRUTH, initial_run=run),
        managers,
        counting,
        history=rates,
        years=years,
        replicates=replicates,
        implementation_cv=implementation_cv,
        low_escapement=low_escapement,
        seed=seed,
        executor=executor,
        workers=workers,
        progress=progress,
    )


def walters_ludwig_table(*, replicates: int = 1000, seed: int = 1) -> pd.DataFrame:
    """Table 1 simulated again, beside the printed means and ranges of their ten runs.

    ``simulated`` is the mean catch of 20 generations, and the median of the last year's estimates, whose
    means a few wild runs would carry. The goal's median is among the runs that have one.

    Parameters
    ----------
    replicates
        The number of runs of each case.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    A row for each history, error variance and measure, with the ``simulated`` figure and the printed ones.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> table = sr.simulation.walters_ludwig_table(replicates=20)
    >>> table.columns[0], len(table.loc["unharvested", "simulated"].unstack())
    ('simulated', 3)
    """
    printed = pd.read_csv(data_folder() / "walters_ludwig_1981_table1.csv", index_col=[0, 1, 2])
    values = {}
    for history, variance in printed.index.droplevel("measure").unique():
        result = walters_ludwig_trial(
            {"naive": NaiveManager()},
            history=history,
            error_variance=variance,
            replicates=replicates,
            seed=seed,
            progress=False,
        )
        values[history, variance, "catch"] = result.table.loc["naive", "catch"]
        for name, estimates in ricker_least_squares(result.simulations["naive"].counts).items():
            values[history, variance, name] = np.nanmedian(estimates)
    table = printed.add_prefix("printed_")
    table.insert(0, "simulated", [values[key] for key in table.index])
    return table
