"""A PyMC model as one graph of its free variables and its data: its density, gradient and outputs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import graph_inputs
from pytensor.raise_op import CheckAndRaise

from bayes_sr.arrays import Tensor
from bayes_sr.engine.stack import inlined

# In PyTensor 2 this rewrite of 0 / x never ends, and a user's code could hold one.
LOOPING = ("local_zero_div",)
# NumPy, by which the code is checked, takes only so many in one sum or product.
_MOST_TERMS = 16


@dataclass(frozen=True)
class Graph:
    """``(*free, *data) -> (log density, *gradients, *outputs)``, with an example of the data."""

    free: list[Tensor]
    data: list[Tensor]
    results: list[Tensor]
    example: list[Any]
    layout: dict[str, Any]


@contextmanager
def compiler_settings() -> Iterator[None]:
    """The settings for `lower`, and for compiling what it gives, whatever the user's own."""
    # With fast math, the last bits (and so every draw) would depend on which parts were already in a cache.
    with warnings.catch_warnings(), pytensor.config.change_flags(numba__fastmath=False, floatX="float64"):
        # PyTensor 2 looks for a BLAS for its C back end, which is not used here.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        yield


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


def _rewritten(results: list[Tensor], *more: str) -> list[Tensor]:
    stable = rewrite_graph(results, include=("canonicalize", "stabilize", *more), exclude=LOOPING)
    return list(stable)


def lower(model: Any, outputs: dict[str, tuple[Tensor, str | None]]) -> Graph:
    kept = model.replace_rvs_by_values([value for value, _ in outputs.values()])
    logp, *kept = _rewritten([model.logp(), *kept])
    results = [logp, *pytensor.grad(logp, model.value_vars), *kept]
    shared = sorted((v for v in graph_inputs(results) if isinstance(v, SharedVariable)), key=lambda v: v.name)
    data = [variable.type(variable.name) for variable in shared]
    results = clone_replace(results, dict(zip(shared, data, strict=True)))
    # The sinks keep a NaN in the branch of a switch that is not taken out of the gradient.
    results = _rewritten(results, "local_mul_switch_sink", "local_div_switch_sink")
    results = rewrite_graph(results, include=("merge1",), custom_rewrite=in2out(_in_plain_operations))
    layout = {
        "free": [
            [rv.name, next(iter(model.named_vars_to_dims.get(rv.name, ())), None)] for rv in model.free_RVs
        ],
        "data": [[variable.name, variable.ndim, variable.dtype] for variable in shared],
        "outputs": [[name, dim] for name, (_, dim) in outputs.items()],
    }
    example = [variable.get_value() for variable in shared]
    return Graph(list(model.value_vars), data, list(results), example, layout)
