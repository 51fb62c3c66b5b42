"""The trade-off in a fishery that catches several stocks together, from any of their results."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.core.errors import DataError
from bayes_sr.decisions.draws import Period
from bayes_sr.decisions.mixed_stock import MixedStock, trade_off
from bayes_sr.models.fitting.members import check_fitted
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit


def mixed_stock(
    results: Any,
    harvest_rates: ArrayLike | None = None,
    basis: str = "mean",
    *,
    period: Period = None,
    prob: float = 0.9,
) -> MixedStock:
    """Total yield against the stocks that are overfished or lost, when all are fished at one harvest rate.

    Parameters
    ----------
    results
        Advice, fits or comparisons, by name or as a list; or the result of `fit_hierarchical` or `fit_many`.
    harvest_rates
        The rates to try. By default, every 5%.
    basis
        ``mean`` for the curves that give the long-run average catch, or ``median``.
    period
        By default, present conditions. ``"long_term"`` takes each whole record, and (first, last) those
        broods.
    prob
        The probability inside each interval.

    Returns
    -------
    MixedStock
        Its ``table`` has the totals and ``by_stock`` each stock's part. ``highest_rate()`` finds a rate that
        overfishes few stocks, and ``plot()`` draws the trade-off.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> names = ("simulated_sockeye", "simulated_pink")
    >>> fits = [sr.fit(sr.load_dataset(name), errors="none", progress=False) for name in names]
    >>> sr.mixed_stock(fits, [0.2, 0.95]).table["lost"].round().tolist()
    [0.0, 2.0]
    """
    named = named_results(results)
    return trade_off(named, harvest_rates, basis, period, prob, are_joint=are_joint(named))


def named_results(results: Any) -> dict[str, Predictor]:
    """Two or more stocks' results, by name."""
    if not isinstance(results, Predictor | Mapping):
        results = getattr(results, "fits", results)
    if not isinstance(results, Iterable) or isinstance(results, Predictor | str):
        raise DataError(
            "Give the results of two or more stocks, by name or as a list, or a hierarchical fit."
        )
    each = list(results.values() if isinstance(results, Mapping) else results)
    for result in each:
        check_fitted(result)
    names = map(str, results) if isinstance(results, Mapping) else (result.stock.name for result in each)
    named = dict(zip(names, each, strict=True))
    if len(each) < 2 or len(named) < len(each):
        raise DataError("Give the results of two or more stocks, each with a name of its own.")
    return named


def are_joint(results: Mapping[str, Predictor]) -> bool:
    """Whether they are stocks of one hierarchical fit, whose draws belong together row by row."""
    pooled = [
        one.sampled for one in results.values() if isinstance(one, Fit) and one.sampled.record.pooled_with
    ]
    return len(pooled) == len(results) and all(
        np.array_equal(one.samples["log_alpha_mean"], pooled[0].samples["log_alpha_mean"]) for one in pooled
    )
