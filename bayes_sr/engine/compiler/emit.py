"""A PyTensor graph as loops for LLVM.

Numba takes several times as long to compile the same graph, and its code allocates an array for each step.
Operations are known by their classes' names, which PyTensor 2 and 3 share.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.subtensor import indices_from_subtensor

from bayes_sr.core.arrays import Tensor
from bayes_sr.engine.compiler.loops import REAL, WHOLE, Array, Function, Index, UnsupportedError, Value
from bayes_sr.engine.compiler.scalars import apply, cast, compare, kind_of, takes_lanes

_STARTS = {"Add": 0.0, "Mul": 1.0, "Maximum": -np.inf, "ScalarMaximum": -np.inf}
_READS = ("Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1")
_WRITES = ("IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1")
_RECURSIONS = ("ForwardSum", "BackwardSum", "ConditionalPrecision")


def _name(op: Any) -> str:
    return type(op).__name__


def _entries_read(node: Any) -> list[Tensor]:
    """The inputs whose entries matter, and not just their shapes."""
    if _name(node.op) in ("Shape", "Shape_i"):
        return []
    return list(node.inputs[1:] if _name(getattr(node.op, "scalar_op", None)) == "Second" else node.inputs)


class Emitter:
    """``known`` are the graph's inputs. Each of ``results`` may then be asked for, once or never."""

    def __init__(self, function: Function, known: dict[Tensor, Array], results: Sequence[Tensor]) -> None:
        self.f, self._known, self._reads = function, known, Counter(results)
        for node in toposort(results):
            # Any other operation may read an entry many times.
            once = isinstance(node.op, Elemwise | CAReduce)
            self._reads.update(_entries_read(node) * (1 if once else 2))

    def arrays(self, results: Sequence[Tensor]) -> list[Array]:
        for node in toposort(results, blockers=list(self._known)):
            if node.outputs[0] not in self._known:
                self._known.update(zip(node.outputs, self._emit(node), strict=True))
        return [self._array(result) for result in results]

    def _array(self, variable: Tensor) -> Array:
        if variable in self._known:
            return self._known[variable]
        if not isinstance(variable, Constant) or not hasattr(variable, "dtype"):
            raise UnsupportedError(str(variable))
        data, kind = np.asarray(variable.data), kind_of(variable.dtype)
        if np.unique(data).size != 1:
            raise UnsupportedError("a constant array")
        value = kind((float if kind == REAL else int)(data.flat[0]))
        return Array(tuple(map(WHOLE, data.shape)), lambda _: value, True)

    def _length(self, variable: Tensor, index: Index = ()) -> Value:
        with self.f.in_head():
            return self._array(variable).at(index)

    def _emit(self, node: Any) -> list[Array]:
        name = _name(node.op)
        if isinstance(node.op, Elemwise):
            return [self._elemwise(node)]
        if isinstance(node.op, CAReduce):
            return [self._reduce(node)]
        if name in _READS or name in _WRITES:
            return [self._read(node) if name in _READS else self._write(node)]
        if name in _RECURSIONS:
            return [self._recursion(name, *map(self._array, node.inputs))]
        if not hasattr(self, f"_for_{name}"):
            raise UnsupportedError(name)
        made = getattr(self, f"_for_{name}")(node)
        return made if isinstance(made, list) else [made]

    def _broadcast(self, variable: Tensor) -> Callable[[Index], Value]:
        array, single = self._array(variable), getattr(variable.type, "broadcastable", ())
        return lambda index: array.at(
            [WHOLE(0) if one else i for one, i in zip(single, index[len(index) - len(single) :], strict=True)]
        )

    def _is_wide(self, variable: Tensor) -> bool:
        """Whether a wide loop can read it, as `_broadcast` does."""
        return not variable.ndim or variable.broadcastable[-1] or self._array(variable).wide

    def _elemwise(self, node: Any) -> Array:
        f, result, name = self.f, node.outputs[0], _name(node.op.scalar_op)
        kind, entries = kind_of(result.dtype), [self._broadcast(x) for x in _entries_read(node)]
        shape = tuple(
            next((self._array(x).shape[axis] for x in node.inputs if not x.broadcastable[axis]), WHOLE(1))
            for axis in range(result.ndim)
        )

        def at(index: Index) -> Value:
            return apply(f, "Cast" if name == "Second" else name, [entry(index) for entry in entries], kind)

        if kind == REAL and all(result.broadcastable):
            value = at([WHOLE(0)] * result.ndim)
            return Array(shape, lambda _: f.late(value), True)
        exponent = np.ravel(getattr(node.inputs[-1], "data", np.nan))[0] if name == "Pow" else None
        array = Array(shape, at, takes_lanes(name, exponent) and all(map(self._is_wide, _entries_read(node))))
        # Once it is stored, whatever reads it can be wide.
        return f.copy(array) if kind == REAL and (self._reads[result] > 1 or not array.wide) else array

    def _reduce(self, node: Any) -> Array:
        f, name, x = self.f, _name(node.op.scalar_op), self._array(node.inputs[0])
        if name not in _STARTS or kind_of(node.outputs[0].dtype) != REAL:
            raise UnsupportedError(str(node.op))
        kept = [axis for axis in range(len(x.shape)) if node.op.axis is not None and axis not in node.op.axis]
        if x.wide and x.shape and not kept and kind_of(node.inputs[0].dtype) == REAL:
            value = f.reduced(x, REAL(_STARTS[name]), lambda *pair: apply(f, name, pair))
            return Array((), lambda _: f.late(value))
        total = f.copy(Array(tuple(x.shape[axis] for axis in kept), lambda _: REAL(_STARTS[name]), True))
        with f.each(x.shape) as index:
            place = [index[axis] for axis in kept]
            f.put(total, place, apply(f, name, [total.at(place), x.at(index)]))
        return total

    def _locate(self, node: Any, given: Sequence[Tensor]) -> tuple[Index, Callable[[Index], Index]]:
        """The shape of the indexed part of the first input, and where each of its entries lies."""
        f, whole = self.f, self._array(node.inputs[0]).shape
        keys = list(indices_from_subtensor(given, getattr(node.op, "idx_list", None) or ()) or given)
        keys = [
            key.data if isinstance(key, Constant) and isinstance(key.data, slice) else key for key in keys
        ]
        picks = [key for key in keys if not isinstance(key, slice)]
        if len(picks) > 1 or any(not getattr(key, "dtype", "").startswith(("int", "uint")) for key in picks):
            raise UnsupportedError(str(node.op))
        keys += [slice(None)] * (len(whole) - len(keys))
        axes = [self._along(key, length) for key, length in zip(keys, whole, strict=True)]

        def source(index: Index) -> Index:
            rest = iter(index)
            return [axis.at([next(rest) for _ in axis.shape]) for axis in axes]

        return [f.size([length]) for axis in axes for length in axis.shape], source

    def _along(self, key: Any, length: Value) -> Array:
        """The positions that one index picks."""
        f = self.f

        def from_start(i: Value) -> Value:
            return f.code.select(compare(f, "<", i, WHOLE(0)), f.code.add(i, length), i)

        def end(given: Any, default: Value) -> Value:
            if given is None:
                return default
            i = from_start(self._array(pt.constant(given) if np.isscalar(given) else given).at(()))
            return apply(f, "Minimum", [apply(f, "Maximum", [i, WHOLE(0)], WHOLE), length], WHOLE)

        if not isinstance(key, slice):
            picked = self._array(key)
            return Array(picked.shape, lambda index: from_start(picked.at(index)))
        if key.start is None and key.stop is None and getattr(key.step, "data", key.step) == -1:
            return Array((length,), lambda index: f.code.sub(f.code.sub(length, WHOLE(1)), index[0]))
        if key.step is not None:
            raise UnsupportedError("a slice with a step")
        with f.in_head():
            start = end(key.start, WHOLE(0))
            count = apply(f, "Maximum", [f.code.sub(end(key.stop, length), start), WHOLE(0)], WHOLE)
        return Array((count,), lambda index: f.code.add(start, index[0]))

    def _read(self, node: Any) -> Array:
        x, (shape, source) = self._array(node.inputs[0]), self._locate(node, node.inputs[1:])
        part = Array(tuple(shape), lambda index: x.at(source(index)))
        return self.f.copy(part) if shape and kind_of(node.outputs[0].dtype) == REAL else part

    def _write(self, node: Any) -> Array:
        f, (shape, source) = self.f, self._locate(node, node.inputs[2:])
        if getattr(node.op, "ignore_duplicates", False):
            raise UnsupportedError(str(node.op))
        result, new = f.copy(self._array(node.inputs[0])), self._broadcast(node.inputs[1])
        with f.each(shape) as index:
            (f.put if node.op.set_instead_of_inc else f.add)(result, source(index), cast(f, new(index), REAL))
        return result

    def _recursion(self, name: str, values: Array, coupling: Array, previous: Array) -> Array:
        f, result = self.f, self.f.copy(values)
        with f.each(values.shape) as (i,):
            here = [i if name == "ForwardSum" else f.code.sub(f.code.sub(values.shape[0], WHOLE(1)), i)]
            before, link = [previous.at(here)], coupling.at(here)
            if name == "ForwardSum":
                f.add(result, here, f.code.fmul(link, result.at(before)))
            elif name == "BackwardSum":
                f.add(result, before, f.code.fmul(link, result.at(here)))
            else:
                f.add(result, before, f.code.fdiv(apply(f, "Mul", [link, link, REAL(-1)]), result.at(here)))
        return result

    def _for_TwoStateFilter(self, node: Any) -> Array:
        f, (evidence, base, carried) = self.f, map(self._array, node.inputs)
        code, result, last = f.code, f.empty(base.shape), f.copy(Array((), lambda _: REAL(0)))
        with f.each(base.shape) as i:
            chance = code.fadd(base.at(i), code.fmul(carried.at(i), last.at(())))
            odds = apply(f, "Exp", [apply(f, "Minimum", [code.fneg(evidence.at(i)), REAL(700)])])
            f.put(result, i, chance)
            f.put(last, (), code.fdiv(chance, code.fadd(chance, code.fmul(code.fsub(REAL(1), chance), odds))))
        return result

    def _for_CumOp(self, node: Any) -> Array:
        f, x = self.f, self._array(node.inputs[0])
        if len(x.shape) != 1 or node.op.mode != "add":
            raise UnsupportedError(str(node.op))
        result, total = f.empty(x.shape), f.copy(Array((), lambda _: REAL(0)))
        with f.each(x.shape) as index:
            f.add(total, (), x.at(index))
            f.put(result, index, total.at(()))
        return result

    def _for_DimShuffle(self, node: Any) -> Array:
        x, order = self._array(node.inputs[0]), list(node.op.new_order)
        return Array(
            tuple(WHOLE(1) if axis == "x" else x.shape[axis] for axis in order),
            lambda index: x.at(
                [index[order.index(axis)] if axis in order else WHOLE(0) for axis in range(len(x.shape))]
            ),
            x.wide and order[-1:] == [len(x.shape) - 1],
        )

    def _for_Alloc(self, node: Any) -> Array:
        value, *lengths = node.inputs
        return Array(tuple(map(self._length, lengths)), self._broadcast(value), self._is_wide(value))

    def _vector(self, entries: Sequence[Callable[[], Value]]) -> Array:
        def at(index: Index) -> Value:
            value = entries[0]()
            for position, entry in enumerate(entries[1:], 1):
                value = self.f.code.select(compare(self.f, "==", index[0], WHOLE(position)), entry(), value)
            return value

        return Array((WHOLE(len(entries)),), at)

    def _for_Shape(self, node: Any) -> Array:
        return self._vector([lambda n=n: n for n in self._array(node.inputs[0]).shape])

    def _for_Shape_i(self, node: Any) -> Array:
        return Array((), lambda _: self._array(node.inputs[0]).shape[node.op.i])

    def _for_MakeVector(self, node: Any) -> Array:
        return self._vector([lambda x=x: self._array(x).at(()) for x in node.inputs])

    def _for_ARange(self, node: Any) -> Array:
        start, stop, step = node.inputs
        if (getattr(start, "data", None), getattr(step, "data", None), stop.dtype[0]) != (0, 1, "i"):
            raise UnsupportedError("a range that is not a count")
        with self.f.in_head():
            count = apply(self.f, "Maximum", [self._length(stop), WHOLE(0)], WHOLE)
        return Array((count,), lambda i: cast(self.f, i[0], kind_of(node.outputs[0].dtype)))

    def _for_Join(self, node: Any) -> Array:
        f, parts = self.f, [self._array(x) for x in node.inputs if x.ndim]
        if node.outputs[0].ndim != 1:
            raise UnsupportedError("joined matrices")
        starts = [WHOLE(0)]
        for part in parts:
            starts.append(f.head.add(starts[-1], part.shape[0]))
        result = f.empty(starts[-1:])
        for start, part in zip(starts, parts, strict=False):
            with f.each(part.shape) as index:
                f.put(result, [f.code.add(start, index[0])], part.at(index))
        return result

    def _for_Split(self, node: Any) -> list[Array]:
        f, x, start, parts = self.f, self._array(node.inputs[0]), WHOLE(0), []
        if len(x.shape) != 1:
            raise UnsupportedError("a split matrix")
        for position in range(len(node.outputs)):
            length = self._length(node.inputs[-1], [WHOLE(position)])
            parts.append(Array((length,), lambda i, start=start: x.at([f.code.add(start, i[0])])))  # type: ignore[misc]
            start = f.head.add(start, length)
        return parts

    def _for_SpecifyShape(self, node: Any) -> Array:
        return self._array(node.inputs[0])

    _for_ScalarFromTensor = _for_TensorFromScalar = _for_SpecifyShape
