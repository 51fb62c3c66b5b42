"""What a manager is told, the managers who follow a fixed rule, and those who refit the curve every year.

Those who refit forecast the run from their curve and set a harvest rate. When the estimate has no optimum, or
there are too few broods to fit, they do not fish.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from bayes_sr.analysis.simulation.open_loop import check_rates
from bayes_sr.analysis.simulation.operating_model import EXTINCT, OperatingModel
from bayes_sr.analysis.simulation.population import Counting, true_points
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.curves import CURVES, get_curve, parameter_names
from bayes_sr.core.errors import DataError, check_choice, check_number
from bayes_sr.core.fish import read_bounds, read_fish
from bayes_sr.core.options import MODEL, ONE_MODEL, names_of
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import CurveDraws
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.optimum import chance_beyond
from bayes_sr.decisions.solving import reference_point_draws
from bayes_sr.models.classical.continuation import InformationExhausted
from bayes_sr.models.classical.linear import linear_curve
from bayes_sr.models.classical.ludwig_walters import ludwig_walters
from bayes_sr.models.fitting.fit import quick_fit
from bayes_sr.models.fitting.predictive import decision_draws

# However good the forecast, some fish get past the nets.
HIGHEST_RATE = 1 - 1e-9
_REBUILD = 0.25
_MODEL_OPTIONS = (*names_of(ONE_MODEL, MODEL), "tune", "chains", "target_accept")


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
    _model: OperatingModel
    _step: int

    def stock(self, row: int) -> Stock:
        """One replicate's record, ready to fit."""
        return self._as_stock("simulated", self.years, {name: v[row] for name, v in self.counts.items()})


# Any function or object that turns a season into a harvest rate for each replicate.
Manager: TypeAlias = Callable[[Season], Floats]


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
        others = season._model.other_spawners(season._step)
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
        model, year = season._model, season._step
        delays = model.population._delays
        now = model.curve_in(year)
        variance = model.population._process.variance(now)
        logs = [
            model.log_median(year - delay, model.spawners[:, model.lead + year - delay]) for delay in delays
        ]
        forecast = season.shares @ np.exp(np.array(logs) + variance / 2)
        # Before any spawners are on record, the run is the initial one.
        forecast = np.where(np.isnan(forecast), season.run, forecast)
        goal = true_points(model.population, now, mean=True)["S_MSY"]
        # Repeat spawners count towards a goal, where there is one.
        return rate_for(np.maximum(goal - model.other_spawners(year), np.minimum(goal, EXTINCT)), forecast)


def ricker_least_squares(counts: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each replicate's ``log_alpha``, ``beta`` and ``goal``; NaN where there is none."""
    known = np.isfinite(counts["spawners"] * counts["recruits"])
    n = known.sum(axis=1)
    with np.errstate(all="ignore"):
        x = np.where(known, counts["spawners"], 0.0)
        y = np.where(known, np.log(counts["recruits"] / x), 0.0)
        centred = known * (x - (x.sum(axis=1) / n)[:, None])
        spread = (centred**2).sum(axis=1)
        enough = (n > 2) & (spread > 1e-18 * (x**2).sum(axis=1))
        beta = np.where(enough, -(centred * y).sum(axis=1) / spread, np.nan)
        estimates = {"log_alpha": (y.sum(axis=1) + beta * x.sum(axis=1)) / n, "beta": beta}
    goal = reference_point_draws(CurveDraws(CURVES["ricker"], estimates, 0 * beta), 1.0)["S_MSY"]
    return {**estimates, "goal": np.where((estimates["log_alpha"] > 0) & (beta > 0), goal, np.nan)}


@dataclass(frozen=True)
class NaiveManager:
    """Walters and Ludwig's: least squares on the counts as they stand, and Ricker's optimum of that curve."""

    def __call__(self, season: Season) -> Floats:
        fit = {name: values[:, None] for name, values in ricker_least_squares(season.counts).items()}
        with np.errstate(over="ignore"):
            forecast = np.exp(CURVES["ricker"].log_recruits(season.parents, fit)) @ season.shares
        return rate_for(fit["goal"][:, 0], forecast)


@dataclass(frozen=True)
class LudwigWaltersManager:
    """Aims at `ludwig_walters`'s Bayes-equivalent escapement, and forecasts from the corrected spawners.

    In a year when the estimate breaks down short of ``ratio``, he uses half the ratio at which it did.

    Parameters
    ----------
    ratio
        The counting variance over the process variance that he assumes.
    curve
        A curve that `ludwig_walters` can fit.
    """

    ratio: float
    _: KW_ONLY
    curve: str = "ricker"

    def __post_init__(self) -> None:
        check_number("ratio", self.ratio, 0)
        linear_curve(self.curve)

    def __call__(self, season: Season) -> Floats:
        return np.array([self._decide(season, row) for row in range(len(season.run))])

    def _decide(self, season: Season, row: int) -> float:
        stock = season.stock(row)
        # The paper's manager knows nothing of repeat spawners.
        stock = replace(stock, table=stock.table.drop(columns="repeat_share", errors="ignore"))
        if not _can_fit(stock.broods["spawners"], len(parameter_names(linear_curve(self.curve))), spare=1):
            return 0.0
        try:
            fit = ludwig_walters(stock, self.curve, self.ratio)
        except InformationExhausted as failure:
            fit = ludwig_walters(stock, self.curve, failure.ratio / 2)
        error = fit.observation_error.get(season.year - season.ages[0], 0.0)
        parents = season.parents[row] * np.exp(-error)
        forecast = (fit._normal.plugged_in_yield(parents) + parents) @ season.shares
        return float(rate_for(fit.escapement().bayes_equivalent or np.nan, forecast))


@dataclass(frozen=True)
class StateSpaceManager:
    """Aims at the Bayes-equivalent escapement of a state-space fit that knows how the stock is counted.

    He does not fish while the chance is one in four that S_MSY is above every escapement so far: holding an
    overfished stock at the goal of its own poor record would keep that record poor.

    The fits use short chains and no convergence checks. The forecast is posterior mean recruits, from the
    true spawners where the observation model has estimated them.

    Attributes
    ----------
    options
        The arguments of `fit` that define the model, such as ``curve`` and ``priors``; and ``tune``,
        ``chains`` and ``target_accept``.
    """

    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.options, Mapping):
            raise DataError(f"options must be a dict of the arguments of fit, not {self.options!r}.")
        for name in self.options:
            check_choice("option", name, _MODEL_OPTIONS)

    def __call__(self, season: Season) -> Floats:
        return np.array([self._decide(season, row) for row in range(len(season.run))])

    def _decide(self, season: Season, row: int) -> float:
        stock = season.stock(row)
        size = len(parameter_names(get_curve(self.options.get("curve", "ricker"))))
        if not _can_fit(stock.broods["spawners"], size, spare=3):
            return 0.0
        # A table leaves out a CV of zero, and a fit would then assume an error.
        errors = season.counting.errors if "spawners_cv" in stock.table else "none"
        design, samples = quick_fit(
            stock, int(season.uniform[row] * 2**31), **{"errors": errors, **self.options}
        )
        posterior = decision_draws(design, samples)
        if chance_beyond(posterior) >= _REBUILD:
            return 0.0
        ((_, draws),) = posterior.weighted()
        parents = np.tile(season.parents[row], (len(draws), 1))
        for node, year in enumerate(design.coords["year"] if "counting_error" in samples else []):
            parents[:, season.year - season.ages == year] *= np.exp(-samples["counting_error"][:, [node]])
        forecast = np.exp(draws.log_mean(parents)).mean(axis=0) @ season.shares
        repeats = draws.survival.repeat.mean() * stock.table["spawners"].iloc[-1] if draws.survival else 0.0
        return float(rate_for((escapement(posterior).bayes_equivalent or np.nan) - repeats, forecast))


def _can_fit(spawners: Any, parameters: int, spare: int) -> bool:
    return len(spawners) >= parameters + spare and len(np.unique(np.round(np.log(spawners), 6))) >= parameters
