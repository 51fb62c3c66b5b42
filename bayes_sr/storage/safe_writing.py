"""Files out: never over an input, never half-written, and safe to open in a spreadsheet."""

import errno
import itertools
import mmap
import os
import re
import secrets
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import FilePath, real_path, refuse_input

SCRATCH_STEM = re.compile(r"\.partial-[0-9a-f]{12}")
Kind: TypeAlias = Literal["saved result", "picture"]
# What every file of a kind holds, whichever release wrote it.
_MARKS: dict[Kind, bytes] = {
    "saved result": rb"(?s)\A\x89HDF.*?bayes_sr_format",
    "picture": rb'Matplotlib|<g id="figure_1"',
}
_FORMULA_STARTS = ("=", "+", "-", "@")


class NotReplacedError(OSError):
    """A file could not be replaced. Its new contents are in ``kept``."""

    kept: Path


def _not_replaced(path: Path, reason: str, kept: Path) -> NotReplacedError:
    error = NotReplacedError(f"{path} could not be replaced ({reason}). The new results are in {kept}.")
    error.kept = kept
    return error


def _scratch_beside(path: FilePath) -> Path:
    target = real_path(path)
    return target.parent / f".partial-{secrets.token_hex(6)}{target.suffix}"


def _check_output(path: FilePath, kind: Kind | None) -> None:
    refuse_input(path)
    target = real_path(path)
    try:
        with suppress(FileNotFoundError):
            mode = target.stat().st_mode
            if stat.S_ISDIR(mode):
                raise OSError(errno.EISDIR, "A folder is in the way of the file")
            if not stat.S_ISREG(mode):
                raise OSError(errno.EINVAL, "Only an ordinary file can be replaced")
        (scratch := _scratch_beside(path)).touch(exist_ok=False)
        scratch.unlink()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    # A flag whose file name was forgotten takes the first data file for it.
    if kind and target.is_file() and target.stat().st_size:
        with target.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as held:
            is_same_kind = bool(re.search(_MARKS[kind], held))
        if not is_same_kind:
            raise DataError(
                f"Writing the {kind} would overwrite {path}, which is not a {kind} of bayes_sr's. Choose "
                "another place for the output."
            )


def check_outputs(*paths: FilePath | None, kind: Kind | None = None) -> None:
    """Raise now, before the work, whatever writing these files would raise. None is no file.

    With a ``kind``, only a file of that kind may be replaced.
    """
    given = [path for path in paths if path is not None]
    if len({os.path.normcase(real_path(path)) for path in given}) < len(given):
        raise DataError(f"Each output needs a file of its own, not {', '.join(map(str, given))}.")
    for path in given:
        _check_output(path, kind)


class Staged:
    """New contents, each written in full beside its place before any takes that place.

    So a full disk changes nothing. Leaving the block removes whatever was not swapped in.
    """

    def __init__(self, files: Mapping[Path, bytes]) -> None:
        self._files = files
        self._scratches: dict[Path, Path] = {}

    def __enter__(self) -> Self:
        for path, content in self._files.items():
            self._scratches[path] = _scratch_beside(path)
            try:
                with self._scratches[path].open("xb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            except BaseException as error:
                self.__exit__()
                if isinstance(error, OSError) and error.strerror:
                    error.filename = str(path)
                raise
        return self

    def __exit__(self, *_: object) -> None:
        for scratch in self._scratches.values():
            with suppress(OSError):
                scratch.unlink()

    def swap(self, path: Path) -> None:
        """If the old file cannot be replaced, `NotReplacedError` says where the new one is kept."""
        # Resolved, so that a symbolic link keeps pointing at the file that it names.
        scratch, target = self._scratches[path], real_path(path)
        with suppress(OSError):
            scratch.chmod(target.stat().st_mode)
        try:
            scratch.replace(target)
        except OSError as error:
            reason = f"{error.strerror or error}; is it open in another program?"
            try:
                failure = keep_beside(target, self._files[path], reason)
            except OSError:
                failure = _not_replaced(target, reason, self._scratches.pop(path))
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


def write_bytes(path: FilePath, content: bytes, kind: Kind | None = None) -> None:
    """Write a file that the user named, whole or not at all, if `check_outputs` allows it."""
    check_outputs(path, kind=kind)
    with Staged({Path(path): content}) as staged:
        staged.swap(Path(path))


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    flat = table.reset_index()
    cells = [[_inert(cell) for cell in row] for row in flat.itertuples(index=False)]
    safe = pd.DataFrame(cells, columns=[_inert(name) for name in flat.columns], dtype=object)
    # With this terminator the writer quotes cells that hold either kind of line break.
    text = str(safe.to_csv(index=False, lineterminator="\r\n"))
    # Without the byte-order mark, Excel garbles accents.
    return text.encode("utf-8-sig", "backslashreplace")
