"""What an observation model must supply."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_sr.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.models.counting import Counting
from bayes_sr.priors import Prior
from bayes_sr.stock import Stock

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder
    from bayes_sr.models.design import StockDesign


@dataclass
class Counts:
    """A stock's counts as one observation model reads them.

    Attributes
    ----------
    years
        The brood years that the curve has to explain.
    scale
        The largest of their escapements: the model's unit of fish.
    data
        Arrays in that unit. ``brood_*`` have an entry for each brood and ``node_*`` for each year of a line.
        Every model gives ``brood_log_spawners`` and ``brood_log_recruits``, as counted or roughly guessed.
    """

    years: Ints
    scale: float
    data: dict[str, Any]
    coords: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class Observation:
    """How true spawners and recruits become counts."""

    name: ClassVar[str]
    priors: ClassVar[dict[str, Prior]] = {}
    has_harvest_rates: ClassVar[bool] = False

    def obstacle(self, stock: Stock) -> str | None:
        """Why the stock's table cannot support this model, if it cannot."""
        return None

    def counted_rates(self, stock: Stock) -> pd.Series:
        """The harvest rates by return year, for a model that has them."""
        raise NotImplementedError

    def read(self, stock: Stock, counting: Counting, harvest_rates: str) -> Counts:
        """Arrange the counts."""
        raise NotImplementedError

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        """Add the latent counts and their densities; return true log spawners and recruits by brood."""
        raise NotImplementedError

    def true_log_spawners(self, log_count: Floats, sigma: Floats, samples: Samples, noise: Floats) -> Floats:
        """Draws of the true spawners behind a new count, from standard normal noise."""
        return log_count + sigma * noise

    def recruits_error(
        self, design: "StockDesign", sigma: Floats, year: int | None, rng: Generator
    ) -> Floats:
        """Draws of the log of recorded over true recruits, where spawners have error ``sigma``."""
        return np.zeros_like(sigma)


def log_share(counts: Any, scale: float) -> Floats:
    # Rounded, so that counting in thousands gives the sampler the very same bits, and so the same draws.
    return np.asarray(np.round(np.log(np.asarray(counts, dtype=float) / scale), 10))


def brood_counts(stock: Stock) -> Counts:
    broods = stock.broods
    scale = float(broods["spawners"].max())
    data = {f"brood_log_{column}": log_share(broods[column], scale) for column in ("spawners", "recruits")}
    return Counts(broods.index.to_numpy(np.int64), scale, data)
