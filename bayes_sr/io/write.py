"""Files out: never half-written, and safe to open in a spreadsheet."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch file to write, which takes the place of ``path`` only if the block ends without an error.

    The scratch file exists, is empty and has the suffix of ``path``.
    """
    # Resolved, so that a symbolic link keeps pointing at the file that it names.
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "A folder is in the way of the file", str(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "Only an ordinary file can be replaced", str(path))
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def csv_text(table: pd.DataFrame, *, index: bool = True) -> str:
    """The table as CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    flat = table.reset_index() if index else table
    cells = [[_inert(cell) for cell in row] for row in flat.itertuples(index=False)]
    safe = pd.DataFrame(cells, columns=[_inert(name) for name in flat.columns], dtype=object)
    # With this terminator the writer quotes cells that hold either kind of line break.
    return str(safe.to_csv(index=False, lineterminator="\r\n"))


def write_csv(path: str | os.PathLike[str], table: pd.DataFrame, *, index: bool = True) -> None:
    """Write `csv_text` atomically."""
    write_text(path, csv_text(table, index=index))
