"""Several tables, joined by stock and year."""

import re
from dataclasses import dataclass
from itertools import takewhile

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.notes import Note, about
from bayes_sr.tables.age_columns import find_blocks
from bayes_sr.tables.age_headers import is_age
from bayes_sr.tables.cells import is_missing, same_value
from bayes_sr.tables.grid import MAX_CELLS, Cell, Row, check_limit, quote
from bayes_sr.tables.groups import group_rows
from bayes_sr.tables.headers import COUNTS, is_amount, meaning
from bayes_sr.tables.long_columns import named_columns
from bayes_sr.tables.names import name_columns
from bayes_sr.tables.options import Options, same_header
from bayes_sr.tables.rebuild import GridBuilder, Origin, pointed
from bayes_sr.tables.roles import find_candidates, timing_of
from bayes_sr.tables.series import rows_by_year
from bayes_sr.tables.table import HeadedTable
from bayes_sr.tables.units import stated_unit

_STAND_INS = {"indices": "spawners", "smolts": "recruits"}


def offered(table: HeadedTable, options: Options) -> set[str]:
    """The counts that a table seems to give, with ``ages`` if it has any."""
    blocks = (
        []
        if "ages" in options.named
        else [b for b in find_blocks(table, options, {table.year}) if b.is_plain]
    )
    candidates = find_candidates(table, options, {i for block in blocks for i in block.ages})
    found = {role for role in (*COUNTS, "harvest_rate") if role in candidates and role not in options.named}
    found |= {role for role in (*COUNTS, "harvest_rate", "ages") if named_columns(table, options, role)}
    found |= {count for role, count in _STAND_INS.items() if named_columns(table, options, role)}
    return found | ({"ages"} if blocks else set())


def named_count(table: HeadedTable) -> str | None:
    """The count that a file or sheet is named for."""
    role = meaning(table.grid.name).role
    return role if role in COUNTS else None


@dataclass
class _Part:
    table: HeadedTable
    names: list[int]
    counts: set[str]
    stocks: dict[str, dict[int, Row]]

    @property
    def source(self) -> str:
        return self.table.grid.source


def join(tables: list[HeadedTable], options: Options, name: str | None = None) -> HeadedTable:
    """One table with every column of these. ``name`` is its stock's, if no column names one."""
    tables = [
        pointed(t, options, [i for i, label in enumerate(t.labels) if is_amount(label)]) for t in tables
    ]
    sources = "; ".join(table.grid.source for table in tables)
    builder = GridBuilder(
        f"The join of {sources}", name or _shared_name([table.grid.name for table in tables])
    )
    parts = [
        _Part(t, names, offered(t, options), {})
        for t, names in zip(tables, _names(tables, options), strict=True)
    ]
    _sort_rows(parts, builder)
    notes: list[str] = [Note("reading", f"These were joined by year: {sources}.")]
    for part in parts:
        notes += [about(part.source, note) for note in part.table.notes]
        for position in range(len(part.table.labels)):
            _add_column(builder, part, position, parts)
    _note_unmatched(builder, parts)
    named = next((part for part in parts if part.names), None)
    stock = ", ".join(named.table.headers[i] for i in named.names) if named else None
    return builder.table(_year_label(parts, options), stock, notes, is_join=True)


def _shared_name(names: list[str]) -> str:
    """kenai for kenai_catch and kenai_ages."""
    words = zip(*(re.split(r"(?<=[\W_])", name + " ") for name in names), strict=False)
    shared = [same[0] for same in takewhile(lambda same: len(set(same)) == 1, words)]
    return "".join(shared).rstrip(" _-.") or names[0]


def _names(tables: list[HeadedTable], options: Options) -> list[list[int]]:
    """Each table's columns of names. One that names stocks in any table does so in all that have it."""
    if "stock" in options.named:
        found = [t.rebuilt.names if t.rebuilt else named_columns(t, options, "stock") for t in tables]
        if options.named["stock"] and not any(found):
            tables[0].locate("stock", options.named["stock"][0])
        return found
    own = [name_columns(table, options) for table in tables]
    labels = [table.labels[i] for table, names in zip(tables, own, strict=True) for i in names]
    return [
        list(
            dict.fromkeys(
                i for label in labels for i, other in enumerate(table.labels) if same_header(label, other)
            )
        )
        for table in tables
    ]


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
                if part.counts - {"ages", "harvest_rate"} or named_count(table):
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


def _label(part: _Part, position: int, parts: list[_Part]) -> str:
    """A label that means in the join what it meant in its own table, where "Total" or "CV" was enough."""
    table, label = part.table, part.table.labels[position]
    subject = named_count(table)
    amounts = [i for i, other in enumerate(table.labels) if is_amount(other) and table.numeric[i]]
    amounts = [i for i in amounts if "total" in meaning(table.labels[i]).classes] or amounts
    counts = part.counts & set(COUNTS)
    if subject and not counts and amounts == [position]:
        return f"{label} {subject}"
    if meaning(label).role in ("cv", "se", "variance") and (len(counts) == 1 or (subject and not counts)):
        return f"{min(counts, default=subject)} {label}"
    # Sheets of catch and of escapement may each have their own ages.
    whose = min(counts) if len(counts) == 1 else subject
    if (
        is_age(label)
        and whose in ("spawners", "catch")
        and sum("ages" in other.counts for other in parts) > 1
    ):
        return f"{whose} {label}"
    return label


def _add_column(builder: GridBuilder, part: _Part, position: int, parts: list[_Part]) -> None:
    table = part.table
    if position in (table.year, *part.names) or meaning(table.labels[position]).role == "year":
        return
    if position == 0 and not table.labels[position]:
        # R's row names.
        return
    label = _label(part, position, parts)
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


def _year_label(parts: list[_Part], options: Options) -> str:
    """That of the table with the returns, since spawners are the same by either kind of year."""
    for part in parts:
        if part.table.year in named_columns(part.table, options, "year"):
            return part.table.labels[part.table.year]
    carriers = [part for part in parts if part.counts & {"recruits", "ages"}]
    carriers = carriers or [part for part in parts if part.counts - {"spawners"}] or parts[:1]
    tables = {timing_of(part.table, part.table.year, options): part.table for part in reversed(carriers)}
    if {"brood", "return"} <= tables.keys():
        if any("recruits" in part.counts and part.table is tables["brood"] for part in parts) and not any(
            "recruits" in part.counts and part.table is tables["return"] for part in parts
        ):
            # Beside recruits, the sums will show that the ages are by return year.
            return tables["brood"].labels[tables["brood"].year]
        raise DataError(
            f"{tables['brood'].grid.source} gives returns by brood year, and {tables['return'].grid.source} "
            "by return year. Leave one of them out."
        )
    table = tables.get("brood") or tables.get("return") or tables[None]
    return table.labels[table.year]
