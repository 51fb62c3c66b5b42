"""The two simulated data sets of the 1981 papers."""

import numpy as np

from bayes_sr.analysis.simulation.counting import Counting
from bayes_sr.analysis.simulation.open_loop import Simulation, new_world, play
from bayes_sr.analysis.simulation.population import Population, check_population
from bayes_sr.core.errors import check_counts, check_integer, check_number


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
    world = new_world(population, Counting("catch", cv=cv), years, check_integer("stocks", stocks, 2), seed)
    return play(world, lambda year, runs: runs / max(runs.mean(), 1.0))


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
    world = new_world(population, counting, years, replicates, seed)
    targets = middle * np.exp(width * (world.luck.years["manager"].T - 0.5))
    return play(world, lambda year, run: np.minimum(run, targets[year]))
