"""A stock's counts as a model holds them: all that a part may know of the model that it is in."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.curves import Curve, History, parameter_names
from bayes_sr.core.errors import DataError
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError, by_year, factor
from bayes_sr.models.indices import implied_errors, precisions


def generation_step(years: Ints, lag: int | None) -> int:
    """Years between neighbouring broods: 2 for a two-year fish, whose lines never meet, otherwise 1."""
    return 2 if lag == 2 or (len(years) > 1 and np.all(np.diff(years) % 2 == 0)) else 1


def reliability_of(stock: Stock, years: Ints) -> Floats:
    """The table's weights for these broods, before any discount."""
    if "weight" not in stock.table:
        return np.ones(len(years))
    return np.asarray(stock.table["weight"].reindex(years).fillna(1.0), float)


def history_from(curve: Curve, data: Any, earlier: Tensor = None) -> History:
    """Every fitted brood's, from the spawners of the earlier years: by default, as they were counted.

    ``data`` are a design's arrays, or a `Builder`. Any draws run down the first axis of ``earlier``.
    """
    output = data.get("brood_output", 1.0)
    if not curve.delays:
        return History(output)
    fish = (data["earlier_centre"] if earlier is None else earlier) * data["earlier_output"]
    return History(output, [fish[..., data["brood_last_year"] - j] for j in range(len(curve.delays))])


@dataclass(frozen=True)
class ModelData:
    """``data`` are in units of ``scale`` fish."""

    stock: Stock
    counting: CountingError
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

    def log_medians(self, curve: Curve, samples: Samples, moved: Samples) -> Floats:
        """The curve at the true spawners, as draws by broods. ``moved`` parameters replace the draws' own."""
        parameters = {name: moved.get(name, samples[name]) for name in parameter_names(curve)}
        columns = {name: values.reshape(len(values), -1) for name, values in parameters.items()}
        history = history_from(curve, self.data, samples.get("earlier_spawners"))
        return np.asarray(curve.log_recruits(samples["true_spawners"], columns, np, history))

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
        """That of a year's count, or of its counts together."""
        size = factor(self.counting.kind, samples)
        if "count_has" in self.data:
            return np.asarray(precisions(self._counts_of(year), size, samples).sum(axis=(1, 2)) ** -0.5)
        return np.asarray(size * self._sigmas.get(year, self._sigmas[None]))

    def counting_centre(self, samples: Samples, year: int) -> Floats:
        """The mean of the error in a year's spawners. With indices, it depends on their catchabilities."""
        size = factor(self.counting.kind, samples)
        if "count_has" not in self.data:
            return np.zeros(len(size))
        own = self._counts_of(year)
        implied = implied_errors(own, np.log(samples["catchability"]))
        return np.asarray(np.average(implied, axis=(1, 2), weights=precisions(own, size, samples)))

    def _counts_of(self, year: int | None) -> dict[str, Any]:
        """The data of one year's counts. Any other year is taken to be counted as the latest was."""
        rows = np.flatnonzero(self.coords["count_year"] == year).tolist() or [-1]
        return {
            **self.data,
            **{name: self.data[name][rows] for name in ("count_has", "count_offset", "count_sigma")},
        }
