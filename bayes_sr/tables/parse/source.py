"""From a path or a DataFrame to its cells."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from bayes_sr.core.errors import DataError, NotInTableError
from bayes_sr.core.inputs import protect_inputs
from bayes_sr.core.notes import Note
from bayes_sr.core.recipe import Layout
from bayes_sr.tables.parse.grid import (
    MAX_FILE_BYTES,
    MAX_ROWS,
    Budget,
    Grid,
    check_limit,
    collect_rows,
    frame_grid,
)
from bayes_sr.tables.parse.text import decode, split
from bayes_sr.tables.parse.workbook import workbook_grids

Single: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Source: TypeAlias = Single | Sequence[Single]

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def list_sources(source: Source) -> list[Single]:
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise DataError("The list of files is empty.")
    return sources


class Opening(NamedTuple):
    """How to open one input.

    Attributes
    ----------
    delimiter
        Gives it, from the file's name and text.
    lacks_year
        Whether a DataFrame's columns hold no year, so that its index may.
    """

    sheets: list[str | int]
    encoding: str | None
    delimiter: Callable[[str, str], str]
    lacks_year: Callable[[Grid], bool]


def read_grids(sources: list[Single], openings: list[Opening]) -> list[tuple[str, list[Grid]]]:
    """Each input's name and grids: one, or a workbook's sheets."""
    budget, found, has_book = Budget(), [], False
    for number, (one, opening) in enumerate(zip(sources, openings, strict=True), start=1):
        if isinstance(one, pd.DataFrame):
            name = f"DataFrame {number}" if len(sources) > 1 else "The DataFrame"
            grids = [budget.admit(name, _frame_grid(one, name, opening))]
        elif isinstance(one, str | os.PathLike):
            path = Path(os.path.expanduser(one))
            name, data = path.name, _read_bytes(path, budget)
            if data.startswith(_OLD_EXCEL):
                raise DataError(
                    f"{name} is an old .xls workbook, or has a password. Save it as .xlsx or CSV."
                )
            if data.startswith(b"PK\x03\x04"):
                has_book, grids = True, workbook_grids(path, data, opening.sheets, budget)
            else:
                grids = [budget.admit(name, _text_grid(path, data, opening))]
        else:
            raise DataError(f"Expected a file's path or a DataFrame, not {type(one).__name__}.")
        for grid in grids:
            grid.layout = replace(grid.layout, file=number)
        found.append((name, grids))
    if not has_book and (sheets := [sheet for opening in openings for sheet in opening.sheets]):
        raise NotInTableError(f"{found[0][0]} is not a workbook, so it has no sheet {sheets[0]!r}.")
    return found


def _frame_grid(frame: pd.DataFrame, name: str, opening: Opening) -> Grid:
    grid, index = frame_grid(frame, name), frame.index
    is_calendar = len(index) and index.dtype.kind in "iuf" and index.min() > 1000 and index.max() < 2200
    if index.name is None and is_calendar and opening.lacks_year(grid):
        note = Note("reading", "The index was taken as the year.")
        return replace(frame_grid(frame.rename_axis("year"), name), notes=[note])
    return grid


def _text_grid(path: Path, data: bytes, opening: Opening) -> Grid:
    text, encoding, notes = decode(path.name, data, opening.encoding)
    # Blank lines do not count as rows, so this only stops early what is far past the limit.
    check_limit(path.name, text.count("\n") // 6, MAX_ROWS, "rows")
    mark = opening.delimiter(path.name, text)
    rows = collect_rows(path.name, split(path.name, text, mark))
    return Grid(
        path.name,
        path.stem,
        rows,
        " " if " " in mark else mark,
        notes,
        Layout(encoding=encoding, delimiter=mark),
    )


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
