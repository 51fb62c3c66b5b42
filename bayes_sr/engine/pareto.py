"""Pareto-smoothed importance sampling (Vehtari et al. 2024), to the same numbers as ArviZ's.

Importing ArviZ for this takes about a second, which is a tenth of a warm report.
"""

import math

import numpy as np
from scipy.special import boxcox

from bayes_sr.core.arrays import Floats

HIGH_PARETO_K = 0.7
_SHORTEST_TAIL = 5
# The estimate of k is drawn towards a half, as if by this many more weights.
_PRIOR_WEIGHTS = 10


def smoothed_weights(log_weights: Floats, efficiency: float = 1.0) -> tuple[Floats, float]:
    """Importance weights that sum to one, with their largest smoothed; and the Pareto k of those.

    ``efficiency`` is the effective share of the draws. k is infinite where no tail can be fitted.
    """
    weights, count = np.exp(log_weights - log_weights.max()), len(log_weights)
    length = int(min(count / 5, 3 * math.sqrt(count / efficiency)))
    order = np.argsort(weights)
    cutoff = max(weights[order[-length - 1]], np.finfo(float).tiny)
    tail, k = order[weights[order] > cutoff], math.inf
    if len(tail) >= _SHORTEST_TAIL:
        k, scale = _generalised_pareto(weights[tail] - cutoff)
    if math.isfinite(k):
        beyond = 1 - (np.arange(len(tail)) + 0.5) / len(tail)
        weights[tail] = np.minimum(cutoff - scale * boxcox(beyond, -k), 1.0)
    return weights / weights.sum(), k if math.isfinite(k) else math.inf


def _generalised_pareto(excess: Floats) -> tuple[float, float]:
    """The shape and scale of sorted values, by Zhang and Stephens's (2009) empirical Bayes estimate."""
    count = len(excess)
    nodes = 30 + math.isqrt(count)
    with np.errstate(all="ignore"):
        spread = 1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))
        rates = 1 / excess[-1] + spread / (3 * excess[int(count / 4 + 0.5) - 1])
        shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
        log_likelihood = count * (np.log(-rates / shapes) - shapes - 1)
        support = np.exp(log_likelihood - log_likelihood.max())
        rate = rates @ support / support.sum()
        shape = np.log1p(-rate * excess).mean()
        return float((count * shape + _PRIOR_WEIGHTS / 2) / (count + _PRIOR_WEIGHTS)), float(-shape / rate)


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
