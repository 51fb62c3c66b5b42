"""Grids on which a brood's latent counts are summed out of its likelihood."""

from dataclasses import dataclass
from operator import itemgetter
from typing import TypeAlias

import numpy as np

from bayes_sr.core.arrays import Floats, Samples, Tensor
from bayes_sr.core.densities import ErrorDistribution
from bayes_sr.models.counting import EXACT
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.recruit_predictive import RecruitPredictive

# Values (draws by nodes) and their weights.
Grid: TypeAlias = tuple[Floats, Floats]

# An even grid integrates a normal to 2 exp(-2 pi^2 / spacing^2): 2e-5 at this spacing, in standard
# deviations.
_SPACING = 1.3
_REACH = 6.5
_MOST_NODES = 301
_CELLS_AT_ONCE = 1 << 17
_SURE_IN_SINGLE = 1e-12


def spawners_given_count(log_count: Tensor, sigma: Tensor, mean: Tensor, sd: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and variance of a count's error, given that true log spawners are normal over the years."""
    shrinkage = sigma**2 / (sigma**2 + sd**2)
    return shrinkage * (log_count - mean), shrinkage * sd**2


def normal_grid(sd: Floats, sharpness: Floats | float) -> Grid:
    """Nodes for a zero-mean normal, close enough for a second factor of precision ``sharpness`` squared."""
    ratio = float(np.max(sd * sharpness))
    if ratio < 0.25:
        # Over so small an error the rest of the integrand is nearly a polynomial.
        nodes, weights = np.polynomial.hermite_e.hermegauss(1 if ratio < 1e-3 else 2 if ratio < 0.12 else 3)
    else:
        count = min(int(2 * _REACH * np.hypot(1, ratio) / _SPACING) + 2, _MOST_NODES)
        nodes = np.linspace(-_REACH, _REACH, count)
        weights = np.exp(-(nodes**2) / 2)
    return sd[:, None] * nodes, np.broadcast_to(weights / weights.sum(), (len(sd), len(nodes)))


@dataclass(frozen=True)
class Brood:
    """The brood at position ``row``, to be scored under the draws in ``samples``."""

    counted: ModelData
    samples: Samples
    ahead: RecruitPredictive
    row: int
    weight: float = 1.0

    def own(self, name: str) -> float:
        return self.counted.data[f"brood_{name}"][self.row]  # type: ignore[no-any-return]

    def log_count(self, name: str) -> float:
        return float(self.own(f"log_{name}") + np.log(self.counted.scale))

    def count_error(self, year: int) -> tuple[Floats, Floats]:
        """The mean and sd of the error in a year's spawners, given their counts alone."""
        sigma = np.maximum(self.counted.counting_sigma(self.samples, year), EXACT)
        return self.counted.counting_centre(self.samples, year), sigma

    @property
    def year(self) -> int:
        return int(self.counted.years[self.row])

    @property
    def recruits_sharpness(self) -> Floats:
        return np.asarray(np.sqrt(max(self.weight, 1.0)) / (self.ahead.scale / self.ahead.law.fineness))

    def spawners_sharpness(self, sigma: Floats) -> Floats:
        """How tightly its recruits hold its log spawners, on whichever side the curve is steeper."""
        ahead, reach = self.ahead, 2 * sigma + 1e-3
        points = np.exp(self.log_count("spawners") + np.array([[-1.0], [0.0], [1.0]]) * reach)
        slopes = np.abs(np.diff(ahead.log_median(points), axis=0) / reach).max(axis=0)
        heaviest = self.counted.data["brood_weight"].max()
        return np.asarray(slopes / (ahead.scale / ahead.law.fineness) * np.sqrt(heaviest))

    def parents(self, centre: Floats | float, sd: Floats) -> Grid:
        """Its true log spawners, where their count's error has this mean and sd."""
        errors, weights = normal_grid(sd, self.spawners_sharpness(sd))
        return self.log_count("spawners") - np.reshape(centre, (-1, 1)) - errors, weights

    def density(self, parents: Grid, log_recruits: Floats) -> Floats:
        """The density of each node of log recruits, summed over the nodes of log spawners."""
        ahead = self.ahead
        with np.errstate(over="ignore"):
            centres = (ahead.log_median(np.exp(parents[0]).T) / ahead.scale).T
        targets, given = log_recruits / ahead.scale[:, None], (ahead.law, self.weight)
        # Single precision is several times faster, and finer than the grid, but its range is short.
        density = _summed(centres, parents[1], targets, *given, np.float32)
        if (far := np.flatnonzero(~(density.max(axis=1) > _SURE_IN_SINGLE))).size:
            law = ahead.law.map(itemgetter(far))
            density[far] = _summed(centres[far], parents[1][far], targets[far], law, self.weight, np.float64)
        return np.asarray(density * np.exp(self.weight * ahead.law.log_density(0.0, ahead.scale))[:, None])


def _summed(
    centres: Floats,
    weights: Floats,
    targets: Floats,
    law: ErrorDistribution,
    power: float,
    kind: type[np.floating],
) -> Floats:
    """Each target's kernel, summed over the weighted centres. Both are standardised, as draws by nodes."""
    origin, total = targets[:, [targets.shape[1] // 2]], np.empty(targets.shape[::-1], kind)
    draws = max(_CELLS_AT_ONCE // (centres.shape[1] * targets.shape[1]), 1)
    # Numbers near underflow are many times slower than the rest.
    floor = 0.85 * np.log(np.finfo(kind).tiny)
    with np.errstate(over="ignore", divide="ignore"):
        # With the draws last, NumPy's inner loops are long.
        centres, targets, weights = (
            np.ascontiguousarray(values.T, kind) for values in (centres - origin, targets - origin, weights)
        )
        log_weights = np.log(weights)
        for part in (slice(start, start + draws) for start in range(0, len(origin), draws)):
            cells = law.map(itemgetter(part)).log_kernel(
                centres[:, None, part] - targets[:, part], float(power)
            )
            cells += log_weights[:, None, part]
            np.exp(np.maximum(cells, floor, out=cells), out=cells).sum(axis=0, out=total[:, part])
    return np.asarray(total.T, np.float64)
