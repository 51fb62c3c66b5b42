"""Warnings from the table alone, which every result carries. benchmarks/advice.py has their false alarms."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.core.formatting import format_number
from bayes_sr.core.lines import split_lines
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.cycles import UNEQUAL, cycle_warnings
from bayes_sr.decisions.recent import (
    RECENT_BROODS,
    describe_broods,
    geometric_mean,
    is_failing,
    recent_broods,
)

# Sands (1995) asks for this many broods.
_ENOUGH_BROODS = 15
# With fewer, the fit has a warning of its own.
FEW_BROODS = 10
# The sd of the salmon prior on ln alpha. A record whose own estimate is looser has the smaller say.
_PRIOR_SD = 0.6
# Recruits per spawner that crowding cannot be blamed for missing.
_ROOM = 1.25


def data_warnings(stock: Stock, larkin: str | None = None) -> list[Note]:
    notes = [*cycle_warnings(stock, larkin), *prior_warnings(stock), *replacement_warnings(stock)]
    if len(lines := split_lines(stock) or {}) == 2 and (difference := unequal_sizes(lines)):
        remedy = Remedy("For a goal for each, use ", code("advise"), ".")
        notes.append(Note("lines_apart", lines_apart(difference), remedy))
    return notes


def unequal_sizes(lines: Mapping[str, Stock]) -> str | None:
    """The sizes of odd and even years, in words, if they are far apart."""
    has_broods = all(len(line.broods) for line in lines.values())
    sizes = {
        name: geometric_mean(line.broods["recruits"] if has_broods else line.escapements)
        for name, line in lines.items()
    }
    small, large = sorted(sizes, key=sizes.__getitem__)
    if not sizes[large] >= UNEQUAL * sizes[small]:
        return None
    return (
        f"a typical {'brood returns' if has_broods else 'escapement is'} {format_number(sizes[large])} "
        f"in {large} years, and {format_number(sizes[small])} in {small} years"
    )


def lines_apart(difference: str) -> Note:
    text = f"Odd and even years are separate populations, and they differ: {difference}."
    return Note("lines_apart", f"{text} One goal or one status for both would be wrong for each.")


def prior_warnings(stock: Stock) -> list[Note]:
    """Whether the broods are too few, or their escapements too alike, to fix the curve by themselves."""
    spawners, recruits = stock.broods["spawners"], stock.broods["recruits"]
    if len(spawners) < _ENOUGH_BROODS:
        text = (
            f"With only {len(spawners)} broods, the counts cannot tell which curve holds or whether the "
            "stock has changed, so the goal leans on the model's assumptions."
        )
        return [Note("prior_led", text)] if len(spawners) >= FEW_BROODS else []
    if np.ptp(spawners):
        covariance = np.polyfit(spawners / spawners.max(), np.log(recruits / spawners), 1, cov=True)[1]
        if np.sqrt(covariance[1, 1]) < _PRIOR_SD:
            return []
    text = (
        f"The escapements cover too narrow a range ({format_number(spawners.min())} to "
        f"{format_number(spawners.max())}) for returns that vary so much, so the goal leans on the model's "
        "assumptions."
    )
    return [Note("prior_led", text)]


def replacement_warnings(stock: Stock) -> list[Note]:
    """Whether the latest broods fell short at escapements where the earlier ones lead one to expect more."""
    earlier, latest = recent_broods(stock, len(stock.table)).iloc[:-RECENT_BROODS], recent_broods(stock)
    earlier = earlier[(earlier > 0).all(axis=1) & earlier.index.isin(stock.broods.index)]
    if hides_the_present(stock) or not is_failing(stock) or earlier["spawners"].nunique() < 3:
        return []
    logs, centre = np.log(earlier["returned"] / earlier["needed"]), earlier["spawners"].mean()
    # Ricker's regression. A long collapse tilts it upwards, which is no sign that few spawners do badly.
    slope = min(np.polyfit(earlier["spawners"] / centre, logs, 1)[0], 0.0)
    expected = np.exp(logs.mean() + slope * (latest["spawners"] / centre - 1))
    if latest["needed"] @ expected < _ROOM * latest["needed"].sum():
        return []
    text = (
        f"{describe_broods(latest)[0]} Such escapements have usually left a surplus. While returns are this "
        "poor, there is little or nothing to harvest."
    )
    return [Note("not_replacing", text)]
