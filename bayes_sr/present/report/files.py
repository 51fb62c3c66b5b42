"""Where a report's page and tables go, and how an earlier report's are told from the user's own files."""

import base64
import codecs
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from bayes_sr.core.inputs import FilePath
from bayes_sr.core.notes import Note
from bayes_sr.storage.own_files import OwnFiles, check_folder, checksum
from bayes_sr.storage.safe_writing import NotReplacedError, check_outputs, csv_bytes, write_bytes


class _Unnamed(str):
    """A path that the user did not give."""


def unnamed(path: FilePath) -> str:
    """The path as one that we chose, which never replaces a file of the user's own."""
    return _Unnamed(path)


DEFAULT_PAGE = unnamed("report.html")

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


def _folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}_tables")


def _own_tables(page: Path) -> OwnFiles:
    def belongs_to_page(path: Path) -> bool:
        if not page.is_file() or not _is_our_page(page):
            return False
        name, table = path.name.encode(), path.read_bytes()
        link = b'download="%s" href="data:text/csv;charset=utf-8;base64,%s"' % (name, base64.b64encode(table))
        start = name + b" " + table.removeprefix(codecs.BOM_UTF8)
        return link in page.read_bytes() or bool(_NOT_IN_PAGE.match(start))

    return OwnFiles(belongs_to_page, _folder(page) / ".written")


def check_files(path: FilePath, names: Iterable[str]) -> None:
    """Refuse a report whose page, or any table of these names, would take the place of the user's file."""
    page = Path(path).expanduser()
    check_outputs(page)
    if isinstance(path, _Unnamed):
        OwnFiles(_is_our_page).check(page)
    if names:
        check_folder(_folder(page))
    for name in names:
        _own_tables(page).check(_folder(page) / f"{name}.csv")


def write_files(
    path: FilePath, html: str, tables: Mapping[str, pd.DataFrame], names: Iterable[str]
) -> tuple[Path, dict[str, Path], list[Note]]:
    """Write the page and tables. Returns where each is, and notes on any that is not in its usual place.

    ``names`` are all the tables that a report can have.
    """
    page = Path(path).expanduser()
    folder, own, written = _folder(page), _own_tables(page), {}
    if tables:
        folder.mkdir(exist_ok=True)
        written = {
            name: own.write(folder / f"{name}.csv", csv_bytes(table)) for name, table in tables.items()
        }
        # An earlier run's goal ranges must not outlive the page that supported them.
        for name in names:
            if name not in tables:
                own.remove(folder / f"{name}.csv")
    if isinstance(path, _Unnamed):
        return OwnFiles(_is_our_page, notes=own.notes).write(page, _sealed(html)), written, own.notes
    try:
        write_bytes(page, _sealed(html))
    except NotReplacedError as error:
        return error.kept, written, [error.note, *own.notes]
    return page, written, own.notes
