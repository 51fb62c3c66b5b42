"""What the counts can show and a goal would otherwise ignore. benchmarks/signs.py has their false alarms."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from bayes_sr.core.formatting import format_number, format_years
from bayes_sr.core.lines import is_two_year_fish
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import RECENT_BROODS, falls_short, recent_broods
from bayes_sr.decisions.reference_points import interval

_PERIODS = {2: "two", 3: "three", 4: "four", 5: "five"}
# A cycle is strong if its best line has this many times the spawners of its worst, and is hardly chance.
_STRONG, _CYCLE_P, _FEWEST_CYCLES = 5.0, 0.001, 3
# Odd and even lines never meet, so a smaller difference between them matters.
_UNEQUAL = 2.0
# Sands (1995) asks for this many broods.
_ENOUGH_BROODS = 15
# The sd of the salmon prior on ln alpha. A record whose own estimate is looser has the smaller say.
_PRIOR_SD = 0.6
# Recruits per spawner that crowding cannot be blamed for missing.
_ROOM = 1.25


def cycle_warnings(stock: Stock) -> list[Note]:
    """From a test of the log counts by year of the cycle, about a straight trend."""
    logs = np.log(stock.escapements)
    periods = [] if is_two_year_fish(stock) else [p for p in _PERIODS if len(logs) >= _FEWEST_CYCLES * p]
    found = {period: _cycle(logs, period) for period in periods}
    strong = {
        period: own
        for period, own in found.items()
        if own[0] < _CYCLE_P and own[1] >= (_UNEQUAL if period == 2 else _STRONG)
    }
    if not strong:
        return []
    period = min(strong, key=lambda period: strong[period][0])
    text = (
        f"The spawners follow a strong {_PERIODS[period]}-year cycle: its best years have about "
        f"{strong[period][1]:,.0f} times as many as its worst. "
    )
    if period == 2 and not stock.lag:
        remedy = Remedy("If they do, give ", Setting("lag", 2), ", and each line gets its own goal.")
        return [Note("cycle", f"{text}These fish may all return at age two.", remedy)]
    else:
        text += (
            "The curve takes every year alike. If a large brood holds back the ones that follow, a goal from "
            "that curve is far too high to be met every year, and each year of the cycle needs its own."
        )
    return [Note("cycle", text)]


def _cycle(logs: pd.Series, period: int) -> tuple[float, float]:
    """The p-value of the cycle, and the ratio of its best line to its worst."""
    years = logs.index.to_numpy()
    lines, time = pd.get_dummies(years % period).to_numpy(float), years - years.mean()
    if (count := lines.shape[1]) < 2 or lines.sum(axis=0).min() < 2:
        return 1.0, 1.0
    plain, cyclic = np.column_stack([np.ones(len(time)), time]), np.column_stack([lines, time])
    fits = [np.linalg.lstsq(x, logs.to_numpy(), rcond=None)[0] for x in (plain, cyclic)]
    without, within = (float(((logs - x @ b) ** 2).sum()) for x, b in zip((plain, cyclic), fits, strict=True))
    left = len(logs) - count - 1
    ratio = (without - within) / (count - 1) / max(within / left, 1e-12)
    return float(fdtrc(count - 1, left, max(ratio, 0.0))), float(np.exp(np.ptp(fits[1][:-1])))


def prior_warnings(stock: Stock) -> list[Note]:
    """Whether the broods are too few, or their escapements too alike, to fix the curve by themselves."""
    spawners, recruits = stock.broods["spawners"], stock.broods["recruits"]
    if len(spawners) < _ENOUGH_BROODS:
        text = (
            f"The record is short. With only {len(spawners)} broods, the counts cannot tell which curve "
            "holds or whether the stock has changed, so the goal leans on the priors."
        )
        return [Note("prior_led", text)]
    if np.ptp(spawners):
        covariance = np.polyfit(spawners / spawners.max(), np.log(recruits / spawners), 1, cov=True)[1]
        if np.sqrt(covariance[1, 1]) < _PRIOR_SD:
            return []
    text = (
        f"The escapements cover too narrow a range ({format_number(spawners.min())} to "
        f"{format_number(spawners.max())}) for returns that vary so much, so the goal rests on the prior as "
        "much as on this stock's own counts."
    )
    return [Note("prior_led", text)]


def replacement_warnings(stock: Stock, long_term: Outcomes) -> list[Note]:
    """Whether the latest broods fell short at escapements that have usually left a surplus."""
    broods = recent_broods(stock)
    if len(broods) < RECENT_BROODS or not falls_short(broods):
        return []
    usual = Outcomes(long_term.posterior, "median").yields(broods["spawners"].to_numpy())
    if interval(usual.sum(axis=1), long_term.weights, 0.5)[1] < (_ROOM - 1) * broods["needed"].sum():
        return []
    text = (
        f"Recent broods ({format_years(broods.index)}) have not been replacing themselves, at "
        "escapements that have usually left a surplus. While that lasts, any harvest shrinks the stock."
    )
    return [Note("not_replacing", text)]
