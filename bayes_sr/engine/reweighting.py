"""Draws of one posterior as a proposal for another, by Pareto-smoothed importance sampling.

A model's sampling coordinates are roughly standard deviations from its own centre, so the same coordinates
suit a model of slightly different data, and carry the draws most of the way to the new posterior. Importance
weights do the rest. Coordinates are matched by name. Those that only the new model has are drawn from a
standard normal. Those that it lacks are integrated out: the new density is multiplied by a normal density of
them given the others, which leaves its margin as it is, and keeps the weights from degenerating.

A poor match spreads the weights, and then the draws are refused. The weights cannot show a part of the new
posterior that no draw comes near, so benchmarks/reweighting.py sets the results beside long refits.
"""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import softmax

from bayes_sr.core.arrays import Floats
from bayes_sr.engine.bridge import shrunk_covariance
from bayes_sr.engine.target import Target

HIGH_PARETO_K = 0.7


def smoothed_weights(log_weights: Floats, efficiency: float = 1.0) -> tuple[Floats, float]:
    """Importance weights that sum to one, with their largest smoothed; and the Pareto k of those.

    ``efficiency`` is the effective share of the draws. k is infinite where no tail can be fitted.
    """
    # Late, since a plain fit needs none of ArviZ.
    from arviz_stats.base import array_stats

    # A tail that is too short or level raises an error. One with ties or zeros gives NaN in arviz-stats 0.8.
    with suppress(ValueError), np.errstate(all="ignore"):
        # It takes a log likelihood, whose negative is the log weights of leaving that point out.
        smoothed, k = array_stats.psislw(-log_weights, r_eff=efficiency)
        if np.isfinite(k) and not np.isnan(smoothed).any():
            return softmax(smoothed), float(k)
    return softmax(log_weights), math.inf


def highest_reliable_k(draws: int) -> float:
    """Fewer draws can bear less of a tail."""
    return min(1 - 1 / math.log10(draws), HIGH_PARETO_K)


def effective_size(weights: Floats) -> float:
    """How many equally weighted draws these, which sum to one, are worth."""
    return float(1 / (weights @ weights))


def resampled(weights: Floats, count: int) -> np.ndarray:
    """The rows of equally likely draws, by systematic resampling, which keeps their order."""
    return np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) / count)


def pointwise_loo(log_likelihood: Floats, efficiency: float) -> tuple[Floats, Floats]:
    """PSIS-LOO's elpd and Pareto k for each point of an array of draws by points."""
    found = []
    for column in np.ascontiguousarray(log_likelihood.T):
        weights, k = smoothed_weights(-column, efficiency)
        found.append((np.log(weights @ np.exp(column - column.max())) + column.max(), k))
    elpd, pareto_k = np.array(found).T
    return elpd, pareto_k


# Pareto k is too noisy to judge a smaller batch of draws by.
_SMALLEST_BATCH = 400
# Each look is another chance for bad weights to pass by luck, so there are few.
_MOST_BATCHES = 3
# Below this effective share of the draws, their effective size is itself unreliable.
_LEAST_SHARE = 1 / 6
# Log weights that spread less than this are as good as equal, whatever the shape of their tail.
_LEVEL = 0.1


def coordinate_names(target: Target, coords: Mapping[str, Any]) -> list[Hashable]:
    """Each coordinate's variable, and its label along that variable's dimension."""
    return [
        (name, label) for name, dim in target.layout["free"] for label in (coords[dim] if dim else [None])
    ]


class Proposal:
    """A posterior's draws in its sampling coordinates, chain after chain, and its log density at each."""

    def __init__(self, names: list[Hashable], points: Floats, log_density: Floats) -> None:
        self._columns = {name: column for column, name in enumerate(names)}
        self._points, self._log_density = points.reshape(-1, len(names)), log_density.ravel()
        self._mean = self._points.mean(axis=0)
        self._precision = np.linalg.inv(shrunk_covariance(self._points))

    def draws_for(
        self, target: Target, names: list[Hashable], needed: int, seed: int
    ) -> dict[str, Floats] | None:
        """The target's outputs at equally likely draws, worth ``needed`` or more; or None, if unreliable.

        The draws are tried in evenly spaced batches, until they are enough or plainly will not be.
        """
        total, rng = len(self._points), np.random.default_rng([seed, 7])
        spacing = max(total // max(2 * needed, _SMALLEST_BATCH), 1)
        rows, log_weights, outputs = np.empty(0, int), np.empty(0), []
        for first in range(min(spacing, _MOST_BATCHES)):
            batch = np.arange(first, total, spacing)
            logs, values = self._weigh(target, names, batch, rng)
            rows, log_weights = np.append(rows, batch), np.append(log_weights, logs)
            outputs.append(values)
            if not np.isfinite(log_weights.max()):
                return None
            weights, k = smoothed_weights(log_weights)
            worth = effective_size(weights)
            if worth / len(rows) < max(needed / total, _LEAST_SHARE):
                return None
            if worth >= needed and (k <= highest_reliable_k(len(rows)) or np.ptp(log_weights) < _LEVEL):
                # In the chains' order, a draw's copies lie together, so batch means still give its error.
                order = np.argsort(rows)
                picked = order[resampled(weights[order], 2 * needed)]
                return {name: np.concatenate([part[name] for part in outputs])[picked] for name in values}
        return None

    def _weigh(
        self, target: Target, names: list[Hashable], rows: np.ndarray, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        """These draws' log weights, and the target's outputs at them."""
        source, own = np.array([self._columns.get(name, -1) for name in names]), self._points[rows]
        points, fresh = own[:, source], rng.standard_normal((len(rows), np.count_nonzero(source < 0)))
        points[:, source < 0] = fresh
        log_density, outputs = target.evaluate(points)
        log_weights = log_density - self._log_density[rows] + (fresh**2).sum(axis=1) / 2
        if (lost := np.setdiff1d(np.arange(own.shape[1]), source)).size:
            pull = (own - self._mean) @ self._precision[:, lost]
            variance = np.linalg.inv(self._precision[np.ix_(lost, lost)])
            log_weights -= (pull @ variance * pull).sum(axis=1) / 2
        return log_weights, outputs
