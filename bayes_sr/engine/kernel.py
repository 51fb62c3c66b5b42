"""Each model structure's density and gradient: compiled once and kept on disk, or else by the fallback.

PyMC's graph is the only definition of a model. Whatever goes wrong in the compiler costs only time.
"""

import os
import pickle
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from numba import NumbaWarning
from pytensor.compile import get_mode

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import check_choice
from bayes_sr.core.installed import has_changed
from bayes_sr.core.progress import delay
from bayes_sr.engine import cache
from bayes_sr.engine.cache import Blueprint, hashed
from bayes_sr.engine.gradient import LOOPING, Graph
from bayes_sr.engine.target import Kernel, Target


class PlainKernel:
    """PyTensor's own compiled function. ``reason`` completes the note that tells the user why it is used."""

    def __init__(self, graph: Graph, coords: Any, reason: str) -> None:
        self.layout, self.reason, self._lock = graph.layout, reason, threading.Lock()
        # PyTensor's folder of compiled operations is neither verified nor locked, so it is not used.
        with warnings.catch_warnings(), pytensor.config.change_flags(numba__cache=False):
            warnings.simplefilter("ignore", NumbaWarning)
            warnings.filterwarnings("ignore", "Numba will use object mode")
            mode = get_mode("NUMBA").excluding(*LOOPING)
            inputs = [*graph.free, *graph.data]
            self._function = pm.compile(inputs, graph.results, mode=mode, on_unused_input="ignore")
            # Numba compiles on the first call, which must have these settings too.
            free = [np.zeros(len(coords[dim]) if dim else ()) for _, dim in self.layout["free"]]
            self._function(*free, *graph.example)
        # A target has checked its data once and for all.
        self._function.trust_input = True

    def __call__(self, *arguments: Any) -> list[Floats]:
        # A PyTensor function keeps its arguments in itself, so threads must take turns.
        with self._lock:
            return list(self._function(*arguments))

    def bind(self, data: Mapping[str, Any], coords: Mapping[str, Any]) -> Target:
        return _PlainTarget(self, data, coords)


class _PlainTarget(Target):
    def __init__(self, kernel: PlainKernel, data: Mapping[str, Any], coords: Mapping[str, Any]) -> None:
        super().__init__(kernel.layout, data, coords)
        self._kernel, self.slow_because = kernel, kernel.reason
        self._data = [self.arrays[name] for name, _, _ in self.layout["data"]]
        ends = np.cumsum([self.length(dim) for _, dim in self.layout["free"]]).tolist()
        self._places = [
            slice(end - self.length(dim), end) if dim else (end - 1, ...)
            for end, (_, dim) in zip(ends, self.layout["free"], strict=True)
        ]

    def _results(self, point: Floats) -> Floats:
        """The log density, the gradient and the outputs, end to end."""
        point = np.array(point, np.float64)
        return np.concatenate(self._kernel(*(point[place] for place in self._places), *self._data), axis=None)

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        results = self._results(point)[: self.size + 1]
        return float(results[0]) if np.isfinite(results).all() else -np.inf, results[1:]

    def _evaluate(self, points: Floats, logp: Floats, outputs: Floats) -> None:
        for row, results in enumerate(map(self._results, points)):
            logp[row], outputs[row] = results[0], results[self.size + 1 :]


VARIABLE = "BAYES_SR_GRADIENT"
_LOADED: dict[tuple[str, str], Kernel] = {}
# Compiling changes PyTensor's settings, which threads share.
_LOCK = threading.RLock()


def get_kernel(blueprint: Blueprint) -> Kernel:
    route = check_choice(f"value of {VARIABLE}", os.environ.get(VARIABLE) or "llvm", ("llvm", "pytensor"))
    if kernel := _LOADED.get(name := (blueprint.key, route)):
        return kernel
    with _LOCK:
        key = _cache_key(blueprint) if route == "llvm" else None
        if not (kernel := _LOADED.get(name) or _load(key)):
            with (
                delay("Compiling a kind of model on its first use"),
                cache.turn_to_write(key or blueprint.key),
            ):
                kernel = _load(key) or _compile(blueprint, key, route)
        return _LOADED.setdefault(name, kernel)


def _cache_key(blueprint: Blueprint) -> str | None:
    """None if the compiler cannot even say which processor it compiles for."""
    with suppress(Exception):
        from bayes_sr.engine.compiler.machine import processor

        return hashed(blueprint.key, processor())
    return None


def _load(key: str | None) -> Kernel | None:
    # A key is made from the files on disk, so once they have changed it no longer names this process's code.
    if key and not has_changed() and (stored := cache.read(key)):
        with suppress(Exception):
            from bayes_sr.engine.compiler.native import NativeKernel

            return NativeKernel(*pickle.loads(stored))
    return None


def _compile(blueprint: Blueprint, key: str | None, route: str) -> Kernel:
    from bayes_sr.engine.gradient import compiler_settings, gradient_graph

    with compiler_settings():
        model, outputs = blueprint.assemble()
        graph, reason = gradient_graph(model, outputs), f"{VARIABLE} asks for that"
        if route == "llvm":
            try:
                from bayes_sr.engine.compiler.native import compiled

                kernel = compiled(graph, model.coords)
            except Exception as error:
                cause = str(error).partition("\n")[0][:120]
                reason = f"our faster compiler could not take this model ({type(error).__name__}: {cause})"
            else:
                if key and not has_changed():
                    cache.write(key, pickle.dumps((kernel.layout, kernel.code)))
                return kernel

        return PlainKernel(graph, model.coords, reason)
