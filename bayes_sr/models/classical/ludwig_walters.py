"""Ludwig and Walters's (1981) estimate of a curve from counts with error, and their likelihood ratio."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import Curve, parameter_names
from bayes_sr.core.display import Result, Shown, from_zero, with_warnings
from bayes_sr.core.errors import DataError, check_counts, check_number, check_probability
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import Escapement
from bayes_sr.models.classical.continuation import InformationExhausted, Problem, Solution, solve
from bayes_sr.models.classical.linear import (
    Broods,
    NormalCurve,
    in_other_units,
    linear_curve,
    residual_sigma,
    usable_broods,
)

# Below this the corrections are lost in rounding.
_NEGLIGIBLE = 1e-12
# A correction is doubtful once it moves or widens an estimate by this many of its first standard errors.
_RUNAWAY = 3.0


@dataclass(frozen=True, repr=False, eq=False)
class LudwigWaltersFit(Result):
    """The joint maximum-likelihood estimate of a curve and of each generation's counting error.

    Attributes
    ----------
    stock
        The stock that was fitted.
    ratio
        λ, the variance of counting error over that of process error.
    observation_error
        The estimate of ``ln(count / truth)`` for each year of spawning or return.
    notes
        What was assumed or is doubtful.
    """

    stock: Stock
    ratio: float
    observation_error: pd.Series
    notes: list[str]
    _normal: NormalCurve
    _broods: Broods
    _problem: Problem
    _solution: Solution

    @cached_property
    def estimates(self) -> dict[str, float | None]:
        """The parameters, their ``sd_`` (eq. 9), both sigmas (eq. 1.42) and both escapements."""
        fit, goal = self._normal, self.escapement()
        names = parameter_names(fit.curve)
        sds = np.sqrt(np.diag(fit.covariance))
        return {
            **{name: float(value) for name, value in zip(names, fit.mean, strict=True)},
            **{f"sd_{name}": float(value) for name, value in zip(names, sds, strict=True)},
            "sigma_process": fit.sigma,
            "sigma_obs": fit.sigma * self.ratio**0.5,
            "certainty_equivalent": goal.certainty_equivalent,
            "bayes_equivalent": goal.bayes_equivalent,
        }

    @property
    def covariance(self) -> pd.DataFrame:
        """The parameters' covariance, ``σ² M'^-1``, from the reduced information matrix (eq. 9 and 1.40)."""
        return self._normal.labelled(self._normal.covariance)

    @property
    def corrected(self) -> pd.DataFrame:
        """Each brood as counted and as corrected (Fig. 1), with its process error, by brood year."""
        errors, parents = self._solution.errors, self._problem.parents
        table = self.stock.broods[["spawners", "recruits"]]
        return table.assign(
            true_spawners=table["spawners"] * np.exp(-errors[parents]),
            true_recruits=table["recruits"] * np.exp(-errors[parents + 1]),
            process_error=-self._solution.residuals,
        )

    def predict(self, spawners: float | Sequence[float] | Floats, prob: float = 0.9) -> pd.DataFrame:
        """Median recruits with both bands of Fig. 4, which draws them at one sd (``prob=0.683``).

        Returns
        -------
        pandas.DataFrame
            ``lower`` and ``upper`` bound one brood's recruits, and ``curve_lower`` and ``curve_upper`` the
            curve. ``sigma_z`` is the sd of the log of the curve (eq. 8).
        """
        z = ndtri(0.5 + check_probability("prob", prob) / 2)

        def bands(counts: Floats) -> dict[str, Floats]:
            centre, inner = self._normal.log_median(counts), np.sqrt(self._normal.curve_variance(counts))
            outer = np.hypot(inner, self._normal.sigma)
            shifts = {
                "median": 0,
                "lower": -outer,
                "upper": outer,
                "curve_lower": -inner,
                "curve_upper": inner,
            }
            with np.errstate(over="ignore"):
                return {name: np.exp(centre + z * shift) for name, shift in shifts.items()} | {
                    "sigma_z": inner
                }

        return with_warnings(
            from_zero(check_counts("spawners", spawners, zero=True), bands), self._broods.tried
        )

    def expected_yield(self, spawners: float | Sequence[float] | Floats) -> pd.DataFrame:
        """Yield at the estimates (``plugged_in``, Ĥ of eq. 11) and over them (``averaged``, H̄ of eq. 12)."""
        counts = check_counts("spawners", spawners)
        self.decision_draws().require_yield()
        return pd.DataFrame(
            {
                "spawners": counts,
                "plugged_in": self._normal.plugged_in_yield(counts),
                "averaged": self._normal.averaged_yield(counts),
            }
        )

    def escapement(self) -> Escapement:
        """The escapements that maximise H̄ and Ĥ."""
        return self._normal.escapement(self._broods.tried, self.notes)

    def decision_draws(self) -> Posterior:
        return self._normal.posterior(self._broods.tried, self.notes)

    def _title(self) -> str:
        curve = self._normal.curve.name
        estimate = f"Ludwig and Walters's estimate of the {curve} curve"
        return f"{self.stock.name}: {estimate}, lambda = {self.ratio:g}"

    def _sections(self) -> list[Shown]:
        names = [*parameter_names(self._normal.curve), "sigma_process", "sigma_obs"]
        rows = [(self.estimates[name], self.estimates.get(f"sd_{name}")) for name in names]
        goal = self.escapement()
        return [pd.DataFrame(rows, index=names, columns=["estimate", "sd"]), goal._title(), *goal._sections()]

    def _shown_notes(self) -> list[str]:
        return list(dict.fromkeys([*self.notes, *self.escapement().notes]))


def ludwig_walters(stock: Stock, curve: str = "ricker", ratio: float = 1.0) -> LudwigWaltersFit:
    """Estimate a curve when one error multiplies each generation's run and its spawners.

    It minimises ``sum(w u²) + sum(w v²) / ratio`` (eq. 1.13). A generation's error takes the weight of the
    brood that it spawns, or, where that brood is not used, of the brood that it came from.

    Parameters
    ----------
    stock
        The spawners and recruits. The stock needs one age at return, its ``lag``, unless the ratio is zero.
    curve
        ``ricker``, ``power``, ``general``, ``proportional`` or ``constant``.
    ratio
        λ, the variance of counting error over that of process error. The data cannot tell it.

    Returns
    -------
    The estimate, with its ``estimates``, the ``corrected`` counts, and the methods ``predict`` and
    ``escapement``.

    Raises
    ------
    InformationExhausted
        If the estimate breaks down before the ratio is reached.

    References
    ----------
    Ludwig, D. and Walters, C. J. (1981). Measurement errors and uncertainty in parameter estimates for stock
    and recruitment. Can. J. Fish. Aquat. Sci. 38: 711-720.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> estimate = sr.ludwig_walters(sr.load_dataset("simulated_pink"), ratio=0.5)
    >>> round(estimate.estimates["log_alpha"], 2)
    1.52
    """
    chosen, ratio = linear_curve(curve), check_number("ratio", ratio, 0)
    size = len(parameter_names(chosen))
    broods = usable_broods(stock, size)
    if stock.lag is None and ratio > 0:
        raise DataError(
            f"{stock.name} has no lag. Ludwig and Walters's method ties each run to the spawners counted "
            "from it, so it needs one age at return.",
            Remedy(
                "Read the stock with ",
                Setting("lag"),
                ", or fit a model with ",
                Setting("errors", "independent"),
                ".",
            ),
        )
    if stock.recruits_mismatch and ratio > 0:
        raise DataError(
            "Ludwig and Walters's method takes spawners to be a part of the recruits. "
            f"{stock.recruits_mismatch}"
        )
    scale = float(broods.spawners.max())
    years, problem = _problem(stock, broods, chosen, scale)
    spare = float(broods.weights.sum() - size)
    # Data that lie on the curve would leave continuation no standard error to measure its steps by.
    uncorrected = solve(problem, 0.0)
    residual_sigma(uncorrected.squares, spare)
    solution = solve(problem, ratio if ratio > _NEGLIGIBLE else 0.0)
    sigma = residual_sigma(solution.squares, spare)
    mean, inverse = in_other_units(chosen, solution.parameters, solution.inverse_information, scale)
    normal = NormalCurve(chosen, mean, sigma**2 * inverse, sigma)
    errors = pd.Series(solution.errors, pd.Index(years, name="year"), name="observation_error").sort_index()
    notes = [*broods.notes, *_assumptions(stock, ratio, sigma), *_runaway(uncorrected, solution, spare)]
    return LudwigWaltersFit(stock, ratio, errors, notes, normal, broods, problem, solution)


def _problem(stock: Stock, broods: Broods, curve: Curve, scale: float) -> tuple[list[int], Problem]:
    lag, brood_years = stock.lag or 1, [int(year) for year in broods.years]
    weights = dict(zip([year + lag for year in brood_years], broods.weights, strict=True))
    weights.update(zip(brood_years, broods.weights, strict=True))
    years = sorted(weights, key=lambda year: (year % lag, year))
    position = {year: index for index, year in enumerate(years)}
    return years, Problem(
        curve,
        broods.spawners / scale,
        np.log(broods.recruits / scale),
        broods.weights,
        np.array([position[year] for year in brood_years]),
        np.array([weights[year] for year in years]),
    )


def _runaway(start: Solution, end: Solution, spare: float) -> list[str]:
    """The estimate can also slide far away without the information matrix ever becoming singular."""
    before, after = (np.sqrt(np.diag(at.inverse_information) * at.squares / spare) for at in (start, end))
    if np.all(np.maximum(after, np.abs(end.parameters - start.parameters)) < _RUNAWAY * before):
        return []
    text = (
        f"The correction moves or widens an estimate by over {_RUNAWAY:g} of its uncorrected standard "
        "errors. The result rests on lambda, and may be close to breaking down: try a smaller ratio too."
    )
    return [Note("unstable", text)]


def _assumptions(stock: Stock, ratio: float, sigma: float) -> list[str]:
    if ratio == 0 or stock.lag is None:
        return [Note("model", "With lambda = 0 the counts are taken as exact.")]
    cv = np.sqrt(np.expm1(ratio * sigma**2))
    text = f"lambda = {ratio:g} is assumed, not estimated. Here it means a counting CV of {cv:.2f}."
    notes: list[str] = [Note("assumed_counting_error", text)]
    recruits = stock.broods["recruits"]
    spawned = stock.table["spawners"].reindex(recruits.index + stock.lag).to_numpy()
    if len(short := recruits.index[spawned > recruits.to_numpy() * 1.001]):
        text = (
            f"The broods of {format_years(short)} have fewer recruits than spawned {stock.lag} years later, "
            "which a shared error cannot explain. Check the lag and the units."
        )
        notes.append(Note("doubtful_reading", text))
    return notes


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodRatios(Result):
    """Each curve's maximised likelihood over the best curve's. These are not model probabilities.

    Attributes
    ----------
    table
        By curve: ``sigma_process``, ``log_likelihood_ratio`` and ``likelihood_ratio``. A curve whose
        estimate broke down has NaN.
    fits
        The estimates, by curve.
    """

    table: pd.DataFrame
    fits: dict[str, LudwigWaltersFit]
    notes: list[str]

    def _title(self) -> str:
        fit = next(iter(self.fits.values()))
        return f"{fit.stock.name}: Ludwig and Walters's likelihood ratios, lambda = {fit.ratio:g}"

    def _sections(self) -> list[Shown]:
        return [self.table]


def ludwig_walters_likelihood_ratio(
    stock: Stock, curves: Sequence[str] = ("ricker", "power", "general"), ratio: float = 1.0
) -> LikelihoodRatios:
    """Compare curves as Ludwig and Walters do (eq. 14 to 17).

    For an unbroken line of n broods and a curve with p parameters, the log-likelihood is
    ``-(n - p)/2 - (2n + 1) ln σ`` plus a constant. In general n is the broods' total weight and n + 1 the
    generations' (eq. 1.12). At a ratio of zero no errors are fitted, and 2n + 1 becomes n.

    Parameters
    ----------
    stock
        The spawners and recruits. The stock needs one age at return, its ``lag``, unless the ratio is zero.
    curves
        Two or more of ``ricker``, ``power``, ``general``, ``proportional`` and ``constant``.
    ratio
        λ, the variance of counting error over that of process error. The data cannot estimate it.

    Returns
    -------
    Each curve's likelihood over the best curve's, in ``table``, and each curve's estimate, in ``fits``. The
    ratios overstate the evidence, so use `compare` to weigh curves.

    References
    ----------
    Ludwig, D. and Walters, C. J. (1981). Measurement errors and uncertainty in parameter estimates for stock
    and recruitment. Can. J. Fish. Aquat. Sci. 38: 711-720.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stock = sr.load_dataset("simulated_pink")
    >>> ratios = sr.ludwig_walters_likelihood_ratio(stock, ["ricker", "power"], ratio=0.5)
    >>> ratios.table["likelihood_ratio"].round(3).to_dict()
    {'ricker': 0.54, 'power': 1.0}
    """
    if isinstance(curves, str) or not isinstance(curves, Sequence) or len(set(map(str, curves))) < 2:
        raise DataError(f"curves must list at least two different curves, not {curves!r}.")
    fits, failures = {}, []
    for curve in curves:
        try:
            fit = ludwig_walters(stock, curve, ratio)
            fits[fit._normal.curve.name] = fit
        except InformationExhausted as failure:
            failures.append((curve, failure))
    if len(fits) < 2:
        raise failures[0][1]
    logs = pd.Series({name: _log_likelihood(fit) for name, fit in fits.items()})
    table = pd.DataFrame(
        {
            "sigma_process": {name: fit._normal.sigma for name, fit in fits.items()},
            "log_likelihood_ratio": logs - logs.max(),
            "likelihood_ratio": np.exp(logs - logs.max()),
        }
    ).reindex([*fits, *dict(failures)])
    notes = [*next(iter(fits.values()))._broods.notes, *(str(failure) for _, failure in failures)]
    notes.append(
        "These ratios are not model probabilities: they ignore the parameters' uncertainty and, with lambda "
        "above zero, count the fitted errors as data, which overstates the evidence. Use compare to weigh "
        "curves."
    )
    return LikelihoodRatios(table.rename_axis("curve"), fits, notes)


def _log_likelihood(fit: LudwigWaltersFit) -> float:
    broods = fit._problem.weights.sum()
    generations = fit._problem.error_weights.sum() if fit.ratio > 0 else 0.0
    return float(-(broods - len(fit._normal.mean)) / 2 - (broods + generations) * np.log(fit._normal.sigma))
