"""Whether the code on disk is still the code that this process imported."""

import os
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

LIBRARIES = ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")
_HERE = Path(__file__).parent
_FIRST_SEEN: dict[Path, object] = {}


def _state(path: Path) -> object:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size


def watch(paths: Iterable[Path]) -> None:
    for path in paths:
        _FIRST_SEEN[path] = _state(path)


def watch_source(part: type) -> None:
    """Watch the file of a user's own part of a model, from the time that the part is defined."""
    file = getattr(sys.modules.get(part.__module__), "__file__", None)
    if file and Path(file) not in _FIRST_SEEN:
        watch([Path(file)])


def has_changed() -> bool:
    """After an upgrade in an open notebook, some modules are old and those imported later are new."""
    return any(_state(path) != first for path, first in _FIRST_SEEN.items())


def watch_package() -> None:
    """Watch all that a compiled model depends on. An upgrade of a library replaces its first file."""
    folders = (folder for name in ("engine", "models") for folder in os.walk(_HERE / name))
    watch(Path(folder, name) for folder, _, names in folders for name in names if name.endswith(".py"))
    watch(_HERE / name for name in ("curves.py", "densities.py"))
    found = (find_spec(name) for name in LIBRARIES)
    watch(Path(spec.origin) for spec in found if spec and spec.origin)
