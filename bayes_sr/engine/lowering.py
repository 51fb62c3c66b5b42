"""Turn a PyMC model into one Numba function of its free variables and its data."""

import pickle
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
import pytensor
from pytensor.compile.mode import get_mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import graph_inputs
from pytensor.link.numba import cache as pytensor_cache
from pytensor.link.numba.dispatch import numba_funcify

from bayes_sr.arrays import Tensor
from bayes_sr.engine import cache
from bayes_sr.engine.identity import toolchain_key

_CHECKS = ("local_remove_all_assert", "local_remove_check_parameter")
# In PyTensor 2 this rewrite of 0 / x never ends, and a user's code could hold one.
_LOOPING = ("local_zero_div",)


@contextmanager
def compiler_settings(shared: bool) -> Iterator[None]:
    """The settings for `lower`, and for compiling what it gives, whatever the user's own."""
    # With fast math, the last bits (and so every draw) would depend on which parts were already in a cache.
    flags = pytensor.config.change_flags(numba__fastmath=False, floatX="float64")
    with warnings.catch_warnings(), flags, _private_parts(shared):
        # PyTensor 2 looks for a BLAS for its C back end, which is not used here.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.simplefilter("ignore", numba.NumbaPerformanceWarning)
        yield


@contextmanager
def _private_parts(shared: bool) -> Iterator[None]:
    """Give PyTensor a folder of its own for the operations that it compiles.

    Its usual folder is neither verified nor locked. Reusing operations saves much of the time, so if
    ``shared`` they come from, and go back to, one entry of our cache.
    """
    key = f"parts-{toolchain_key()}"
    stored = cache.read(key) if shared else None
    usual = getattr(pytensor_cache, "NUMBA_CACHE_PATH", None)
    with tempfile.TemporaryDirectory(prefix="bayes_sr_") as scratch:
        folder = Path(scratch)
        for name, content in (pickle.loads(stored) if stored else {}).items():
            (folder / name).write_bytes(content)
        pytensor_cache.NUMBA_CACHE_PATH = folder
        try:
            yield
        finally:
            pytensor_cache.NUMBA_CACHE_PATH = usual
        parts = {path.name: path.read_bytes() for path in folder.iterdir()}
    if shared:
        cache.write(key, pickle.dumps(parts))


def lower(model: Any, outputs: dict[str, tuple[Tensor, str | None]]) -> tuple[Any, dict[str, Any]]:
    """A function ``(*free, *data) -> (log density, *gradients, *outputs)``, and the layout of those."""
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
