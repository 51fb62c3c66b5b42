"""A model's graph as one native function, in the signature that nutpie calls."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import pytensor.tensor as pt
from llvmlite import ir
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.raise_op import CheckAndRaise

from bayes_sr.core.arrays import Tensor
from bayes_sr.engine.compiler.emit import Emitter
from bayes_sr.engine.compiler.loops import REAL, WHOLE, Array, Function, UnsupportedError, Value
from bayes_sr.engine.compiler.machine import object_code
from bayes_sr.engine.compiler.scalars import apply, cast, compare
from bayes_sr.engine.gradient import Graph
from bayes_sr.engine.stack import is_pytensor_2

# NumPy, by which the code is checked, takes only so many in one sum or product.
_MOST_TERMS = 16


@node_rewriter(None)  # type: ignore[untyped-decorator]
def _in_plain_operations(_: Any, node: Any) -> list[Tensor] | None:
    """Without checks, since the coordinates keep every value legal, and with compound operations opened."""
    op, name, (x, *others) = node.op, type(node.op).__name__, node.inputs or [None]
    if isinstance(op, CheckAndRaise):
        return [x]
    if isinstance(op, OpFromGraph):
        return inlined(node)
    if len(others) >= _MOST_TERMS and getattr(op, "scalar_op", None) in (pt.add.scalar_op, pt.mul.scalar_op):
        return [op(op(x, *others[: _MOST_TERMS - 1]), *others[_MOST_TERMS - 1 :])]
    if name == "Dot" and x.ndim == others[0].ndim == 2:
        return [(x[:, :, None] * others[0][None]).sum(axis=1)]
    if name == "Eye":
        return [pt.eq(pt.arange(x)[:, None] + others[1], pt.arange(others[0])).astype(op.dtype)]
    if name == "SoftmaxGrad":
        return [others[0] * (x - (x * others[0]).sum(op.axis, keepdims=True))]
    if name in ("Softmax", "LogSoftmax"):
        below = x - x.max(op.axis, keepdims=True)
        total = pt.exp(below).sum(op.axis, keepdims=True)
        return [pt.exp(below) / total if name == "Softmax" else below - pt.log(total)]
    return None


def inlined(node: Any) -> list[Any]:
    """The outputs of a PyTensor operation that wraps a graph, as that graph."""
    home = import_module("pytensor.tensor.rewriting.ofg" if is_pytensor_2() else "pytensor.compile.rewriting")
    return list(home.inline_ofg_node(node))


def lowered(graph: Graph) -> Graph:
    results = rewrite_graph(
        clone_replace(graph.results), include=("merge1",), custom_rewrite=in2out(_in_plain_operations)
    )
    return replace(graph, results=list(results))


_STORED = {"float64": REAL, "int64": WHOLE, "int32": ir.IntType(32)}
# nutpie takes this status for a divergence.
_NOT_FINITE = 4


def compile_graph(graph: Graph) -> bytes:
    """The object code of ``logp(size, x, gradient, value, table)``, for a table as `native` lays it out."""
    f = Function("logp", [WHOLE, *[REAL.as_pointer()] * 3, WHOLE.as_pointer()])
    size, x, gradient, value, table = f.arguments

    def entry(row: int, column: int = 0) -> Value:
        return f.head.load(f.head.gep(table, [WHOLE(3 * row + column)]))

    def array(start: Value, row: int, ndim: int, wide: bool = False) -> Array:
        return f.stored_at(lambda: start, [entry(row, axis + 1) for axis in range(ndim)], wide)

    known, slopes = {}, []
    for row, free in enumerate(graph.free, 1):
        # nutpie's own arrays have no spare entries.
        known[free] = f.copy(array(f.head.gep(x, [entry(row)]), row, free.ndim))
        slopes.append(array(f.head.gep(gradient, [entry(row)]), row, free.ndim))
    for row, data in enumerate(graph.data, len(known) + 1):
        if data.dtype not in _STORED:
            raise UnsupportedError(data.dtype)
        start = f.head.inttoptr(entry(row), _STORED[data.dtype].as_pointer())
        known[data] = array(start, row, data.ndim, data.dtype == "float64")

    emitter, code, first_output = Emitter(f, known, graph.results), f.code, len(slopes) + 1
    logp, *outputs = emitter.arrays([graph.results[0], *graph.results[first_output:]])
    total = f.copy(logp)
    code.store(total.at(()), value)
    with code.if_then(compare(f, "!=", entry(0), WHOLE(0))):
        # Whoever asks for the outputs has no use for the gradient.
        start = f.head.inttoptr(entry(0), REAL.as_pointer())
        for output in outputs:
            with f.each(output.shape) as index:
                code.store(cast(f, output.at(index), REAL), code.gep(start, [f.offset(output.shape, index)]))
            start = f.head.gep(start, [f.size(output.shape)])
        f.leave(WHOLE(0))
    for result, slope in zip(emitter.arrays(graph.results[1:first_output]), slopes, strict=True):
        f.copy(f.copy(result), slope)
    with f.each([size]) as index:
        f.add(total, (), code.load(code.gep(gradient, index)))
    finite = compare(f, "<", apply(f, "Abs", [total.at(())]), REAL(float("inf")))
    f.leave(code.select(finite, WHOLE(0), WHOLE(_NOT_FINITE)))
    return object_code(f.finish())
