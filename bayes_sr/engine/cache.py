"""The compile cache: its keys, and files with a checksum each, since damaged machine code would crash."""

import hashlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from filelock import FileLock
from platformdirs import user_cache_path

from bayes_sr.core.arrays import Tensor
from bayes_sr.core.installed import LIBRARIES

# A PyMC model, and the quantities to keep from it, each with its dimension.
Assembled: TypeAlias = tuple[Any, dict[str, tuple[Tensor, str | None]]]


@dataclass(frozen=True)
class Blueprint:
    """A model to compile, with all its numbers in ``pm.Data``.

    Attributes
    ----------
    key
        The same only for the same graph. It includes `toolchain_key`.
    assemble
        Called only if the cache lacks that key.
    """

    key: str
    assemble: Callable[[], Assembled]


def hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@cache
def source_key(*paths: Path) -> str:
    """The contents of these files, and of the Python files in these folders."""
    files = [file for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
    return hashed([file.read_bytes() for file in files])


@cache
def toolchain_key() -> str:
    """Our compiler, and the libraries under it."""
    here = Path(__file__).parent
    ours = [
        here / "compiler",
        *(here / f"{name}.py" for name in ("gradient", "coordinates", "recursions", "stack")),
    ]
    libraries = [version(name) for name in LIBRARIES]
    return hashed(source_key(*ours), libraries, sys.version)


_DIGEST_BYTES = 32


def _path(key: str) -> Path:
    root = os.environ.get("BAYES_SR_CACHE") or user_cache_path("bayes_sr")
    return Path(os.path.expanduser(root), "kernels", f"{key}.bin")


def _digest(key: str, content: bytes) -> bytes:
    # With the key in it, a sound file under another's name is refused too.
    return hashlib.sha256(key.encode() + content).digest()


def read(key: str) -> bytes | None:
    """What was written under this key, or None if it is absent, damaged or still being written."""
    try:
        stored = _path(key).read_bytes()
    except OSError:
        return None
    content = stored[_DIGEST_BYTES:]
    return content if stored[:_DIGEST_BYTES] == _digest(key, content) else None


def write(key: str, content: bytes) -> None:
    """Keep the content if that can be done. A cache that cannot be written costs only time."""
    path = _path(key)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Another user's entry can often be removed where it cannot be written.
        path.unlink(missing_ok=True)
        path.write_bytes(_digest(key, content) + content)
    except OSError as error:
        with suppress(OSError):
            path.unlink()
        warnings.warn(
            f"Compiled models cannot be kept in {path.parent} ({error.strerror}). Set BAYES_SR_CACHE to a "
            "folder that you can write.",
            stacklevel=1,
        )


@contextmanager
def turn_to_write(key: str) -> Iterator[None]:
    """Wait for any process that is making this entry. Without a lock, the work is merely done twice."""
    lock = _path(key).with_suffix(".lock")
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            lock.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(lock))
        yield
