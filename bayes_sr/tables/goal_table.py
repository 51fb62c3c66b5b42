"""The current goal in any form that a user gives it, a small table of goals by year included."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bayes_sr.core.current_goal import CurrentGoal, check_current, read_current
from bayes_sr.core.errors import DataError
from bayes_sr.core.fish import read_bounds
from bayes_sr.core.messages import worded
from bayes_sr.core.options import PANEL
from bayes_sr.core.stock import Stock
from bayes_sr.tables.parse.cells import decimal_mark, is_missing, is_percent, plain_year, to_number
from bayes_sr.tables.parse.grid import Cell, Grid, Row, cell_text, listing, quote
from bayes_sr.tables.parse.groups import filled, is_merged
from bayes_sr.tables.parse.headers import meaning, unaccented
from bayes_sr.tables.parse.layout import cell_at
from bayes_sr.tables.parse.source import Opening, read_grids

_Ends: TypeAlias = float | tuple[float, float | None]
Current: TypeAlias = _Ends | Mapping[int, _Ends] | pd.DataFrame | str | os.PathLike[str] | CurrentGoal

# A header has the first of these roles that it fits. No pattern may fit a header that means something else.
_HEADERS = {
    "note": r"note|comment|remark|source|reference|citation|\b(type|kind|method|basis|author)\b",
    "last year": r"^((goal|year|yr|effective) )*(last|final|end(s|ed|ing)?|until|to|through|thru|expir\w+)"
    r"( (year|yr|date|used|in effect))*$",
    "year": r"^(?=.*(year|yr|since|effect|adopt|from|start|establish|implement))"
    r"((years?|yr|date|since|effect(ive)?|adopt(ed|ion)|from|start(s|ed|ing)?|first|begin(ning)?|initial"
    r"|established|implemented|set|took|in|force|goal|of|the|that|it)( |$))+$",
    "lower": r"\b(low|lower|min|minimum|lb)(bound|goal)?\b",
    "upper": r"\b(upper|high|max|maximum|ub)(bound|goal)?\b",
}
_FORM = (
    "A table of goals needs the columns year, lower and upper. The year is the first in which the goal held, "
    "and a blank upper bound means that there is none."
)


def current_goal(given: Current, stock: Stock | None = None, what: str = "current") -> CurrentGoal:
    """The goal, checked against the stock's name, years and unit. ``what`` names the option, for an error."""
    is_file = isinstance(given, os.PathLike) or (
        isinstance(given, str) and Path(given).suffix[1:2].isalpha() and ":" not in given[2:]
    )
    if is_file or isinstance(given, pd.DataFrame):
        goal = check_current(_read_table(given, stock))
    else:
        goal = check_current(read_current(what, given) if isinstance(given, str) else given)
    return goal if stock is None else goal.checked(stock.table["spawners"])


def _delimiter(name: str, text: str) -> str:
    header = next((line for line in text.splitlines() if re.search("(?i)low|min|lb", line)), text)
    return max(",;\t|", key=header.count)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unaccented(text).casefold())


def _role(header: Cell) -> str | None:
    if meaning(text := cell_text(header)).role == "stock":
        return "stock"
    words = " ".join(_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))
    return next((role for role, pattern in _HEADERS.items() if re.search(pattern, words)), None)


def _lacks_year(grid: Grid) -> bool:
    return not any(_role(cell) == "year" for _, cells in grid.rows[:1] for cell in cells)


def _read_table(
    source: "str | os.PathLike[str] | pd.DataFrame", stock: Stock | None
) -> dict[int, tuple[float, float | None]]:
    ((name, grids),) = read_grids([source], [Opening([], None, _delimiter, _lacks_year)])
    if len(sheets := [grid for grid in grids if grid.rows]) != 1:
        raise DataError(f"{name} must hold one table of goals, on one sheet. {_FORM}")
    grid = sheets[0]
    # A title has one cell.
    first = next((place for place, (_, cells) in enumerate(grid.rows) if sum(map(bool, cells)) > 1), 0)
    (_, header), *rows = grid.rows[first:]
    roles = list(map(_role, header))
    _check_roles(name, header, roles)
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise DataError(
                f"{name}, row {line}: there are more cells than headers. Leave commas out of numbers."
            )
    try:
        mark, _ = decimal_mark(grid, rows, [roles.index(end) for end in ("lower", "upper") if end in roles])
    except DataError as doubt:
        # The option that settles a decimal mark belongs to the table of counts.
        raise DataError(f"{worded(doubt, PANEL)} Write the goals with no thousands separator.") from None
    rows = _rows_of(stock, name, rows, [place for place, role in enumerate(roles) if role == "stock"])
    for place in (place for place, role in enumerate(roles) if role is None and header[place]):
        if len({cell_at(cells, place) for _, cells in rows}) > 1:
            raise DataError(
                f"{name} has a column {quote(header[place])}, which may tell whose goals these are or when "
                "they held. Name it 'stock', 'last year' or 'notes', or remove it."
            )
    goals: dict[int, tuple[float, float | None]] = {}
    lasts: dict[int, tuple[str, Cell]] = {}
    for line, cells in rows:
        row, where = dict(zip(roles, cells, strict=False)), f"{name}, row {line}"
        when, *ends = (row.get(role, "") for role in ("year", "lower", "upper"))
        if (year := plain_year(when)) is None or year in goals:
            raise DataError(f"{where}: each goal needs its own first year, not {quote(when)}.")
        lower, upper = (None if is_percent(cell) else to_number(cell, mark) for cell in ends)
        if lower is None or upper is None or math.isnan(lower):
            wrong = ends[1] if upper is None else ends[0]
            raise DataError(f"{where}: a bound must be a number of spawners, not {quote(wrong)}.")
        goals[year] = read_bounds(f"{where}: the goal", (lower, None if math.isnan(upper) else upper))
        lasts[year] = where, row.get("last year", "")
    _check_last_years(lasts, stock)
    return goals


def _check_roles(name: str, header: list[Cell], roles: list[str | None]) -> None:
    counts = Counter(roles)
    # A column that is not understood may be the upper bound.
    may_hide_upper = not counts["upper"] and any(c and not r for c, r in zip(header, roles, strict=True))
    if (
        (counts["year"], counts["lower"]) != (1, 1)
        or max(counts["upper"], counts["last year"]) > 1
        or may_hide_upper
    ):
        raise DataError(f"{name} has the columns {listing(header)}. {_FORM}")


def _rows_of(stock: Stock | None, name: str, rows: list[Row], places: list[int]) -> list[Row]:
    """The stock's own rows, where the columns at ``places`` say whose each goal is."""
    if not places or not rows:
        return rows
    columns = [[cell_at(cells, place) for _, cells in rows] for place in places]
    by_name: dict[tuple[str, ...], list[Row]] = {}
    for row, *cells in zip(rows, *(filled(one) if is_merged(one) else one for one in columns), strict=True):
        if not any(cells):
            raise DataError(f"{name}, row {row[0]}: the stock's name is blank.")
        by_name.setdefault(tuple(" ".join(cell_text(cell).split()).title() for cell in cells), []).append(row)
    if stock is None:
        found = list(by_name)
    else:
        own = set(_words(re.sub(", (odd|even) years$", "", stock.name)))
        found = [key for key in by_name if own in [set(_words(text)) for text in (*key, " ".join(key))]]
        # A stock that is named after its file, such as chilkat_sockeye_2023.csv, has other words too.
        if len(by_name) == 1 and not (stock.recipe and "stock" in stock.recipe.columns):
            found = found or [key for key in by_name if own >= set(_words(" ".join(key)))]
    if len(found) != 1:
        whose = f"this stock, {stock.name!r}" if stock else "this stock"
        raise DataError(
            f"{name} has the goals of {listing(' '.join(key) for key in by_name)}. "
            f"{'More than one' if found else 'None'} of those has the name of {whose}. Correct the names, or "
            "keep only this stock's rows and remove the column of names."
        )
    # A slip in one row's name would leave an older goal to be judged.
    strays = {" ".join(key): its[0][0] for key, its in by_name.items() if len(its) == 1 and key != found[0]}
    for stray in get_close_matches(chosen := " ".join(found[0]), strays, cutoff=0.8):
        # One letter added, lost or changed, or two swapped. Chilkat and Chilkoot differ by more.
        extra = max((Counter(a) - Counter(b)).total() for a, b in ((stray, chosen), (chosen, stray)))
        if extra <= 1 and not any(map(str.isdigit, stray)):
            raise DataError(
                f"{name}, row {strays[stray]}: {stray!r} may be a slip for {chosen!r}. Correct it, or remove "
                "it if it is another stock."
            )
    return by_name[found[0]]


def _check_last_years(lasts: dict[int, tuple[str, Cell]], stock: Stock | None) -> None:
    """Each goal is taken to hold until the next, so a stated last year must agree with that."""
    for since, following in pairwise([*sorted(lasts), 0]):
        where, cell = lasts[since]
        if is_missing(cell) or cell_text(cell).casefold() in ("present", "current", "now"):
            continue
        if (last := plain_year(cell)) is None:
            raise DataError(
                f"{where}: {quote(cell)} is not a last year. Leave it blank for the goal in force."
            )
        if following and last not in (following - 1, following):
            raise DataError(
                f"{where}: the goal of {since} ends in {last}, but the next starts in {following}. Correct "
                "the years, or keep only the goals that have followed one another without a break."
            )
        if not following and stock and last < max(stock.table.index[-1], since):
            raise DataError(
                f"{where}: the latest goal ended in {last}, so none is in force. To judge it all the same, "
                "leave its last year blank."
            )
