"""One stock's rows as series on an unbroken run of years."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bayes_sr.display import format_years
from bayes_sr.errors import DataError
from bayes_sr.io.cells import (
    has_footnote,
    is_number,
    is_percent,
    is_spreadsheet_error,
    plain_year,
    to_number,
    to_year,
)
from bayes_sr.io.grid import MAX_YEARS, Cell, Row, check_limit, quote
from bayes_sr.io.layout import Table
from bayes_sr.notes import Note

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]

_LONG_GAP = 30
_LARGEST = 1e18


def ahead(values: Series, years: int) -> Series:
    """Each year's value of ``years`` years later."""
    shifted = np.full(len(values), np.nan)
    if years >= 0:
        shifted[: max(len(values) - years, 0)] = values[years:]
    else:
        shifted[-years:] = values[:years]
    return shifted


def agree(first: Series, second: Series) -> Mask:
    """Where two counts are the same but for rounding."""
    whole = (first % 1 == 0) & (second % 1 == 0) & (first > 50)
    return np.asarray(np.abs(first - second) <= np.maximum(0.01 * np.abs(first), whole))


def mostly_agree(first: Series, second: Series, least: int = 3) -> bool:
    both = np.count_nonzero(~np.isnan(first + second))
    return bool(both >= least and agree(first, second).sum() >= 0.8 * both)


class StockRows:
    """Reads columns into arrays with an entry for each of ``years``, and keeps the notes that arise."""

    def __init__(self, table: Table, rows: list[Row], year: int, decimal: str) -> None:
        self.table, self.decimal = table, decimal
        self.notes: list[str] = []
        by_year = self._by_year(rows, year)
        first, last = min(by_year), max(by_year)
        check_limit(table.grid.source, last - first + 1, MAX_YEARS, "years for one stock")
        self.years = np.arange(first, last + 1)
        self._rows = {year - first: row for year, row in sorted(by_year.items())}
        self.listed = np.zeros(len(self.years), dtype=bool)
        self.listed[list(self._rows)] = True
        for before, after in pairwise(sorted(by_year)):
            if after - before > _LONG_GAP and (last < 100 or before < 1000 <= after):
                line, cells = by_year[before]
                raise self._error(line, year, f"{quote(cells[year])} is not a full year. Write four digits.")
            if after - before > _LONG_GAP:
                self.notes.append(
                    Note(
                        "doubtful_reading",
                        f"No row lies between {before} and {after}: check these two years.",
                    )
                )

    def _by_year(self, rows: list[Row], position: int) -> dict[int, Row]:
        by_year: dict[int, Row] = {}
        copies, marked = [], []
        for line, cells in rows:
            if (year := plain_year(cells[position])) is None:
                if (year := to_year(cells[position])) is None:
                    problem = (
                        "the year is blank"
                        if cells[position] == ""
                        else f"{quote(cells[position])} is not a year"
                    )
                    raise self._error(line, position, problem + ".")
                marked.append((cells[position], year))
            if year not in by_year:
                by_year[year] = (line, cells)
            elif self._labelled(by_year[year][1]) == self._labelled(cells):
                copies.append(line)
            else:
                raise self._error(
                    line,
                    position,
                    f"{year} is repeated from row {by_year[year][0]}, with other values. If the rows are of "
                    "different stocks, name the column that tells them apart with columns={'stock': HEADER} "
                    "(--column stock=HEADER).",
                )
        if copies:
            self.notes.append(
                Note("left_out", f"Rows left out as repeated copies of earlier ones: {format_years(copies)}.")
            )
        if marked:
            self.notes.append(
                Note("reading", f"Years written like {quote(marked[0][0])} were read like {marked[0][1]}.")
            )
        return by_year

    def _labelled(self, cells: list[Cell]) -> list[Cell]:
        return [cell for cell, label in zip(cells, self.table.labels, strict=True) if label]

    def _error(self, line: int, position: int, problem: str) -> DataError:
        return DataError(f"{self.table.grid.source}, row {line}, column {self.header(position)}: {problem}")

    def refuse(self, where: Mask, position: int, problem: str) -> None:
        """Raise for the first cell that ``where`` marks, if any. ``problem`` follows the cell's text."""
        if where.any():
            line, cells = self._rows[int(where.argmax())]
            raise self._error(line, position, f"{quote(cells[position])} {problem}")

    def say(self, kind: str, text: str) -> None:
        self.notes.append(Note(kind, text))

    def note(self, kind: str, where: Mask, text: str) -> None:
        """Add a note that ends with the years that ``where`` marks, if any."""
        if where.any():
            self.say(kind, f"{text}: {format_years(self.years[where])}.")

    def header(self, position: int) -> str:
        return quote(self.table.headers[position])

    def cells(self, position: int) -> list[Cell]:
        found: list[Cell] = [""] * len(self.years)
        for index, (_, cells) in self._rows.items():
            found[index] = cells[position]
        return found

    def percents(self, position: int) -> Mask:
        return np.array([is_percent(cell) for cell in self.cells(position)])

    def numbers(self, position: int, *, strict: bool = True) -> Series:
        """A column's values. An unreadable one is refused, or unless ``strict`` is left out with a note."""
        cells = self.cells(position)
        parsed = [to_number(cell, self.decimal) for cell in cells]
        values = np.array(parsed, dtype=float)
        if None in parsed:
            unread = np.array([value is None for value in parsed])
            if strict:
                formulas = np.array([str(cell).startswith("=") for cell in cells])
                self.refuse(
                    formulas, position, "is a formula with no value. Open and save it in a spreadsheet."
                )
                errors = np.array([is_spreadsheet_error(cell) for cell in cells])
                marks = unread & np.array([is_number(cell) for cell in cells])
                self.refuse(marks, position, f"does not fit the table's decimal mark, {self.decimal!r}.")
                self.refuse(unread & ~errors, position, "is not a number. Correct it, or write NA.")
            self.note("left_out", unread, f"Unreadable values of {self.header(position)} were left out")
        if strict:
            self.refuse(np.abs(values) > _LARGEST, position, "is too large to be right.")
            self.refuse((values > 0) & (values < 1 / _LARGEST), position, "is too small to be right.")
            marked = np.array([has_footnote(cell) for cell in cells])
            self.note(
                "reading", marked, f"Values of {self.header(position)} were used despite a footnote mark"
            )
        return values

    def counts(self, position: int, *, zero_is_legal: bool = False) -> Series:
        """Numbers of fish. Negative ones are usually codes such as -99, and a zero has no logarithm."""
        values = self.numbers(position)
        self.refuse(self.percents(position), position, "is a percentage, not a number of fish.")
        zero = (values == 0) & (not zero_is_legal)
        self.note("left_out", values < 0, f"Negative values of {self.header(position)} were left out")
        self.note("left_out", zero, f"Zero values of {self.header(position)} were left out")
        return np.where((values < 0) | zero, np.nan, values)

    def summed(self, positions: list[int]) -> Series:
        """The total of several fisheries' catches."""
        parts = np.array([self.counts(position, zero_is_legal=True) for position in positions])
        blank = np.isnan(parts)
        self.note(
            "filled_in",
            blank.any(axis=0) & ~blank.all(axis=0),
            "A missing part of the catch was taken as zero in",
        )
        return np.where(blank.all(axis=0), np.nan, np.nansum(parts, axis=0))
