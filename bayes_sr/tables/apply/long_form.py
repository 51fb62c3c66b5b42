"""From a row for each year and quantity, age or fishery, to a row for each year."""

import math
import re
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Piece, Remedy, column
from bayes_sr.core.notes import Note
from bayes_sr.core.recipe import Layout, LongForm
from bayes_sr.tables.parse.age_headers import age_header, is_age
from bayes_sr.tables.parse.cells import is_missing, is_percent, same_value, to_number, to_year, with_point
from bayes_sr.tables.parse.grid import (
    MAX_CELLS,
    MAX_COLUMNS,
    Cell,
    Conflict,
    Grid,
    Row,
    cell_text,
    check_limit,
    quote,
)
from bayes_sr.tables.parse.groups import Group, group_rows
from bayes_sr.tables.parse.headers import AMOUNTS, COUNTS, meaning, stated_unit
from bayes_sr.tables.parse.series import copies_note, lacks_main_age
from bayes_sr.tables.parse.table import HeadedTable, Rebuilt

Origin = tuple[str, int]
Key = tuple[str, Cell]

_DIGITS = re.compile(r"\d(.*\d)?")
_TOTAL, _OTHER = "total", "other"


@dataclass
class Column:
    """``cells`` are by stock and year."""

    label: str
    unit: str | None = None
    cells: dict[tuple[str, Cell], tuple[Cell, Origin]] = field(default_factory=dict)


class GridBuilder:
    def __init__(self, source: str, name: str) -> None:
        self.source, self.name = source, name
        self.columns: dict[Hashable, Column] = {}
        self.rows: dict[tuple[str, Cell], Origin] = {}
        self.notes: dict[str, list[str]] = {}
        self.faults: dict[str, DataError] = {}

    def column(self, key: Hashable, label: str, unit: str | None = None) -> Column:
        if key not in self.columns:
            check_limit(self.source, len(self.columns) + 1, MAX_COLUMNS, "columns")
            self.columns[key] = Column(label, unit)
        return self.columns[key]

    def table(
        self, year: str, stock: str | None, notes: list[str], layouts: list[Layout], title: str = ""
    ) -> HeadedTable:
        """The table, with these labels for its years and for its stocks' names, if they have any."""
        keys, columns = list(self.rows), [column for column in self.columns.values() if column.cells]
        lead = [year] if stock is None else [year, stock]
        check_limit(self.source, len(keys) * (len(lead) + len(columns)), MAX_CELLS, "cells")
        blank: tuple[Cell, None] = ("", None)
        rows = [
            (line, [*(key[1], key[0])[: len(lead)], *(column.cells.get(key, blank)[0] for column in columns)])
            for line, key in enumerate(keys)
        ]

        def origin(line: int, position: int) -> Origin:
            found = columns[position - len(lead)].cells.get(keys[line]) if position >= len(lead) else None
            return found[1] if found else self.rows[keys[line]]

        return HeadedTable(
            Grid(self.source, self.name, []),
            [*lead, *(column.label for column in columns)],
            rows,
            0,
            list(dict.fromkeys(notes)),
            {i: column.unit for i, column in enumerate(columns, len(lead)) if column.unit},
            title,
            Rebuilt([] if stock is None else [1], origin, self.notes, self.faults),
            layouts,
        )


def pointed(table: HeadedTable) -> HeadedTable:
    """The table with decimal points, so that its cells can go among another's."""
    if (mark := table.decimal) == ".":
        return table
    return replace(
        table, rows=[(line, [with_point(cell, mark) for cell in cells]) for line, cells in table.rows]
    )


def widen(table: HeadedTable) -> HeadedTable:
    """The table with a row for each stock and year. One that is not in long form is returned as it is."""
    form = table.layouts[0].long
    return table if form is None else _Widener(pointed(table), form).widen()


def gather(stocks: dict[str, Group], year: int) -> dict[Key, list[Row]]:
    """The rows of each stock and year."""
    groups: dict[Key, list[Row]] = {}
    for name, stock in stocks.items():
        for row in stock.rows:
            found = to_year(row[1][year])
            groups.setdefault((name, row[1][year] if found is None else float(found)), []).append(row)
    return groups


def _is_total(cell: Cell) -> bool:
    says = meaning(cell_text(cell))
    return (
        "total" in says.classes
        and says.classes <= {*AMOUNTS, "age"}
        and says.qualifiers <= {"gears", "fisheries", "sexes"}
    )


class _Widener:
    """Each value goes to a column named for its quantity and age. What holds for a whole year is kept."""

    def __init__(self, table: HeadedTable, form: LongForm) -> None:
        def located(role: str, *names: str | None) -> list[int]:
            return [table.locate(role, name) for name in names if name]

        self.table, self.form = table, form
        self.ages, self.years = located("age", *form.age), located("year", *form.both_years)
        self.parts, self.measures = located("parts", *form.parts), located("counts", *form.counts)
        self.quantity, self.units = located("quantity", form.quantity), located("unit", form.unit)
        self.names, self.totalled = located("stock", *form.stock), located("counts", *form.totalled)
        self.within = [*self.ages, *self.years, *self.parts, *self.quantity]
        self.year = table.locate("year", form.gather_by) if form.gather_by else table.year
        self.stocks = group_rows(table, self.names)
        self.groups = gather(self.stocks, self.year)
        self.builder = GridBuilder(table.grid.source, table.grid.name)
        self.notes = list(table.notes)

    def widen(self) -> HeadedTable:
        table, builder = self.table, self.builder
        self._drop_repeats()
        for key, rows in self.groups.items():
            builder.rows[key] = table.origin(rows[0][0], self.year)
        for name, stock in self.stocks.items():
            builder.notes[name] = stock.notes
        structure = {self.year, *self.names, *self.within, *self.units}
        others = [i for i, label in enumerate(table.labels) if label and i not in structure]
        dropped = []
        for position in others:
            if position in self.measures:
                for label, unit, groups in self._series(position):
                    self._spread(position, label, unit, groups)
            elif varies(self.groups, position):
                dropped.append(position)
            else:
                self._keep(position, table.labels[position], table.units.get(position), self.groups)
        told_by = table.listing([i for i in self.within if i != self.year])
        self.notes.append(
            Note(
                "reading",
                f"The table is in long form: rows that differ in {told_by} were gathered by "
                f"{table.listing([self.year])}.",
            )
        )
        if not self.measures:
            text = "No count differs among a year's rows, so they were taken as copies, and not added up."
            self.notes.append(Note("doubtful_reading", text))
        if dropped:
            matters = any(meaning(table.labels[i]).role in ("use", "omit", "weight") for i in dropped)
            text = f"Not used, since they differ among a year's rows: {table.listing(dropped)}."
            self.notes.append(Note("doubtful_reading" if matters else "left_out", text))
        stock_label = ", ".join(table.headers[i] for i in self.names) if self.names else None
        return builder.table(table.labels[self.year], stock_label, self.notes, table.layouts, table.title)

    def _drop_repeats(self) -> None:
        labelled, copies = [i for i, label in enumerate(self.table.labels) if label], []
        for (name, year), rows in self.groups.items():
            seen: dict[tuple[Cell, ...], Row] = {}
            for line, cells in rows:
                first_line, first = seen.setdefault(tuple(cells[i] for i in self.within), (line, cells))
                if first_line == line:
                    continue
                if all(first[i] == cells[i] for i in labelled):
                    copies.append(line)
                else:
                    self._fail(
                        name,
                        line,
                        self.year,
                        f"{cell_text(year)} is repeated from row {first_line}, with the same "
                        f"{self.table.listing(self.within)} and other values.",
                        Remedy(
                            "If the rows are of different stocks, name the column that tells them apart "
                            "with ",
                            column("stock"),
                            ".",
                        ),
                    )
            rows[:] = seen.values()
        self.notes += [copies_note(copies)] if copies else []

    def _fail(self, name: str, line: int, position: int, *problem: Piece) -> None:
        self.builder.faults.setdefault(name, self.table.fault(line, position, *problem))

    def _series(self, position: int) -> Iterator[tuple[str, str | None, dict[Key, list[Row]]]]:
        """The label, unit and rows of each quantity that a column holds."""
        label, unit = self.table.labels[position], self.table.units.get(position)
        if not self.quantity:
            yield label, unit, self.groups
            return
        quantity, value = self.quantity[0], self.measures[0]
        found: dict[tuple[str, str], tuple[str, dict[Key, list[Row]]]] = {}
        for key, rows in self.groups.items():
            for row in rows:
                name = " ".join(cell_text(row[1][quantity]).split())
                own = "".join(cell_text(row[1][i]) for i in self.units if not is_missing(row[1][i]))
                found.setdefault((name.casefold(), own.casefold()), (name, {}))[1].setdefault(key, []).append(
                    row
                )
        # The value's header may state a unit for all: "Number (thousands)".
        stated = stated_unit(self.table.described(value))
        for (_, own), (name, groups) in found.items():
            # FLR's unit is a part of the stock, such as "unique", and no unit of measure.
            is_unit = meaning(own).classes or meaning(own).words & {"eggs", "redds"}
            yield (
                name if position == value else f"{name} {label}",
                (own if is_unit else stated) if position == value else None,
                groups,
            )

    def _keep(self, position: int, label: str, unit: str | None, groups: dict[Key, list[Row]]) -> None:
        """A column with one value for each year, however many rows repeat it."""
        column = self.builder.column((position, label, unit), label, unit)
        for key, rows in groups.items():
            given = [(line, cells[position]) for line, cells in rows if not is_missing(cells[position])]
            if given:
                column.cells[key] = (given[0][1], self.table.origin(given[0][0], position))
            for line, cell in given[1:]:
                if not same_value(cell, first := given[0][1]):
                    conflict = Conflict(f"{cell_text(first)} or {cell_text(cell)}")
                    conflict.problem = (
                        f"{quote(cell)} differs from {quote(first)} in row {given[0][0]}, which is of the "
                        "same year."
                    )
                    column.cells[key] = (conflict, self.table.origin(line, position))
                    break

    def _spread(self, position: int, label: str, unit: str | None, groups: dict[Key, list[Row]]) -> None:
        age_of = self._age_reader()
        by_age: dict[str, dict[Key, list[Row]]] = {}
        for key, rows in groups.items():
            rows = [row for row in rows if not is_missing(row[1][position])]
            for row in rows:
                # A year's only value needs no age to be its total.
                age = age_of(row[1]) or (_TOTAL if len(rows) == 1 or age_of is _no_age else _OTHER)
                by_age.setdefault(age, {}).setdefault(key, []).append(row)
        role = meaning(label).role
        is_error = role is not None and role.rpartition("_")[2] in ("cv", "se", "variance")
        differs = varies(groups, position)
        if is_error and differs:
            self.notes.append(
                Note("left_out", f"Not used, since it is not of a whole year's count: {quote(label)}.")
            )
            return
        if is_error or (not differs and any(len(rows) > 1 for rows in groups.values())):
            self._keep(position, label, unit, groups)
            return
        totals = {key: self._add(key, position, rows) for key, rows in by_age.pop(_TOTAL, {}).items()}
        sums = {
            age: {key: self._add(key, position, rows) for key, rows in found.items()}
            for age, found in by_age.items()
        }
        is_named = position in self.totalled
        if role in ("spawners", "catch", "age_sample_size") or is_named:
            # The ages of these give no total further on, as those of a run do.
            parts: dict[Key, list[tuple[int, Cell]]] = {}
            for found in sums.values():
                for key, part in found.items():
                    parts.setdefault(key, []).append(part)
            partial = (
                set()
                if role == "age_sample_size"
                else self._partial_years(label, sums, parts.keys() - totals.keys())
            )
            totals = {key: _sum(found) for key, found in parts.items() if key not in partial} | totals
        self._put(
            (position, label, unit),
            label if role or is_named or not sums else f"{label} total",
            unit,
            position,
            totals,
        )
        stem = label if role in COUNTS or is_age(f"{label} 4") else ""
        for age in sorted(sums, key=lambda age: (age == _OTHER, age.isdigit() and len(age) > 1, age)):
            self._put(
                (position, label, unit, age),
                f"{stem} age {age}".strip() if age != _OTHER else "other ages",
                unit,
                position,
                sums[age],
            )

    def _partial_years(
        self, label: str, sums: dict[str, dict[Key, tuple[int, Cell]]], keys: set[Key]
    ) -> set[Key]:
        """The years that have no row for a main age, and so no whole count."""
        by_stock: dict[str, list[float]] = {}
        for name, year in keys:
            if isinstance(year, float):
                by_stock.setdefault(name, []).append(year)
        partial: set[Key] = set()
        for name, listed in by_stock.items():
            years = np.sort(listed)
            cells = [
                [found.get((name, year), (0, ""))[1] for found in sums.values()] for year in years.tolist()
            ]
            fish = np.array([[to_number(cell) for cell in row] for row in cells], dtype=float)
            lacks = lacks_main_age(
                np.array([[cell == "" for cell in row] for row in cells]), fish, bool(self.years)
            )
            partial.update((name, year) for year in years[lacks].tolist())
            if lacks.any():
                text = f"{quote(label)} was left out where a main age has no row (write 0 if there were none)"
                self.builder.notes[name].append(
                    Note("left_out", f"{text}: {format_years(years[lacks].astype(int))}.")
                )
        return partial

    def _put(
        self,
        key: tuple[object, ...],
        label: str,
        unit: str | None,
        position: int,
        cells: dict[Key, tuple[int, Cell]],
    ) -> None:
        column = self.builder.column(key, label, unit)
        column.cells.update(
            {at: (cell, self.table.origin(line, position)) for at, (line, cell) in cells.items()}
        )

    def _add(self, key: Key, position: int, rows: list[Row]) -> tuple[int, Cell]:
        """The sum of the rows, unless one of them is that already."""
        for part in self.parts:
            rows = [row for row in rows if _is_total(row[1][part])] or rows
            for line, cells in rows if len(rows) > 1 else ():
                if (
                    not _is_total(cells[part])
                    and {"total", "subtotal"} & meaning(cell_text(cells[part])).words
                ):
                    self._fail(
                        key[0],
                        line,
                        part,
                        f"{quote(cells[part])} may include other rows. Remove it, or them.",
                    )
        return _sum([(line, cells[position]) for line, cells in rows])

    def _age_reader(self) -> Callable[[list[Cell]], str | None]:
        ages, years = self.ages, self.years

        def from_years(cells: list[Cell]) -> str | None:
            brood, back = (to_year(cells[i]) for i in years)
            return None if brood is None or back is None else str(back - brood)

        def from_ages(cells: list[Cell]) -> str | None:
            if any(_is_total(cells[i]) for i in ages):
                return _TOTAL
            if self.form.sea_winters:
                header = age_header(_age_text(cells[ages[0]]))
                return f"{header.age.first}SW" if header else None
            found = [_DIGITS.search(_age_text(cells[i])) for i in ages]
            return ".".join(match.group() for match in found if match) if all(found) else None

        # The two years give the total age whatever the notation.
        return from_years if years else from_ages if ages else _no_age


def _age_text(cell: Cell) -> str:
    """3.0 is 3, but 03 may be the European 0.3."""
    number = None if cell_text(cell).isdigit() else to_number(cell)
    return cell_text(cell if number is None else number)


def _no_age(_: list[Cell]) -> None:
    return None


def varies(groups: dict[Key, list[Row]], position: int) -> bool:
    """Whether a column differs among the rows of most years. In a few, it would be a slip."""
    given = (
        [cells[position] for _, cells in rows if not is_missing(cells[position])] for rows in groups.values()
    )
    # Zeros for every age of a year that is still to come show nothing.
    differ = [
        len(set(cells)) > 1
        for cells in given
        if len(cells) > 1 and any(to_number(cell) != 0 for cell in cells)
    ]
    return 2 * sum(differ) > len(differ)


def _sum(parts: list[tuple[int, Cell]]) -> tuple[int, Cell]:
    """The sum, with its first row. A part that is no count stands for the sum, to be dealt with later."""
    if len(parts) == 1:
        return parts[0]
    numbers = [to_number(cell) for _, cell in parts]
    for part, number in zip(parts, numbers, strict=True):
        if number is None or number < 0:
            return part
    total = math.fsum(number for number in numbers if number)
    return parts[0][0], f"{100 * total:.14e}%" if is_percent(parts[0][1]) else total
