"""A stock's data, changed in the ways that a review asks about."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_sr.core.stock import Stock, by_brood, in_brood_years
from bayes_sr.models.counted import generation_step

# Wood (1975) cut the Skeena record into blocks of 15 broods.
_BLOCK = 15
SMALLEST_BLOCK = 8
GUESSED_AGES = (3, 4, 5)


def with_brood(stock: Stock, spawners: float, recruits: float) -> Stock:
    """The stock with one more brood, in the first year after its last brood's return."""
    years = stock.broods.index
    step = generation_step(years.to_numpy(), stock.lag)
    year = years[-1] + (stock.lag or 0) + step
    # Later counts belong to no fitted brood. Going past them would age the real broods under a discount.
    table = stock.table.loc[: year - 1]
    table = table.reindex(table.index.insert(len(table), year))
    table.loc[year, ["spawners", "recruits"]] = spawners, recruits
    return replace(stock, table=table, excluded=tuple(left for left in stock.excluded if left < year))


def up_to(stock: Stock, last: int) -> Stock:
    """The stock as it stood once the brood of ``last`` had returned."""
    oldest = stock.lag or (0 if stock.ages is None else int(max(stock.ages.columns)))
    cut = stock.select(period=(int(stock.table.index[0]), last))
    ages = None if stock.ages is None else stock.ages.loc[: last + oldest]
    return replace(cut, table=cut.table.loc[: last + oldest], ages=ages)


def sub_periods(stock: Stock) -> list[tuple[int, int]]:
    """Equal blocks of at least 15 broods, or else two halves; none if those would be too short."""
    years = stock.broods.index.to_numpy()
    if len(years) < 2 * SMALLEST_BLOCK:
        return []
    return [(int(block[0]), int(block[-1])) for block in np.array_split(years, max(2, len(years) // _BLOCK))]


def expanded(stock: Stock, factor: float) -> tuple[Stock, pd.Index]:
    """The stock if every count of spawners were an index of ``factor`` times as many, with catch unchanged.

    A brood's recruits grow by the uncounted spawners among them (Sands 1995). Also returns the brood years
    for which those had to be guessed: from the escapements of `GUESSED_AGES` years later, or else the median.
    """
    table, returned = stock.table, by_brood(stock, stock.first_returns)
    if stock.recruits_mismatch:
        return replace(stock, table=table.assign(spawners=factor * table["spawners"])), table.index[:0]
    guessed = stock.broods.index.intersection(returned.index[returned.isna()])
    spawners = stock.first_returns
    if not stock.lag and stock.ages is None:
        guess = in_brood_years(dict.fromkeys(GUESSED_AGES, spawners)).mean(axis=1).fillna(spawners.median())
    else:
        guess = spawners.median()
    recruits = table["recruits"] + (factor - 1) * returned.fillna(table["recruits"].clip(upper=guess))
    return replace(stock, table=table.assign(spawners=factor * table["spawners"], recruits=recruits)), guessed
