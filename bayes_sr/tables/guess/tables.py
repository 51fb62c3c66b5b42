"""Which tables a source holds: one, one for each sheet, or the join of several."""

from dataclasses import dataclass
from pathlib import Path

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.tables.apply.long_form import widen
from bayes_sr.tables.guess.header import find_header, header_of, make_table, open_source
from bayes_sr.tables.guess.joins import joined, named_count, offered
from bayes_sr.tables.guess.long_columns import long_form
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.grid import Grid, listing
from bayes_sr.tables.parse.source import Source
from bayes_sr.tables.parse.table import HeadedTable

# A sheet that cannot be read, by name.
Failure = tuple[str, DataError]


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
    return [joined(tables, options, Path(name).stem if len(inputs) == 1 else None)]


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


@dataclass
class _Sheet:
    table: HeadedTable
    counts: set[str]

    @property
    def has_spawners(self) -> bool:
        return "spawners" in self.counts or {"run", "catch"} <= self.counts

    @property
    def has_broods(self) -> bool:
        # On a sheet named for the escapement, the ages are its own.
        ages = "ages" in self.counts and named_count(self.table) != "spawners"
        return ages or "recruits" in self.counts


def _from_workbook(name: str, grids: list[Grid], options: Options) -> list[HeadedTable | Failure]:
    """Each sheet with a whole table is a stock. Sheets that only make one together are joined."""
    sheets, failures = _read_sheets(grids, options)
    spawned = [sheet for sheet in sheets if sheet.has_spawners]
    whole = [sheet for sheet in spawned if sheet.counts - {"spawners"}]
    if not failures:
        if len(spawned) == 1 and _needs_others(spawned[0], sheets, options):
            tables = _noting_others([sheet.table for sheet in sheets], grids)
            return [joined(tables, options, Path(name).stem)]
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
            counts = offered(table, options)
        except DataError as error:
            if (header := find_header(grid.rows, options)) and header.complete:
                failures[grid.name] = error
            continue
        if not counts - {"ages"} and (count := named_count(table)):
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
