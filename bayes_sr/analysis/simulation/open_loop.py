"""Simulated stocks under harvests that are set in advance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.from_fit import latest_counting, simulated_future
from bayes_sr.analysis.simulation.operating_model import EXTINCT, OperatingModel, StockMaker, new_stock
from bayes_sr.analysis.simulation.population import (
    ByYear,
    Counting,
    Population,
    check_by_year,
    check_population,
    settings_by_year,
)
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.intervals import interval
from bayes_sr.core.stock import Stock
from bayes_sr.models.fitting.result import Fit

FIRST_YEAR = 1


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """Replicates of a simulated stock, as counted and as they truly were.

    Attributes
    ----------
    years
        The years with a run.
    parameters
        The true parameters, a row for each replicate.
    truth
        Arrays of replicates by years. By brood year: ``true_spawners``, ``true_recruits``,
        ``process_error``, ``observation_error`` and, where they may vary, ``productivity``, ``beta_by_year``
        and ``age_shares``. By return year: ``run`` and ``catch``.
    counts
        What was recorded, in the same layout: ``spawners``, ``recruits`` (NaN until a brood has all
        returned) and, where counted, ``catch``, ``ages``, ``repeat_share`` and ``hatchery_share``.
    """

    years: Ints
    parameters: pd.DataFrame
    truth: dict[str, Floats]
    counts: dict[str, Floats]
    notes: list[str]
    _as_stock: Callable[[str, Ints, Mapping[str, Floats]], Stock]

    @cached_property
    def stocks(self) -> list[Stock]:
        """Each replicate's counts, ready to fit."""
        return [
            self._as_stock(f"simulated {row + 1}", self.years, {k: v[row] for k, v in self.counts.items()})
            for row in range(len(self.parameters))
        ]

    def _title(self) -> str:
        return f"Simulated stock: {len(self.parameters):,} replicate(s) of {len(self.years)} years with a run"

    def _sections(self) -> list[Shown]:
        shown = {name: self.truth[name] for name in ("true_spawners", "true_recruits")}
        rows = {name: interval(np.ravel(values)) for name, values in shown.items()}
        return [pd.DataFrame.from_dict(rows, orient="index", columns=["5%", "median", "95%"])]


def simulate(
    population: Population | Fit,
    counting: Counting | None = None,
    *,
    years: int = 30,
    replicates: int = 1,
    harvest_rate: ByYear | None = None,
    escapement: ByYear | None = None,
    seed: int = 1,
) -> Simulation:
    """Simulate a stock and count it. Each year's spawners are what the fishery leaves of the run.

    Parameters
    ----------
    population
        A `Population`, or a fit. A fit's stock starts from its usual run, in the conditions of its latest
        brood, which then go on changing as in `project`.
    counting
        The observation model; by default the fit's latest, or else ``Counting("independent", cv=0.2)``.
    years
        The number of years with a run. The last broods have not returned by the end.
    replicates
        The number of stocks to simulate.
    harvest_rate
        A rate, or one for each year. By default each is drawn uniformly from 0.1 to 0.7.
    escapement
        Instead of a rate, the spawners to leave, or the whole run where that is smaller.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    A simulation, with each replicate's counts in ``stocks`` and its true numbers in ``truth``.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> simulation = sr.simulation.simulate(truth, years=20, harvest_rate=0.4)
    >>> len(simulation.stocks[0].broods)
    19
    """
    if harvest_rate is not None and escapement is not None:
        raise DataError("Give harvest_rate or escapement, not both.")
    model = new_model(population, counting, years, replicates, seed)
    notes = []
    if escapement is not None:
        targets = check_by_year("escapement", escapement, years)
        if not targets.all():
            raise DataError("escapement must be positive.")
        return play(model, lambda year, run: np.clip(targets[year] - model.other_spawners(year), 0, run))
    if harvest_rate is None:
        rates = 0.1 + 0.6 * model.draws.years["manager"].T
        notes.append("Each year's harvest rate was drawn uniformly from 0.1 to 0.7.")
    else:
        rates = check_rates("harvest_rate", harvest_rate, years)
    return play(model, lambda year, run: run * (1 - rates[year]), notes)


def check_rates(what: str, value: object, years: int | None = None) -> Floats:
    rates = check_by_year(what, value, years)
    if np.any(rates >= 1):
        raise DataError(f"{what} is the share of the run that is caught, so it must be below 1.")
    return rates


def new_model(
    source: Population | Fit, counting: Counting | None, years: int, replicates: int, seed: int
) -> OperatingModel:
    check_integer("years", years, 1)
    if isinstance(source, Fit):
        future = simulated_future(source, years, replicates, seed, afresh=True)
        population, draws, usual = future.population, future.draws, latest_counting(source)
    else:
        population, usual = check_population(source), Counting()
        draws = new_stock(population, replicates, years, seed)
    counting = usual if counting is None else counting
    settings = settings_by_year(counting, population, years)
    return OperatingModel(population, counting.errors, settings, draws)


def play(
    model: OperatingModel, escaping: Callable[[int, Floats], Floats], notes: list[str] | None = None
) -> Simulation:
    """The result of `OperatingModel.play`."""
    model.play(escaping)
    truth, population = model.truth(), model.population
    return Simulation(
        FIRST_YEAR + population._spacing * np.arange(np.size(model.runs, 1)),
        pd.DataFrame({name: model.draws.parameters[name] for name in population.parameters}),
        truth,
        model.counts,
        [*population.notes, *(notes or []), *extinction_note(truth)],
        StockMaker(population, model.settings),
    )


def extinction_note(truth: Mapping[str, Floats]) -> list[str]:
    lost = int((truth["true_recruits"] <= EXTINCT).any(axis=1).sum())
    return (
        [f"In {lost:,} replicate(s) a brood died out; {EXTINCT:g} stands for its recruits."] if lost else []
    )
