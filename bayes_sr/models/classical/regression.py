"""The classical regressions behind one interface, as baselines for the state-space fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import CURVES, Curve, get_curve, is_linear, parameter_names
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_counts, check_number, check_probability
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock, cv_to_sigma
from bayes_sr.models.classical import estimators
from bayes_sr.models.classical.estimators import LINES, RECIPROCAL, Sample
from bayes_sr.models.classical.linear import design, in_other_units, least_squares, usable_broods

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
    if cv is not None and method != "consistent":
        raise DataError(f'The {method} method makes no use of cv. Leave it out, or use method="consistent".')
    names = parameter_names(chosen)
    broods = usable_broods(stock, len(names))
    variance, notes = error_variance(stock, cv) if method == "consistent" else (0.0, _caveats(method))
    scale = float(broods.spawners.max())
    sample = Sample(broods.spawners / scale, broods.recruits / scale, broods.weights, variance)
    estimate, covariance = in_other_units(chosen, *_estimate(chosen, method, sample), scale)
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


def _estimate(curve: Curve, method: str, sample: Sample) -> tuple[Floats, Floats]:
    if method == "nonlinear":
        return estimators.nonlinear(curve, sample)
    if method == "least_squares" and is_linear(curve):
        offset, x = design(curve, sample.spawners)
        estimate, inverse, squares = least_squares(x, np.log(sample.recruits) - offset, sample.weights)
        return estimate, inverse * squares / (sample.weights.sum() - len(estimate))
    choices: dict[str, Callable[[Sample], Floats]] = {
        "least_squares": partial(estimators.linearised, LINES[curve.name]),
        "reciprocal": partial(estimators.linearised, RECIPROCAL),
        "geometric_mean": partial(estimators.geometric_mean, LINES[curve.name]),
        "consistent": partial(estimators.consistent, curve),
    }
    estimate = choices[method](sample)
    try:
        return estimate, estimators.jackknife(choices[method], sample)
    except DataError:
        return estimate, np.full((2, 2), np.nan)
