"""A stock's counts as a model holds them: all that a part may know of the model that it is in."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.arrays import Floats, Ints, Samples
from bayes_sr.errors import DataError
from bayes_sr.models.counting import Counting, by_year, factor
from bayes_sr.stock import Stock


def generation_step(years: Ints, lag: int | None) -> int:
    """Years between neighbouring broods: 2 for a two-year fish, whose lines never meet, otherwise 1."""
    return 2 if lag == 2 or (len(years) > 1 and np.all(np.diff(years) % 2 == 0)) else 1


def reliability_of(stock: Stock, years: Ints) -> Floats:
    """The table's weights for these broods, before any discount."""
    return np.asarray(stock.table.get("weight", pd.Series(dtype=float)).reindex(years).fillna(1.0), float)


@dataclass(frozen=True)
class Counted:
    """``data`` are in units of ``scale`` fish."""

    stock: Stock
    counting: Counting
    data: Mapping[str, Any]
    coords: Mapping[str, Any]

    @property
    def years(self) -> Ints:
        return np.asarray(self.coords["brood_year"])

    @property
    def scale(self) -> float:
        return float(self.data["scale"])

    @property
    def step(self) -> int:
        return generation_step(self.years, self.stock.lag)

    @property
    def observed_spawners(self) -> Floats:
        return np.asarray(self.stock.table["spawners"].reindex(self.years).dropna(), dtype=float)

    @property
    def latest_generation(self) -> Ints:
        """The positions of both lines' last broods, unless one line ended earlier."""
        return np.flatnonzero(self.years > self.years[-1] - self.step)

    def check_line(self, year: int) -> None:
        if np.all((year - self.years) % self.step):
            raise DataError(
                f"{self.stock.name} has broods only in {'odd' if self.years[0] % 2 else 'even'} years, so it "
                f"says nothing about the line of {year}."
            )

    def latest_brood(self, year: int) -> int | None:
        """The position of the last fitted brood in that year's line, up to and including the year."""
        self.check_line(year)
        earlier = np.flatnonzero(((year - self.years) % self.step == 0) & (self.years <= year))
        return int(earlier[-1]) if earlier.size else None

    @cached_property
    def _sigmas(self) -> dict[int | None, float]:
        return by_year(self.counting.sigma)

    def counting_sigma(self, samples: Samples, year: int | None) -> Floats:
        return np.asarray(factor(self.counting.kind, samples) * self._sigmas.get(year, self._sigmas[None]))
