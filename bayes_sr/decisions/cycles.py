"""Cycles in a stock's spawners: finding one, and warning of it."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from bayes_sr.core.lines import is_two_year_fish
from bayes_sr.core.messages import Remedy, Setting, code
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock

# The years in the cycle that Larkin's curve is for.
CYCLE = 4
_PERIODS = {2: "two", 3: "three", 4: "four", 5: "five"}
# A cycle is strong if its best line has this many times the spawners of its worst, and is hardly chance.
_STRONG, _CYCLE_P, _FEWEST_CYCLES = 5.0, 0.001, 3
# Odd and even lines never meet, so a smaller difference between them matters.
UNEQUAL = 2.0


def _strong_cycle(stock: Stock) -> tuple[int, float] | None:
    """Its period, and the ratio of its best line to its worst."""
    counts = stock.escapements
    periods = [] if is_two_year_fish(stock) else [p for p in _PERIODS if len(counts) >= _FEWEST_CYCLES * p]
    tested = {period: _test(counts, period) for period in periods}
    strong = [
        (chance, period, ratio)
        for period, (chance, ratio) in tested.items()
        if chance < _CYCLE_P and ratio >= (UNEQUAL if period == 2 else _STRONG)
    ]
    return min(strong)[1:] if strong else None


def _test(counts: pd.Series, period: int) -> tuple[float, float]:
    """The p-value of the log counts by year of the cycle, about a straight trend; and that ratio."""
    years, logs = counts.index.to_numpy(), np.log(counts.to_numpy(float))
    lines, time = 1.0 * (years[:, None] % period == np.unique(years % period)), years - years.mean()
    if (count := lines.shape[1]) < 2 or lines.sum(axis=0).min() < 2:
        return 1.0, 1.0
    plain, cyclic = np.column_stack([np.ones(len(time)), time]), np.column_stack([lines, time])
    fits = [np.linalg.lstsq(x, logs, rcond=None)[0] for x in (plain, cyclic)]
    without, within = (float(((logs - x @ b) ** 2).sum()) for x, b in zip((plain, cyclic), fits, strict=True))
    left = len(logs) - count - 1
    ratio = (without - within) / (count - 1) / max(within / left, 1e-12)
    return float(fdtrc(count - 1, left, max(ratio, 0.0))), float(np.exp(np.ptp(fits[1][:-1])))


def has_four_year_cycle(stock: Stock) -> bool:
    return (cycle := _strong_cycle(stock)) is not None and cycle[0] == CYCLE


def cycle_warnings(stock: Stock, larkin: str | None = None) -> list[Note]:
    """``larkin`` is what Larkin's curve has found, if it was fitted."""
    if not (cycle := _strong_cycle(stock)):
        return []
    period, ratio = cycle
    text = (
        f"The spawners follow a strong {_PERIODS[period]}-year cycle: its best years have about "
        f"{ratio:,.0f} times as many as its worst. "
    )
    if period == 2 and not stock.lag:
        remedy = Remedy("If they do, give ", Setting("lag", 2), ", and each line gets its own goal.")
        return [Note("cycle", f"{text}These fish may all return at age two.", remedy)]
    if larkin:
        text += (
            f"{larkin} The goal assumes the same escapement every year, which this stock has not had. It is "
            "no target for a single line, and keeping the cycle may yield as much or more."
        )
        return [Note("cycle", text, Remedy("To compare harvest rules, use ", code("project"), "."))]
    text += (
        "If a large brood holds back the next ones, a curve that takes every year alike gives a goal far too "
        "high to meet every year."
    )
    if period != CYCLE:
        return [Note("cycle", text)]
    remedy = Remedy(
        "Fit the curve ", code("larkin"), ", which ", code("advise"), " adds to its default curves."
    )
    return [Note("cycle", text, remedy)]
