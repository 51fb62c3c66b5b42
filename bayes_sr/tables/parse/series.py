"""One stock's rows as series on an unbroken run of years."""

import datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Piece, Remedy, column
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import BroodsUsed
from bayes_sr.tables.parse.cells import (
    has_footnote,
    is_missing,
    is_missing_code,
    is_number,
    is_percent,
    is_remark,
    is_spreadsheet_error,
    plain_year,
    tells_of_no_count,
    to_number,
    to_year,
)
from bayes_sr.tables.parse.grid import MAX_YEARS, Cell, Conflict, Row, check_limit, quote
from bayes_sr.tables.parse.table import HeadedTable

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Sums this close are taken to be of the same fish, less a rare age or a small fishery.
NEAR = 0.1
# A brood is incomplete if its missing ages usually make up more than this share of the return.
INCOMPLETE = 0.05
# A blank for an age that usually makes up this much of the fish is no zero.
MAIN_AGE = 0.2
_LONG_GAP = 30
# Made-up years go on into the future for at least this many rows, with no gap of this many years.
_MADE_UP = 5
_LARGEST = 1e18
_NINES = [989898, *(10**digits - 1 for digits in range(4, 10))]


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


def typical_ratio(first: Series, second: Series) -> float:
    """The median of one count over another, or NaN if no year has both."""
    both = (first > 0) & (second > 0)
    return float(np.median(first[both] / second[both])) if both.any() else np.nan


def adds_up(first: Series, second: Series) -> bool:
    """Agreement, in however few years have both."""
    return mostly_agree(first, second, least=1)


def lacks_main_age(absent: Mask, fish: Series, ends_are_cut: bool) -> Mask:
    """The years whose sum of ``fish`` is too low, since an age or a part that matters is ``absent``.

    Each has a row for each year, in order. ``ends_are_cut`` says that the first and last years may well lack
    an age, as where a table has only whole broods.
    """
    listed = np.asarray(~absent.all(axis=1))
    sums = np.nansum(np.maximum(fish, 0), axis=0)
    usual = sums / max(sums.sum(), 1e-300)
    gaps = absent & listed[:, None]
    at_ends = np.logical_and.accumulate(absent) | np.logical_and.accumulate(absent[::-1])[::-1]
    # Where gaps are common, they are how the table writes zero.
    is_usual = (gaps & ~(at_ends & ends_are_cut)).sum(axis=0) <= listed.sum() / 3
    is_cut = at_ends & (ends_are_cut | ~(gaps & ~at_ends).any(axis=0))
    return np.asarray((gaps & is_usual & ((usual > MAIN_AGE) | (is_cut & (usual > INCOMPLETE)))).any(axis=1))


def _nines(values: Series) -> Mask:
    """Where a column's largest value is a code such as 99999: it is repeated, or far above the rest."""
    largest = np.fmax.reduce(values)
    codes: Mask = values == largest
    rest = values[~codes & (values > 0)]
    return codes & bool(largest in _NINES and rest.size and (codes.sum() > 1 or largest > 5 * rest.max()))


def usable_counts(values: Series) -> Series:
    """The values, with NaN for those that no count could be."""
    return np.where((values >= 0) & (values < _LARGEST) & ~_nines(values), values, np.nan)


def rows_by_year(table: HeadedTable, rows: list[Row], position: int, notes: list[str]) -> dict[int, Row]:
    """One stock's rows. A year may be repeated only by a copy of its row."""

    def labelled(cells: list[Cell]) -> list[Cell]:
        return [cell for cell, label in zip(cells, table.labels, strict=True) if label]

    by_year: dict[int, Row] = {}
    copies, marked = [], []
    for line, cells in rows:
        if (year := plain_year(cell := cells[position])) is None:
            if (year := to_year(cell)) is None:
                problem = "the year is blank." if cell == "" else f"{quote(cell)} is not a year."
                raise table.fault(line, position, problem)
            marked.append((cell, year))
        if year not in by_year:
            by_year[year] = (line, cells)
        elif labelled(by_year[year][1]) == labelled(cells):
            copies.append(line)
        else:
            raise table.fault(
                line,
                position,
                f"{year} is repeated from row {by_year[year][0]}, with other values.",
                Remedy(
                    "If the rows are of different stocks, name the column that tells them apart with ",
                    column("stock"),
                    ".",
                ),
                Remedy(
                    "If they are of different ages or quantities, name it with ",
                    column("age"),
                    " or ",
                    column("quantity"),
                    ".",
                ),
            )
    _refuse_slipped_year(table, by_year, position)
    if copies:
        notes.append(copies_note(copies))
    if marked:
        notes.append(
            Note("reading", f"Years written like {quote(marked[0][0])} were read like {marked[0][1]}.")
        )
    return by_year


def _refuse_slipped_year(table: HeadedTable, by_year: dict[int, Row], position: int) -> None:
    """A mistyped year would pass for the stock's first or latest. ``by_year`` is in the order of the rows."""
    years = sorted(by_year)
    step, today = int(np.median(np.diff(years))) if len(years) > 2 else 1, datetime.date.today().year

    def refuse(year: int, problem: str) -> None:
        line, cells = by_year[year]
        if any(is_number(cell) for place, cell in enumerate(cells) if place != position):
            raise table.fault(line, position, f"{quote(cells[position])} {problem}. Correct the year.")

    # Simulated years, and rows that await their counts, run on into the future from the years before them.
    if 0 < len(future := [year for year in years if year > today]) < len(years):
        gap = future[0] - years[-len(future) - 1]
        if gap > step and (len(future) < _MADE_UP or gap >= _MADE_UP * step):
            for year in future:
                refuse(year, "is in the future")
    for year in (years[0], years[-1]) if len(years) > _MADE_UP else ():
        place, rest = list(by_year).index(year), [other for other in by_year if other != year]
        is_apart = year > 1000 and not min(rest) - step <= year <= max(rest) + step
        if is_apart and 0 < place < len(rest) and rest in (sorted(rest), sorted(rest, reverse=True)):
            before, after = rest[place - 1 : place + 1]
            if abs(after - before) > step:
                refuse(
                    year, f"lies between the rows of {before} and {after}, and apart from every other year"
                )


def copies_note(lines: list[int]) -> Note:
    return Note("left_out", f"Rows left out as repeated copies of earlier ones: {format_years(lines)}.")


class StockRows:
    """Reads columns into arrays with an entry for each of ``years``, and keeps the notes that arise."""

    def __init__(self, table: HeadedTable, rows: list[Row], year: int) -> None:
        self.table, self.decimal = table, table.decimal
        self.notes: list[str] = []
        self._peeked: dict[int, Series] = {}
        self._cells: dict[int, list[Cell]] = {}
        self._parsed: dict[int, list[float | None]] = {}
        by_year = rows_by_year(table, rows, year, self.notes)
        first, last = min(by_year), max(by_year)
        check_limit(table.grid.source, last - first + 1, MAX_YEARS, "years for one stock")
        self.years = np.arange(first, last + 1)
        self._rows = {year - first: row for year, row in sorted(by_year.items())}
        self.listed = np.zeros(len(self.years), dtype=bool)
        self.listed[list(self._rows)] = True
        for before, after in pairwise(sorted(by_year)):
            if after - before > _LONG_GAP and (last < 100 or before < 1000 <= after):
                line, cells = by_year[before]
                raise table.fault(line, year, f"{quote(cells[year])} is not a full year. Write four digits.")
            if after - before > _LONG_GAP:
                self.say("reading", f"No row lies between {before} and {after}: check these two years.")

    def refuse(self, where: Mask, position: int, *problem: Piece) -> None:
        """Raise for the first cell that ``where`` marks, if any. ``problem`` follows the cell's text."""
        if where.any():
            line, cells = self._rows[int(where.argmax())]
            if isinstance(cell := cells[position], Conflict):
                raise self.table.fault(line, position, cell.problem)
            raise self.table.fault(line, position, f"{quote(cells[position])} ", *problem)

    def say(self, kind: str, *pieces: Piece) -> None:
        self.notes.append(Note(kind, *pieces))

    def note(self, kind: str, where: Mask, text: str, *remedies: Remedy) -> None:
        """Add a note that ends with the years that ``where`` marks, if any."""
        if where.any():
            self.say(kind, f"{text}: {format_years(self.years[where])}.", *remedies)

    def note_used(self, kind: str, where: Mask, text: str) -> None:
        """As `note`, for one that says that those years' broods were used."""
        if where.any():
            self.notes.append(BroodsUsed.of(kind, text, self.years[where].tolist()))

    def header(self, position: int) -> str:
        return quote(self.table.name(position))

    def cells(self, position: int) -> list[Cell]:
        if position not in self._cells:
            self._cells[position] = found = list[Cell]([""]) * len(self.years)
            for index, (_, cells) in self._rows.items():
                found[index] = cells[position]
        return self._cells[position]

    def _parse(self, position: int) -> list[float | None]:
        if position not in self._parsed:
            self._parsed[position] = [to_number(cell, self.decimal) for cell in self.cells(position)]
        return self._parsed[position]

    def percents(self, position: int) -> Mask:
        return np.array([is_percent(cell) for cell in self.cells(position)])

    def peek(self, position: int) -> Series:
        """A column's counts, with no note or refusal, to try a reading on."""
        if position not in self._peeked:
            self._peeked[position] = usable_counts(np.array(self._parse(position), dtype=float))
        return self._peeked[position]

    def numbers(self, position: int, *, strict: bool = True) -> Series:
        """A column's values. An unreadable one is refused, or unless ``strict`` is left out with a note."""
        values = self.as_written(position, strict=strict)
        return self._without(
            position, values, np.array([v < 0 and is_missing_code(v) for v in values.tolist()])
        )

    def as_written(self, position: int, *, strict: bool = True, may_be_empty: bool = False) -> Series:
        """As `numbers`, but with negative codes left in. ``may_be_empty`` allows remarks and no number."""
        cells = self.cells(position)
        parsed = self._parse(position)
        values = np.array(parsed, dtype=float)
        if None in parsed:
            unread = np.array([value is None for value in parsed])
            if strict:
                unread &= ~self._remarks(position, values, may_be_empty)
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
            marked = np.array([has_footnote(cell) for cell in cells]) & ~np.isnan(values)
            self.note(
                "reading", marked, f"Values of {self.header(position)} were used despite a footnote mark"
            )
        return self._without(position, values, _nines(values))

    def _without(self, position: int, values: Series, codes: Mask) -> Series:
        if codes.any():
            code = f"{values[codes][0]:.12g}"
            self.note(
                "left_out", codes, f"{code} in {self.header(position)} was taken to mean a missing value"
            )
        return np.where(codes, np.nan, values)

    def _remarks(self, position: int, values: Series, may_be_empty: bool) -> Mask:
        """Words where fish have yet to be counted, or that say that there was no count."""
        cells, counted = self.cells(position), np.flatnonzero(values > 0)
        after = counted[-1] if counted.size else -1 if may_be_empty else len(cells)
        remarks = np.array(
            [(is_remark if index > after else tells_of_no_count)(cell) for index, cell in enumerate(cells)]
        )
        remarks &= np.array([not is_missing(cell) for cell in cells])
        if remarks.any():
            first = quote(cells[remarks.argmax()])
            self.note(
                "left_out", remarks, f"Remarks in {self.header(position)}, as {first}, were passed over"
            )
        return remarks

    def counts(self, position: int, *, zero_is_legal: bool = False, is_escapement: bool = False) -> Series:
        """Numbers of fish. Negative ones are usually codes such as -99, and a zero has no logarithm."""
        values = self.as_written(position)
        self.refuse(self.percents(position), position, "is a percentage, not a number of fish.")
        zero = (values == 0) & (not zero_is_legal)
        self.note("left_out", values < 0, f"Negative values of {self.header(position)} were left out")
        kind = "zero_escapement" if is_escapement else "left_out"
        self.note(kind, zero, f"Zero values of {self.header(position)} were left out")
        return np.where((values < 0) | zero, np.nan, values)
