"""The gradient through PyMC's and PyTensor's public interfaces alone, for whatever the compiler cannot do."""

import threading
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from numba import NumbaWarning
from pytensor.compile import get_mode

from bayes_sr.core.arrays import Floats
from bayes_sr.engine.gradient import LOOPING, Graph
from bayes_sr.engine.target import Target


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
