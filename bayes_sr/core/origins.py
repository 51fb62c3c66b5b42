"""Hatchery fish and repeat spawners: what their counts say, and what stands in for a year without one."""

import numpy as np
import pandas as pd

from bayes_sr.core.stock import Stock

# A stand-in never leaves fewer first-time fish than one in twenty.
_MOST_REPEATS = 0.95


def counted_shares(stock: Stock, column: str) -> pd.Series:
    return stock.table[column].drop(stock.worked_out.get(column, []), errors="ignore").dropna()


def repeat_survivals(shares: pd.Series, spawners: pd.Series) -> pd.Series:
    """Each year's repeat spawners over the spawners of the year before."""
    return (shares * spawners / spawners.rename(lambda year: year + 1)).dropna()


def filled_shares(column: str, counted: pd.Series, spawners: pd.Series) -> pd.Series:
    """A share for every year of ``spawners``, from the years in which it was counted.

    Repeat spawners follow the spawners of the year before, and so swing too much to be interpolated.
    """
    years = spawners.index
    shares = pd.Series(np.interp(years, counted.index, counted), years)
    if column == "repeat_share" and len(survivals := repeat_survivals(counted, spawners)):
        expected = survivals.mean() * spawners.rename(lambda year: year + 1) / spawners
        shares = expected.reindex(years).clip(upper=_MOST_REPEATS).fillna(shares)
    return counted.reindex(years).fillna(shares)
