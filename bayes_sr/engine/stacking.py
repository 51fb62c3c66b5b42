"""Stacking weights (Yao et al. 2018), to the same numbers as ArviZ's.

ArviZ has them only inside ``compare``, which takes its own results and not an array of scores.
"""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize

from bayes_sr.core.arrays import Floats

_NO_WEIGHT = 1e-6


def stacking_weights(scores: Mapping[str, Floats]) -> dict[str, float]:
    """The weights whose mixture of the models has the best total of these pointwise log densities."""
    logs = np.array(list(scores.values()))
    densities, count = np.exp(logs - logs.max(axis=0)), len(logs)

    def loss(weights: Floats) -> tuple[float, Floats]:
        # With their sum as a cost, the best weights sum to one, so no constraint is needed.
        mixed = weights @ densities + 1e-12
        return weights.sum() - np.log(mixed).mean(), 1 - (densities / mixed).mean(axis=1)

    start, options = np.full(count, 1 / count), {"ftol": 1e-14, "maxiter": 1000}
    weights = minimize(loss, start, jac=True, method="SLSQP", bounds=[(0, 1)] * count, options=options).x
    weights = np.where(weights > _NO_WEIGHT, weights, 0.0)
    return dict(zip(scores, (weights / weights.sum()).tolist(), strict=True))
