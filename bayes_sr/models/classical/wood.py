"""Wood's (1975) posterior: Bayesian regression with the reference prior and no counting error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import CURVES, parameter_names
from bayes_sr.core.display import Result, Shown, from_zero, with_warnings
from bayes_sr.core.errors import DataError, check_counts, check_integer, check_number
from bayes_sr.core.intervals import interval, levels
from bayes_sr.core.notes import Note, of_kind
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import Escapement
from bayes_sr.models.classical.linear import (
    NormalCurve,
    design,
    least_squares,
    linear_curve,
    residual_sigma,
    usable_broods,
)

_NO_ERROR = Note("model", "Spawners and recruits are taken as counted without error.")


@dataclass(frozen=True, repr=False, eq=False)
class WoodPosterior(Result):
    """The exact posterior: Student-t parameters, an inverted-gamma sigma and log-Student-t recruits.

    Attributes
    ----------
    name
        The stock's name.
    degrees_of_freedom
        The number of broods (their total weight, if weighted) less the number of the curve's parameters.
    notes
        What was assumed or is doubtful.
    """

    name: str
    degrees_of_freedom: float
    notes: list[str]
    # The posterior given sigma = s, the root mean square residual.
    _given_s: NormalCurve
    _spawners: Floats | None

    @property
    def covariance(self) -> pd.DataFrame:
        """The posterior covariance of the curve's parameters: ``s² (X'WX)^-1 ν / (ν - 2)``."""
        return self._given_s.labelled(self._given_s.covariance * self._inflation())

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """Each parameter's mean, sd, median and central interval (eq. 9 and 10)."""
        fit, nu = self._given_s, self.degrees_of_freedom
        scale = np.sqrt(np.diag(fit.covariance))
        moments = [fit.mean if nu > 1 else np.full_like(scale, np.nan), scale * np.sqrt(self._inflation())]
        quantiles = fit.mean[:, None] + scale[:, None] * special.stdtrit(nu, levels(prob))
        mean = fit.sigma * _mean_over_s(nu)
        sd = np.sqrt(fit.sigma**2 * self._inflation() - mean**2) if nu > 2 else np.inf
        sigma = [mean, sd, *fit.sigma * np.sqrt(nu / special.chdtri(nu, levels(prob)))]
        return pd.DataFrame(
            np.vstack([np.column_stack([*moments, quantiles]), sigma]),
            index=[*parameter_names(fit.curve), "sigma_process"],
            columns=["mean", "sd", "lower", "median", "upper"],
        )

    def predict(self, spawners: float | Sequence[float] | Floats, prob: float = 0.9) -> pd.DataFrame:
        """Quantiles of recruits, with parameter and process uncertainty (eq. 12 and 13)."""
        scores = special.stdtrit(self.degrees_of_freedom, levels(prob))[:, None]

        def bands(counts: Floats) -> dict[str, Floats]:
            centre, scale = self._predictive(counts)
            with np.errstate(over="ignore"):
                lower, median, upper = np.exp(centre + scale * scores)
            return {"median": median, "lower": lower, "upper": upper}

        return with_warnings(from_zero(check_counts("spawners", spawners, zero=True), bands), self._spawners)

    def sample(self, draws: int = 4000, *, seed: int = 1) -> pd.DataFrame:
        """Independent draws from the joint posterior (eq. 8), a row each."""
        fit, nu = self._given_s, self.degrees_of_freedom
        rng = np.random.default_rng(check_integer("seed", seed))
        stretch = np.sqrt(nu / rng.chisquare(nu, check_integer("draws", draws, 1, 10**8)))
        values = fit.mean + stretch[:, None] * fit.deviations(rng, draws)
        table = pd.DataFrame(values, columns=parameter_names(fit.curve))
        return table.assign(sigma_process=fit.sigma * stretch)

    def recruit_moments(self, spawners: float | Sequence[float] | Floats) -> pd.DataFrame:
        """Wood's Taylor approximations to the moments of recruits (eq. 18 and 19, Figs. 4 to 9).

        With m the median and V the predictive variance of ``ln R``, the first-order mean is m, the
        second-order mean ``m (1 + V/2)`` and the variance ``m² V``. The exact moments are infinite.
        """
        counts = check_counts("spawners", spawners)
        centre, scale = self._predictive(counts)
        median, variance = np.exp(centre), scale**2 * self._inflation()
        return pd.DataFrame(
            {
                "spawners": counts,
                "first_order_mean": median,
                "second_order_mean": median * (1 + variance / 2),
                "first_order_variance": median**2 * variance,
            }
        )

    def equilibrium(self, prob: float = 0.9, *, seed: int = 1) -> pd.Series:
        """Wood's b, the Ricker curve's unfished stock ``log_alpha / beta``.

        A ratio of Student-t variables has no moments, so use the quantiles. The approximations are here to
        reproduce his Table 2.

        Returns
        -------
        pandas.Series
            ``lower``, ``median`` and ``upper`` from 100,000 draws, in which b is zero where the stock cannot
            replace itself and otherwise infinite where beta is not positive; ``share_undefined``, the share
            of such draws; ``first_order_mean`` and ``first_order_variance`` (eq. 21 and 22);
            ``printed_mean`` (eq. 23, which omits terms) and the full ``second_order_mean``.
        """
        if obstacle := of_kind(self.notes, "no_yield"):
            raise DataError(f"This stock has no equilibrium. {obstacle[0]}")
        if self._given_s.curve.name != "ricker":
            raise DataError(f"Wood's equilibrium is for the ricker curve, not {self._given_s.curve.name}.")
        alphas, betas = self.sample(100_000, seed=seed)[["log_alpha", "beta"]].to_numpy().T
        stocks = np.select([alphas <= 0, betas <= 0], [0.0, np.inf], alphas / betas)
        lower, median, upper = interval(stocks, prob=prob)
        a, beta = self._given_s.mean
        (var_a, cov), (_, var_beta) = self._given_s.covariance
        b, inflation = a / beta, self._inflation()
        return pd.Series(
            {
                "lower": lower,
                "median": median,
                "upper": upper,
                "share_undefined": np.mean((alphas <= 0) | (betas <= 0)),
                "first_order_mean": b,
                "first_order_variance": inflation * (var_a - 2 * b * cov + b**2 * var_beta) / beta**2,
                "printed_mean": b - inflation * cov / beta**2 / 2,
                "second_order_mean": b + inflation * (b * var_beta - cov) / beta**2,
            }
        )

    def escapement(self) -> Escapement:
        """The escapement goal with sigma fixed at its estimate: mean recruits are otherwise infinite."""
        return self._given_s.escapement(self._observed(), self.notes)

    def decision_draws(self) -> Posterior:
        return self._given_s.posterior(self._observed(), self.notes)

    def _observed(self) -> Floats:
        if self._spawners is None:
            raise DataError("A goal is judged against the escapements observed: give spawner_range.")
        return self._spawners

    def _predictive(self, spawners: Floats) -> tuple[Floats, Floats]:
        fit = self._given_s
        return fit.log_median(spawners), np.sqrt(fit.sigma**2 + fit.curve_variance(spawners))

    def _inflation(self) -> float:
        """A Student-t's variance over its squared scale."""
        nu = self.degrees_of_freedom
        return nu / (nu - 2) if nu > 2 else np.inf

    def _title(self) -> str:
        return f"{self.name}: Wood's posterior for the {self._given_s.curve.name} curve, with 90% intervals"

    def _sections(self) -> list[Shown]:
        return [self.summary()]


def wood(stock: Stock, curve: str = "ricker", *, period: tuple[int, int] | None = None) -> WoodPosterior:
    """Wood's closed-form posterior, flat in the curve's parameters and in ``ln sigma``.

    A brood's density is raised to the power of its ``weight`` (Ludwig and Walters 1981, eq. 1.5), so a
    weight of 2 is the same as listing the brood twice.

    Parameters
    ----------
    stock
        The spawners and recruits, as `read_stock` gives them.
    curve
        ``ricker``, ``power``, ``general``, ``proportional`` or ``constant``.
    period
        The first and last brood years to use.

    Returns
    -------
    The posterior, with the methods ``summary``, ``predict``, ``sample`` and ``escapement``.

    References
    ----------
    Wood, E. F. (1975). Bayesian analysis of the Ricker stock-recruitment model. IIASA RM-75-65.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> posterior = sr.wood(sr.load_dataset("simulated_pink"))
    >>> posterior.summary().loc["log_alpha", ["lower", "median", "upper"]].round(2).tolist()
    [1.1, 1.4, 1.71]
    """
    chosen = linear_curve(curve)
    size = len(parameter_names(chosen))
    broods = usable_broods(stock if period is None else check_stock(stock).select(period=period), size)
    offset, x = design(chosen, broods.spawners)
    mean, inverse, squares = least_squares(x, np.log(broods.recruits) - offset, broods.weights)
    nu = float(broods.weights.sum() - size)
    s = residual_sigma(squares, nu)
    notes = [*broods.notes, _NO_ERROR]
    if nu <= 2:
        notes.append(f"With {nu:.3g} degrees of freedom the posterior has no variance: use its quantiles.")
    return WoodPosterior(stock.name, nu, notes, NormalCurve(chosen, mean, s**2 * inverse, s), broods.tried)


def wood_from_statistics(
    *,
    log_alpha: float,
    beta: float,
    covariance: Any,
    sigma_process: float,
    broods: int,
    spawner_range: tuple[float, float] | None = None,
    name: str = "Published statistics",
) -> WoodPosterior:
    """Wood's Ricker posterior from published moments, where the series itself is not to be had.

    Parameters
    ----------
    log_alpha, beta, sigma_process
        Posterior means. Wood's β₂ is ``-beta``.
    covariance
        The 2 by 2 posterior covariance of ``log_alpha`` and ``beta``. His cov(β₁, β₂) changes sign.
    broods
        The number of broods behind them.
    spawner_range
        The smallest and largest escapements observed. Only `WoodPosterior.escapement` needs them.
    name
        What to call the stock when the result is displayed.

    Returns
    -------
    The posterior, as `wood` gives it.

    References
    ----------
    Wood, E. F. (1975). Bayesian analysis of the Ricker stock-recruitment model. IIASA RM-75-65.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> posterior = sr.wood_from_statistics(  # from Wood's Tables 1 and 2, for 1908 to 1974
    ...     log_alpha=1.763,
    ...     beta=1.175,
    ...     covariance=[[0.0244, 0.0315], [0.0315, 0.0484]],
    ...     sigma_process=0.514,
    ...     broods=67,
    ... )
    >>> print(f"{posterior.equilibrium()['first_order_mean']:.2f}")
    1.50
    """
    mean = np.array([check_number("log_alpha", log_alpha), check_number("beta", beta)])
    nu = check_integer("broods", broods, 5) - 2
    if check_number("sigma_process", sigma_process) <= 0:
        raise DataError(f"sigma_process must be positive, not {sigma_process!r}.")
    scale = _check_covariance(covariance) * (nu - 2) / nu
    given_s = NormalCurve(CURVES["ricker"], mean, scale, sigma_process / _mean_over_s(nu))
    spawners = None if spawner_range is None else check_counts("spawner_range", spawner_range)
    return WoodPosterior(name, nu, [_NO_ERROR], given_s, spawners)


def _check_covariance(covariance: Any) -> Floats:
    try:
        matrix = np.asarray(covariance, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (2, 2) or not np.isfinite(matrix).all():
        raise DataError(f"covariance must be a 2 by 2 table of numbers, not {covariance!r}.")
    (first, above), (below, second) = matrix
    if not np.isclose(above, below, atol=0) or first <= 0 or first * second <= above**2:
        raise DataError("covariance must be symmetric, with positive variances and a correlation below 1.")
    if above < 0:
        raise DataError(
            "The covariance of log_alpha and beta is positive for any escapements. Wood's beta_2 is -beta: "
            "change the sign of his covariance."
        )
    return matrix


def _mean_over_s(nu: float) -> float:
    """The mean of an inverted-gamma-2 sigma, in units of s."""
    return float(np.sqrt(nu / 2) * special.poch(nu / 2, -0.5)) if nu > 1 else np.inf
