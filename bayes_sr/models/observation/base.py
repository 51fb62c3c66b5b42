"""What an observation model must supply.

Its ``build`` states its distributions, in the notation of docs/models.md: S and R are counted spawners and
recruits, and s and r are the true ones. How the sampler moves among them is in reparameterization.py.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.installed import watch_source
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.observation.grids import Brood, Grid
from bayes_sr.models.parameters import ParameterSpec

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

# Draws of the log of recorded over true recruits, from the error in spawners and the year of return.
RecruitsError = Callable[[Floats, int | None, Generator], Floats]


@dataclass(frozen=True)
class ObservationOptions:
    """Those of the user's choices that bear on how counts are read."""

    harvest_rates: str
    pool_ages: bool
    priors: Mapping[str, Prior]


@dataclass
class ObservedCounts:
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
    priors
        In words, those that are in ``data``, and are no `ParameterSpec`'s.
    """

    years: Ints
    scale: float
    data: dict[str, Any]
    coords: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    priors: dict[str, Prior | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Observation:
    """How true spawners and recruits become counts.

    Attributes
    ----------
    exact
        Whether it has no counting error.
    splits_run
        Whether it takes spawners and catch to be the parts of a run.
    by_age
        Whether a brood returns over several runs. It is then scored by run, and has no likelihood by brood.
    without_rates
        If it has harvest rates, the nearest model that has none.
    settings
        What a simulation of it needs to know, with the defaults.
    dims
        The dimensions of those of its named quantities that are not by brood.
    indices
        Those of its data that are positions, and the dimension that each points into.
    """

    name: ClassVar[str]
    exact: ClassVar[bool] = False
    splits_run: ClassVar[bool] = False
    by_age: ClassVar[bool] = False
    without_rates: ClassVar[str | None] = None
    settings: ClassVar[dict[str, float]] = {}
    dims: ClassVar[dict[str, tuple[str, ...]]] = {}
    indices: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        watch_source(cls)

    # Data and parameters

    def suggested_by(self, stock: Stock) -> bool:
        """Whether ``auto`` should try it."""
        return False

    def unsupported_reason(self, stock: Stock) -> str | None:
        """Why the stock's table cannot support this model, if it cannot."""
        return None

    def counted_rates(self, stock: Stock) -> pd.Series:
        """The harvest rates by return year, for a model that has them."""
        raise NotImplementedError

    def read(self, stock: Stock, counting: CountingError, given: ObservationOptions) -> ObservedCounts:
        raise NotImplementedError

    def unknowns(self, harvest_rates: str) -> dict[str, ParameterSpec]:
        return {}

    # Density

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        """Add the latent counts and their densities; return true log spawners and recruits by brood."""
        raise NotImplementedError

    def in_fish(self, counted: ModelData, named: dict[str, Tensor], xp: Any) -> dict[str, Tensor]:
        """The posterior's quantities, with its own outputs turned into the user's units."""
        return named

    # Predictions

    def true_log_spawners(self, log_count: Floats, sigma: Floats, samples: Samples, noise: Floats) -> Floats:
        """Draws of the true spawners behind a new count, from standard normal noise."""
        return log_count + sigma * noise

    def recruits_error(self, counted: ModelData) -> RecruitsError:
        return lambda sigma, year, rng: np.zeros_like(sigma)

    # Likelihood

    def parents(self, brood: Brood) -> Grid:
        """A brood's true log spawners, given their own count and no earlier one."""
        raise NotImplementedError

    def score(self, brood: Brood, parents: Grid) -> tuple[Floats, Grid | None]:
        """The log density of a brood's recorded return, and the next brood's parents if it tells of them."""
        raise NotImplementedError

    def score_next(self, brood: Brood, past: ModelData) -> Floats:
        """The same density, where the draws are from a fit of the earlier broods in ``past``."""
        return self.score(brood, self.parents(brood))[0]


def log_share(counts: Any, scale: float) -> Floats:
    # Rounded, so that counting in thousands gives the sampler the very same bits, and so the same draws.
    return np.asarray(np.round(np.log(np.asarray(counts, dtype=float) / scale), 10))


def brood_counts(stock: Stock) -> ObservedCounts:
    broods = stock.broods
    scale = float(broods["spawners"].max())
    data = {f"brood_log_{column}": log_share(broods[column], scale) for column in ("spawners", "recruits")}
    return ObservedCounts(broods.index.to_numpy(np.int64), scale, data)
