"""A model's density bound to one set of data: what the sampler explores."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from bayes_sr.core.arrays import Floats


class Kernel(Protocol):
    """One structure's density and gradient. ``layout`` orders its free variables, data and outputs."""

    layout: dict[str, Any]

    def bind(self, data: Mapping[str, Any], coords: Mapping[str, Any]) -> "Target": ...


class Target:
    """Each route to a gradient fills in `with_gradient` and `_evaluate`.

    Attributes
    ----------
    native
        The addresses of the density that nutpie can call, of its way to record a draw, and of the data; or
        None if the route has no such code.
    slow_because
        Why the slower route was taken, if it was.
    """

    native: tuple[int, int, int] | None = None
    slow_because: str | None = None

    def __init__(self, layout: dict[str, Any], data: Mapping[str, Any], coords: Mapping[str, Any]) -> None:
        self.layout = layout
        self.arrays = {dim: np.array(len(labels), np.int64) for dim, labels in coords.items()} | {**data}
        self.size = sum(self.length(dim) for _, dim in layout["free"])
        for name, ndim, dtype in layout["data"]:
            array = self.arrays[name]
            # Compiled code checks nothing, so a mismatch here would be read as numbers.
            if array.ndim != ndim or array.dtype != dtype or not array.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous {ndim}-dimensional array of {dtype}.")

    def length(self, dim: str | None) -> int:
        return 1 if dim is None else int(self.arrays[dim])

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The log density at one point, and its gradient. Where either is not finite, the density is -inf."""
        raise NotImplementedError

    def _evaluate(self, points: Floats, logp: Floats, outputs: Floats) -> None:
        """Fill in a row of the last two for each point."""
        raise NotImplementedError

    def evaluate(self, points: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The log density and the model's outputs at each row of unconstrained coordinates."""
        points = np.ascontiguousarray(points, np.float64).reshape(-1, self.size)
        dims = dict(self.layout["outputs"])
        lengths = [self.length(dim) for dim in dims.values()]
        logp, outputs = np.empty(len(points)), np.empty((len(points), sum(lengths)))
        self._evaluate(points, logp, outputs)
        blocks = np.split(outputs, np.cumsum(lengths)[:-1], axis=1)
        named = {
            name: block if dim else block[:, 0]
            for (name, dim), block in zip(dims.items(), blocks, strict=True)
        }
        return np.where(np.isnan(logp), -np.inf, logp), named
