"""From a path or a DataFrame to its cells."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import protect_inputs
from bayes_sr.core.notes import Note
from bayes_sr.tables.grid import MAX_FILE_BYTES, MAX_ROWS, Budget, Grid, check_limit, collect_rows, frame_grid
from bayes_sr.tables.layout import HEADER_ROWS, find_header
from bayes_sr.tables.options import Options
from bayes_sr.tables.text import DELIMITERS, decode, split
from bayes_sr.tables.workbook import workbook_grids

Single: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Source: TypeAlias = Single | Sequence[Single]

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SAMPLE_CHARACTERS = 300_000


def read_grids(source: Source, options: Options) -> list[tuple[str, list[Grid]]]:
    """Each input's name and grids: one, or a workbook's sheets."""
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise DataError("The list of files is empty.")
    budget, found, has_book = Budget(), [], False
    for number, one in enumerate(sources, start=1):
        if isinstance(one, pd.DataFrame):
            name = f"DataFrame {number}" if len(sources) > 1 else "The DataFrame"
            found.append((name, [budget.admit(name, _frame_grid(one, name, options))]))
            continue
        if not isinstance(one, str | os.PathLike):
            raise DataError(f"Expected a file's path or a DataFrame, not {type(one).__name__}.")
        path = Path(os.path.expanduser(one))
        data = _read_bytes(path, budget)
        if data.startswith(_OLD_EXCEL):
            raise DataError(
                f"{path.name} is an old .xls workbook, or has a password. Save it as .xlsx or CSV."
            )
        if data.startswith(b"PK\x03\x04"):
            has_book = True
            found.append((path.name, workbook_grids(path, data, options.sheets, budget)))
        else:
            found.append((path.name, [budget.admit(path.name, _text_grid(path, data, options))]))
    if options.sheets and not has_book:
        raise DataError(f"{found[0][0]} is not a workbook, so it has no sheet {options.sheets[0]!r}.")
    return found


def _frame_grid(frame: pd.DataFrame, name: str, options: Options) -> Grid:
    grid = frame_grid(frame, name)
    header = find_header(grid.rows, options)
    index = frame.index
    is_calendar = len(index) and index.dtype.kind in "iuf" and index.min() > 1000 and index.max() < 2200
    if header and header.year is None and index.name is None and is_calendar:
        note = Note("reading", "The index was taken as the year.")
        return replace(frame_grid(frame.rename_axis("year"), name), notes=[note])
    return grid


def _read_bytes(path: Path, budget: Budget) -> bytes:
    protect_inputs(path)
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            budget.spend(path.name, size, MAX_FILE_BYTES, "bytes")
            # A pipe has no size to check beforehand.
            data = file.read() if size else file.read(MAX_FILE_BYTES + 1)
    except DataError:
        raise
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error
    budget.spend(path.name, len(data) - size, MAX_FILE_BYTES, "bytes")
    return data


def _text_grid(path: Path, data: bytes, options: Options) -> Grid:
    text, notes = decode(path.name, data, options.encoding)
    # Blank lines do not count as rows, so this only stops early what is far past the limit.
    check_limit(path.name, text.count("\n") // 6, MAX_ROWS, "rows")
    sample = text[:_SAMPLE_CHARACTERS]

    def score(delimiter: str) -> tuple[int, bool, bool]:
        rows = []
        try:
            for row in islice(split(path.name, sample, delimiter), 3 * HEADER_ROWS):
                rows += collect_rows(path.name, [row])
        except DataError:
            # The fault is reported below, if this turns out to be the delimiter.
            pass
        header = find_header(rows, options)
        if header is None or len(header.labels) < 2:
            return 0, False, False
        return header.score[0], True, header.is_over_years

    scores = {}
    for delimiter in DELIMITERS:
        if delimiter in sample or delimiter == ",":
            scores[delimiter] = score(delimiter)
            if scores[delimiter][0] == 3:
                break

    def merit(delimiter: str) -> tuple[bool, bool, bool, bool, int]:
        named, is_parted, is_over_years = scores[delimiter]
        # Spaces also part the words of a title, so a real delimiter that finds the years beats them.
        is_real = is_parted and " " not in delimiter
        return is_real and is_over_years, named == 3, is_over_years, is_real, named

    best = max(scores, key=merit)
    rows = collect_rows(path.name, split(path.name, text, best))
    return Grid(path.name, path.stem, rows, " " if " " in best else best, notes)
