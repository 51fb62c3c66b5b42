"""The escapement goal that is in force, and any that came before it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_count
from bayes_sr.core.messages import named

_NUMBER = r"\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+\.?\d*|\.\d+"
_TYPED = re.compile(rf"(?:(\d{{4}})\s*:\s*)?({_NUMBER})(?:\s*(?:[-–—]|to)\s*({_NUMBER}))?")
_FIRST_YEAR, _LAST_YEAR = 1800, 2200
# A goal this far from the counts is in another unit, such as fish against thousands of fish.
_TIMES_THE_LARGEST, _SHARE_OF_THE_MEDIAN = 50, 1 / 200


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

    def check_unit(self, counts: "pd.Series[float]") -> "CurrentGoal":
        """The goal, if it can be in the unit of these escapements."""
        for goal in self.goals:
            is_large = goal.lower > _TIMES_THE_LARGEST * counts.max()
            if is_large or (goal.upper or goal.lower) < _SHARE_OF_THE_MEDIAN * counts.median():
                raise DataError(
                    f"A goal of {goal} does not seem to be in the table's unit: the escapements "
                    f"run from {format_count(counts.min())} to {format_count(counts.max())}. "
                    "Give the goal in the same unit as the counts."
                )
        return self


def check_current(given: object) -> CurrentGoal:
    """The goal from a lower bound, (lower, upper), or a dict of either by year."""
    if isinstance(given, CurrentGoal):
        return given
    if not isinstance(given, Mapping):
        return CurrentGoal((_bounds(None, given),))
    if not given:
        raise DataError(named("current"), " holds no goal.")
    for year in given:
        if isinstance(year, bool) or not isinstance(year, Integral) or not _is_year(int(year)):
            raise DataError(f"Each goal needs the year that it took effect, such as 2009, not {year!r}.")
    return CurrentGoal(tuple(_bounds(int(year), given[year]) for year in sorted(given)))


def _is_year(number: int) -> bool:
    return _FIRST_YEAR <= number <= _LAST_YEAR


def _bounds(since: int | None, given: object) -> Bounds:
    ends: list[Any] = list(given) if isinstance(given, tuple | list | np.ndarray) else [given]
    if len(ends) == 2 and (ends[1] is None or (isinstance(ends[1], Real) and ends[1] == math.inf)):
        ends.pop()
    subject = f"The goal of {since}" if since else "The current goal"
    if not 1 <= len(ends) <= 2 or any(isinstance(end, bool) or not isinstance(end, Real) for end in ends):
        raise DataError(f"{subject} must be a lower bound, or a lower and an upper bound, not {given!r}.")
    if not all(0 < end < math.inf for end in ends):
        raise DataError(f"{subject} must be a positive number of spawners, not {given!r}.")
    if ends[0] > ends[-1]:
        raise DataError(
            f"{subject} has a lower bound, {format_count(ends[0])}, above its upper bound, "
            f"{format_count(ends[1])}."
        )
    return Bounds(since, float(ends[0]), float(ends[1]) if len(ends) == 2 else None)


def read_current(what: str, text: str) -> Any:
    """What ``current`` takes, from a goal as it is typed. ``what`` names the option, for the error."""
    goals: dict[int | None, Any] = {}
    parts = [part.strip() for part in re.split(r"[;\n]", text) if part.strip()]
    for part in parts or [text]:
        if not (match := _TYPED.fullmatch(part)):
            raise DataError(
                f"{what} takes a range such as 70000-150000, a lower bound alone, or goals by the year that "
                f"they took effect, such as '1990: 52000-106000; 2009: 70000-150000'; not {part!r}."
            )
        year = int(match[1]) if match[1] else None
        if year is None and len(parts) > 1:
            raise DataError(f"{what} has several goals, so {part!r} needs the year that it took effect.")
        if year in goals:
            raise DataError(f"{what} has two goals for {year}.")
        ends = tuple(float(end.replace(",", "")) for end in match.groups()[1:] if end)
        goals[year] = ends if len(ends) == 2 else ends[0]
    check_current(given := goals.get(None, goals))
    return given


def typed_current(given: object) -> str:
    """The inverse of `read_current`."""
    return "; ".join(
        f"{since}: " * bool(since)
        + "-".join(np.format_float_positional(end, trim="-") for end in (lower, upper) if end)
        for since, lower, upper in check_current(given).goals
    )
