"""What compiled code depends on, as keys for the cache."""

import hashlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from bayes_sr.arrays import Tensor
from bayes_sr.engine.machine import processor
from bayes_sr.installed import LIBRARIES

_COMPILER = (
    *("kernel", "lowering", "by_llvm", "emit", "loops", "scalars", "machine", "by_numba"),
    *("coordinates", "chains"),
)

# A PyMC model, and the quantities to keep from it, each with its dimension.
Assembled: TypeAlias = tuple[Any, dict[str, tuple[Tensor, str | None]]]


@dataclass(frozen=True)
class Recipe:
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
    """Our compiler, the libraries under it, and the processor that it compiles for."""
    ours = [Path(__file__).with_stem(name) for name in _COMPILER]
    libraries = [version(name) for name in LIBRARIES]
    return hashed(source_key(*ours), libraries, sys.version, processor())
