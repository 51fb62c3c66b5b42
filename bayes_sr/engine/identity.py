"""What compiled code depends on, as keys for the cache."""

import hashlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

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
