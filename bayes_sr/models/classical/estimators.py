"""The textbook estimators of a curve, each a function from counts to parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.curves import Curve, parameter_names
from bayes_sr.core.errors import DataError


@dataclass(frozen=True)
class Sample:
    """Broods with their weights, and the variance of the log of a spawner count's error."""

    spawners: Floats
    recruits: Floats
    weights: Floats
    error_variance: float = 0.0

    def without(self, rows: Ints) -> "Sample":
        s, r, w = (np.delete(values, rows) for values in (self.spawners, self.recruits, self.weights))
        return Sample(s, r, w, self.error_variance)


@dataclass(frozen=True)
class Line:
    """A curve as the straight line ``y = intercept + slope x``."""

    x: Callable[[Floats], Floats]
    y: Callable[[Floats, Floats], Floats]
    parameters: Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Moments:
    """Means and covariances with divisor n (Walters and Ludwig 1981, eq. 9 and 10)."""

    x: float
    y: float
    xx: float
    xy: float
    yy: float


def _beverton_holt(c: float, d: float) -> tuple[float, float]:
    """From the parameters of ``R = S / (c + d S)``."""
    if c <= 0 or d <= 0:
        raise DataError(
            "The line fitted to these broods is no Beverton-Holt curve: it gives a negative "
            f"{'productivity' if c <= 0 else 'capacity'}. Try another method or curve."
        )
    return -np.log(c), d / c


LINES = {
    "ricker": Line(lambda s: s, lambda s, r: np.log(r / s), lambda a, b: (a, -b)),
    "power": Line(np.log, lambda s, r: np.log(r), lambda a, b: (a, b)),
    "beverton_holt": Line(lambda s: s, lambda s, r: s / r, _beverton_holt),
}
RECIPROCAL = Line(lambda s: 1 / s, lambda s, r: 1 / r, lambda a, b: _beverton_holt(b, a))


def moments(line: Line, sample: Sample) -> Moments:
    values = np.array([line.x(sample.spawners), line.y(sample.spawners, sample.recruits)])
    x, y = np.average(values, axis=1, weights=sample.weights)
    (xx, xy), (_, yy) = np.cov(values, aweights=sample.weights, ddof=0)
    if np.ptp(sample.spawners) < 1e-9 * sample.spawners.max():
        raise DataError("The escapements take too few different values to estimate this curve.")
    return Moments(x, y, xx, xy, yy)


def linearised(line: Line, sample: Sample) -> Floats:
    m = moments(line, sample)
    slope = m.xy / m.xx
    return np.array(line.parameters(m.y - slope * m.x, slope))


def geometric_mean(line: Line, sample: Sample) -> Floats:
    """Ricker's functional regression: the ratio of the sds, with the covariance's sign."""
    m = moments(line, sample)
    slope = np.sign(m.xy) * np.sqrt(m.yy / m.xx)
    return np.array(line.parameters(m.y - slope * m.x, slope))


def consistent(curve: Curve, sample: Sample) -> Floats:
    """Walters and Ludwig's eq. 13 and 14, with the corrections listed in docs/papers.md."""
    line, variance = LINES[curve.name], sample.error_variance
    m = moments(line, sample)
    centre, covariance, spread = true_moments(curve, m, variance)
    slope = covariance / spread
    return np.array(line.parameters(m.y - slope * centre, slope))


def true_moments(curve: Curve, m: Moments, variance: float) -> tuple[float, float, float]:
    """The mean of x, its covariance with y and its variance, as they would be without counting error."""
    if curve.name == "power":
        centre, covariance, spread = m.x, m.xy, m.xx - variance
    else:
        b = np.exp(variance / 2)
        centre, covariance, spread = m.x / b, (m.xy + m.x * variance) / b, (m.xx - m.x**2 * (b**2 - 1)) / b**4
    if spread <= 0:
        raise DataError(
            "Counting error of this size would alone spread the escapements more widely than they are "
            "spread, so they hold no information on the slope."
        )
    return centre, covariance, spread


def nonlinear(curve: Curve, sample: Sample) -> tuple[Floats, Floats]:
    """Least squares on recruits themselves, and its asymptotic covariance. Counts must be scaled near 1."""
    names = parameter_names(curve)
    logged = np.array([False, *(not spec.linear for spec in curve.parameters.values())])
    s, r, root = sample.spawners, sample.recruits, np.sqrt(sample.weights)

    def natural(free: Floats) -> Floats:
        return np.where(logged, np.exp(free), free)

    def log_residuals(free: Floats) -> Floats:
        return np.asarray(curve.log_recruits(s, dict(zip(names, natural(free), strict=True))) - np.log(r))

    with np.errstate(all="ignore"):
        # The fit on the log scale is easy to find, and close.
        start = optimize.least_squares(log_residuals, np.full(len(names), 0.5)).x
        start = np.where(logged, np.clip(start, -3, 3), start)
        best = optimize.least_squares(
            lambda free: root * r * np.expm1(log_residuals(free)), start, xtol=1e-12, ftol=1e-12, gtol=1e-12
        )
    information = best.jac.T @ best.jac
    if not best.success or np.abs(best.x[logged]).max(initial=0) > 10 or np.linalg.cond(information) > 1e12:
        raise DataError(
            f"Nonlinear least squares finds no finite estimate of the {curve.name} curve for these broods."
        )
    estimate = natural(best.x)
    stretch = np.where(logged, estimate, 1.0)
    variance = 2 * best.cost / (sample.weights.sum() - len(names))
    return estimate, variance * np.linalg.inv(information) * np.outer(stretch, stretch)


def jackknife(estimator: Callable[[Sample], Floats], sample: Sample) -> Floats:
    """The estimator's covariance from leaving out each brood in turn, or in a long series each block."""
    n = len(sample.spawners)
    blocks = np.array_split(np.arange(n), 30 if n > 200 else n)
    estimates = [estimator(sample.without(block)) for block in blocks]
    return np.asarray(np.cov(estimates, rowvar=False, ddof=0) * (len(blocks) - 1))
