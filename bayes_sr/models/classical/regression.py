"""The classical regressions behind one interface, as baselines for the state-space fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import stdtrit

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import CURVES, Curve, get_curve, is_linear, parameter_names
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_counts, check_number, check_probability
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock, cv_to_sigma
from bayes_sr.models.classical.linear import design, in_other_units, least_squares, usable_broods


class Sample(NamedTuple):
    spawners: Floats
    recruits: Floats
    weights: Floats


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


def consistent(curve: Curve, variance: float, sample: Sample) -> Floats:
    """Walters and Ludwig's eq. 13 and 14, with the corrections listed in docs/papers.md."""
    line = LINES[curve.name]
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
    estimates = [estimator(Sample(*np.delete(sample, block, axis=1))) for block in blocks]
    return np.asarray(np.cov(estimates, rowvar=False, ddof=0) * (len(blocks) - 1))


# The curves that each method can fit; None for any.
METHODS: dict[str, tuple[str, ...] | None] = {
    "least_squares": (*(name for name, curve in CURVES.items() if is_linear(curve)), "beverton_holt"),
    "reciprocal": ("beverton_holt",),
    "nonlinear": None,
    "geometric_mean": tuple(LINES),
    "consistent": ("ricker", "power"),
}


@dataclass(frozen=True, repr=False, eq=False)
class Regression(Result):
    """A classical estimate of a curve.

    Attributes
    ----------
    name
        The stock's name.
    method
        The estimator that was used.
    estimates
        The curve's parameters, by the names that `fit` gives them.
    covariance
        Their covariance: the textbook one for least squares on logs and for ``nonlinear``, and otherwise
        the jackknife's. It is NaN where the jackknife fails.
    degrees_of_freedom
        The broods' total weight less the number of parameters.
    """

    name: str
    method: str
    estimates: dict[str, float]
    covariance: pd.DataFrame
    degrees_of_freedom: float
    notes: list[str]
    _curve: Curve

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """Each estimate with its standard error and Student-t confidence interval."""
        estimate, sd = pd.Series(self.estimates), np.sqrt(np.diag(self.covariance))
        reach = sd * stdtrit(self.degrees_of_freedom, 0.5 + check_probability("prob", prob) / 2)
        return pd.DataFrame(
            {"estimate": estimate, "sd": sd, "lower": estimate - reach, "upper": estimate + reach}
        )

    def recruits(self, spawners: float | Sequence[float] | Floats) -> Floats:
        """The fitted curve at these escapements."""
        return np.asarray(
            np.exp(self._curve.log_recruits(check_counts("spawners", spawners), self.estimates))
        )

    def _title(self) -> str:
        return f"{self.name}: {self.method} regression of the {self._curve.name} curve, with 90% intervals"

    def _sections(self) -> list[Shown]:
        return [self.summary()]


def regression(
    stock: Stock, curve: str | Curve = "ricker", method: str = "least_squares", *, cv: float | None = None
) -> Regression:
    """Fit a curve by one of the classical methods.

    Parameters
    ----------
    stock
        The spawners and recruits, as `read_stock` gives them.
    curve
        The name of a built-in curve, or your own `Curve`. Only ``nonlinear`` can fit every curve.
    method
        ``least_squares``: on log recruits, or for ``beverton_holt`` on ``S/R`` against ``S``.
        ``reciprocal``: ``1/R`` against ``1/S``, for ``beverton_holt``.
        ``nonlinear``: least squares on recruits themselves, for any curve. It estimates the mean curve.
        ``geometric_mean``: Ricker's functional regression, on the same line as ``least_squares``.
        ``consistent``: Walters and Ludwig's (1981) eq. 13 and 14, for ``ricker`` and ``power``.
    cv
        The spawner counts' CV, for ``consistent`` only. By default it is the stock's ``spawners_cv``.

    Returns
    -------
    The ``estimates`` and their ``covariance``, with the methods ``summary`` and ``recruits``.

    References
    ----------
    Walters, C. J. and Ludwig, D. (1981). Effects of measurement errors on the assessment of stock-recruitment
    relationships. Can. J. Fish. Aquat. Sci. 38: 704-710.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> line = sr.regression(sr.load_dataset("simulated_pink"), "ricker", "consistent", cv=0.2)
    >>> round(line.estimates["log_alpha"], 2)
    1.43
    """
    chosen = get_curve(curve)
    supported = METHODS[check_choice("method", method, METHODS)]
    if supported is not None and chosen.name not in supported:
        raise DataError(f"The {method} method fits only {', '.join(supported)}; not {chosen.name}.")
    if chosen.delays:
        raise DataError("Larkin's curve needs the spawners of earlier years, which only fit allows for.")
    if cv is not None and method != "consistent":
        raise DataError(f'The {method} method makes no use of cv. Leave it out, or use method="consistent".')
    names = parameter_names(chosen)
    broods = usable_broods(stock, len(names))
    variance, notes = error_variance(stock, cv) if method == "consistent" else (0.0, _caveats(method))
    scale = float(broods.spawners.max())
    sample = Sample(broods.spawners / scale, broods.recruits / scale, broods.weights)
    estimate, covariance = in_other_units(chosen, *_estimate(chosen, method, sample, variance), scale)
    if np.isnan(covariance).any():
        notes.append("There are no standard errors: without one of the broods there is no estimate.")
    return Regression(
        stock.name,
        method,
        dict(zip(names, estimate.tolist(), strict=True)),
        pd.DataFrame(covariance, index=names, columns=names),
        float(broods.weights.sum() - len(names)),
        [*broods.notes, *notes],
        chosen,
    )


def error_variance(stock: Stock, cv: float | None) -> tuple[float, list[str]]:
    """The variance of the log of a spawner count's error, and a note on where it came from."""
    if cv is None and stock.recipe:
        cv = stock.recipe.settings.get("cv")
    if cv is not None:
        sigma = float(cv_to_sigma(check_number("cv", cv, 0)))
        return sigma**2, [f"Spawners are taken as counted with a CV of {cv:.3g}."]
    given = stock.broods.get("spawners_cv")
    if given is None or given.isna().all():
        raise DataError(f"{stock.name} has no CV for its spawner counts: give cv.")
    variance = float(np.mean(cv_to_sigma(given.dropna()) ** 2))
    return variance, [f"The stock's spawner CVs are averaged to one of {np.sqrt(np.expm1(variance)):.3g}."]


def _caveats(method: str) -> list[str]:
    if method == "geometric_mean":
        return ["The slope is the ratio of two sds, whatever the counting error really is."]
    exact = Note("model", "Spawners are taken as counted without error.")
    mean = "With errors added to recruits, not multiplied, this is the mean curve and not the median."
    return [exact, mean] if method == "nonlinear" else [exact]


def _estimate(curve: Curve, method: str, sample: Sample, variance: float) -> tuple[Floats, Floats]:
    if method == "nonlinear":
        return nonlinear(curve, sample)
    if method == "least_squares" and is_linear(curve):
        offset, x = design(curve, sample.spawners)
        estimate, inverse, squares = least_squares(x, np.log(sample.recruits) - offset, sample.weights)
        return estimate, inverse * squares / (sample.weights.sum() - len(estimate))
    choices: dict[str, Callable[[Sample], Floats]] = {
        "least_squares": partial(linearised, LINES[curve.name]),
        "reciprocal": partial(linearised, RECIPROCAL),
        "geometric_mean": partial(geometric_mean, LINES[curve.name]),
        "consistent": partial(consistent, curve, variance),
    }
    estimate = choices[method](sample)
    try:
        return estimate, jackknife(choices[method], sample)
    except DataError:
        return estimate, np.full((2, 2), np.nan)
