"""Equal-tailed intervals of draws."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import check_probability


def levels(prob: float) -> Floats:
    tail = (1 - check_probability("prob", prob)) / 2
    return np.array([tail, 0.5, 1 - tail])


def interval(draws: ArrayLike, weights: Floats | None = None, prob: float = 0.9, axis: int = 0) -> Floats:
    """Lower, median and upper. A weighted vector may have NaNs, and gives NaN if they are most of it."""
    values = np.asarray(draws, float)
    if weights is not None and values.ndim == 1:
        known = ~np.isnan(values)
        if weights[known].sum() < 0.5 * weights.sum():
            return np.full(3, np.nan)
        values, weights = values[known], weights[known]
    # NumPy interpolates only between equally likely draws, and would turn an infinite one into NaN.
    method: Any = "linear" if weights is None and np.isfinite(values).all() else "inverted_cdf"
    return np.asarray(np.quantile(values, levels(prob), axis, weights=weights, method=method))


def interval_columns(name: str, ends: Floats) -> dict[str, Any]:
    """An `interval` as a table's columns."""
    return {name: ends[1], f"{name}_lower": ends[0], f"{name}_upper": ends[2]}


def interval_table(draws: Floats, prob: float, index: pd.Index | None = None) -> pd.DataFrame:
    """A row for each column of draws."""
    lower, median, upper = interval(draws, prob=prob)
    return pd.DataFrame({"median": median, "lower": lower, "upper": upper}, index)
