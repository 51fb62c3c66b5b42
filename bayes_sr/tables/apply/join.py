"""The table that a recipe describes: one, or several joined by stock and year."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from bayes_sr.core.errors import DataError, NotInTableError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.notes import Note, about
from bayes_sr.core.recipe import Layout, Recipe
from bayes_sr.tables.apply.long_form import GridBuilder, Origin, pointed, widen
from bayes_sr.tables.parse.age_headers import is_age
from bayes_sr.tables.parse.cells import is_missing, same_value
from bayes_sr.tables.parse.grid import MAX_CELLS, Cell, Grid, Row, check_limit, listing, quote
from bayes_sr.tables.parse.groups import group_rows
from bayes_sr.tables.parse.headers import COUNTS, is_amount, meaning, stated_unit
from bayes_sr.tables.parse.layout import HEADER_ROWS, joined_labels, table_under, turned
from bayes_sr.tables.parse.series import rows_by_year
from bayes_sr.tables.parse.source import Opening, Source, list_sources, read_grids
from bayes_sr.tables.parse.table import HeadedTable, numbered, same_header


def recipe_table(source: Source, recipe: Recipe) -> HeadedTable:
    """The source's table, widened and joined as the recipe says."""
    sources, (year,) = list_sources(source), recipe.columns["year"]
    by_file = [[one for one in recipe.tables if one.file == number] for number in range(1, len(sources) + 1)]
    if not all(by_file) or sum(map(len, by_file)) < len(recipe.tables):
        files = len({layout.file for layout in recipe.tables})
        raise NotInTableError(f"It is for {files} file(s), numbered from 1, but {len(sources)} were given.")
    inputs = read_grids(sources, [_opening(layouts, year) for layouts in by_file])
    tables = []
    for (name, grids), layouts in zip(inputs, by_file, strict=True):
        if len(grids) != len(layouts):
            raise NotInTableError(
                f"{name} has {listing(grid.name for grid in grids)}, but the recipe names {len(layouts)} "
                "table(s) there."
            )
        tables += [widen(_table(grid, layout, year)) for grid, layout in zip(grids, layouts, strict=True)]
    if len(tables) == 1:
        return tables[0]
    return join(tables, year, Path(inputs[0][0]).stem if len(inputs) == 1 else None)


def _opening(layouts: list[Layout], year: str) -> Opening:
    first = layouts[0]
    return Opening(
        [layout.sheet for layout in layouts if layout.sheet],
        first.encoding,
        lambda *_: first.delimiter or ",",
        lambda grid: not any((first.year or year) in cells for _, cells in grid.rows[:1]),
    )


def _table(grid: Grid, layout: Layout, year: str) -> HeadedTable:
    """The header is where the recipe says, or else in the first rows that have the year's header."""
    grid, year = turned(grid) if layout.years_across else grid, layout.year or year
    stated = [index for index, (line, _) in enumerate(grid.rows[:HEADER_ROWS]) if line in layout.header_rows][
        :1
    ]
    height, seen = len(layout.header_rows) or 1, []
    for first in [*stated, *range(min(len(grid.rows), HEADER_ROWS))]:
        block = [cells for _, cells in grid.rows[first : first + height]]
        seen.append(headers := numbered(joined_labels(block)))
        if found := [position for position, header in enumerate(headers) if same_header(header, year)]:
            table = table_under(grid, first, first + len(block) - 1, found[0])
            table.layouts = [layout]
            return table
    raise NotInTableError(
        f"{grid.source} has no column {quote(year)}, which the recipe names for year. Its header has "
        f"{listing(filter(None, seen[0] if seen else []), 40)}."
    )


@dataclass
class _Part:
    table: HeadedTable
    names: list[int]
    stocks: dict[str, dict[int, Row]]

    @property
    def source(self) -> str:
        return self.table.grid.source


def join(tables: list[HeadedTable], year: str, name: str | None = None) -> HeadedTable:
    """One table with every column of these. ``year`` heads its years, and ``name`` is its stock's, if no
    column names one.
    """
    sources = "; ".join(table.grid.source for table in tables)
    builder = GridBuilder(
        f"The join of {sources}", name or _shared_name([table.grid.name for table in tables])
    )
    parts = [
        _Part(pointed(t), [t.locate("stock", header) for header in t.layouts[0].stock], {}) for t in tables
    ]
    _sort_rows(parts, builder)
    notes: list[str] = [Note("reading", f"These were joined by year: {sources}.")]
    for part in parts:
        notes += [about(part.source, note) for note in part.table.notes]
        for position in range(len(part.table.labels)):
            _add_column(builder, part, position)
    _note_unmatched(builder, parts)
    naming = next((part for part in parts if part.names), None)
    stock = ", ".join(naming.table.headers[i] for i in naming.names) if naming else None
    return builder.table(year, stock, notes, [table.layouts[0] for table in tables])


def _shared_name(names: list[str]) -> str:
    """kenai for kenai_catch and kenai_ages."""
    words = zip(*(re.split(r"(?<=[\W_])", name + " ") for name in names), strict=False)
    shared = [same[0] for same in takewhile(lambda same: len(set(same)) == 1, words)]
    return "".join(shared).rstrip(" _-.") or names[0]


def _sort_rows(parts: list[_Part], builder: GridBuilder) -> None:
    """Give each part its rows by stock and year, under one spelling of each stock's name."""
    spellings: dict[str, str] = {}
    for part in sorted(parts, key=lambda part: not part.names):
        table = part.table
        for own, group in group_rows(table, part.names).items():
            if part.names:
                names = [spellings.setdefault(" ".join(own.casefold().replace("_", " ").split()), own)]
            else:
                names = list(spellings.values()) or [builder.name]
            notes = [*(table.rebuilt.notes.get(own, []) if table.rebuilt else []), *group.notes]
            if len(names) > 1:
                if not table.layouts[0].for_every_stock:
                    raise DataError(
                        f"{part.source} does not say which of the {len(names)} stocks its counts are of. "
                        "Add a column of their names.",
                        Remedy("If it has one, name it with ", column("stock"), "."),
                    )
                check_limit(
                    builder.source, len(names) * len(table.rows) * len(table.labels), MAX_CELLS, "cells"
                )
                notes.append(Note("reading", "It names no stock, so its values were used for every one."))
            try:
                if table.rebuilt and own in table.rebuilt.faults:
                    raise table.rebuilt.faults[own]
                by_year = rows_by_year(table, group.rows, table.year, notes)
            except DataError as error:
                builder.faults.update(dict.fromkeys(names, error))
                # Any one row keeps the stock in the list, to give its fault.
                by_year = {0: group.rows[0]}
            for name in names:
                if name in part.stocks:
                    raise DataError(
                        f"{part.source} has {quote(own)} and {quote(name)}. Spell each stock's name in one "
                        "way."
                    )
                part.stocks[name] = by_year
                builder.notes.setdefault(name, []).extend(about(part.source, note) for note in notes)
                for year, (line, _) in by_year.items():
                    builder.rows.setdefault((name, float(year)), table.origin(line, table.year))


def _add_column(builder: GridBuilder, part: _Part, position: int) -> None:
    table = part.table
    if position in (table.year, *part.names) or meaning(table.labels[position]).role == "year":
        return
    if position == 0 and not table.labels[position]:
        # R's row names.
        return
    label = table.layouts[0].rename.get(table.headers[position], table.labels[position])
    is_count = meaning(label).role in COUNTS or is_age(label) or is_amount(label)
    unit = table.units.get(position)
    if is_count and not stated_unit(table.described(position)):
        unit = stated_unit(table.title) or stated_unit(table.grid.name) or unit
    cells: dict[tuple[str, Cell], tuple[Cell, Origin]] = {
        (name, float(year)): (row[position], table.origin(line, position))
        for name, by_year in part.stocks.items()
        for year, (line, row) in by_year.items()
        if not is_missing(row[position])
    }
    # The same column in two tables is one column, as far as they agree.
    is_first = table.labels.index(table.labels[position]) == position
    key = (label.casefold(), unit) if label and is_first else (id(part), position)
    known = builder.column(key, label, unit).cells
    for at in (at for at in cells if at in known and at[0] not in builder.faults):
        (new, (source, line)), (old, (old_source, old_line)) = cells[at], known[at]
        if same_value(new, old):
            continue
        if meaning(label).role not in COUNTS and not is_age(label):
            known = builder.column((id(part), position), label, unit).cells
            break
        builder.faults[at[0]] = DataError(
            f"{quote(label)} for {at[1]:.0f} is {quote(old)} in {old_source}, row {old_line}, but "
            f"{quote(new)} in {source}, row {line}. Tables that are read together are joined by year: read "
            "different stocks one at a time, or give each table a column with its stock's name."
        )
    known.update(cells)


def _note_unmatched(builder: GridBuilder, parts: list[_Part]) -> None:
    for name, notes in builder.notes.items():
        years = set().union(*(part.stocks.get(name, ()) for part in parts))
        for part in parts:
            if name not in part.stocks:
                notes.append(Note("left_out", f"{part.source} has no row for this stock."))
            elif lacking := years - part.stocks[name].keys():
                notes.append(
                    Note("left_out", f"Years with no match in {part.source}: {format_years(lacking)}.")
                )
