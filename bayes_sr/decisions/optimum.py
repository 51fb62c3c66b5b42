"""The peak of a yield curve that stands as its optimum, and whether the data reach far enough to show it."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import minimize_scalar

from bayes_sr.core.arrays import Floats
from bayes_sr.core.formatting import format_chance, format_number
from bayes_sr.core.notes import Note
from bayes_sr.decisions.draws import CurveDraws, Posterior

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


# A goal is firm only if S_MSY is less likely than this to lie above every escapement so far. Measured on
# overfished stocks and healthy controls by benchmarks/overfishing.py.
_UNLIKELY = 0.1
# A stock whose S_MSY is this many times its largest escapement has met next to no density dependence.
FAR = 3.0
# One tail of a 95% interval.
_RULED_OUT = 0.025
# The ratio of mean to sd of a slope that lies half a standard error from zero, once a prior cuts it off at
# zero. With no evidence at all the ratio is still 1.32, a half-normal's.
_VISIBLE = 1.45


def chance_beyond(posterior: Posterior, times: float = 1.0, fixed: float | None = None) -> float:
    """The probability that yield is still rising at this multiple of the largest true escapement.

    True, since the largest count is usually an overcount, and would make the data seem to reach too far.
    ``fixed`` is an escapement to take as the largest in every draw.
    """
    chance = 0.0
    for weight, draws in posterior.weighted():
        largest = _largest(posterior, draws) if fixed is None else np.full(len(draws), fixed)
        points = times * largest[:, None] * np.array([0.999, 1.001])
        yields = draws.yields(points, mean=posterior.basis == "mean")
        chance += weight * float(np.mean(~(yields[:, 1] <= yields[:, 0])))
    return chance


def _largest(posterior: Posterior, draws: CurveDraws) -> Floats:
    return np.full(len(draws), posterior.spawners.max()) if draws.largest is None else draws.largest


def _quoted(posterior: Posterior, times: float, least: float) -> tuple[str, str]:
    """A chance, and the escapement that it is about, so that it can be checked against S_MSY's interval."""
    counted = float(posterior.spawners.max())
    true = sum(
        weight * float(np.median(_largest(posterior, draws))) for weight, draws in posterior.weighted()
    )
    if (chance := chance_beyond(posterior, times, counted)) >= least or true > 0.99 * counted:
        return format_chance(chance), f"the largest escapement in the fit ({format_number(counted)})"
    return format_chance(chance_beyond(posterior, times, true)), (
        f"{format_number(true)}, which is the largest escapement in the fit once counting error is allowed "
        "for"
    )


def reach_warnings(posterior: Posterior) -> list[Note]:
    """A warning if the stock may have been overfished throughout, or hardly shows density dependence."""
    if chance_beyond(posterior) >= _UNLIKELY:
        chance, largest = _quoted(posterior, 1.0, _UNLIKELY)
        text = (
            f"The stock may have been overfished all along: the chance is {chance} that S_MSY is above "
            f"{largest}. The evidence for density dependence is weak, and larger escapements would tell."
        )
        return [Note("overfishing", text)]
    if chance_beyond(posterior, FAR) >= _RULED_OUT:
        chance, largest = _quoted(posterior, FAR, _RULED_OUT)
        text = (
            f"The evidence for density dependence is weak: the chance is {chance} that S_MSY is over {FAR:g} "
            f"times {largest}. Larger escapements would tell."
        )
        return [Note("weak_evidence", text)]
    return []


def shows_density_dependence(posterior: Posterior) -> bool:
    """Whether most of the weight is on models whose fall in recruits per spawner is not the prior's doing."""
    observed = np.geomspace(posterior.spawners.min(), posterior.spawners.max(), 24)
    assumed = 0.0
    for weight, draws in posterior.weighted():
        productivity = draws.log_median(observed) - np.log(observed)
        # From the highest point, since under depensation it rises before it falls.
        fall = productivity[:, productivity.mean(axis=0).argmax()] - productivity[:, -1]
        if draws.assumes_density_dependence and fall.mean() <= _VISIBLE * fall.std():
            assumed += weight
    return assumed <= 0.5
