"""The first local maximum of a yield curve, and what kind of answer it is."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import minimize_scalar

from bayes_sr.arrays import Floats

Status: TypeAlias = Literal["interior", "extrapolated", "no_optimum", "no_surplus"]

# The search runs to this multiple of the largest observed escapement.
SEARCH_LIMIT = 10.0
_GRID = np.concatenate([np.geomspace(1e-6, 0.01, 24, endpoint=False), np.geomspace(0.01, SEARCH_LIMIT, 140)])


def first_maximum(expected_yield: Callable[[Floats], Floats], largest: float) -> tuple[float | None, Status]:
    """The smallest escapement at which a positive expected yield peaks.

    Where beta may be negative, expected yield rises without bound, so the global maximum means nothing.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        values = expected_yield(_GRID * largest)
    middle = values[1:-1]
    peaks = np.flatnonzero(
        (middle > values[:-2]) & (middle >= values[2:]) & (middle > 0) & np.isfinite(middle)
    )
    if peaks.size == 0:
        return None, "no_optimum" if np.any(values[_GRID <= 1] > 0) else "no_surplus"
    best = minimize_scalar(
        lambda share: -expected_yield(np.array([share * largest]))[0] / largest,
        bounds=(_GRID[peaks[0]], _GRID[peaks[0] + 2]),
        method="bounded",
        options={"xatol": 1e-8 * _GRID[peaks[0]]},
    )
    return float(best.x * largest), "interior" if best.x <= 1 else "extrapolated"
