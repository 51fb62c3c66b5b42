"""Each year's escapement against the goal of that year."""

import numpy as np
import pandas as pd

from bayes_sr.core.blocks import Table
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.formatting import format_count, format_years
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.recent import counted_spawners

STANDINGS = ("below", "within", "above")
_NO_GOAL = "no goal"
_RECENT = 5


def goal_record(stock: Stock, current: CurrentGoal) -> pd.DataFrame:
    """An escapement on a bound is within the goal, and none is above a goal that has no upper bound."""
    counts = counted_spawners(stock)
    table = current.in_force(counts.index)
    table.insert(0, "spawners", counts)
    cases = [table["lower"].isna(), counts < table["lower"], counts > table["upper"]]
    return table.assign(standing=np.select(cases, [_NO_GOAL, "below", "above"], "within"))


def tally(record: pd.DataFrame) -> dict[str, int]:
    return {name: int((record["standing"] == name).sum()) for name in STANDINGS}


def describe_record(record: pd.DataFrame, current: CurrentGoal) -> str:
    judged = record[record["standing"] != _NO_GOAL]
    if judged.empty:
        return f"The table has no escapement since the first goal took effect, in {current.goals[0].since}."
    below, within, above = (count or "none" for count in tally(judged).values())
    goal = "the goal of the year" if len(current.goals) > 1 else "the current goal"
    rest = f", within it in {within} and above it in {above}"
    if judged["upper"].isna().all():
        rest = f" and met it in {within}"
    span = "-".join(map(str, dict.fromkeys(judged.index[[0, -1]])))
    years = f"{len(judged)} year{'s' * (len(judged) > 1)} ({span})"
    text = f"Of {years}, escapement was below {goal} in {below}{rest}."
    if len(judged) > _RECENT:
        missed = (last := judged.tail(_RECENT)).index[last["standing"] == "below"]
        which = f"{len(missed)} ({format_years(missed)})" if len(missed) else "none"
        text += f" Of the last {_RECENT} of those years, it was below in {which}."
    if current.latest.since is None:
        text += " Every year is set against that goal, since no year was given for its start."
    return text


def record_table(record: pd.DataFrame, stock: Stock) -> Table:
    shown = record.drop(columns="standing").map(format_count).join(record["standing"])
    shown.columns = ["Escapement", "Lower bound", "Upper bound", "Against the goal"]
    shown = shown[record["standing"] != _NO_GOAL] if any(tally(record).values()) else shown
    shown = shown.drop(columns="Upper bound") if record["upper"].isna().all() else shown
    source = "as counted" if stock.counts is None else "from its counts spliced onto one scale"
    return Table(
        "goal_record", f"Each year's escapement, {source}, against the goal of that year", record, shown
    )
