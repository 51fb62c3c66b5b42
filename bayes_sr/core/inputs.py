"""The files that have been read as data in this process, which nothing may replace."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from bayes_sr.core.errors import DataError

FilePath: TypeAlias = str | os.PathLike[str]

# Each is kept twice: the path still finds a file that was edited, and the mark one that was moved.
_INPUTS: dict[Path, tuple[int, ...]] = {}


def real_path(path: FilePath) -> Path:
    """The path without ``~``, ``..`` or symbolic links."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def _mark(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def protect_inputs(*paths: FilePath) -> None:
    """Record that these files hold the user's data. One that is absent is for the reader to report."""
    for path in paths:
        with suppress(OSError, ValueError):
            _INPUTS[real_path(path)] = _mark(real_path(path))


def refuse_input(path: FilePath) -> None:
    """Raise if this is an input. Files are compared, not names, so hard links and case do not hide one."""
    target = real_path(path)
    if not os.path.isfile(target):
        # Whatever is written here now is not what was read.
        _INPUTS.pop(target, None)
        return
    mark = _mark(target)
    for source, when_read in list(_INPUTS.items()):
        if mark == when_read or (os.path.isfile(source) and mark == _mark(source)):
            raise DataError(
                f"Writing {path} would overwrite the data file {source}. Choose another place for the output."
            )
