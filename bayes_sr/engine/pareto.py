"""Pareto-smoothed importance sampling (Vehtari et al. 2024), by ArviZ, and the use of its weights."""

import math
from contextlib import suppress

import numpy as np
from scipy.special import softmax

from bayes_sr.core.arrays import Floats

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
