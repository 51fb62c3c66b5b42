"""Where a report's files go, and how an earlier report's are told from the user's own."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bayes_sr.core.blocks import Attachment, Picture, Table
from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import FilePath, real_path
from bayes_sr.core.notes import Note
from bayes_sr.core.recipe import Recipe
from bayes_sr.present.plots.embedding import Drawing
from bayes_sr.present.report.content import Content
from bayes_sr.present.report.page import render
from bayes_sr.present.report.workbook import as_workbook
from bayes_sr.storage.own_files import OwnFiles, check_folder, checksum
from bayes_sr.storage.safe_writing import Staged, check_outputs, csv_bytes
from bayes_sr.tables.options import Options
from bayes_sr.tables.recipe_file import given_recipe

DEFAULT_PAGE = "report.html"
_SUFFIXES = (".html", ".htm", ".docx")
WORKBOOK, RECIPE, _DATA = "tables.xlsx", "recipe.toml", "data.csv"
_FIGURE = re.compile(r"figure_\d+\.(svg|png)")

_SEAL = re.compile(rb"<!-- bayes_sr ([0-9a-f]{64}) -->\n")
# A Word document is a zip file, which ends with the length and the text of a comment. Saving it drops this.
_WORD_SEAL = re.compile(rb"(?s)(.*)\x49\x00bayes_sr ([0-9a-f]{64})")


def _sealed(html: str) -> bytes:
    """The page with its checksum as its second line."""
    page = html.encode("utf-8", "backslashreplace")
    return page.replace(b"\n", f"\n<!-- bayes_sr {checksum(page)} -->\n".encode(), 1)


def _is_our_document(path: Path) -> bool:
    """Whether it is a report as we wrote it, or is empty, as a temporary file is."""
    document = path.read_bytes()
    if _is_word(path) and (seal := _WORD_SEAL.fullmatch(document)):
        return checksum(seal[1]) == seal[2].decode()
    if seal := _SEAL.search(document):
        return checksum(document.replace(seal[0], b"", 1)) == seal[1].decode()
    return not document


def _folder(page: Path, of: str = "tables") -> Path:
    return page.with_name(f"{page.stem}_{of}")


def _own(page: Path, of: str = "tables") -> OwnFiles:
    return OwnFiles(lambda _: False, _folder(page, of) / ".written")


def _figures_beside(page: Path) -> list[Path]:
    return sorted(path for path in _folder(page, "figures").glob("*") if _FIGURE.fullmatch(path.name))


def _is_word(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".docx"


def _shares_tables(pages: Sequence[Path]) -> list[Path]:
    """The documents of an earlier report that have these folders too, and will not be replaced."""
    others = (pages[0].with_suffix(suffix) for suffix in _SUFFIXES)
    beside = [other for other in others if other.is_file()] if (_folder(pages[0]) / _DATA).is_file() else []
    return [other for other in beside if not any(page.exists() and other.samefile(page) for page in pages)]


def _counts(table: bytes) -> list[list[bytes]]:
    """The year, spawners and recruits of each row of the data. The later columns depend on the fit."""
    return [line.split(b",")[:3] for line in table.splitlines()[1:]]


def _holds_recipe(path: Path, recipe: str) -> bool:
    """Whether the file makes the same choices, as it does if the table was read by it. It may then stay."""
    with suppress(DataError):
        both = (given_recipe(Options(recipe=one)).selected(None, set()) for one in (path, recipe))
        old, new = (tomllib.loads(one.as_toml()) for one in both)
        return old == new
    return False


def check_files(
    paths: Sequence[object],
    names: Iterable[str],
    data: pd.DataFrame | None = None,
    recipe: Recipe | None = None,
) -> None:
    """Refuse a report that could not be written, or that would take the place of a file of the user's.

    ``names`` are those of its tables. A stock's report has its ``data``, and with them a workbook, figures
    and any ``recipe``.
    """
    pages = []
    for path in paths or [""]:
        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _SUFFIXES:
            raise DataError(f"The report's file name must end in .html or .docx, not {str(path)!r}.")
        pages.append(page := Path(path).expanduser())
        if not page.parent.is_dir():
            raise DataError(f"Cannot write {page}: there is no folder {page.parent}.")
        if page.is_dir():
            raise DataError(f"Cannot write {page}: it is a folder.")
    check_outputs(*pages)
    for page in pages:
        OwnFiles(_is_our_document).check(_followed(page))
    page, folder, files = pages[0], _folder(pages[0]), [f"{name}.csv" for name in names]
    if data is not None:
        files += (
            [WORKBOOK] if recipe and _holds_recipe(folder / RECIPE, recipe.as_toml()) else [WORKBOOK, RECIPE]
        )
    if files:
        check_folder(folder)
    for name in files:
        _own(page).check(folder / name)
    if data is None:
        return
    check_folder(_folder(page, "figures"))
    for figure in _figures_beside(page):
        _own(page, "figures").check(figure)
    if (others := _shares_tables(pages)) and _counts((folder / _DATA).read_bytes()) != _counts(
        csv_bytes(data)
    ):
        raise DataError(
            f"{folder} has the tables of {others[0]}, which is a report on other data. Write that document "
            "again too, or choose another name for this one."
        )


def _followed(page: Path) -> Path:
    return real_path(page) if page.is_symlink() else page


@dataclass
class Written:
    """Where each file is, and notes on any that is not in its usual place."""

    paths: list[Path] = field(default_factory=list)
    tables: dict[str, Path] = field(default_factory=dict)
    workbook: Path | None = None
    figures: list[Path] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def write_files(
    paths: Sequence[FilePath],
    content: Content,
    tables: Mapping[str, pd.DataFrame],
    names: Iterable[str],
    whole: bool = False,
) -> Written:
    """Write each document, and beside the first, the files that `check_files` has checked.

    All are written before any takes its place, so that a fault leaves an earlier report as it was.
    """
    pages, written = [Path(path).expanduser() for path in paths], Written()
    page, folder, others = pages[0], _folder(pages[0]), _shares_tables(pages)
    own_pages, own_tables, own_figures = OwnFiles(_is_our_document), _own(page), _own(page, "figures")
    documents = {_followed(one): _document(one, content) for one in pages}
    sheets = _table_files(folder, content, tables, whole) if tables else {}
    figures = _figure_files(page, content, any(map(_is_word, pages))) if whole else {}
    # An earlier run's goal ranges must not outlive the page that supported them.
    every = [f"{name}.csv" for name in names] if tables else []
    if whole:
        every.append(RECIPE)
    outdated = [(own_tables, folder / name) for name in every if folder / name not in sheets]
    outdated += [(own_figures, old) for old in _figures_beside(page) if whole and old not in figures]
    if (recipe := folder / RECIPE) in sheets and _holds_recipe(recipe, sheets[recipe].decode()):
        del sheets[recipe]
    groups = (own_tables, sheets), (own_figures, figures), (own_pages, documents)
    files = [(own, path, data) for own, group in groups for path, data in group.items()]
    new_folders = [one for one in {path.parent for _, path, _ in files} if not one.exists()]
    try:
        for one in new_folders:
            one.mkdir()
        with Staged(sheets | figures | documents) as staged:
            for own, path, data in files:
                own.vouch(path, data)
            for own, path in outdated:
                own.remove(path)
            places = {path: own.swap(path, data, staged) for own, path, data in files}
    finally:
        # Only one that is still empty goes.
        for one in new_folders:
            with suppress(OSError):
                one.rmdir()
    written.paths, written.figures = ([places[path] for path in group] for group in (documents, figures))
    written.tables = {name: places[folder / f"{name}.csv"] for name in tables}
    written.workbook = places.get(folder / WORKBOOK)
    written.notes = [*own_pages.notes, *own_tables.notes, *own_figures.notes]
    if tables and others:
        text = (
            f"{others[0]} was not written again, and the tables and figures beside it are now of this report."
        )
        written.notes.append(Note("left_out", text))
    elif not tables and not others and (folder / _DATA).is_file():
        written.notes.append(Note("left_out", f"The tables in {folder} are of an earlier report."))
    return written


def _document(path: Path, content: Content) -> bytes:
    if not _is_word(path):
        return _sealed(render(content))
    from bayes_sr.present.report.word import as_word

    document = as_word(content).removesuffix(b"\0\0")
    comment = f"bayes_sr {checksum(document)}".encode()
    return document + len(comment).to_bytes(2, "little") + comment


def _table_files(
    folder: Path, content: Content, tables: Mapping[str, pd.DataFrame], whole: bool
) -> dict[Path, bytes]:
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    if whole:
        shown = {block.name: block for block in content.blocks() if isinstance(block, Table)}
        files[WORKBOOK] = as_workbook(shown)
        files |= {block.name: block.content for block in content.blocks() if isinstance(block, Attachment)}
    return {folder / name: data for name, data in files.items()}


def _figure_files(page: Path, content: Content, with_png: bool) -> dict[Path, bytes]:
    files = {}
    for block in content.blocks():
        if isinstance(block, Picture) and isinstance(drawing := block.draw(), Drawing):
            files[f"figure_{block.number:02}.svg"] = drawing.svg
            if with_png:
                files[f"figure_{block.number:02}.png"] = drawing.png
    return {_folder(page, "figures") / name: data for name, data in files.items()}
