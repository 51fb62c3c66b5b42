"""Which tables a source holds: one, one for each sheet, or the join of several."""

from dataclasses import dataclass
from pathlib import Path

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.tables.apply.join import join
from bayes_sr.tables.apply.long_form import widen
from bayes_sr.tables.guess.age_sets import find_sets
from bayes_sr.tables.guess.header import find_header, header_of, make_table, open_source
from bayes_sr.tables.guess.roles import find_candidates, timing_of
from bayes_sr.tables.guess.rows import long_form, name_columns, named_columns, possible_counts, settle_decimal
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.age_headers import is_age
from bayes_sr.tables.parse.grid import Grid, listing
from bayes_sr.tables.parse.headers import COUNTS, is_amount, meaning
from bayes_sr.tables.parse.source import Source
from bayes_sr.tables.parse.table import HeadedTable, same_header

# A sheet that cannot be read, by name.
Failure = tuple[str, DataError]
_STAND_INS = {"indices": "spawners", "smolts": "recruits"}


@dataclass
class _Sheet:
    """A table, and the counts that it seems to give."""

    table: HeadedTable
    counts: set[str]

    @property
    def has_spawners(self) -> bool:
        return "spawners" in self.counts or {"run", "catch"} <= self.counts

    @property
    def has_broods(self) -> bool:
        # On a sheet named for the escapement, the ages are its own.
        ages = "ages" in self.counts and _named_count(self.table) != "spawners"
        return ages or "recruits" in self.counts


def find_tables(source: Source, options: Options) -> list[HeadedTable | Failure]:
    inputs = open_source(source, options)
    name, grids = inputs[0]
    if len(inputs) == 1 and len(grids) == 1:
        return [_table(grids[0], options)]
    if len(inputs) == 1 and not options.sheets:
        return _from_workbook(name, grids, options)
    tables = []
    for _, grids in inputs:
        # Of a whole workbook, only the sheets with years can be meant.
        dated = (
            grids if options.sheets else [grid for grid in grids if _has_years(grid, options)] or grids[:1]
        )
        tables += _noting_others([_table(grid, options) for grid in dated], grids)
    return [_joined(tables, options, Path(name).stem if len(inputs) == 1 else None)]


def _table(grid: Grid, options: Options) -> HeadedTable:
    table = make_table(grid, options)
    table.record(long=long_form(table, options))
    return widen(table)


def _has_years(grid: Grid, options: Options) -> bool:
    header = header_of(grid, options)
    return header is not None and header.is_over_years


def _noting_others(
    tables: list[HeadedTable], grids: list[Grid], failed: frozenset[str] = frozenset()
) -> list[HeadedTable]:
    read = {table.grid.source for table in tables}
    if passed := [
        grid.name for grid in grids if grid.rows and grid.source not in read and grid.name not in failed
    ]:
        for table in tables:
            text = f"Sheet {table.grid.name!r} was read. No stock's table was found on {listing(passed)}."
            table.notes.insert(0, Note("reading", text))
    return tables


def _from_workbook(name: str, grids: list[Grid], options: Options) -> list[HeadedTable | Failure]:
    """Each sheet with a whole table is a stock. Sheets that only make one together are joined."""
    sheets, failures = _read_sheets(grids, options)
    spawned = [sheet for sheet in sheets if sheet.has_spawners or options.has_no_spawners]
    whole = [sheet for sheet in spawned if sheet.counts - {"spawners"}]
    if not failures:
        if len(spawned) == 1 and _needs_others(spawned[0], sheets, options):
            tables = _noting_others([sheet.table for sheet in sheets], grids)
            return [_joined(tables, options, Path(name).stem)]
        if not spawned:
            raise DataError(
                f"No sheet of {name} has a header that names a year and spawners. Its sheets are "
                f"{listing(grid.name for grid in grids)}.",
                Remedy("To see why, choose one with ", Setting("sheet"), "."),
            )
        if not whole and len(sheets) > len(spawned):
            raise DataError(
                f"No sheet of {name} has a whole table, and several have spawners. Those with counts are "
                f"{listing(sheet.table.grid.name for sheet in sheets)}.",
                Remedy("Name each one to join with ", Setting("sheet"), "."),
            )
    tables = _noting_others([sheet.table for sheet in whole or spawned], grids, frozenset(failures))
    found: dict[str, HeadedTable | Failure] = {table.grid.name: table for table in tables}
    found |= {title: (title, error) for title, error in failures.items()}
    return [found[grid.name] for grid in grids if grid.name in found]


def _read_sheets(grids: list[Grid], options: Options) -> tuple[list[_Sheet], dict[str, DataError]]:
    """The sheets that hold any count, and the faults of those that look like a stock's table."""
    sheets, failures = [], {}
    for grid in (grid for grid in grids if _has_years(grid, options)):
        try:
            table = _table(grid, options)
            counts = _offered(table, options)
        except DataError as error:
            if (header := find_header(grid.rows, options)) and header.complete:
                failures[grid.name] = error
            continue
        if not counts - {"ages"} and (count := _named_count(table)):
            counts.add(count)
        if counts:
            sheets.append(_Sheet(table, counts))
    return sheets, failures


def _needs_others(spawners: _Sheet, sheets: list[_Sheet], options: Options) -> bool:
    others = [sheet for sheet in sheets if sheet is not spawners]
    if spawners.has_broods or not others:
        return False
    # Escapement and catch on one sheet may still need the ages on another.
    return spawners.counts <= {"spawners", "ages"} or (not options.lag and any(s.has_broods for s in others))


def _offered(table: HeadedTable, options: Options) -> set[str]:
    """The counts that a table seems to give, with ``ages`` if it has any."""
    blocks = [] if "ages" in options.named else [b for b in find_sets(table, {table.year}) if b.is_plain]
    candidates = find_candidates(table, options, {i for block in blocks for i in block.ages})
    found = {role for role in (*COUNTS, "harvest_rate") if role in candidates and role not in options.named}
    found |= {role for role in (*COUNTS, "harvest_rate", "ages") if named_columns(table, options, role)}
    found |= {count for role, count in _STAND_INS.items() if named_columns(table, options, role)}
    return found | ({"ages"} if blocks else set())


def _named_count(table: HeadedTable) -> str | None:
    """The count that a file or sheet is named for."""
    role = meaning(table.grid.name).role
    return role if role in COUNTS else None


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


def _label(part: _Sheet, position: int, parts: list[_Sheet]) -> str:
    """A label that means in the join what it meant in its own table, where "Total" or "CV" was enough."""
    table, label = part.table, part.table.labels[position]
    subject = _named_count(table)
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


def _year_label(parts: list[_Sheet], options: Options) -> str:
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


def _joined(tables: list[HeadedTable], options: Options, name: str | None) -> HeadedTable:
    """The join of the tables, with the choices for each recorded in its layout."""
    for table in tables:
        settle_decimal(table, options, possible_counts(table, options))
    parts = [_Sheet(table, _offered(table, options)) for table in tables]
    for part, names in zip(parts, _names(tables, options), strict=True):
        table = part.table
        labels = {i: _label(part, i, parts) for i in range(len(table.labels))}
        table.record(
            stock=table.names(names),
            for_every_stock=not (names or part.counts - {"ages", "harvest_rate"} or _named_count(table)),
            rename={table.headers[i]: label for i, label in labels.items() if label != table.labels[i]},
        )
    return join(tables, _year_label(parts, options), name)
