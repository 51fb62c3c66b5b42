"""Files out: never over an input, never half-written, and safe to open in a spreadsheet."""

import errno
import itertools
import os
import re
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import FilePath, real_path, refuse_input
from bayes_sr.core.notes import Note

SCRATCH_STEM = re.compile(r"\.partial-[0-9a-f]{12}")
_FORMULA_STARTS = ("=", "+", "-", "@")


class NotReplacedError(OSError):
    """A file could not be replaced. Its new contents are in ``kept``."""

    kept: Path

    @property
    def note(self) -> Note:
        return Note("not_written", str(self))


def _not_replaced(path: Path, reason: str, kept: Path) -> NotReplacedError:
    error = NotReplacedError(f"{path} could not be replaced ({reason}). The new results are in {kept}.")
    error.kept = kept
    return error


def _new_scratch(path: FilePath) -> Path:
    """An empty file beside the one that ``path`` leads to, provided that one may be replaced."""
    refuse_input(path)
    target = real_path(path)
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}") if target.name else target
    try:
        with suppress(FileNotFoundError):
            mode = target.stat().st_mode
            if stat.S_ISDIR(mode):
                raise OSError(errno.EISDIR, "A folder is in the way of the file")
            if not stat.S_ISREG(mode):
                raise OSError(errno.EINVAL, "Only an ordinary file can be replaced")
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    return scratch


def check_outputs(*paths: FilePath | None) -> None:
    """Raise now, before the work, whatever writing these files would raise. None is no file."""
    given = [path for path in paths if path is not None]
    if len({os.path.normcase(real_path(path)) for path in given}) < len(given):
        raise DataError(f"Each output needs a file of its own, not {', '.join(map(str, given))}.")
    for path in given:
        _new_scratch(path).unlink()


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """A scratch file to write, which takes the place of ``path`` only if the block ends without an error.

    The scratch file exists, is empty and has the suffix of ``path``. An input is refused. If the old file
    cannot be replaced, the new one is kept beside it, and `NotReplacedError` says where.
    """
    # Resolved, so that a symbolic link keeps pointing at the file that it names.
    scratch, target = _new_scratch(path), real_path(path)
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
    except BaseException as error:
        scratch.unlink(missing_ok=True)
        # A full disk names no file.
        if isinstance(error, OSError) and error.strerror and not error.filename:
            error.filename = str(path)
        raise
    with suppress(OSError):
        scratch.chmod(target.stat().st_mode)
    try:
        scratch.replace(target)
    except OSError as error:
        reason = f"{error.strerror or error}; is it open in another program?"
        try:
            failure = keep_beside(target, scratch.read_bytes(), reason)
        except OSError:
            raise _not_replaced(target, reason, scratch) from error
        with suppress(OSError):
            scratch.unlink()
        raise failure from error


def keep_beside(path: Path, content: bytes, reason: str) -> NotReplacedError:
    """Write what was meant for ``path`` under a name that is free. Returns the error that says so."""
    names = (path.with_stem(f"{path.stem}-new-{number}") for number in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    kept.touch(exist_ok=False)
    try:
        kept.write_bytes(content)
    except BaseException:
        kept.unlink()
        raise
    return _not_replaced(path, reason, kept)


def write_bytes(path: FilePath, content: bytes | memoryview) -> None:
    """Write a file that the user named, as `atomic_path` does."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    flat = table.reset_index()
    cells = [[_inert(cell) for cell in row] for row in flat.itertuples(index=False)]
    safe = pd.DataFrame(cells, columns=[_inert(name) for name in flat.columns], dtype=object)
    # With this terminator the writer quotes cells that hold either kind of line break.
    return str(safe.to_csv(index=False, lineterminator="\r\n"))


def csv_bytes(table: pd.DataFrame) -> bytes:
    """`csv_text` in UTF-8, with the byte-order mark without which Excel garbles accents."""
    return csv_text(table).encode("utf-8-sig", "backslashreplace")
