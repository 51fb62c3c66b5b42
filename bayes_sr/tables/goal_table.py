"""The current goal in any form that a user gives it, a small table of goals by year included."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bayes_sr.core.current_goal import CurrentGoal, check_current, read_current
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import worded
from bayes_sr.core.options import PANEL
from bayes_sr.core.stock import Stock
from bayes_sr.tables.parse.cells import decimal_mark, plain_year, to_number
from bayes_sr.tables.parse.grid import Grid, cell_text, listing, quote
from bayes_sr.tables.parse.source import Opening, read_grids

_Ends: TypeAlias = float | tuple[float, float | None]
Current: TypeAlias = _Ends | Mapping[int, _Ends] | pd.DataFrame | str | os.PathLike[str] | CurrentGoal

_HEADERS = {
    "year": re.compile(r"year|since|effect|adopted", re.IGNORECASE),
    "lower": re.compile(r"(?<![a-z])(low|min)", re.IGNORECASE),
    "upper": re.compile(r"(?<![a-z])(upper|high|max)", re.IGNORECASE),
}
_FORM = (
    "A table of goals needs the columns year, lower and upper. A blank upper bound means that there is none."
)


def current_goal(given: Current, stock: Stock | None = None, what: str = "current") -> CurrentGoal:
    """The goal, checked against the unit of the stock's counts. ``what`` names the option, for an error."""
    is_file = isinstance(given, os.PathLike) or (
        isinstance(given, str) and Path(given).suffix[1:2].isalpha() and ":" not in given[2:]
    )
    if is_file or isinstance(given, pd.DataFrame):
        goal = check_current(_read_table(given))
    else:
        goal = check_current(read_current(what, given) if isinstance(given, str) else given)
    return goal if stock is None else goal.check_unit(stock.table["spawners"])


def _delimiter(name: str, text: str) -> str:
    return max(",;\t", key=text.lstrip().partition("\n")[0].count)


def _lacks_year(grid: Grid) -> bool:
    return not any(_HEADERS["year"].search(cell_text(cell)) for _, cells in grid.rows[:1] for cell in cells)


def _read_table(source: "str | os.PathLike[str] | pd.DataFrame") -> dict[int, tuple[float, float | None]]:
    ((name, grids),) = read_grids([source], [Opening([], None, _delimiter, _lacks_year)])
    if len(filled := [grid for grid in grids if grid.rows]) != 1:
        raise DataError(f"{name} must hold one table of goals, on one sheet. {_FORM}")
    (_, header), *rows = (grid := filled[0]).rows
    places = []
    for role, pattern in _HEADERS.items():
        found = [place for place, cell in enumerate(header) if pattern.search(cell_text(cell))]
        if not found and role == "upper" and sum(map(bool, header)) == 2:
            continue
        if len(found) != 1 or found[0] in places:
            raise DataError(f"{name} has the columns {listing(header)}. {_FORM}")
        places += found
    try:
        mark, _ = decimal_mark(grid, rows, places[1:])
    except DataError as doubt:
        # The option that settles a decimal mark belongs to the table of counts.
        raise DataError(f"{worded(doubt, PANEL)} Write the goals with no thousands separator.") from None
    goals: dict[int, tuple[float, float | None]] = {}
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise DataError(
                f"{name}, row {line}: there are more cells than headers. Leave commas out of numbers."
            )
        when, *ends = (cells[place] if place < len(cells) else "" for place in places)
        if (year := plain_year(when)) is None or year in goals:
            raise DataError(f"{name}, row {line}: each goal needs its own first year, not {quote(when)}.")
        lower, upper = (to_number(cell, mark) for cell in [*ends, ""][:2])
        if lower is None or upper is None or math.isnan(lower):
            wrong = ends[1] if upper is None else ends[0]
            raise DataError(f"{name}, row {line}: a bound must be a number of spawners, not {quote(wrong)}.")
        goals[year] = lower, None if math.isnan(upper) else upper
    return goals
