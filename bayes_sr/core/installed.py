"""The installed package: where its files are, and whether they are still what this process imported."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

LIBRARIES = ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")
PACKAGE = Path(__file__).resolve().parents[1]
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


@cache
def model_sources() -> tuple[Path, ...]:
    """The files that a built-in model's density is made from."""
    folders = ("models", "models/process", "models/observation")
    parts = [file for folder in folders for file in sorted((PACKAGE / folder).glob("*.py"))]
    return (*parts, PACKAGE / "core" / "curves.py", PACKAGE / "core" / "densities.py")


def watch_package() -> None:
    """Watch all that a compiled model depends on. An upgrade of a library replaces its first file."""
    watch([*model_sources(), *(PACKAGE / "engine").rglob("*.py")])
    found = (find_spec(name) for name in LIBRARIES)
    watch(Path(spec.origin) for spec in found if spec and spec.origin)


def data_folder() -> Path:
    """The folder of shipped tables: inside the package when installed, beside it in a checkout."""
    installed = PACKAGE / "data"
    return installed if installed.is_dir() else PACKAGE.parent / "data"
