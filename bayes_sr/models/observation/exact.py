"""``none``: the counts are exact."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError
from bayes_sr.models.observation.base import Observation, ObservationOptions, ObservedCounts, brood_counts
from bayes_sr.models.observation.grids import Brood, Grid

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


class Exact(Observation):
    name = "none"
    exact = True

    def read(self, stock: Stock, counting: CountingError, given: ObservationOptions) -> ObservedCounts:
        counts = brood_counts(stock)
        if stock.counts is not None:
            counts.notes.append(
                Note("model", "The splice of the indices is taken as exact, catchabilities and all.")
            )
        return counts

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        return b["brood_log_spawners"], b["brood_log_recruits"]

    def parents(self, brood: Brood) -> Grid:
        return brood.parents(0.0, np.zeros_like(brood.ahead.scale))

    def score(self, brood: Brood, parents: Grid) -> tuple[Floats, Grid | None]:
        return np.log(brood.density(parents, np.array([[brood.log_count("recruits")]]))[:, 0]), None
