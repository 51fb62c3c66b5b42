"""Each model structure's density and gradient as machine code, compiled once and kept on disk.

PyMC's graph is the only definition of a model. It is lowered to Numba and wrapped in the C signature that
nutpie calls, with the data behind a pointer. A later process loads that code without importing PyMC.
"""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from numba import types
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from bayes_sr.engine import cache
from bayes_sr.engine.identity import Recipe


@dataclass(frozen=True)
class Kernel:
    """Native functions for one structure, and the order of their arguments."""

    logp: Any
    expand: Any
    layout: dict[str, Any]


_LOADED: dict[str, Kernel] = {}

_DOUBLES, _TABLE = types.CPointer(types.double), types.CPointer(types.int64)
_ARGUMENTS = {
    "logp": (types.uint64, types.intp, _DOUBLES, _DOUBLES, _TABLE),
    "expand": (types.uint64, types.uint64, _DOUBLES, _DOUBLES, _TABLE),
}

# `table` has three entries for each array: its address (or its offset in x or the gradient) and two lengths.
# Entry 0 is the address of a buffer for the outputs, or zero while sampling.
_MODULE = """\
import numpy as np
from numba import carray, types
from numba.extending import intrinsic


@intrinsic
def pointer(typing_context, address):
    return types.voidptr(address), lambda context, builder, _, args: builder.inttoptr(
        args[0], context.get_value_type(types.voidptr)
    )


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


@dataclass
class _Code:
    """One function's machine code. It stands in for Numba's file cache, which loads whatever it finds."""

    serialized: bytes | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        return self.serialized and CompileResult._rebuild(context, *pickle.loads(self.serialized))

    def save_overload(self, signature: Any, result: Any) -> None:
        # Code that holds this process's addresses would crash another.
        if not result.library.has_dynamic_globals:
            self.serialized = dumps(result._reduce())


def get_kernel(recipe: Recipe, announce: Callable[[], None]) -> Kernel:
    """``announce`` is called before any compiling."""
    # Compiling changes PyTensor's settings, which threads share.
    with global_compiler_lock:
        if recipe.key not in _LOADED:
            _LOADED[recipe.key] = _load(recipe.key) or _load_or_compile(recipe, announce)
    return _LOADED[recipe.key]


def _load_or_compile(recipe: Recipe, announce: Callable[[], None]) -> Kernel:
    with cache.turn_to_write(recipe.key):
        if kernel := _load(recipe.key):
            return kernel
        announce()
        return _compile(recipe)


def _load(key: str) -> Kernel | None:
    if stored := cache.read(key):
        # A sound entry may still name a module that this process cannot import.
        with suppress(Exception):
            layout, code = pickle.loads(stored)
            return _link(key, layout, code, None)
    return None


def _compile(recipe: Recipe) -> Kernel:
    from bayes_sr.engine.lowering import compiler_settings, lower

    code = {name: _Code() for name in _ARGUMENTS}
    with compiler_settings(shared=recipe.ours):
        density, layout = lower(*recipe.assemble())
        kernel = _link(recipe.key, layout, code, density)
    if all(part.serialized for part in code.values()):
        cache.write(recipe.key, pickle.dumps((layout, code)))
    return kernel


def _link(key: str, layout: dict[str, Any], code: dict[str, _Code], density: Any) -> Kernel:
    """The native functions. ``density`` is needed only where ``code`` is still to be filled."""
    module = sys.modules[f"bayes_sr_kernel_{key}"] = ModuleType(f"bayes_sr_kernel_{key}")
    vars(module)["density"] = density
    exec(_source(layout), vars(module))
    functions = {}
    for name, arguments in _ARGUMENTS.items():
        function = CFunc(vars(module)[name], (arguments, types.int64), {}, {"error_model": "numpy"})
        function._cache = code[name]
        function.compile()
        functions[name] = function
    return Kernel(layout=layout, **functions)
