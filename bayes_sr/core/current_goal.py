"""The escapement goal that is in force, and any that came before it."""

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.fish import check_size, read_bounds, typed_ends
from bayes_sr.core.formatting import format_count

_DATED = re.compile(r"(?:(\d{4})\s*:)?(.*)")
_FIRST_YEAR = 1800


class Bounds(NamedTuple):
    """``since`` is the year that the goal took effect. It and ``upper`` are None where none was given."""

    since: int | None
    lower: float
    upper: float | None

    def __str__(self) -> str:
        if self.upper is None:
            return f"{format_count(self.lower)} or more"
        return " to ".join(dict.fromkeys(map(format_count, (self.lower, self.upper))))


@dataclass(frozen=True)
class CurrentGoal:
    """Goals in the order that they took effect."""

    goals: tuple[Bounds, ...]

    @property
    def latest(self) -> Bounds:
        return self.goals[-1]

    def in_force(self, years: Any) -> pd.DataFrame:
        """Each year's ``lower`` and ``upper`` bounds, or NaN. A goal with no date stands for every year."""
        table = pd.DataFrame(np.nan, pd.Index(years, name="year"), ["lower", "upper"])
        for since, lower, upper in self.goals:
            table.loc[table.index >= (since or -math.inf)] = lower, upper or np.nan
        return table

    def of_year(self, year: int) -> Bounds | None:
        """The goal that was in force in that year, if any was."""
        return next((goal for goal in reversed(self.goals) if (goal.since or year) <= year), None)

    def checked(self, counts: "pd.Series[float]") -> "CurrentGoal":
        """The goal, if it has taken effect and can be in the unit of these escapements."""
        # A goal may be set for the coming season, and a simulated stock's years may lie in the future.
        present = max([datetime.date.today().year, *(counts.index[-1:] + 1)])
        if (since := self.latest.since) and since > present:
            raise DataError(
                f"The goal of {since} is dated in the future, so it is not in force. Correct its year, or "
                "judge it as a proposed range."
            )
        for since, *ends in self.goals:
            check_size(_name(since), ends, counts)
        return self


def _name(since: int | None) -> str:
    return f"The goal of {since}" if since else "The goal"


def check_current(given: object) -> CurrentGoal:
    """The goal from a lower bound, (lower, upper), or a dict of either by year."""
    if isinstance(given, CurrentGoal):
        return given
    if not isinstance(given, Mapping):
        return CurrentGoal((Bounds(None, *read_bounds(_name(None), given)),))
    if not given:
        raise DataError("The table of goals holds no goal.")
    for year in given:
        if isinstance(year, bool) or not isinstance(year, Integral) or int(year) < _FIRST_YEAR:
            raise DataError(f"Each goal needs the year that it took effect, such as 2009, not {year!r}.")
    goals = (Bounds(int(year), *read_bounds(_name(year), given[year])) for year in sorted(given))
    return CurrentGoal(tuple(goals))


def read_current(what: str, text: str) -> Any:
    """What ``current`` takes, from a goal as it is typed. ``what`` names the option, for the error."""
    goals: dict[int | None, Any] = {}
    parts = [part.strip() for part in re.split(r"[;\n]", text) if part.strip()]
    for part in parts or [text]:
        if not (match := _DATED.fullmatch(part)) or not (ends := tuple(typed_ends(match[2]))):
            raise DataError(
                f"{what} takes a range such as 70000-150000, a lower bound alone, or goals by the year that "
                f"they took effect, such as '1990: 52000-106000; 2009: 70000-150000'; not {part!r}."
            )
        year = int(match[1]) if match[1] else None
        if year is None and len(parts) > 1:
            raise DataError(f"{what} has several goals, so {part!r} needs the year that it took effect.")
        if year in goals:
            raise DataError(f"{what} has two goals for {year}.")
        goals[year] = ends if len(ends) == 2 else ends[0]
    check_current(given := goals.get(None, goals))
    return given


def typed_current(given: object) -> str:
    """The inverse of `read_current`."""
    return "; ".join(
        (f"{since}: " if since else "")
        + "-".join(np.format_float_positional(end, trim="-") for end in (lower, upper) if end)
        for since, lower, upper in check_current(given).goals
    )
