"""Where a report's files go, and how an earlier report's are told from the user's own."""

import base64
import codecs
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bayes_sr.core.blocks import Attachment, Picture, Table
from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import FilePath
from bayes_sr.core.notes import Note
from bayes_sr.present.plots.embedding import Drawing
from bayes_sr.present.report.content import Content
from bayes_sr.present.report.page import render
from bayes_sr.present.report.workbook import as_workbook
from bayes_sr.storage.own_files import OwnFiles, check_folder, checksum
from bayes_sr.storage.safe_writing import NotReplacedError, check_outputs, csv_bytes, write_bytes


class _Unnamed(str):
    """A path that the user did not give."""


def unnamed(path: FilePath) -> str:
    """The path as one that we chose, which never replaces a file of the user's own."""
    return _Unnamed(path)


DEFAULT_PAGE = unnamed("report.html")
WORKBOOK, RECIPE = "tables.xlsx", "recipe.toml"
# The CSV file stays for the programs that read it. It has the goals of curves that a report may not use.
_NOT_IN_WORKBOOK = ("regret",)
_FIGURE = re.compile(r"figure_\d+\.(svg|png)")

_SEAL = re.compile(rb"<!-- bayes_sr ([0-9a-f]{64}) -->\n")
_UNSEALED_PAGE = (b": escapement goal report</title>", b"<p>Reported with bayes_sr 0.2.0 ")
# A page holds a copy of each table but these, which are known by their names and headers.
_NOT_IN_PAGE = re.compile(
    rb"profiles\.csv spawners,yield_70,yield_80,|checks\.csv check,concern,sentence\r\n"
    rb"|goal_ranges\.csv level,prob,lower,upper,|regret\.csv act_on,goal,"
    rb"|check_\w+\.csv (figure,value\r\n|case,goal,change,mc_error,)"
)


def _sealed(html: str) -> bytes:
    """The page with its checksum as its second line."""
    page = html.encode("utf-8", "backslashreplace")
    return page.replace(b"\n", f"\n<!-- bayes_sr {checksum(page)} -->\n".encode(), 1)


def _is_our_page(path: Path) -> bool:
    page = path.read_bytes()
    if seal := _SEAL.search(page):
        return checksum(page.replace(seal[0], b"", 1)) == seal[1].decode()
    return all(words in page for words in _UNSEALED_PAGE)


def _folder(page: Path, of: str = "tables") -> Path:
    return page.with_name(f"{page.stem}_{of}")


def _own_tables(page: Path) -> OwnFiles:
    def belongs_to_page(path: Path) -> bool:
        if not page.is_file() or not _is_our_page(page):
            return False
        name, table = path.name.encode(), path.read_bytes()
        link = b'download="%s" href="data:text/csv;charset=utf-8;base64,%s"' % (name, base64.b64encode(table))
        start = name + b" " + table.removeprefix(codecs.BOM_UTF8)
        return link in page.read_bytes() or bool(_NOT_IN_PAGE.match(start))

    return OwnFiles(belongs_to_page, _folder(page) / ".written")


def _own_figures(page: Path) -> OwnFiles:
    return OwnFiles(lambda _: False, _folder(page, "figures") / ".written")


def _figures_beside(page: Path) -> list[Path]:
    return sorted(path for path in _folder(page, "figures").glob("*") if _FIGURE.fullmatch(path.name))


def _is_word(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".docx"


def check_files(paths: Sequence[object], names: Iterable[str], whole: bool = False) -> None:
    """Refuse a report that could not be written, or that would take the place of a file of the user's.

    ``names`` are those of its tables. If it is ``whole``, it has a workbook, a recipe and figures too.
    """
    pages = []
    for path in paths or [""]:
        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (
            ".html",
            ".htm",
            ".docx",
        ):
            raise DataError(f"The report's file name must end in .html or .docx, not {str(path)!r}.")
        pages.append(page := Path(path).expanduser())
        if not page.parent.is_dir():
            raise DataError(f"Cannot write {page}: there is no folder {page.parent}.")
        if page.is_dir():
            raise DataError(f"Cannot write {page}: it is a folder.")
    check_outputs(*pages)
    if isinstance(paths[0], _Unnamed):
        OwnFiles(_is_our_page).check(pages[0])
    if files := [*(f"{name}.csv" for name in names), *[WORKBOOK, RECIPE] * whole]:
        check_folder(_folder(pages[0]))
    for name in files:
        _own_tables(pages[0]).check(_folder(pages[0]) / name)
    if whole:
        check_folder(_folder(pages[0], "figures"))
        for figure in _figures_beside(pages[0]):
            _own_figures(pages[0]).check(figure)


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
    """Write each document, and beside the first, the files that `check_files` has checked."""
    # Made first, so that a fault in a document leaves an earlier report's files as they were.
    documents = [_document(path, content) for path in paths]
    page, written = Path(paths[0]).expanduser(), Written()
    if tables:
        _write_tables(page, content, tables, names, whole, written)
    if whole:
        _write_figures(page, content, any(map(_is_word, paths)), written)
    for path, document in zip(paths, documents, strict=True):
        target = Path(path).expanduser()
        try:
            if isinstance(path, _Unnamed):
                target = OwnFiles(_is_our_page, notes=written.notes).write(target, document)
            else:
                write_bytes(target, document)
        except NotReplacedError as error:
            target = error.kept
            written.notes.insert(0, error.note)
        written.paths.append(target)
    return written


def _document(path: FilePath, content: Content) -> bytes:
    if not _is_word(path):
        return _sealed(render(content))
    from bayes_sr.present.report.word import as_word

    return as_word(content)


def _write_tables(
    page: Path,
    content: Content,
    tables: Mapping[str, pd.DataFrame],
    names: Iterable[str],
    whole: bool,
    written: Written,
) -> None:
    folder, own = _folder(page), _own_tables(page)
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    if whole:
        shown = {block.name: block for block in content.blocks() if isinstance(block, Table)}
        kept = {
            name: table
            for name, table in tables.items()
            if name in shown or not name.endswith(_NOT_IN_WORKBOOK)
        }
        files[WORKBOOK] = as_workbook(kept, shown)
        files |= {block.name: block.content for block in content.blocks() if isinstance(block, Attachment)}
    folder.mkdir(exist_ok=True)
    places = {name: own.write(folder / name, data) for name, data in files.items()}
    # An earlier run's goal ranges must not outlive the page that supported them.
    for name in (*(f"{name}.csv" for name in names), *[RECIPE] * whole):
        if name not in files:
            own.remove(folder / name)
    written.tables = {name: places[f"{name}.csv"] for name in tables}
    written.workbook = places.get(WORKBOOK)
    written.notes += own.notes


def _write_figures(page: Path, content: Content, with_png: bool, written: Written) -> None:
    folder, own, files = _folder(page, "figures"), _own_figures(page), {}
    for block in content.blocks():
        if isinstance(block, Picture) and isinstance(drawing := block.draw(), Drawing):
            files[f"figure_{block.number:02}.svg"] = drawing.svg
            if with_png:
                files[f"figure_{block.number:02}.png"] = drawing.png
    folder.mkdir(exist_ok=True)
    for old in _figures_beside(page):
        if old.name not in files:
            own.remove(old)
    written.figures = [own.write(folder / name, data) for name, data in files.items()]
    written.notes += own.notes
