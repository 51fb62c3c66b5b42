"""Each model structure's density and gradient as machine code, compiled once and kept on disk.

PyMC's graph is the only definition of a model. It is lowered to Numba and wrapped in the C signature that
nutpie calls, with the data behind a pointer. A later process loads that code without importing PyMC.
"""

import hashlib
import json
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from bayes_sr.curves import Curve
from bayes_sr.models.design import Design, Structure


@dataclass(frozen=True)
class Kernel:
    """Native functions for one structure, and the order of their arguments."""

    logp: Any
    expand: Any
    layout: dict[str, Any]


_LOADED: dict[str, Kernel] = {}

# `table` has three entries for each array: its address (or its offset in x or the gradient) and two lengths.
# Entry 0 is the address of a buffer for the outputs, or zero while sampling.
_MODULE = """\
import numpy as np
from numba import carray, cfunc, types
from numba.extending import intrinsic


@intrinsic
def pointer(typing_context, address):
    return types.voidptr(address), lambda context, builder, _, args: builder.inttoptr(
        args[0], context.get_value_type(types.voidptr)
    )


DOUBLES, TABLE = types.CPointer(types.double), types.CPointer(types.int64)


@cfunc(types.int64(types.uint64, types.intp, DOUBLES, DOUBLES, TABLE), cache=True, error_model="numpy")
def logp(size, x, gradient, value, table):
    results = density({arguments})
    total = value[0] = results[0].item()
{gradients}
    if table[0]:
        out, at = carray(pointer(table[0]), (table[1],), np.float64), 0
{outputs}
    for i in range(size):
        total += gradient[i]
    return 0 if np.isfinite(total) else 4


@cfunc(types.int64(types.uint64, types.uint64, DOUBLES, DOUBLES, TABLE), cache=True)
def expand(size, expanded, x, out, table):
    for i in range(size):
        out[i] = x[i]
    return 0
"""


def _source(layout: dict[str, Any]) -> str:
    arguments, gradients, outputs = [], [], []
    for i, (_, dim) in enumerate(layout["free"], 1):
        shape = f"(table[{3 * i + 1}],)" if dim else "()"
        arguments.append(f"carray(pointer(x + 8 * table[{3 * i}]), {shape}, np.float64)")
        gradients.append(
            f"    for i in range(table[{3 * i + 1}]):\n        gradient[table[{3 * i}] + i] = results[{i}][i]"
            if dim
            else f"    gradient[table[{3 * i}]] = results[{i}].item()"
        )
    first = len(arguments) + 1
    for i, (_, ndim, dtype) in enumerate(layout["data"], first):
        shape = "".join(f"table[{3 * i + axis + 1}], " for axis in range(ndim))
        arguments.append(f"carray(pointer(table[{3 * i}]), ({shape}), np.{dtype})")
    for i, (_, dim) in enumerate(layout["outputs"], first):
        values = f"results[{i}]" if dim else f"(results[{i}].item(),)"
        outputs.append(f"        for entry in {values}:\n            out[at] = entry\n            at += 1")
    return _MODULE.format(
        arguments=", ".join(arguments), gradients="\n".join(gradients), outputs="\n".join(outputs)
    )


def get_kernel(design: Design, announce: Callable[[], None] = lambda: None) -> Kernel:
    """The kernel for the design's structure. ``announce`` is called before any compiling."""
    key = _key(design.structure)
    if key not in _LOADED:
        folder = _cache_folder() / key
        with FileLock(folder.with_suffix(".lock")):
            try:
                _LOADED[key] = _load(folder, None)
            except Exception:
                # Absent, half-written or for another processor: all are mended by compiling afresh.
                announce()
                _LOADED[key] = _compile(design, folder)
    return _LOADED[key]


def _compile(design: Design, folder: Path) -> Kernel:
    import pytensor

    from bayes_sr.models.lowering import lower

    # With fast math, the last bits (and so every draw) would depend on which parts were already in a cache.
    with warnings.catch_warnings(), pytensor.config.change_flags(numba__fastmath=False):
        # PyTensor 2 looks for a BLAS for its C back end, which is not used here.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.simplefilter("ignore", numba.NumbaPerformanceWarning)
        density, layout = lower(design)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "kernel.py").write_text(_source(layout), encoding="utf-8")
        (folder / "layout.json").write_text(json.dumps(layout))
        return _load(folder, density)


def _load(folder: Path, density: Any) -> Kernel:
    """Run the kernel's module. ``density`` is needed only if Numba has no machine code for it yet."""
    layout = json.loads((folder / "layout.json").read_text())
    path = folder / "kernel.py"
    module = sys.modules[f"bayes_sr_kernel_{folder.name}"] = ModuleType(f"bayes_sr_kernel_{folder.name}")
    vars(module).update(density=density, __file__=str(path))
    exec(compile(path.read_text(), str(path), "exec"), vars(module))
    return Kernel(module.logp, module.expand, layout)


def _cache_folder() -> Path:
    return _usable_folder(os.environ.get("BAYES_SR_CACHE") or user_cache_path("bayes_sr"))


@cache
def _usable_folder(root: str | Path) -> Path:
    folder = Path(root).resolve() / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        warnings.warn(
            f"Compiled models cannot be kept ({error}). Set BAYES_SR_CACHE to a folder.", stacklevel=2
        )
        return Path(tempfile.mkdtemp(prefix="bayes_sr_"))
    return folder


def _key(structure: Structure) -> str:
    text = repr((_code_version(), vars(structure) | {"curve": _fingerprint(structure.curve)}))
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@cache
def _code_version() -> str:
    here = Path(__file__).parent
    sources = [path.read_bytes() for path in sorted([*here.rglob("*.py"), here.parent / "curves.py"])]
    libraries = [version(name) for name in ("pymc", "pytensor", "numba", "numpy", "scipy")]
    return hashlib.sha256(repr((sources, libraries, sys.version)).encode()).hexdigest()


def _fingerprint(curve: Curve) -> str:
    """What the curve computes. A name would not do: a user may edit a curve in a notebook and fit again."""
    rng = np.random.default_rng(0)
    values = {name: np.exp(rng.normal(0, 1.5, 512)) for name in curve.parameters}
    with np.errstate(all="ignore"):
        shape = curve.shape(np.geomspace(1e-5, 30, 512), np, **values)
    units = [(name, parameter.units) for name, parameter in curve.parameters.items()]
    return hashlib.sha256(np.asarray(shape).tobytes() + repr(units).encode()).hexdigest()
