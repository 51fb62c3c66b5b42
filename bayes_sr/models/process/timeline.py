"""The broods that a process is carried through, from a fitted state or from its parameters alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.curves import Curve
from bayes_sr.models.counted import Counted

SHOCKS = ("drift", "step", "step size")
# (the last value, the years since it, this brood's column) -> this brood's value
Transition: TypeAlias = Callable[[Floats, float, int], Floats]


def draw_shocks(rng: Generator, shape: tuple[int, int]) -> dict[str, Floats]:
    return {kind: rng.standard_normal(shape) for kind in SHOCKS}


@dataclass(frozen=True)
class Timeline:
    """Some broods, and what is known before them. Every array of values has a row for each draw.

    Attributes
    ----------
    years, step
        The brood years in order, and the years between two broods of one line.
    values
        The parameters, and the paths of any fitted broods.
    shocks
        By brood, standard normals for each of `SHOCKS`. A part draws none of its own, so that stocks which
        are projected together can meet the same changes. A positive drift is good for the stock.
    origin
        A path that wanders stays at its start up to each line's first brood from this year on.
    fitted
        The years of the fitted broods, if there are any.
    """

    curve: Curve
    years: Ints
    step: int
    values: Samples
    shocks: Mapping[str, Floats]
    origin: int
    fitted: Ints = field(default_factory=lambda: np.empty(0, int))

    @classmethod
    def of_fit(
        cls, curve: Curve, counted: Counted, samples: Samples, years: Ints, shocks: Mapping[str, Floats]
    ) -> Self:
        return cls(curve, years, counted.step, samples, shocks, int(counted.years[0]), counted.years)

    def follow(
        self, known: Floats | None, transition: Transition, start: Floats | None = None, by_line: bool = True
    ) -> Floats:
        """A Markov process as draws by broods, each from the one before it, whether fitted or drawn.

        Parameters
        ----------
        known
            Its values at the fitted broods. Such a brood follows from its own value, after no time.
        start
            Where it begins if nothing was fitted. A stationary process has none, and began infinitely long
            ago.
        by_line
            Whether odd and even lines each have a process of their own.
        """
        step = self.step if by_line else 1
        path = np.empty((len(self.values["log_alpha"]), len(self.years)))
        first = np.zeros(len(path)) if start is None else start
        if known is not None and self.fitted.size:
            first = known[:, 0]
        latest: dict[int, tuple[float, Floats]] = {}
        for column, year in enumerate(self.years.tolist()):
            line = year % step
            since, last = latest.get(line, (-np.inf, first))
            rows = np.flatnonzero(
                (self.fitted % step == line) & (since < self.fitted) & (self.fitted <= year)
            )
            if known is not None and rows.size:
                since, last = self.fitted[rows[-1]], known[:, rows[-1]]
            began = -np.inf if start is None else self.origin + (year - self.origin) % step
            path[:, column] = transition(last, max(year, began) - max(since, began), column)
            latest[line] = year, path[:, column]
        return path
