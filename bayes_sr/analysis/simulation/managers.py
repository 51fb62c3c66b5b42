"""What a manager is told, and the managers that follow a fixed rule."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Protocol

import numpy as np

from bayes_sr.analysis.simulation.counting import Counting
from bayes_sr.analysis.simulation.open_loop import check_rates
from bayes_sr.analysis.simulation.population import true_points
from bayes_sr.analysis.simulation.world import EXTINCT, World
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError, check_number
from bayes_sr.core.fish import read_bounds, read_fish
from bayes_sr.core.stock import Stock

# However good the forecast, some fish get past the nets.
HIGHEST_RATE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Season:
    """One year's decision, for a batch of replicates. Arrays have a row for each.

    Attributes
    ----------
    year
        The year to be decided.
    years, counts
        The record up to last year, laid out as in `Simulation`.
    ages, shares, parents
        The ages at return, the mean share of a brood that returns at each, and the spawners counted in the
        brood that now does. The first two have no rows.
    run
        This year's true run. Only a rule that is steered in season should look at it.
    uniform
        Noise on (0, 1), the same for every manager, for those that need chance.
    counting
        How the stock is counted.
    """

    year: int
    years: Ints
    counts: Mapping[str, Floats]
    ages: Ints
    shares: Floats
    parents: Floats
    run: Floats
    uniform: Floats
    counting: Counting
    _as_stock: Callable[[str, Ints, Mapping[str, Floats]], Stock]
    _world: World
    _step: int

    def stock(self, row: int) -> Stock:
        """One replicate's record, ready to fit."""
        return self._as_stock("simulated", self.years, {name: v[row] for name, v in self.counts.items()})


class Manager(Protocol):
    """Any function or object that turns a `Season` into a harvest rate for each replicate."""

    def __call__(self, season: Season, /) -> Floats: ...


def rate_for(goal: Floats | float, run: Floats | float) -> Floats:
    """The harvest rate that leaves the goal. It is zero for a short run, or a goal that does not exist."""
    with np.errstate(all="ignore"):
        rate = np.divide(run - goal, run)
    return np.where(np.isfinite(rate) & (np.asarray(goal) > 0), np.clip(rate, 0, HIGHEST_RATE), 0.0)


def _check_limits(least: float, greatest: float) -> None:
    check_rates("min_rate", check_number("min_rate", least, 0, 1))
    if least > check_number("max_rate", greatest, 0, 1):
        raise DataError(f"The least harvest rate, {least:g}, is above the greatest, {greatest:g}.")


@dataclass(frozen=True)
class FixedEscapement:
    """Catch all of the run above a goal, steering in season.

    Parameters
    ----------
    goal
        The number of spawners to leave.
    min_rate, max_rate
        The least harvest rate, which is taken even from a short run, and the greatest.
    """

    goal: float
    _: KW_ONLY
    min_rate: float = 0.0
    max_rate: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "goal", read_fish("goal", self.goal))
        _check_limits(self.min_rate, self.max_rate)

    def __call__(self, season: Season) -> Floats:
        return self._as_range()(season)

    def _as_range(self) -> "GoalRange":
        return GoalRange(self.goal, self.goal, min_rate=self.min_rate, max_rate=self.max_rate)


@dataclass(frozen=True)
class GoalRange:
    """As `FixedEscapement`, aiming each year at a point drawn uniformly from a range.

    Parameters
    ----------
    lower, upper
        The ends of the range, in spawners.
    min_rate, max_rate
        The least harvest rate, which is taken even from a short run, and the greatest.
    """

    lower: float
    upper: float
    _: KW_ONLY
    min_rate: float = 0.0
    max_rate: float = 1.0

    def __post_init__(self) -> None:
        lower, upper = read_bounds("The goal range", (self.lower, self.upper))
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", read_fish("upper", upper))
        _check_limits(self.min_rate, self.max_rate)

    def __call__(self, season: Season) -> Floats:
        others = season._world.other_spawners(season._step)
        return np.minimum(self._rate_at(season.run, season.uniform, others), HIGHEST_RATE)

    def _rate_at(self, run: Floats, uniform: Floats, repeats: Floats | float) -> Floats:
        """Repeat spawners count towards the goal."""
        needed = self.lower + (self.upper - self.lower) * uniform - repeats
        with np.errstate(divide="ignore"):
            return np.asarray(np.clip(1 - needed / run, self.min_rate, self.max_rate))


@dataclass(frozen=True)
class FixedHarvestRate:
    """Catch the same share of every run.

    Parameters
    ----------
    rate
        The share of the run that is caught, from 0 to below 1.
    """

    rate: float

    def __post_init__(self) -> None:
        check_rates("rate", check_number("rate", self.rate))

    def __call__(self, season: Season) -> Floats:
        return np.full_like(season.run, self.rate)


@dataclass(frozen=True)
class PerfectKnowledge:
    """Knows the true curve and true spawners, but like the learning managers must forecast the run.

    The goal is the mean curve's S_MSY, and the forecast is the mean curve at the parents' true number.
    """

    def __call__(self, season: Season) -> Floats:
        world, year = season._world, season._step
        curve, delays = world.population.curve, world.population._delays
        now = world.curve_in(year)
        variance = world.population._process.variance(now)
        logs = [
            curve.log_recruits(world.spawners[:, world.lead + year - delay], world.curve_in(year - delay))
            for delay in delays
        ]
        forecast = season.shares @ np.exp(np.array(logs) + variance / 2)
        # Before any spawners are on record, the run is the initial one.
        forecast = np.where(np.isnan(forecast), season.run, forecast)
        goal = true_points(world.population, now, mean=True)["S_MSY"]
        # Repeat spawners count towards a goal, where there is one.
        return rate_for(np.maximum(goal - world.other_spawners(year), np.minimum(goal, EXTINCT)), forecast)
