"""Each model structure's density and gradient as machine code, compiled once and kept on disk.

PyMC's graph is the only definition of a model. It becomes a function in the C signature that nutpie calls,
with the data behind a pointer. A later process loads that code without importing PyMC.
"""

import pickle
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.engine import cache, machine
from bayes_sr.engine.identity import Recipe
from bayes_sr.engine.target import Kernel, Target
from bayes_sr.installed import has_changed
from bayes_sr.progress import step

if TYPE_CHECKING:
    from bayes_sr.engine.lowering import Graph

_LOADED: dict[str, Kernel] = {}
# Compiling changes PyTensor's settings, which threads share.
_LOCK = threading.RLock()


def get_kernel(recipe: Recipe) -> Kernel:
    if kernel := _LOADED.get(recipe.key):
        return kernel
    with _LOCK:
        if not (kernel := _LOADED.get(recipe.key) or _load(recipe.key)):
            with (
                step("Compiling this kind of model, for this and later fits"),
                cache.turn_to_write(recipe.key),
            ):
                kernel = _load(recipe.key) or _compile(recipe)
        return _LOADED.setdefault(recipe.key, kernel)


def _load(key: str) -> Kernel | None:
    # A key is made from the files on disk, so once they have changed it no longer names this process's code.
    if not has_changed() and (stored := cache.read(key)):
        # A sound entry may still name a module that this process cannot import.
        with suppress(Exception):
            layout, is_llvm, code = pickle.loads(stored)
            if is_llvm:
                return Kernel(machine.load(code, "logp")[0], layout)
            from bayes_sr.engine import by_numba

            function = by_numba.load(key, layout, code)
            return Kernel(function.address, layout, function)
    return None


def _compile(recipe: Recipe) -> Kernel:
    from bayes_sr.engine import by_llvm
    from bayes_sr.engine.loops import UnsupportedError
    from bayes_sr.engine.lowering import compiler_settings, lower

    code: bytes | None
    with compiler_settings():
        model, outputs = recipe.assemble()
        graph = lower(model, outputs)
        try:
            code = by_llvm.compile_graph(graph)
            kernel = Kernel(machine.load(code, "logp")[0], graph.layout)
            _check(kernel, graph, model.coords)
        except UnsupportedError:
            from bayes_sr.engine import by_numba

            function, code = by_numba.compile_graph(recipe.key, graph)
            kernel = Kernel(function.address, graph.layout, function)
    if code and not has_changed():
        cache.write(recipe.key, pickle.dumps((graph.layout, kernel.by_numba is None, code)))
    return kernel


def _check(kernel: Kernel, graph: "Graph", coords: Any) -> None:
    """Refuse code that does not give what PyTensor's own, slow, evaluation of the graph gives."""
    import pytensor

    from bayes_sr.engine.loops import UnsupportedError

    data = {x.name: np.array(value, order="C") for x, value in zip(graph.data, graph.example, strict=True)}
    target, rng = Target(kernel, data, coords), np.random.default_rng(0)
    free = [rng.uniform(-1, 1, len(coords[dim]) if dim else ()) for _, dim in graph.layout["free"]]
    mode = pytensor.compile.Mode("py", None)
    slow = pytensor.function([*graph.free, *graph.data], graph.results, mode=mode, on_unused_input="ignore")
    with np.errstate(all="ignore"):
        expected = np.hstack(slow(*free, *graph.example))
    point = np.hstack(free)
    logp, outputs = target.evaluate(point)
    found = np.hstack([logp, target.with_gradient(point)[1], *map(np.ravel, outputs.values())])
    if not (found.shape == expected.shape and np.allclose(found, expected, 1e-8, 1e-8)):
        raise UnsupportedError("a result that differs from PyTensor's")
