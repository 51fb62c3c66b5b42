"""Posterior draws of a curve: all that decision code knows about a fit."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Literal, TypeAlias, TypeVar, cast

import numpy as np

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.curves import Curve, with_output
from bayes_sr.core.densities import ErrorDistribution, Normal
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, code

Period: TypeAlias = tuple[int, int] | Literal["long_term", "long_run", "earliest"] | None
Covariates: TypeAlias = Mapping[str, float] | None
Answer = TypeVar("Answer")
_CELLS_AT_ONCE = 1 << 15
_MOST_REMEMBERED = 16


@dataclass(frozen=True)
class Survival:
    """What a yield needs besides the curve, for each draw: ``Y(s) = m r(s) - (1 - repeat) s``.

    Attributes
    ----------
    log_median, variance
        Of ``ln m``, the adults that come of one recruit, over the years.
    repeat
        The share of spawners who spawn again the next year.
    """

    log_median: Floats
    variance: Floats
    repeat: Floats

    def adults(self, mean: bool) -> Floats:
        return np.exp(self.log_median + mean * self.variance / 2)

    def map(self, arrange: Callable[[Floats], Floats]) -> "Survival":
        return Survival(*map(arrange, (self.log_median, self.variance, self.repeat)))


@dataclass(frozen=True)
class CurveDraws:
    """Equally likely draws of one model's curve at a constant escapement, in the user's units.

    Attributes
    ----------
    parameters
        ``log_alpha`` and the curve's other parameters, a vector each.
    variance
        For each draw, the long-run variance of log recruits about the curve: the mean curve is the median
        curve times ``exp(variance / 2)``. It is fixed at its estimate where the posterior has no such mean.
    assumes_density_dependence
        Whether the prior leans towards density dependence, as one that lets beta take either sign does not.
    law
        That of the errors. If it is not normal, ``variance`` is its squared scale.
    by_year
        Where the draws stand for several years, each year's departures from ``parameters``: draws by years.
        The mean curve is then the average of those years' own.
    largest
        For each draw, the largest true escapement. None if the counts are taken as true.
    shares
        The weights of the columns of ``by_year``, as draws by columns, if they are not equal.
    survival
        None where recruits are adults who spawn once.
    catchability
        As draws by indices, for a stock that has any.
    """

    curve: Curve
    parameters: Mapping[str, Floats]
    variance: Floats
    assumes_density_dependence: bool = False
    law: ErrorDistribution = field(default_factory=Normal)
    by_year: Mapping[str, Floats] = field(default_factory=dict)
    largest: Floats | None = None
    shares: Floats | None = None
    survival: Survival | None = None
    catchability: Floats | None = None

    def __len__(self) -> int:
        return len(self.variance)

    def log_median(self, spawners: Floats, lift: Floats | float = 0.0) -> Floats:
        """Log median recruits, draws by spawners. Spawners are a vector, or have a row for each draw."""
        lifted = {**self.parameters, "log_alpha": self.parameters["log_alpha"] + lift}
        columns = {name: values[:, None] for name, values in lifted.items()}
        return np.asarray(self.curve.log_recruits(np.atleast_2d(spawners), columns))

    def years(self) -> list["CurveDraws"]:
        """The curve of each year that the draws stand for."""
        count = max((values.shape[1] for values in self.by_year.values()), default=1)
        moved = [
            {name: self.parameters[name] + values[:, year] for name, values in self.by_year.items()}
            for year in range(count)
        ]
        return [
            replace(self, parameters={**self.parameters, **own}, by_year={}, shares=None) for own in moved
        ]

    def log_mean(self, spawners: Floats) -> Floats:
        """As `log_median`, for mean recruits."""
        years = self.years()
        shares = np.full((len(self), len(years)), 1 / len(years)) if self.shares is None else self.shares
        lifts = np.log(shares.T) + self.variance / 2
        logs = (year.log_median(spawners, lift) for year, lift in zip(years, lifts, strict=True))
        return np.asarray(reduce(np.logaddexp, logs))

    def yields(self, spawners: Floats, recruits: Floats | None = None, mean: bool = True) -> Floats:
        """Sustained yield in adults, draws by spawners: from these recruits, or else the curve's own."""
        if recruits is None:
            with np.errstate(over="ignore"):
                recruits = np.exp(self.log_mean(spawners) if mean else self.log_median(spawners))
        if (life := self.survival) is None:
            return np.asarray(recruits - spawners)
        return np.asarray(life.adults(mean)[:, None] * recruits - (1 - life.repeat[:, None]) * spawners)

    def in_spawners(self) -> "CurveDraws":
        """The curve of the spawnings that a brood would make in its life, if none of it were caught."""
        if (life := self.survival) is None:
            return self
        log_alpha = self.parameters["log_alpha"] + life.log_median - np.log1p(-life.repeat)
        parameters = {**self.parameters, "log_alpha": log_alpha}
        return replace(self, parameters=parameters, variance=self.variance + life.variance, survival=None)

    def with_output(self, output: float) -> "CurveDraws":
        """The curve for spawners who have so many times the females or eggs."""
        units = {name: parameter.units for name, parameter in self.curve.parameters.items()}
        by_year = {name: values * output ** -units.get(name, 0) for name, values in self.by_year.items()}
        return replace(self, parameters=with_output(self.curve, self.parameters, output), by_year=by_year)

    def chance_below_replacement(self, spawners: Floats) -> float:
        """The chance that one brood does not replace its parents, averaged over these escapements."""
        chances = []
        for year in self.in_spawners().years():
            with np.errstate(divide="ignore"):
                gap = (np.log(spawners) - year.log_median(spawners)) / np.sqrt(year.variance)[:, None]
            chances.append(self.law.map(lambda values: values[:, None]).cdf(gap).mean(axis=1))
        return float(np.average(np.transpose(chances), weights=self.shares))

    def subset(self, rows: Ints | slice) -> "CurveDraws":
        return replace(
            self,
            parameters={name: values[rows] for name, values in self.parameters.items()},
            variance=self.variance[rows],
            law=self.law.map(lambda values: values[rows]),
            by_year={name: values[rows] for name, values in self.by_year.items()},
            largest=None if self.largest is None else self.largest[rows],
            shares=None if self.shares is None else self.shares[rows],
            survival=self.survival and self.survival.map(lambda values: values[rows]),
            catchability=None if self.catchability is None else self.catchability[rows],
        )


@dataclass(frozen=True)
class Posterior:
    """One model's draws, or several models' with their weights.

    Attributes
    ----------
    models, weights
        By model name. The weights sum to one.
    spawners
        The observed escapements of the broods that were fitted.
    convergence_failures
        Reasons to distrust every number drawn from these draws, such as a fit that did not converge.
    warnings
        Reasons, that the draws themselves cannot show, to call a goal provisional.
    assumptions
        What every goal must say was assumed.
    yield_obstacle
        Why recruits less spawners is no yield, if it is none.
    advised
        Whether the goal is `advise`'s, and not the Bayes equivalent.
    basis, period
        The curve that the goal is for, ``mean`` or ``median``, and the time that advice was asked for.
    withheld
        The status and the reason, where something that the draws cannot show rules out a goal.
    can_change
        Whether any model lets the curve change over time, so that there are present conditions to speak of.
    """

    models: Mapping[str, CurveDraws]
    weights: Mapping[str, float]
    spawners: Floats
    convergence_failures: Sequence[str] = field(default_factory=tuple)
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    yield_obstacle: str | None = None
    advised: bool = False
    basis: str = "mean"
    period: Period = None
    withheld: tuple[str, str] | None = None
    can_change: bool = False

    @classmethod
    def single(
        cls, draws: CurveDraws, spawners: Floats, convergence_failures: Sequence[str] = ()
    ) -> "Posterior":
        return cls({draws.curve.name: draws}, {draws.curve.name: 1.0}, spawners, convergence_failures)

    def remembered(self, key: Hashable, compute: Callable[[], Answer]) -> Answer:
        """A copy of what was last worked out under this key: a report asks the same things many times."""
        recent = vars(self).setdefault("_recent", {})
        # One step, since another thread may be asking too.
        known = recent.pop(key, None)
        answer = recent[key] = compute() if known is None else known
        for old in list(recent)[:-_MOST_REMEMBERED]:
            recent.pop(old, None)
        return cast(Answer, deepcopy(answer))

    def require_yield(self) -> None:
        if self.yield_obstacle:
            raise DataError("This needs a yield, and the stock has none. ", self.yield_obstacle)

    def require_present(self) -> None:
        if self.withheld:
            status, reason = self.withheld
            other = (
                'advice.lines["odd"] and advice.lines["even"]'
                if status == "two_lines"
                else "advice.long_term"
            )
            raise DataError(reason, Remedy("Ask ", code(other), "."))

    def weighted(self) -> list[tuple[float, CurveDraws]]:
        """The models that have any weight."""
        return [(self.weights[name], draws) for name, draws in self.models.items() if self.weights[name] > 0]

    def only(self, weights: Mapping[str, float]) -> "Posterior":
        """The named models alone, with their weights scaled to sum to one."""
        total = sum(weights.values())
        return replace(
            self,
            models={name: self.models[name] for name in weights},
            weights={name: weight / total for name, weight in weights.items()},
        )

    def by_curve(self) -> dict[str, tuple[float, "Posterior"]]:
        """The weight of each curve that has any, and its models alone."""
        weights: dict[str, dict[str, float]] = {}
        for name, weight in self.weights.items():
            if weight > 0:
                weights.setdefault(self.models[name].curve.name, {})[name] = weight
        curves = vars(self).setdefault("_curves", {})
        # Each is made once, since it remembers its own answers.
        for curve, own in weights.items():
            if curve not in curves:
                curves[curve] = sum(own.values()), self.only(own)
        return dict(curves)

    def chance_below_replacement(self, spawners: Floats) -> float:
        return sum(weight * draws.chance_below_replacement(spawners) for weight, draws in self.weighted())

    def yields(self, spawners: Floats) -> Floats:
        """Each draw's on its mean curve, in the order of `weighted`."""
        return np.concatenate([draws.yields(spawners) for _, draws in self.weighted()])

    def blocks(self, width: int) -> Iterator[tuple[slice, Floats, CurveDraws]]:
        """Runs of draws, with their places and weights. ``width`` values for each fit in the CPU's cache."""
        start, size = 0, max(_CELLS_AT_ONCE // width, 64)
        for weight, draws in self.weighted():
            for first in range(0, len(draws), size):
                block = draws.subset(slice(first, first + size))
                yield slice(start, start + len(block)), np.full(len(block), weight / len(draws)), block
                start += len(block)

    def draw_weights(self) -> Floats:
        """The probability of each draw, in the order of `weighted`."""
        return np.concatenate([np.full(len(draws), weight / len(draws)) for weight, draws in self.weighted()])
