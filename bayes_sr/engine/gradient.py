"""A PyMC model as one graph of its free variables and its data: its density, gradient and outputs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pytensor
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import graph_inputs

from bayes_sr.core.arrays import Tensor

# In PyTensor 2 this rewrite of 0 / x never ends, and a user's code could hold one.
LOOPING = ("local_zero_div",)
# These take two thirds of the rewriting's time, and save the gradient next to nothing.
_SLOW = ("local_useless_inc_subtensor", "local_greedy_distributor")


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
    """The settings for `gradient_graph`, and for compiling what it gives, whatever the user's own."""
    # With fast math, the last bits (and so every draw) would depend on which parts were already in a cache.
    flags = {"numba__fastmath": False, "floatX": "float64", "traceback__limit": 0}
    with warnings.catch_warnings(), pytensor.config.change_flags(**flags):
        # PyTensor 2 looks for a BLAS for its C back end, which is not used here.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        yield


def _rewritten(results: list[Tensor], *more: str) -> list[Tensor]:
    stable = rewrite_graph(results, include=("canonicalize", "stabilize", *more), exclude=LOOPING + _SLOW)
    return list(stable)


def gradient_graph(model: Any, outputs: dict[str, tuple[Tensor, str | None]]) -> Graph:
    kept = model.replace_rvs_by_values([value for value, _ in outputs.values()])
    logp, *kept = _rewritten([model.logp(), *kept])
    results = [logp, *pytensor.grad(logp, model.value_vars), *kept]
    shared = sorted((v for v in graph_inputs(results) if isinstance(v, SharedVariable)), key=lambda v: v.name)
    data = [variable.type(variable.name) for variable in shared]
    results = clone_replace(results, dict(zip(shared, data, strict=True)))
    # The sinks keep a NaN in the branch of a switch that is not taken out of the gradient.
    results = _rewritten(results, "local_mul_switch_sink", "local_div_switch_sink")
    layout = {
        "free": [
            [rv.name, next(iter(model.named_vars_to_dims.get(rv.name, ())), None)] for rv in model.free_RVs
        ],
        "data": [[variable.name, variable.ndim, variable.dtype] for variable in shared],
        "outputs": [[name, dim] for name, (_, dim) in outputs.items()],
    }
    example = [variable.get_value() for variable in shared]
    return Graph(list(model.value_vars), data, list(results), example, layout)
