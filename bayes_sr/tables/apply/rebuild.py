"""Making a table with a row for each stock and year, cell by cell, from other tables."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from bayes_sr.core.errors import DataError
from bayes_sr.core.recipe import Layout
from bayes_sr.tables.parse.cells import with_point
from bayes_sr.tables.parse.grid import MAX_CELLS, MAX_COLUMNS, Cell, Grid, check_limit
from bayes_sr.tables.parse.table import HeadedTable, Rebuilt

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
            Rebuilt([] if stock is None else [1], origin, len(layouts) > 1, self.notes, self.faults),
            layouts,
        )


def pointed(table: HeadedTable) -> HeadedTable:
    """The table with decimal points, so that its cells can go among another's."""
    if table.rebuilt or (mark := table.layouts[0].decimal) == ".":
        return table
    return replace(
        table, rows=[(line, [with_point(cell, mark) for cell in cells]) for line, cells in table.rows]
    )
