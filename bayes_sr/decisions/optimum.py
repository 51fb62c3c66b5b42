"""The peak of a yield curve that stands as its optimum, and what kind of answer it is."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import minimize_scalar

from bayes_sr.core.arrays import Floats

Status: TypeAlias = Literal[
    "interior", "extrapolated", "no_optimum", "no_surplus", "no_yield", "recent_zeros", "two_lines"
]

# The search runs to this multiple of the largest observed escapement.
SEARCH_LIMIT = 10.0
_GRID = np.concatenate([np.geomspace(1e-6, 0.01, 24, endpoint=False), np.geomspace(0.01, SEARCH_LIMIT, 140)])


def best_peak(expected_yield: Callable[[Floats], Floats], observed: Floats) -> tuple[float | None, Status]:
    """The highest positive peak up to the largest observed escapement, or else the first one past it.

    Where beta may be negative, expected yield rises without bound, so the global maximum means nothing. Nor
    does the very first peak always: under depensation, a few draws without it make a bump at a few fish.
    """
    largest = float(np.max(observed))
    with np.errstate(over="ignore", invalid="ignore"):
        values = expected_yield(_GRID * largest)
    among_data = (np.min(observed) / largest <= _GRID) & (_GRID <= 1)
    middle = values[1:-1]
    is_peak = (middle > values[:-2]) & (middle >= values[2:]) & (middle > 0) & np.isfinite(middle)
    is_bump = (_GRID[1:-1] < np.min(observed) / largest) & (middle < values[among_data].max(initial=0))
    peaks = 1 + np.flatnonzero(is_peak & ~is_bump)
    if peaks.size == 0:
        return None, "no_optimum" if np.any(values[_GRID <= 1] > 0) else "no_surplus"
    inside = peaks[_GRID[peaks] <= 1]
    peak = inside[values[inside].argmax()] if inside.size else peaks[0]
    best = minimize_scalar(
        lambda share: -expected_yield(np.array([share * largest]))[0] / largest,
        bounds=(_GRID[peak - 1], _GRID[peak + 1]),
        method="bounded",
        options={"xatol": 1e-8 * _GRID[peak - 1]},
    )
    return float(best.x * largest), "interior" if best.x <= 1 else "extrapolated"
