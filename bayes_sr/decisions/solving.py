"""Each draw's reference points: closed forms for the curves of the advice, and otherwise numerical."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.optimize import elementwise
from scipy.special import lambertw, wrightomega

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.curves import CORNER, CURVES, parameter_names
from bayes_sr.decisions.draws import CurveDraws

POINTS = ("S_MSY", "U_MSY", "MSY", "S_max", "R_max", "S_eq", "S_gen")

# Log spawners as a share of the largest escapement: close together where there are data. The ends stand
# for zero and infinity.
_GRID = np.log(
    np.concatenate(
        [
            np.geomspace(1e-9, 0.01, 20, endpoint=False),
            np.geomspace(0.01, 10, 50, endpoint=False),
            np.geomspace(10, 1e9, 20),
        ]
    )
)
# Changes in log recruits below this are rounding on a plateau.
_ROUNDING = 1e-10
# A curve whose log-log slope is below this at an end of the grid has reached its limit there.
_LEVEL = 1e-4

# (log spawners, the numbers of the draws) -> a value for each
_Function: TypeAlias = Callable[[Floats, Ints], Floats]


def reference_point_draws(draws: CurveDraws, largest: float, *, mean: bool = False) -> dict[str, Floats]:
    """Each of `POINTS` for every draw, on the median curve or the mean curve.

    ``S_MSY`` is the first positive peak of ``r(s) - s``, ``S_max`` the first peak of ``r(s)``, ``S_eq`` the
    next escapement above ``S_MSY`` with ``r(s) = s``, and ``S_gen`` solves ``r(s) = S_MSY``. A draw with no
    such peak gets the limit that ranks it correctly among the others:

    ================================  =======  =======  ================
    draw                              S_MSY    U_MSY    MSY
    ================================  =======  =======  ================
    no surplus                        0        0        0
    yield rises without limit         inf      NaN      inf
    yield is greatest near zero       0        1        ``r(0)``, or inf
    ================================  =======  =======  ================

    Parameters
    ----------
    largest
        The largest observed escapement, which sets the scale of a numerical search.
    """
    if (life := draws.survival) is not None:
        points = reference_point_draws(draws.in_spawners(), largest, mean=mean)
        lost = 1 - life.repeat
        return points | {"MSY": points["MSY"] * lost, "R_max": points["R_max"] * lost / life.adults(mean)}
    if not mean:
        draws = replace(draws, variance=np.zeros(len(draws)), by_year={}, shares=None)
    with np.errstate(all="ignore"):
        for name, closed_form in _CLOSED_FORMS.items():
            if draws.curve == CURVES[name] and not draws.by_year:
                return closed_form(
                    draws.parameters["log_alpha"] + draws.variance / 2, draws.parameters["beta"]
                )
        numbers = (*(draws.parameters[name] for name in parameter_names(draws.curve)), draws.variance)
        key = (
            id(draws.curve.shape),
            *draws.curve.parameters,
            *draws.by_year,
            largest,
            *(values.tobytes() for values in (*numbers, *draws.by_year.values())),
            None if draws.shares is None else draws.shares.tobytes(),
        )
        return {name: values.copy() for name, values in _remembered(_Problem(key, draws, largest)).items()}


@dataclass(frozen=True)
class _Problem:
    key: tuple[object, ...]
    draws: CurveDraws = field(compare=False)
    largest: float


@lru_cache(maxsize=16)
def _remembered(problem: _Problem) -> dict[str, Floats]:
    """Ranges, profiles, status and plots all start from the same solutions."""
    return _numerical(problem.draws, problem.largest)


def hilborn(log_alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
    """Hilborn's (1985) approximations to Ricker's S_MSY and U_MSY, meant for ``0 < a < 3``.

    ``S_MSY = b (0.5 - 0.07 a)`` and ``U_MSY = 0.5 a - 0.07 a^2``, with ``a = ln alpha`` and ``b = a / beta``.
    His adjustment for the error term, ``a' = a + sigma^2 / 2`` and ``b' = b a' / a``, leaves beta as it is,
    so it is these formulas on the mean curve (Sands 1995, appendix).
    """
    rate = log_alpha * (0.5 - 0.07 * log_alpha)
    return rate / beta, rate


def _ricker(log_alpha: Floats, beta: Floats) -> dict[str, Floats]:
    # 1 - W(exp(1 - ln alpha)), without the overflow
    rate = 1 - wrightomega(1 - log_alpha)
    goal = rate / beta
    rebuilds = -lambertw(-rate * np.exp(-log_alpha)).real / beta
    unbounded = (beta < 0) | ((beta == 0) & (log_alpha > 0))

    def ranked(values: Floats, limit: float = np.inf) -> Floats:
        return np.where(unbounded, limit, np.where(log_alpha > 0, values, 0.0))

    return {
        "S_MSY": ranked(goal),
        "U_MSY": ranked(rate, np.nan),
        "MSY": ranked(goal * rate / (1 - rate)),
        "S_max": np.where(beta > 0, 1 / beta, np.inf),
        "R_max": np.where(beta > 0, np.exp(log_alpha - 1) / beta, np.inf),
        "S_eq": ranked(log_alpha / beta),
        "S_gen": ranked(rebuilds),
    }


def _beverton_holt(log_alpha: Floats, beta: Floats) -> dict[str, Floats]:
    # The square root of alpha, less one
    excess = np.maximum(np.expm1(log_alpha / 2), 0)
    return {
        "S_MSY": excess / beta,
        "U_MSY": excess / (1 + excess),
        "MSY": excess**2 / beta,
        "S_max": np.full_like(beta, np.inf),
        "R_max": np.exp(log_alpha) / beta,
        "S_eq": excess * (2 + excess) / beta,
        "S_gen": excess / beta / (1 + excess + excess**2),
    }


def _hockey_stick(log_alpha: Floats, beta: Floats) -> dict[str, Floats]:
    surplus = np.maximum(log_alpha, 0)
    # With x = beta s, the slope is alpha / (1 + x^k)^(1 + 1/k).
    power = np.expm1(surplus * CORNER / (CORNER + 1))
    goal, per_spawner = power ** (1 / CORNER) / beta, np.exp(surplus * CORNER / (CORNER + 1))
    return {
        "S_MSY": goal,
        "U_MSY": 1 - 1 / per_spawner,
        "MSY": goal * power,
        "S_max": np.full_like(beta, np.inf),
        "R_max": np.exp(log_alpha) / beta,
        "S_eq": np.expm1(CORNER * surplus) ** (1 / CORNER) / beta,
        "S_gen": goal / (np.exp(CORNER * surplus) - power) ** (1 / CORNER),
    }


_CLOSED_FORMS = {
    "ricker": _ricker,
    "larkin": _ricker,
    "beverton_holt": _beverton_holt,
    "hockey_stick": _hockey_stick,
}


def _numerical(draws: CurveDraws, largest: float) -> dict[str, Floats]:
    def log_recruits(x: Floats, rows: Ints) -> Floats:
        # SciPy hands its arguments back as floats.
        chosen = draws.subset(rows.astype(np.int64).ravel())
        return np.asarray(
            chosen.log_mean(largest * np.exp(x).reshape(-1, 1)).reshape(x.shape) - np.log(largest)
        )

    on_grid = draws.log_mean(largest * np.exp(_GRID)) - np.log(largest)
    goal, harvest = _greatest_yield(log_recruits, on_grid)
    fullest, most = _most_recruits(log_recruits, on_grid)
    counts = {
        "S_MSY": goal,
        "MSY": harvest,
        "S_max": fullest,
        "R_max": most,
        "S_eq": np.where(harvest > 0, _replacement(log_recruits, on_grid, goal), 0.0),
        "S_gen": _rebuilding(log_recruits, goal),
    }
    rate = np.where(goal > 0, harvest / (harvest + goal), harvest > 0)
    return {name: rate if name == "U_MSY" else counts[name] * largest for name in POINTS}


def _refined_peak(function: _Function, rows: Ints, index: Ints) -> tuple[Floats, Floats]:
    """The place and height of the peak that the grid brackets around each index."""
    if rows.size == 0:
        return np.empty(0), np.empty(0)
    found = elementwise.find_minimum(
        lambda x, rows: -function(x, rows),
        (_GRID[index - 1], _GRID[index], _GRID[index + 1]),
        args=(rows,),
        tolerances={"xatol": 1e-7, "xrtol": 0.0},
    )
    # The solver refuses a bracket that is level to rounding, where the grid point is as high as any.
    place = np.where(found.success, found.x, _GRID[index])
    return place, function(place, rows)


def _limit(on_grid: Floats, end: int, inner: int) -> Floats:
    """Recruits at one end of the grid if they have levelled off there, and otherwise infinity."""
    slope = (on_grid[:, end] - on_grid[:, inner]) / abs(_GRID[end] - _GRID[inner])
    return np.where(slope < _LEVEL, np.exp(on_grid[:, end]), np.inf)


def _greatest_yield(log_recruits: _Function, on_grid: Floats) -> tuple[Floats, Floats]:
    def surplus(x: Floats, rows: Ints) -> Floats:
        return np.exp(log_recruits(x, rows)) - np.exp(x)

    yields = np.exp(on_grid) - np.exp(_GRID)
    middle = yields[:, 1:-1]
    peaks = (middle > yields[:, :-2]) & (middle >= yields[:, 2:]) & np.isfinite(middle)
    positive = peaks & (middle > 0)
    # With depensation a thin surplus can lie between grid points, so the highest peak is tried regardless.
    index = np.where(positive.any(1), positive.argmax(1), np.where(peaks, middle, -np.inf).argmax(1)) + 1
    rows = np.flatnonzero(peaks.any(1))
    place, height = _refined_peak(surplus, rows, index[rows])

    goal = np.where(yields[:, -1] > 0, np.inf, 0.0)
    harvest = goal.copy()
    falling = (yields[:, 0] > 0) & (yields[:, 0] >= yields[:, 1])
    goal[falling], harvest[falling] = 0.0, _limit(on_grid, 0, 1)[falling]
    goal[rows[height > 0]], harvest[rows[height > 0]] = np.exp(place[height > 0]), height[height > 0]
    return goal, harvest


def _most_recruits(log_recruits: _Function, on_grid: Floats) -> tuple[Floats, Floats]:
    steps = np.diff(on_grid)
    risen = np.logical_or.accumulate(steps > _ROUNDING, axis=1)
    turns = risen & (steps < -_ROUNDING)
    place = np.where(risen[:, -1], np.inf, 0.0)
    most = np.where(risen[:, -1], _limit(on_grid, -1, -2), _limit(on_grid, 0, 1))
    rows = np.flatnonzero(turns.any(1))
    place[rows], most[rows] = np.exp(_refined_peak(log_recruits, rows, turns[rows].argmax(1)))
    return place, most


def _replacement(log_recruits: _Function, on_grid: Floats, goal: Floats) -> Floats:
    start = np.maximum(np.log(goal), _GRID[0])
    short = (on_grid < _GRID) & (start[:, None] < _GRID)
    rows = np.flatnonzero(short.any(1))
    index = short[rows].argmax(1)
    place = np.full(len(goal), np.inf)
    if rows.size:
        bracket = (np.maximum(_GRID[index - 1], start[rows]), _GRID[index])
        found = elementwise.find_root(lambda x, rows: log_recruits(x, rows) - x, bracket, args=(rows,))
        place[rows] = np.exp(found.x)
    return place


def _rebuilding(log_recruits: _Function, goal: Floats) -> Floats:
    place = goal.copy()
    rows = np.flatnonzero(np.isfinite(goal) & (goal > 0))
    if rows.size:
        target = np.log(goal[rows])
        lowest = target - 60
        found = elementwise.find_root(
            lambda x, rows, target: log_recruits(x, rows) - target, (lowest, target), args=(rows, target)
        )
        place[rows] = np.where(log_recruits(lowest, rows) >= target, 0.0, np.exp(found.x))
    return place
