"""Several tables, joined by stock and year."""

import re
from dataclasses import dataclass
from itertools import takewhile

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.notes import Note, about
from bayes_sr.tables.apply.rebuild import GridBuilder, Origin, pointed
from bayes_sr.tables.parse.age_headers import is_age
from bayes_sr.tables.parse.cells import is_missing, same_value
from bayes_sr.tables.parse.grid import MAX_CELLS, Cell, Row, check_limit, quote
from bayes_sr.tables.parse.groups import group_rows
from bayes_sr.tables.parse.headers import COUNTS, is_amount, meaning, stated_unit
from bayes_sr.tables.parse.series import rows_by_year
from bayes_sr.tables.parse.table import HeadedTable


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
