"""A compiled model bound to one set of data: the density that the sampler explores."""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_sr.arrays import Floats
from bayes_sr.engine.machine import drivers

_NATIVE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_EACH = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 3, *[ctypes.c_void_p] * 4)


@dataclass(frozen=True)
class Kernel:
    """The address of one structure's native function, and the order of its arguments.

    ``by_numba`` keeps that function alive, if Numba compiled it.
    """

    address: int
    layout: dict[str, Any]
    by_numba: Any = None


class Target:
    """``table`` has a row for each array: its address (or its offset in a point) and two lengths.

    Row 0 has the address and length of a buffer for the outputs, or zeros while sampling.
    """

    def __init__(self, kernel: Kernel, data: Mapping[str, Any], coords: Mapping[str, Any]) -> None:
        self.kernel = kernel
        # The table holds bare addresses, so these must live as long as it does.
        self.arrays = {dim: np.array(len(labels), np.int64) for dim, labels in coords.items()} | {**data}
        rows: list[tuple[int, ...]] = [(0, 0, 0)]
        self.size = 0
        for _, dim in self.kernel.layout["free"]:
            rows.append((self.size, self._length(dim), 0))
            self.size += self._length(dim)
        for name, ndim, dtype in self.kernel.layout["data"]:
            array = self.arrays[name]
            # Compiled code checks nothing, so a mismatch here would be read as numbers.
            if array.ndim != ndim or array.dtype != dtype or not array.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous {ndim}-dimensional array of {dtype}.")
            rows.append((array.ctypes.data, *(*array.shape, 0, 0)[:2]))
        self.table = np.array(rows, np.int64)

    def _length(self, dim: str | None) -> int:
        return 1 if dim is None else int(self.arrays[dim])

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The log density at one point, and its gradient."""
        point, logp, gradient = np.ascontiguousarray(point, np.float64), np.empty(1), np.empty(self.size)
        addresses = (array.ctypes.data for array in (point, gradient, logp, self.table))
        failed = _NATIVE(self.kernel.address)(self.size, *addresses)
        return -np.inf if failed else float(logp[0]), gradient

    def evaluate(self, points: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The log density and the model's outputs at each row of unconstrained coordinates."""
        points = np.ascontiguousarray(points, np.float64).reshape(-1, self.size)
        dims = dict(self.kernel.layout["outputs"])
        lengths = [self._length(dim) for dim in dims.values()]
        logp, outputs, gradient = (
            np.empty(len(points)),
            np.empty((len(points), sum(lengths))),
            np.empty(self.size),
        )
        table = self.table.copy()
        table[0, :2] = outputs.ctypes.data, sum(lengths)
        addresses = (array.ctypes.data for array in (points, gradient, logp, table))
        if _EACH(drivers()["each"])(self.kernel.address, len(points), self.size, *addresses) < 0:
            raise MemoryError
        blocks = np.split(outputs, np.cumsum(lengths)[:-1], axis=1)
        named = {
            name: block if dim else block[:, 0]
            for (name, dim), block in zip(dims.items(), blocks, strict=True)
        }
        return np.where(np.isnan(logp), -np.inf, logp), named
