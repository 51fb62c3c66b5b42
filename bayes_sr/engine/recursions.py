"""Recursions along lines of entries, as PyTensor operations whose cost is linear in their number.

``previous[i]`` is the position of the entry before ``i`` in its line. A line's first entry may point anywhere
at or before itself, since its coupling is zero. ``scan`` would do the same, but compiles and runs far slower.
"""

import zlib
from contextlib import suppress
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from bayes_sr.core.arrays import Floats, Ints, Tensor


class _Recursion(Op):  # type: ignore[misc]
    """Takes a vector, its couplings and ``previous``, and gives a vector."""

    __props__ = ()

    @staticmethod
    def loop(values: Floats, coupling: Floats, previous: Ints) -> Floats:
        raise NotImplementedError

    def slopes(self, coupling: Tensor, previous: Tensor, result: Tensor, cotangent: Tensor) -> list[Tensor]:
        """The gradients for the vector and its couplings."""
        raise NotImplementedError

    def make_node(self, *inputs: Tensor) -> Any:
        return Apply(self, [pt.as_tensor(value) for value in inputs], [pt.dvector()])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = self.loop(*inputs)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][0]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        return [*self.slopes(*inputs[1:], *outputs, *cotangents), grad_undefined(self, 2, inputs[2])]

    L_op = pullback  # PyTensor 2's name


class ForwardSum(_Recursion):
    """Each entry gains its coupling times the finished entry before it."""

    @staticmethod
    def loop(values: Floats, coupling: Floats, previous: Ints) -> Floats:
        result = values.copy()
        for i in range(len(result)):
            result[i] += coupling[i] * result[previous[i]]
        return result

    def slopes(self, coupling: Tensor, previous: Tensor, result: Tensor, cotangent: Tensor) -> list[Tensor]:
        slope = BackwardSum()(cotangent, coupling, previous)
        return [slope, slope * result[previous]]


class BackwardSum(_Recursion):
    """The transpose of `ForwardSum`: each finished entry is passed back, times its coupling."""

    @staticmethod
    def loop(values: Floats, coupling: Floats, previous: Ints) -> Floats:
        result = values.copy()
        for i in range(len(result) - 1, -1, -1):
            result[previous[i]] += coupling[i] * result[i]
        return result

    def slopes(self, coupling: Tensor, previous: Tensor, result: Tensor, cotangent: Tensor) -> list[Tensor]:
        slope = ForwardSum()(cotangent, coupling, previous)
        return [slope, slope[previous] * result]


class ConditionalPrecision(_Recursion):
    """From a tridiagonal precision, each entry's given the one before, with later ones integrated out."""

    @staticmethod
    def loop(values: Floats, coupling: Floats, previous: Ints) -> Floats:
        result = values.copy()
        for i in range(len(result) - 1, -1, -1):
            result[previous[i]] -= coupling[i] * coupling[i] / result[i]
        return result

    def slopes(self, coupling: Tensor, previous: Tensor, result: Tensor, cotangent: Tensor) -> list[Tensor]:
        slope = ForwardSum()(cotangent, (coupling / result) ** 2, previous)
        return [slope, -2 * coupling / result * slope[previous]]


class TwoStateFilter(_Recursion):
    """The chance of the second of two hidden states at each entry, given the entries before it.

    It takes each entry's log likelihood ratio, and the intercept and slope that carry the last entry's
    chance, with its own evidence, on to this one. The first slope must be zero.
    """

    @staticmethod
    def loop(evidence: Floats, base: Floats, carried: Any) -> Floats:
        result, last = base.copy(), 0.0
        for i in range(len(result)):
            result[i] += carried[i] * last
            last = result[i] / (result[i] + (1 - result[i]) * np.exp(min(-evidence[i], 700.0)))
        return result

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        (evidence, _, carried), (chance,) = inputs, outputs
        previous = pt.maximum(pt.arange(chance.shape[0]) - 1, 0)
        filtered = pt.sigmoid(pt.log(chance) - pt.log1p(-chance) + evidence)
        spread = filtered * (1 - filtered)
        slope = BackwardSum()(cotangents[0], carried * (spread / (chance * (1 - chance)))[previous], previous)
        passed = pt.inc_subtensor(pt.zeros_like(chance)[previous], slope * carried)
        return [passed * spread, slope, slope * filtered[previous]]

    L_op = pullback


def _teach_numba() -> None:
    """Lets PyTensor's Numba back end compile the loops, through names that PyTensor may move or change."""
    from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

    # A division by zero must give a density that is not finite, as in NumPy, and not stop the sampler.
    compile_loop = numba_njit(error_model="numpy")

    def for_numba(op: _Recursion, **_: Any) -> Any:
        # PyTensor caches by the class's name, so the number tells it when a loop has been edited.
        return compile_loop(op.loop), zlib.crc32(op.loop.__code__.co_code)

    register_funcify_default_op_cache_key(_Recursion)(for_numba)


# If this fails, PyTensor runs each loop in Python, which is slower and gives the same numbers.
with suppress(Exception):
    _teach_numba()
