"""Ludwig and Walters's (1981) appendix: Newton's method on the counting errors, continued in the ratio."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dptsv

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.curves import Curve, parameter_names, shape_at
from bayes_sr.core.errors import DataError
from bayes_sr.models.classical.linear import design, least_squares

_TOLERANCE = 1e-9
_ITERATIONS = 12
# In one step of the ratio, no parameter may move by more standard errors than this, nor any counting error by
# more on the log scale. A longer stride could land on another minimum.
_STRIDE = 0.5
_SMALLEST_STEP = 1e-4


class InformationExhausted(DataError):
    """At this ratio of error variances the data no longer determine the curve.

    Attributes
    ----------
    ratio
        The largest ratio at which there was still an estimate.
    """

    def __init__(self, message: str, ratio: float) -> None:
        super().__init__(message)
        self.ratio = ratio

    def __reduce__(self) -> tuple[type, tuple[str, float]]:
        return type(self), (str(self), self.ratio)


@dataclass(frozen=True)
class Problem:
    """The sum of squares M(a, v) of eq. 1.13, with counts scaled to be near 1.

    Generations are ordered line by line, so a brood spawned by generation ``j`` returns as ``j + 1``.

    Attributes
    ----------
    spawners, log_recruits, weights, parents
        For each brood: its counts, its weight and the generation that spawned it.
    error_weights
        For each generation.
    """

    curve: Curve
    spawners: Floats
    log_recruits: Floats
    weights: Floats
    parents: Ints
    error_weights: Floats


@dataclass(frozen=True)
class Solution:
    """The minimum of M at one ratio.

    Attributes
    ----------
    parameters, errors, residuals
        The paper's a, v and u. Its u is predicted less actual log recruits.
    squares
        2M.
    inverse_information
        The inverse of the reduced information matrix M' (eq. 1.40).
    parameter_rates, error_rates
        The derivatives of a and v with respect to the ratio (eq. 1.25 and 1.26).
    """

    ratio: float
    parameters: Floats
    errors: Floats
    residuals: Floats
    squares: float
    inverse_information: Floats
    parameter_rates: Floats
    error_rates: Floats


def solve(problem: Problem, ratio: float) -> Solution:
    """Follow the least-squares estimate as the ratio grows from zero (eq. 1.23 to 1.30)."""
    solution = _uncorrected(problem)
    spare = problem.weights.sum() - len(solution.parameters)
    step = 0.25
    while solution.ratio < ratio:
        target = min(solution.ratio + step, ratio)
        step = target - solution.ratio
        found = _newton(
            problem,
            target,
            solution.parameters + step * solution.parameter_rates,
            solution.errors + step * solution.error_rates,
        )
        if found is not None and _distance(solution, found, spare) <= _STRIDE:
            solution, step = found, 2 * step
        elif (step := step / 3) < _SMALLEST_STEP * max(solution.ratio, 0.01):
            raise InformationExhausted(
                f"Ludwig and Walters's estimate of the {problem.curve.name} curve breaks down at a ratio "
                f"(lambda) of {solution.ratio:.3g}, short of the {ratio:g} asked for: with that much "
                "counting error the data no longer determine the curve. Use a smaller ratio, a curve with "
                "fewer parameters, or fit, whose priors keep the estimate finite.",
                solution.ratio,
            )
    return solution


def _uncorrected(problem: Problem) -> Solution:
    offset, x = design(problem.curve, problem.spawners)
    parameters, inverse, squares = least_squares(x, problem.log_recruits - offset, problem.weights)
    residuals = offset + x @ parameters - problem.log_recruits
    errors = np.zeros_like(problem.error_weights)
    return Solution(0.0, parameters, errors, residuals, squares, inverse, 0 * parameters, errors)


def _distance(start: Solution, end: Solution, spare: float) -> float:
    errors = np.sqrt(np.diag(start.inverse_information) * start.squares / spare)
    moves = np.abs(end.parameters - start.parameters) / errors
    return float(max(moves.max(), np.abs(end.errors - start.errors).max()))


def _newton(problem: Problem, ratio: float, parameters: Floats, errors: Floats) -> Solution | None:
    """Eq. 1.18 to 1.22 by way of 1.31 to 1.40. None unless the steps converge on a minimum."""
    precision = problem.error_weights / ratio
    for _ in range(_ITERATIONS):
        if not np.abs(errors).max() < 20:
            return None
        at = _derivatives(problem, parameters, errors)
        sides = np.column_stack([at.by_errors + precision * errors, -precision * errors / ratio, at.mixed])
        *_, solved, failed = dptsv(at.diagonal + precision, at.adjacent, sides)
        if failed:
            return None
        g, h = solved[:, :2], solved[:, 2:]
        information, axes = np.linalg.eigh(at.information - at.mixed.T @ h)
        if not information[0] > 0:
            return None
        inverse = axes / information @ axes.T
        # The first column is the Newton step and the second the derivative with respect to the ratio.
        moves = inverse @ (at.mixed.T @ g - np.outer(at.by_parameters, [1, 0]))
        shifts = -g - h @ moves
        if max(np.abs(moves[:, 0]).max(), np.abs(shifts[:, 0]).max()) < _TOLERANCE:
            squares = float(problem.weights @ at.residuals**2 + precision @ errors**2)
            return Solution(
                ratio, parameters, errors, at.residuals, squares, inverse, moves[:, 1], shifts[:, 1]
            )
        parameters, errors = parameters + moves[:, 0], errors + shifts[:, 0]
    return None


@dataclass(frozen=True)
class _Derivatives:
    """The first and second derivatives of M's process term, ``sum(w u²) / 2``."""

    residuals: Floats
    by_parameters: Floats
    by_errors: Floats
    information: Floats
    mixed: Floats
    diagonal: Floats
    adjacent: Floats


def _derivatives(problem: Problem, parameters: Floats, errors: Floats) -> _Derivatives:
    curve, w, parents, returns = problem.curve, problem.weights, problem.parents, problem.parents + 1
    s = problem.spawners * np.exp(-errors[parents])
    offset, x = design(curve, s)
    u = offset + x @ parameters - problem.log_recruits + errors[returns]

    # Every linear curve is the general one with beta or gamma held fixed (eq. 1.17 and 1.35).
    names = parameter_names(curve)
    values = dict(zip(names, parameters, strict=True))
    fixed_gamma = shape_at(curve, np.e, dict.fromkeys(names, 0.0))
    beta, gamma = values.get("beta", 0.0), values.get("gamma", fixed_gamma)
    slope, bend = beta * s - gamma, -beta * s
    by_error = {"log_alpha": 0 * s, "beta": s, "gamma": -np.ones_like(s)}
    x_slope = np.column_stack([by_error[name] for name in names])

    gradient, diagonal, adjacent = np.zeros((3, len(errors)))
    mixed = np.zeros((len(errors), len(names)))
    gradient[parents] = w * u * slope
    gradient[returns] += w * u
    diagonal[parents] = w * (slope**2 + u * bend)
    diagonal[returns] += w
    adjacent[parents] = w * slope
    mixed[parents] = w[:, None] * (x * slope[:, None] + u[:, None] * x_slope)
    mixed[returns] += w[:, None] * x
    return _Derivatives(u, x.T @ (w * u), gradient, x.T * w @ x, mixed, diagonal, adjacent[:-1])
