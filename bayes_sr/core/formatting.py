"""Numbers, years and chances as they are written for a reader."""

import math
import re
import sys
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def format_number(value: Any) -> str:
    """Three significant figures with thousands separators; a dash for a value that does not exist."""
    if value is None:
        return "-"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}"
    number = float(value)
    if math.isnan(number):
        return "-"
    rounded = float(f"{number:.3g}")
    if (10 if number.is_integer() else 100) <= abs(rounded) < 1e12:
        return f"{rounded:,.0f}"
    return f"{number:#.3g}" if number else "0"


def format_fish(value: float, is_whole: bool) -> str:
    """As `format_number`, but with no fraction of a fish where `are_whole` holds."""
    return format_number(round(value) if is_whole and abs(value) < 100 else value)


def are_whole(counts: Iterable[float]) -> bool:
    """Whether fractions mean nothing beside these counts. They matter if the unit is thousands of fish."""
    known = pd.Series(list(counts), dtype=float).dropna()
    return bool(len(known)) and bool(known.median() >= 100 or ((known - known.round()).abs() < 1e-6).all())


def format_count(value: float) -> str:
    """Unrounded enough to be checked against the file."""
    return "-" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"


def format_years(years: Iterable[int]) -> str:
    """Years with consecutive runs joined: ``1960-1963, 1970``."""
    runs: list[list[int]] = []
    for year in sorted({int(year) for year in years}):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def format_table(table: pd.DataFrame) -> pd.DataFrame:
    """The table with every cell as text."""
    text = table.astype(object).map(format_number)
    if "r_hat" in table and table["r_hat"].dtype.kind == "f":
        # The threshold is 1.01, so three figures would hide which side of it a value is on.
        text["r_hat"] = ["-" if math.isnan(value) else f"{value:.3f}" for value in table["r_hat"]]
    return text


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a file's contents cannot drive a terminal."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def for_stdout(text: str) -> str:
    """The text with an escape for each character that standard output cannot encode.

    On Windows, output that goes to a file or a pipe is in a code page such as cp1252.
    """
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def format_share(share: float) -> str:
    """A whole percentage that never rounds a possibility to none, or a doubt to certainty."""
    if 0 < share <= 0.005:
        return "under 1%"
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return f"{share:.0%}"


def format_chance(chance: float) -> str:
    """A probability counted from draws, which can never show that a thing is impossible or certain."""
    return format_share(min(max(chance, 0.001), 0.999))


def with_article(percent: int) -> str:
    """``a 70`` or ``an 80``."""
    return f"{'an' if percent in (8, 11, 18) or percent // 10 == 8 else 'a'} {percent}"


def listed(items: Iterable[str]) -> str:
    """``a, b and c``."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
