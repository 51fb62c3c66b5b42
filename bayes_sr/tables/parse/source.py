"""From a text file, a workbook or a DataFrame to its cells."""

import io
import os
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from bayes_sr.core.errors import DataError, NotInTableError, check_integer
from bayes_sr.core.inputs import protect_inputs
from bayes_sr.core.notes import Note
from bayes_sr.core.recipe import Layout
from bayes_sr.tables.parse.grid import (
    MAX_CELLS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    Budget,
    Grid,
    check_limit,
    collect_rows,
    frame_grid,
    listing,
)
from bayes_sr.tables.parse.text import decode, split

Single: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Source: TypeAlias = Single | Sequence[Single]

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576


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


def workbook_grids(path: Path, data: bytes, sheets: list[str | int], budget: Budget) -> list[Grid]:
    """The sheets asked for, or every visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than a member's stated size, so the sum is a true bound.
            unpacked = sum(member.file_size for member in archive.infolist())
            budget.spend(path.name, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
            if "[Content_Types].xml" not in archive.namelist():
                raise DataError(
                    f"{path.name} is not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV."
                )
            has_formulas = any(
                mark in content
                for content in (archive.read(name) for name in archive.namelist() if "sheets/" in name)
                for mark in (b"</f>", b":f>")
            )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it cannot keep, which have no bearing on values.
            warnings.simplefilter("ignore")
            return _read(path, data, sheets, has_formulas, budget)
    except DataError:
        raise
    except Exception as error:
        # A damaged workbook surfaces as almost any exception, from zipfile, the XML parser or openpyxl.
        raise DataError(f"{path.name} is damaged, or is not an .xlsx workbook ({error}).") from error


def _read(path: Path, data: bytes, sheets: list[str | int], has_formulas: bool, budget: Budget) -> list[Grid]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if has_formulas else None
    titles = [page.title for page in book.worksheets]
    visible = [page.title for page in book.worksheets if page.sheet_state == "visible"]
    notes: list[str] = []
    if not sheets and (hidden := [title for title in titles if title not in visible]):
        notes.append(Note("left_out", f"Hidden sheets were not read: {listing(hidden)}."))
    grids = []
    for title in dict.fromkeys(_choose(path.name, titles, sheet) for sheet in sheets) or visible:
        source = path.name if len(titles) == 1 else f"{path.name}, sheet {title!r}"
        rows = collect_rows(source, _rows(source, book[title], formulas[title] if formulas else None))
        grid = Grid(
            source,
            title if len(titles) > 1 else path.stem,
            rows,
            None,
            list(notes),
            Layout(sheet=title if len(titles) > 1 else None),
        )
        grids.append(budget.admit(path.name, grid))
    return grids


def _choose(source: str, titles: list[str], sheet: str | int) -> str:
    for title in titles:
        if title.strip().casefold() == str(sheet).strip().casefold():
            return title
    if not isinstance(sheet, str) or sheet.isdecimal():
        number = check_integer(
            "sheet, which counts from 1,", int(sheet) if isinstance(sheet, str) else sheet, 1
        )
        if number <= len(titles):
            return titles[number - 1]
    raise NotInTableError(f"{source} has no sheet {sheet!r}. Its sheets are {listing(titles)}.")


def _rows(source: str, page: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
    # Some programs state a sheet's size wrongly, and openpyxl would stop at it.
    page.reset_dimensions()
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows(values_only=True)
    seen = 0
    for line, cells in enumerate(page.iter_rows(), start=1):
        seen += len(cells)
        check_limit(source, line, _LAST_ROW, "rows")
        check_limit(source, seen, MAX_CELLS, "cells")
        values = [_value(cell) for cell in cells]
        if formulas is not None:
            # A formula that no spreadsheet has worked out has no value, and must not pass for a blank.
            for position, formula in enumerate(next(written)):
                if values[position] is None and formula is not None and cells[position].data_type != "str":
                    values[position] = formula if isinstance(formula, str) else "=formula"
        yield line, values


def _value(cell: Any) -> Any:
    if cell.data_type == "n" and cell.value is not None and cell.number_format.endswith("%"):
        # As the user sees it, so that a header that says percent does not divide it again.
        return f"{100 * cell.value:.14e}%"
    return cell.value
