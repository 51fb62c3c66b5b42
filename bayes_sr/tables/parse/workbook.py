"""The sheets of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bayes_sr.core.errors import DataError, NotInTableError, check_integer
from bayes_sr.core.notes import Note
from bayes_sr.core.recipe import Layout
from bayes_sr.tables.parse.grid import (
    MAX_CELLS,
    MAX_UNPACKED_BYTES,
    Budget,
    Grid,
    check_limit,
    collect_rows,
    listing,
)

_LAST_ROW = 1_048_576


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
