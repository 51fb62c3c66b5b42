"""Cells as a source holds them, before any has a meaning, and the limits on their number."""

import datetime
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.recipe import Layout

# Stripped text, empty for a blank, or a number that the source itself stored as one.
Cell = str | float
# The row's number as its user sees it, and its cells.
Row = tuple[int, list[Cell]]

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000
MAX_YEARS = 5_000

# Invisible characters go, and the full-width letters and digits of East Asian keyboards become plain ones.
_TIDY = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad")),
    **{code + 0xFEE0: code for code in range(0x21, 0x7F)},
}


@dataclass
class Grid:
    """The rows of a file, sheet or DataFrame that are not blank.

    Attributes
    ----------
    source
        What messages call it.
    name
        The stock's name if no column gives one.
    delimiter
        For text, what parted the cells; a space stands for any run of spaces.
    layout
        Where it was found, as a recipe records it.
    """

    source: str
    name: str
    rows: list[Row]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    layout: Layout = field(default_factory=Layout)


class Conflict(str):
    """A cell for which the rows of one year give different values. It is a fault only if it is used."""

    problem: str


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return (value if value.isascii() else value.translate(_TIDY)).strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        try:
            return "" if value != value else float(value)
        except OverflowError:
            return "inf"
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return str(value)


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.12g}"


def quote(cell: Cell) -> str:
    """A cell for a message."""
    text = cell_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[Cell], most: int = 12) -> str:
    quoted = [quote(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")


def check_limit(source: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(f"{source} has more than {limit:,} {what}, which is the limit.")


class Budget:
    """Keeps inputs that are read together within the limits of one."""

    def __init__(self) -> None:
        self._spent: Counter[str] = Counter()
        self._sources: dict[str, None] = {}

    def spend(self, source: str, count: int, limit: int, what: str) -> None:
        self._sources[source] = None
        self._spent[what] += count
        together = f"{source}, with what was read before it," if len(self._sources) > 1 else source
        check_limit(together, self._spent[what], limit, what)

    def admit(self, source: str, grid: Grid) -> Grid:
        self.spend(source, len(grid.rows), MAX_ROWS, "rows")
        self.spend(source, sum(len(cells) for _, cells in grid.rows), MAX_CELLS, "cells")
        return grid


def collect_rows(source: str, rows: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    """The rows that are not blank, stopping as soon as a limit is passed."""
    kept: list[Row] = []
    widest = 0
    for line, values in rows:
        cells = [to_cell(value) for value in values]
        if cells.count("") == len(cells):
            continue
        if len(cells) > widest:
            # Spreadsheets can pad a row with thousands of blanks.
            if any(cell != "" for cell in cells[MAX_COLUMNS:]):
                check_limit(source, len(cells), MAX_COLUMNS, "columns")
            del cells[MAX_COLUMNS:]
            widest = len(cells)
        kept.append((line, cells))
        if len(kept) > MAX_ROWS or len(kept) * widest > MAX_CELLS:
            check_limit(source, len(kept), MAX_ROWS, "rows")
            check_limit(source, len(kept) * widest, MAX_CELLS, "cells")
    return kept


def frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    """A DataFrame's cells. Its rows are numbered from 1, under a header in row 0."""
    check_limit(source, len(frame), MAX_ROWS, "rows")
    check_limit(source, frame.shape[1], MAX_COLUMNS, "columns")
    check_limit(source, frame.size, MAX_CELLS, "cells")
    headers = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    columns = [frame.iloc[:, position].tolist() for position in range(frame.shape[1])]
    for level, name in enumerate(frame.index.names):
        if name is not None and name not in headers:
            headers.insert(0, name)
            columns.insert(0, frame.index.get_level_values(level).tolist())
    return Grid(source, "stock", collect_rows(source, enumerate([headers, *zip(*columns, strict=True)])))
