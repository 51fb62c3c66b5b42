"""Turn a PyMC model into one Numba function of its free variables and its data."""

from typing import Any

import pytensor
from pytensor.compile.mode import get_mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import graph_inputs
from pytensor.link.numba.dispatch import numba_funcify

from bayes_sr.models.design import Design
from bayes_sr.models.graph import assemble

_CHECKS = ("local_remove_all_assert", "local_remove_check_parameter")
# In PyTensor 2 this rewrite of 0 / x never ends, and a user's curve could hold one.
_LOOPING = ("local_zero_div",)


def lower(design: Design) -> tuple[Any, dict[str, Any]]:
    """A function ``(*free, *data) -> (log density, *gradients, *outputs)``, and the layout of those."""
    model, outputs = assemble(design)
    kept = model.replace_rvs_by_values([value for value, _ in outputs.values()])
    logp, *kept = rewrite_graph(
        [model.logp(), *kept], include=("canonicalize", "stabilize"), exclude=_LOOPING
    )
    results = [logp, *pytensor.grad(logp, model.value_vars), *kept]

    shared = sorted((v for v in graph_inputs(results) if isinstance(v, SharedVariable)), key=lambda v: v.name)
    inputs = [variable.type(variable.name) for variable in shared]
    results = clone_replace(results, dict(zip(shared, inputs, strict=True)))
    function = pytensor.function(
        [*model.value_vars, *inputs],
        [pytensor.Out(result, borrow=True) for result in results],
        mode=get_mode("NUMBA").including(*_CHECKS).excluding(*_LOOPING),
    )
    layout = {
        "free": [
            [rv.name, next(iter(model.named_vars_to_dims.get(rv.name, ())), None)] for rv in model.free_RVs
        ],
        "data": [[variable.name, variable.ndim, variable.dtype] for variable in shared],
        "outputs": [[name, dim] for name, (_, dim) in outputs.items()],
    }
    return numba_funcify(function.maker.fgraph), layout
