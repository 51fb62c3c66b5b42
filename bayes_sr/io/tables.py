"""Which tables a source holds: one, one for each sheet, or the join of several."""

from pathlib import Path

from bayes_sr.errors import DataError
from bayes_sr.io.grid import Grid, listing
from bayes_sr.io.join import join, named_count, offered
from bayes_sr.io.layout import find_header, make_table
from bayes_sr.io.long_form import widen
from bayes_sr.io.options import Options
from bayes_sr.io.source import Source, read_grids
from bayes_sr.io.table import Table
from bayes_sr.notes import Note

# A sheet that cannot be read, by name.
Failure = tuple[str, DataError]


def find_tables(source: Source, options: Options) -> list[Table | Failure]:
    inputs = read_grids(source, options)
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
    return [join(tables, options, Path(name).stem if len(inputs) == 1 else None)]


def _table(grid: Grid, options: Options) -> Table:
    return widen(make_table(grid, options), options)


def _has_years(grid: Grid, options: Options) -> bool:
    header = find_header(grid.rows, options)
    return header is not None and header.is_over_years


def _noting_others(
    tables: list[Table], grids: list[Grid], failed: frozenset[str] = frozenset()
) -> list[Table]:
    read = {table.grid.source for table in tables}
    if passed := [
        grid.name for grid in grids if grid.rows and grid.source not in read and grid.name not in failed
    ]:
        for table in tables:
            text = f"Sheet {table.grid.name!r} was read. No stock's table was found on {listing(passed)}."
            table.notes.insert(0, Note("reading", text))
    return tables


def _from_workbook(name: str, grids: list[Grid], options: Options) -> list[Table | Failure]:
    """Each sheet with a whole table is a stock. Sheets that only make one together are joined."""
    sheets: list[tuple[Table, set[str]]] = []
    failures: list[Failure] = []
    for grid in (grid for grid in grids if _has_years(grid, options)):
        try:
            table = _table(grid, options)
            counts = offered(table, options)
            if not counts - {"ages"} and (count := named_count(table)):
                counts.add(count)
            sheets.append((table, counts))
        except DataError as error:
            if (header := find_header(grid.rows, options)) and header.complete:
                failures.append((grid.name, error))
    spawned = [table for table, counts in sheets if "spawners" in counts or {"run", "catch"} <= counts]
    whole = [table for table, counts in sheets if counts - {"spawners"} and any(table is t for t in spawned)]
    useful = [table for table, counts in sheets if counts]
    # Escapement and catch on one sheet still need the ages on another.
    has_broods = any(
        counts & {"recruits", "ages"} and any(table is t for t in whole) for table, counts in sheets
    )
    needs_ages = (
        not has_broods and not options.lag and any(counts & {"ages", "recruits"} for _, counts in sheets)
    )
    if (
        len(spawned) == 1
        and len(useful) > 1
        and not failures
        and (not whole or needs_ages or _are_parts(sheets))
    ):
        return [join(_noting_others(useful, grids), options, Path(name).stem)]
    if not spawned and not failures:
        raise DataError(
            f"No sheet of {name} has a header that names a year and spawners. Choose among "
            f"{listing(grid.name for grid in grids)} with sheet= (--sheet) to see why."
        )
    if not whole and not failures and len(useful) > len(spawned):
        raise DataError(
            f"No sheet of {name} has a whole table, and several have spawners. Name the ones to join, among "
            f"{listing(table.grid.name for table in useful)}, with sheet=[NAME, ...] (--sheet for each)."
        )
    found: list[Table | Failure] = [
        *_noting_others(whole or spawned, grids, frozenset(dict(failures))),
        *failures,
    ]
    order = [grid.name for grid in grids]
    return sorted(found, key=lambda one: order.index(one[0] if isinstance(one, tuple) else one.grid.name))


def _are_parts(sheets: list[tuple[Table, set[str]]]) -> bool:
    """Whether the spawners' sheet has only their own ages, and another has the catch."""
    kinds = [counts for _, counts in sheets]
    return (
        {"spawners", "ages"} in kinds
        and any("catch" in counts for counts in kinds)
        and any(named_count(table) == "spawners" for table, _ in sheets)
    )
