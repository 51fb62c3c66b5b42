"""The native function for a graph that `by_llvm` cannot take, such as some users' curves."""

import pickle
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from numba import NumbaPerformanceWarning, types
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

if TYPE_CHECKING:
    from bayes_sr.engine.lowering import Graph

_DOUBLES, _TABLE = types.CPointer(types.double), types.CPointer(types.int64)
_SIGNATURE = (types.uint64, types.intp, _DOUBLES, _DOUBLES, _TABLE), types.int64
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


def compile_graph(key: str, graph: "Graph") -> tuple[Any, bytes | None]:
    """The function, and its code if that can serve another process."""
    import pytensor
    from pytensor.compile.mode import get_mode
    from pytensor.link.numba import cache
    from pytensor.link.numba.dispatch import numba_funcify

    from bayes_sr.engine.lowering import LOOPING

    code, usual = _Code(), getattr(cache, "NUMBA_CACHE_PATH", None)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory(prefix="bayes_sr_") as scratch:
        warnings.simplefilter("ignore", NumbaPerformanceWarning)
        # PyTensor's usual folder of compiled operations is neither verified nor locked.
        cache.NUMBA_CACHE_PATH = Path(scratch)
        try:
            function = pytensor.function(
                [*graph.free, *graph.data],
                [pytensor.Out(result, borrow=True) for result in graph.results],
                mode=get_mode("NUMBA").excluding(*LOOPING),
                on_unused_input="ignore",
            )
            return _link(key, graph.layout, code, numba_funcify(function.maker.fgraph)), code.serialized
        finally:
            cache.NUMBA_CACHE_PATH = usual


def load(key: str, layout: dict[str, Any], serialized: bytes) -> Any:
    return _link(key, layout, _Code(serialized), None)


def _link(key: str, layout: dict[str, Any], code: _Code, density: Any) -> Any:
    """``density`` is needed only where ``code`` is still to be filled."""
    module = sys.modules[f"bayes_sr_kernel_{key}"] = ModuleType(f"bayes_sr_kernel_{key}")
    vars(module)["density"] = density
    exec(_source(layout), vars(module))
    function = CFunc(vars(module)["logp"], _SIGNATURE, {}, {"error_model": "numpy"})
    function._cache = code
    function.compile()
    return function
