"""Rows of cells under a header, and where each cell came from."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import filterfalse, islice
from typing import Any

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Piece, RowPlace
from bayes_sr.core.recipe import Layout
from bayes_sr.tables.parse.cells import is_missing, is_number, to_year
from bayes_sr.tables.parse.grid import Cell, Grid, Row, listing, quote
from bayes_sr.tables.parse.headers import Meaning, meaning


@dataclass
class Rebuilt:
    """What was settled in making a table out of a long one, or out of several. Its decimal mark is a point.

    Attributes
    ----------
    names
        The columns that name a row's stock.
    origin
        The source and row of a cell, from its row's number and its position.
    notes, faults
        What is to be said of a stock, or why it cannot be read, by name.
    """

    names: list[int]
    origin: Callable[[int, int], tuple[str, int]]
    notes: dict[str, list[str]] = field(default_factory=dict)
    faults: dict[str, DataError] = field(default_factory=dict)


@dataclass
class HeadedTable:
    """The rows under a header, all as wide as it.

    Attributes
    ----------
    year
        The position of the likeliest column of years.
    units
        What a row under the header, or a title, says of a column's unit, by position.
    title
        The text above the header.
    layouts
        How it was made, as a recipe records it: one for each table of a join.
    """

    grid: Grid
    labels: list[str]
    rows: list[Row]
    year: int
    notes: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    title: str = ""
    rebuilt: Rebuilt | None = None
    layouts: list[Layout] = field(default_factory=list)

    def record(self, **choices: Any) -> None:
        """Add to the layout of a table that is no join."""
        self.layouts = [replace(self.layouts[0], **choices)]

    @property
    def decimal(self) -> str:
        return "." if self.rebuilt else self.layouts[0].decimal

    @cached_property
    def headers(self) -> list[str]:
        """What messages and ``columns=`` call each column: a repeated label gets its number."""
        return numbered(self.labels)

    def name(self, position: int) -> str:
        """The header, or the column's number if it has none."""
        return self.headers[position] or f"column {position + 1}"

    def names(self, positions: Iterable[int]) -> list[str]:
        return [self.name(position) for position in positions]

    @cached_property
    def numeric(self) -> list[bool]:
        """For each column, whether at least half of its first two hundred entries are numbers."""
        found = []
        for position in range(len(self.labels)):
            cells = list(islice(filterfalse(is_missing, (cells[position] for _, cells in self.rows)), 200))
            found.append(bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells))
        return found

    @cached_property
    def years(self) -> list[int | None]:
        return [to_year(cell) for cell in self.column(self.year)]

    def column(self, position: int) -> list[Cell]:
        return [cells[position] for _, cells in self.rows]

    def entries(self, position: int) -> list[Cell]:
        """The column's cells that are not missing."""
        return [cell for cell in self.column(position) if not is_missing(cell)]

    def says(self, position: int) -> Meaning:
        """The meaning of a column's label, with its unit."""
        return meaning(self.described(position))

    def described(self, position: int) -> str:
        label = self.labels[position]
        return f"{label} ({self.units[position]})" if position in self.units else label

    def listing(self, positions: Iterable[int]) -> str:
        return listing(self.names(positions))

    def find(self, name: str) -> list[int]:
        """The columns that a user's name for one could mean."""
        if name in self.headers:
            return [self.headers.index(name)]
        return [i for i in range(len(self.labels)) if same_header(self.name(i), name)]

    def spelled_out(self, names: Iterable[str]) -> list[str]:
        """The names, with any that lists several headers, as `Stock.columns` does, taken apart."""
        found: list[str] = []
        for name in names:
            parts, rest = list[str](), ""
            for piece in [] if self.find(name) else re.split(r"(, | \+ )", name):
                if (rest or piece not in (", ", " + ")) and self.find(rest := rest + piece):
                    parts, rest = [*parts, rest], ""
            found += parts if parts and not rest else [name]
        return found

    def locate(self, role: str, name: str) -> int:
        found = self.find(name)
        if len(found) != 1:
            raise DataError(
                f"{self.grid.source} has {'several columns' if found else 'no column'} {quote(name)} for "
                f"{role}. Its columns are {listing(filter(None, self.headers), 40)}."
            )
        return found[0]

    def origin(self, line: int, position: int) -> tuple[str, int]:
        return self.rebuilt.origin(line, position) if self.rebuilt else (self.grid.source, line)

    def fault(self, line: int, position: int, *problem: Piece) -> DataError:
        source, row = self.origin(line, position)
        return DataError(
            RowPlace(f"{source}, row {row}"), f", column {quote(self.headers[position])}: ", *problem
        )


def same_header(header: str, name: str) -> bool:
    return header.casefold().split() == name.casefold().split()


def numbered(labels: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    headers = []
    for label in labels:
        seen[label] += 1
        headers.append(f"{label} ({seen[label]})" if label and seen[label] > 1 else label)
    return headers
