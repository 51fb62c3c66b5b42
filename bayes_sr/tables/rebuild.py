"""Making a table with a row for each stock and year, cell by cell, from other tables."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from bayes_sr.core.errors import DataError
from bayes_sr.tables.age_headers import age_header
from bayes_sr.tables.cells import decimal_mark, with_point
from bayes_sr.tables.grid import MAX_CELLS, MAX_COLUMNS, Cell, Grid, check_limit
from bayes_sr.tables.headers import meaning
from bayes_sr.tables.options import Options
from bayes_sr.tables.table import HeadedTable, Rebuilt

Origin = tuple[str, int]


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
        self, year: str, stock: str | None, notes: list[str], *, title: str = "", is_join: bool = False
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
            Rebuilt([] if stock is None else [1], origin, is_join, self.notes, self.faults),
        )


def pointed(table: HeadedTable, options: Options, values: Iterable[int] = ()) -> HeadedTable:
    """The table with decimal points, so that its cells can go among another's. ``values`` hold counts."""
    if table.rebuilt:
        return table
    mark, notes = options.decimal or "", list[str]()
    if not mark:
        named = [i for names in options.named.values() for name in names for i in table.find(name)]
        roles = [i for i, label in enumerate(table.labels) if meaning(label).role or age_header(label)]
        mark, notes = decimal_mark(table.grid, table.rows, {*named, *roles, *values} - {table.year})
    rows = table.rows
    if mark != ".":
        rows = [(line, [with_point(cell, mark) for cell in cells]) for line, cells in rows]
    return HeadedTable(
        table.grid, table.labels, rows, table.year, [*table.notes, *notes], table.units, table.title
    )
