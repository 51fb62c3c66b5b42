"""Females and eggs: what a year's spawners can produce, beside the average spawner of the record.

The curve acts on ``s k / mean(k)``, where k is the year's female share times its eggs per female. So alpha
stays in adults for each spawner, and the priors still hold.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.stock import Stock

FEMALE_COLUMNS = ("female_share", "fecundity")
_RECENT_YEARS = 5


def varying_columns(stock: Stock) -> list[str]:
    """A share or a fecundity that never changes cancels from ``k / mean(k)``."""
    return [name for name in FEMALE_COLUMNS if name in stock.table and stock.table[name].nunique() > 1]


def output_name(stock: Stock) -> str:
    return "eggs" if "fecundity" in varying_columns(stock) else "females"


def _output(stock: Stock, years: Iterable[int]) -> Floats:
    wanted = np.array(list(years))
    output = np.ones(len(wanted))
    for name in varying_columns(stock):
        known = stock.table[name].dropna()
        output = output * np.interp(wanted, known.index, known)
    return output


def recent_years(stock: Stock) -> pd.Index:
    return stock.table["spawners"].dropna().index[-_RECENT_YEARS:]


def relative_output(stock: Stock, years: Iterable[int]) -> Floats:
    """``k / mean(k)`` in these years. Those after the last count of spawners are like the recent ones."""
    wanted = np.array(list(years))
    if not varying_columns(stock):
        return np.ones(len(wanted))
    recent = recent_years(stock)
    output = np.where(wanted > recent[-1], _output(stock, recent).mean(), _output(stock, wanted))
    return np.asarray(output / _output(stock, stock.broods.index).mean())


def mean_output(stock: Stock, period: tuple[int, int] | None = None) -> float:
    """``k / mean(k)`` over a period or, by default, over the recent years."""
    if not varying_columns(stock):
        return 1.0
    if period and period[1] < stock.table.index[0]:
        raise DataError(f"The table has no {output_name(stock)} for {format_years(period)}.")
    years = range(max(period[0], stock.table.index[0]), period[1] + 1) if period else recent_years(stock)
    return float(relative_output(stock, years).mean())
