"""The yields that past escapements gave, with no curve."""

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.fish import check_size, read_fish
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.core.zeros import failed_broods

# By default, at most this many half-bins span the escapements.
_STEPS = 12


def with_failures(stock: Stock) -> pd.DataFrame:
    """The usable broods, and those that returned no fish."""
    failed = stock.table.loc[stock.table.index.isin(failed_broods(stock)), ["spawners"]].assign(recruits=0.0)
    return pd.concat([stock.broods[["spawners", "recruits"]], failed.dropna()]).sort_index()


def yield_obstacle(stock: Stock) -> str | None:
    """Why a brood's recruits less its spawners is not its yield, if it is not."""
    if stock.broods.empty:
        return "The table has no brood with both spawners and recruits."
    if stock.has_repeat_spawners:
        return "Some fish spawn again, so a brood need not replace all of its spawners."
    return stock.recruits_mismatch


def yield_table(stock: Stock, width: float | str | None = None) -> pd.DataFrame:
    """The mean and range of past yields, in overlapping bins of escapement: a Markov yield table.

    A brood's yield is its recruits less its spawners, as counted. A brood that returned no fish is included,
    and one that was excluded is not. Every brood has the same weight.

    Parameters
    ----------
    stock
        A stock whose recruits are adults, in the unit of its spawners, and who spawn only once.
    width
        The width of a bin, in spawners. A bin starts at every multiple of half that. The default is a round
        number that gives about ten bins.

    Returns
    -------
    A row for each bin, which includes its ``lower`` bound and not its ``upper``. The columns are the number
    of ``broods``, their ``mean_spawners`` and ``mean_recruits``, and their ``mean_yield``, ``min_yield`` and
    ``max_yield``.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> table = sr.yield_table(sr.load_dataset("simulated_sockeye"), width=100_000)
    >>> table.index.names
    FrozenList(['lower', 'upper'])
    """
    if obstacle := yield_obstacle(check_stock(stock)):
        raise DataError(f"{stock.name} has no yield table. ", obstacle)
    broods = with_failures(stock)
    spawners, yields = broods["spawners"], broods["recruits"] - broods["spawners"]
    if width is None:
        least = (np.ptp(spawners) or spawners.max()) / _STEPS
        power = 10 ** np.floor(np.log10(least))
        step = next(size for size in power * np.array([1, 2, 2.5, 5, 10]) if size >= least)
    else:
        step = read_fish("width", width) / 2
        check_size("width", [2 * step], stock.table["spawners"])
    # Rounded, so that 0.3 thousand fish falls in the bin that starts there.
    place = np.floor((spawners / step).round(9)).astype(int)
    rows = {}
    for first in range(place.min(), max(place.max(), place.min() + 1)):
        inside = place.isin([first, first + 1])
        rows[round(first * step, 9), round((first + 2) * step, 9)] = {
            "broods": inside.sum(),
            **broods[inside].mean().add_prefix("mean_"),
            **yields[inside].agg(["mean", "min", "max"]).add_suffix("_yield"),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["lower", "upper"])
