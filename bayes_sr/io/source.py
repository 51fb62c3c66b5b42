"""From a path or a DataFrame to the tables in it."""

import os
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bayes_sr.errors import DataError
from bayes_sr.io.grid import MAX_FILE_BYTES, MAX_ROWS, Grid, check_limit, collect_rows, frame_grid, listing
from bayes_sr.io.layout import HEADER_ROWS, Table, find_header, make_table
from bayes_sr.io.options import Options
from bayes_sr.io.text import DELIMITERS, decode, split
from bayes_sr.io.workbook import workbook_grids
from bayes_sr.notes import Note

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SAMPLE_CHARACTERS = 300_000


def find_tables(source: Source, options: Options) -> list[Table | tuple[str, DataError]]:
    """The source's table, or one for each sheet that has a header; a sheet's name and error if it is bad."""
    grids = _grids(source, options)
    if len(grids) == 1:
        return [make_table(grids[0], options)]
    headers = [find_header(grid.rows, options) for grid in grids]
    found = [grid for grid, header in zip(grids, headers, strict=True) if header and header.complete]
    if not found:
        raise DataError(
            f"No sheet of {Path(source).name} has a header that names a year, spawners and recruits (or "
            f"catch, or run). Choose among {listing(grid.name for grid in grids)} with sheet= (--sheet) to "
            "see why."
        )
    passed = [grid.name for grid in grids if grid.rows and not any(grid is other for other in found)]
    tables: list[Table | tuple[str, DataError]] = []
    for grid in found:
        if passed:
            grid.notes.append(
                Note(
                    "reading",
                    f"Sheet {grid.name!r} was read. No stock's table was found on {listing(passed)}.",
                )
            )
        try:
            tables.append(make_table(grid, options))
        except DataError as error:
            tables.append((grid.name, error))
    return tables


def _grids(source: Source, options: Options) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        grid = _frame_grid(source, options)
    elif isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        data = _read_bytes(path)
        if data.startswith(b"PK\x03\x04"):
            return workbook_grids(path, data, options.sheet)
        if data.startswith(_OLD_EXCEL):
            raise DataError(
                f"{path.name} is an old .xls workbook, or has a password. Save it as .xlsx or CSV."
            )
        grid = _text_grid(path, data, options)
    else:
        raise DataError(f"Expected a file's path or a DataFrame, not {type(source).__name__}.")
    if options.sheet is not None:
        raise DataError(f"{grid.source} is not a workbook, so it has no sheet {options.sheet!r}.")
    return [grid]


def _frame_grid(frame: pd.DataFrame, options: Options) -> Grid:
    grid = frame_grid(frame)
    header = find_header(grid.rows, options)
    index = frame.index
    is_calendar = len(index) and index.dtype.kind in "iuf" and index.min() > 1000 and index.max() < 2200
    if header and header.year is None and index.name is None and is_calendar:
        return replace(
            frame_grid(frame.rename_axis("year")), notes=[Note("reading", "The index was taken as the year.")]
        )
    return grid


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_limit(path.name, size, MAX_FILE_BYTES, "bytes")
            # A pipe has no size to check beforehand.
            data = file.read() if size else file.read(MAX_FILE_BYTES + 1)
    except DataError:
        raise
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error
    check_limit(path.name, len(data), MAX_FILE_BYTES, "bytes")
    return data


def _text_grid(path: Path, data: bytes, options: Options) -> Grid:
    text, notes = decode(path.name, data, options.encoding)
    # Blank lines do not count as rows, so this only stops early what is far past the limit.
    check_limit(path.name, text.count("\n") // 6, MAX_ROWS, "rows")
    sample = text[:_SAMPLE_CHARACTERS]

    def score(delimiter: str) -> tuple[int, bool]:
        rows = []
        try:
            for row in islice(split(path.name, sample, delimiter), 3 * HEADER_ROWS):
                rows += collect_rows(path.name, [row])
        except DataError:
            # The fault is reported below, if this turns out to be the delimiter.
            pass
        header = find_header(rows, options)
        return (header.score[0], len(header.labels) > 1) if header else (0, False)

    scores = {}
    for delimiter in DELIMITERS:
        if delimiter in sample or delimiter == ",":
            scores[delimiter] = score(delimiter)
            if scores[delimiter][0] == 3:
                break
    # Spaces also part the words of a header, so they need a full match to beat a real delimiter.
    best = max(scores, key=lambda d: (scores[d][0] == 3, scores[d][1] and " " not in d, scores[d]))
    rows = collect_rows(path.name, split(path.name, text, best))
    return Grid(path.name, path.stem, rows, " " if " " in best else best, notes)
