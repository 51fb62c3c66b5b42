"""Machine code as a kernel: loaded into this process, checked, and bound to data."""

import ctypes
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.core.arrays import Floats
from bayes_sr.engine.compiler import machine
from bayes_sr.engine.target import Target

if TYPE_CHECKING:
    from bayes_sr.engine.gradient import Graph

_LOGP = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_EACH = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 3, *[ctypes.c_void_p] * 4)


class NativeKernel:
    def __init__(self, layout: dict[str, Any], code: bytes) -> None:
        self.layout, self.code = layout, code
        self.address, self.drivers = machine.load(code, "logp")[0], machine.drivers()

    def bind(self, data: Mapping[str, Any], coords: Mapping[str, Any]) -> Target:
        return _NativeTarget(self, data, coords)


class _NativeTarget(Target):
    """``table`` has a row for each array: its address (or its offset in a point) and two lengths.

    Row 0 has the address and length of a buffer for the outputs, or zeros while sampling.
    """

    def __init__(self, kernel: NativeKernel, data: Mapping[str, Any], coords: Mapping[str, Any]) -> None:
        super().__init__(kernel.layout, data, coords)
        rows: list[tuple[int, ...]] = [(0, 0, 0)]
        for _, dim in self.layout["free"]:
            rows.append((rows[-1][0] + rows[-1][1], self.length(dim), 0))
        # These are bare addresses, which stay good because this holds the arrays, with their spare entries.
        arrays = [self.arrays[name] for name, _, _ in self.layout["data"]]
        self._padded = [
            np.frombuffer(array.tobytes() + bytes(8 * machine.LANES), np.uint8) for array in arrays
        ]
        for array, padded in zip(arrays, self._padded, strict=True):
            rows.append((padded.ctypes.data, *(*array.shape, 0, 0)[:2]))
        self._kernel, self._table = kernel, np.array(rows, np.int64)
        self.native = kernel.address, kernel.drivers["expand"], self._table.ctypes.data

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        point, logp, gradient = np.ascontiguousarray(point, np.float64), np.empty(1), np.empty(self.size)
        addresses = (array.ctypes.data for array in (point, gradient, logp, self._table))
        failed = _LOGP(self._kernel.address)(self.size, *addresses)
        return -np.inf if failed else float(logp[0]), gradient

    def _evaluate(self, points: Floats, logp: Floats, outputs: Floats) -> None:
        table, gradient = self._table.copy(), np.empty(self.size)
        table[0, :2] = outputs.ctypes.data, outputs.shape[1]
        addresses = (array.ctypes.data for array in (points, gradient, logp, table))
        if _EACH(self._kernel.drivers["each"])(self._kernel.address, len(points), self.size, *addresses) < 0:
            raise MemoryError


def compiled(graph: "Graph", coords: Any) -> NativeKernel:
    """Raises unless the code gives what PyTensor's own, slow, evaluation of the graph gives."""
    import pytensor

    from bayes_sr.engine.compiler.function import compile_graph, lowered
    from bayes_sr.engine.compiler.loops import UnsupportedError

    graph = lowered(graph)
    kernel = NativeKernel(graph.layout, compile_graph(graph))
    data = {x.name: np.array(value, order="C") for x, value in zip(graph.data, graph.example, strict=True)}
    target, rng = kernel.bind(data, coords), np.random.default_rng(0)
    free = [rng.uniform(-1, 1, len(coords[dim]) if dim else ()) for _, dim in graph.layout["free"]]
    mode = pytensor.compile.Mode("py", None)
    slow = pytensor.function([*graph.free, *graph.data], graph.results, mode=mode, on_unused_input="ignore")
    with np.errstate(all="ignore"):
        expected = np.hstack(slow(*free, *graph.example))
    point = np.hstack(free)
    # The code would write past its buffer, and end the process.
    if len(expected) != 1 + target.size + sum(target.length(dim) for _, dim in graph.layout["outputs"]):
        raise UnsupportedError("an output whose length is not that of its dimension")
    logp, outputs = target.evaluate(point)
    found = np.hstack([logp, target.with_gradient(point)[1], *map(np.ravel, outputs.values())])
    if not (found.shape == expected.shape and np.allclose(found, expected, 1e-8, 1e-8)):
        raise UnsupportedError("a result that differs from PyTensor's")
    return kernel
