"""A graph in the few plain operations that the compiler knows."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.raise_op import CheckAndRaise

from bayes_sr.core.arrays import Tensor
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
