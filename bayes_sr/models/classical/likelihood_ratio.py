"""Ludwig and Walters's (1981) likelihood ratio between curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.models.classical.continuation import InformationExhausted
from bayes_sr.models.classical.ludwig_walters import LudwigWaltersFit, ludwig_walters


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
    notes, fits, failures = list(check_stock(stock).notes), {}, []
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
    notes += [str(failure) for _, failure in failures]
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
