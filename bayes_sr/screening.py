"""Signs that a table would give a plausible but wrong goal."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayes_sr.display import format_number
from bayes_sr.stock import Stock, cv_to_sigma

GUESSED_UNIT = (
    "Only some headers state a unit. The others were taken as single fish, since that is more believable. "
    "State a unit in every header to be sure."
)
_MIXED_UNITS = "they are probably in different units. Yields and escapement goals need both in the same one."
_MISTYPED = "Check for a typing slip: one such count can move the goal far."
# Among 179 real stocks no count of a brood is over 4.1 times the next largest.
_STANDS_APART = 5.0
_ENOUGH_TO_JUDGE = 8
# Counting error flattens a regression on log spawners by its share of their variance (Walters and Ludwig).
_SWAMPED = 1 / 3


def in_one_unit(productivity: float) -> bool:
    """Whether a stock could really have this median of recruits per spawner."""
    return 0.05 <= productivity <= 200


def suspected_slips(stock: Stock) -> list[str]:
    """A sentence for each sign, outside the years that were left out."""
    kept = ~np.isin(stock.table.index, stock.excluded)
    years, columns = (
        stock.table.index[kept],
        dict(zip(stock.table, stock.table.to_numpy(float)[kept].T, strict=True)),
    )
    series = {"count of spawners": columns["spawners"], "count of recruits": columns["recruits"]}
    if "catch" in columns:
        # Catch alone may fairly leap from nothing.
        series["run"] = columns["spawners"] + columns["catch"]
    slips = [GUESSED_UNIT] if GUESSED_UNIT in stock.notes else []
    productivity = columns["recruits"] / columns["spawners"]
    known = productivity[~np.isnan(productivity)]
    if known.size and not in_one_unit(median := float(np.median(known))):
        slips.append(f"The median of recruits per spawner is {median:.3g}: {_MIXED_UNITS}")
    for name, counts in series.items():
        ranked = np.sort(counts[counts > 0])
        if len(ranked) >= _ENOUGH_TO_JUDGE and (times := ranked[-1] / ranked[-2]) > _STANDS_APART:
            slips.append(
                f"The {name} for {years[np.nanargmax(counts)]} ({format_number(ranked[-1])}) is {times:.1f} "
                f"times the next largest. {_MISTYPED}"
            )
    return slips


def swamped_contrast(stock: Stock, cvs: pd.Series | None) -> list[str]:
    """A sentence if counting error, by these CVs, makes much of the contrast in spawners."""
    logs = np.log(stock.broods["spawners"])
    if cvs is None or not logs.var() > 0:
        return []
    share = float(np.mean(cv_to_sigma(cvs[logs.index]) ** 2) / logs.var())
    note = (
        f"Counting error would explain {min(share, 1):.0%} of the variation in log spawners. That can make "
        "an overfished stock look crowded, so the best escapement may be far above this goal."
    )
    return [note] if share > _SWAMPED else []


def slips_among(notes: Iterable[str]) -> list[str]:
    """For results that keep a stock's notes and not the stock."""
    return [note for note in notes if note.endswith((GUESSED_UNIT, _MIXED_UNITS, _MISTYPED))]
