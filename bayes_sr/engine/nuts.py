"""Run nutpie on a compiled model, with no Python between the sampler and the gradient.

That calls nutpie's extension module, which is not public. Where it may have changed, the public route is
taken. The extension is loaded alone, since nutpie's package imports ArviZ, and so takes longer than a fit.
"""

import os
import sys
from dataclasses import dataclass
from functools import cache, partial
from importlib.machinery import PathFinder
from importlib.metadata import version
from importlib.util import find_spec, module_from_spec
from threading import Lock
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import SEEDS, DataError
from bayes_sr.core.notes import Note
from bayes_sr.engine.stack import low_rank_option
from bayes_sr.engine.target import Target

# A change in how nutpie calls the gradient would crash the process or go unseen, so it cannot be tried out.
_KNOWN_RELEASES = "0.16."
_EXTENSION, _LOADING = "nutpie._lib", Lock()
# nutpie's names for its statistics, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class SamplerSettings:
    draws: int = 1000
    tune: int = 400
    chains: int = 4
    target_accept: float = 0.85
    low_rank: bool = False


@dataclass(frozen=True)
class Chains:
    """Unconstrained draws (chain, draw, coordinate) and the sampler's statistics (chain, draw)."""

    points: Floats
    statistics: dict[str, Any]
    by_public_route: bool = False


def run_nuts(target: Target, settings: SamplerSettings, seed: int, cores: int | None) -> Chains:
    # A refit adds its year to the seed, which may then pass the largest.
    seed %= SEEDS
    cores = cores or min(settings.chains, getattr(os, "process_cpu_count", os.cpu_count)() or 1)
    try:
        return _native_run(target, settings, seed, cores) or _public_run(target, settings, seed, cores)
    except RuntimeError as error:
        raise DataError(
            f"The sampler could not run ({str(error).splitlines()[0]}). Check that the priors are in the "
            "data's units, and that the model is finite at these data."
        ) from error


def route_notes(chains: Chains, target: Target) -> list[str]:
    if target.slow_because:
        text = f"The gradient came from PyTensor's own, slower code, since {target.slow_because}."
        return [Note("sampling", f"{text} The posterior is the same.")]
    text = f"Sampling took a slower route, since nutpie {_release()} is not as this release knows it."
    return [Note("sampling", f"{text} The posterior is the same.")] if chains.by_public_route else []


@cache
def _release() -> str:
    return version("nutpie")


def _extension() -> Any:
    with _LOADING:
        if _EXTENSION not in sys.modules:
            package = find_spec("nutpie")
            spec = package and PathFinder.find_spec(_EXTENSION, package.submodule_search_locations)
            if not (spec and spec.loader):
                raise ImportError(_EXTENSION)
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules[_EXTENSION] = module
    return sys.modules[_EXTENSION]


def _native_run(target: Target, settings: SamplerSettings, seed: int, cores: int) -> Chains | None:
    """None if nutpie is not as we know it, or the target has no machine code."""
    if target.native is None or not _release().startswith(_KNOWN_RELEASES):
        return None
    try:
        sampler = _launch(_extension(), target, settings, seed, cores)
        try:
            sampler.wait(None)
        except KeyboardInterrupt:
            sampler.abort()
            raise
        return _from_raw(sampler.take_results(), target, settings)
    except (ImportError, AttributeError, TypeError, KeyError):
        return None


def _launch(lib: Any, target: Target, settings: SamplerSettings, seed: int, cores: int) -> Any:
    chosen = (lib.PyNutsSettings.LowRank if settings.low_rank else lib.PyNutsSettings.Diag)(seed)
    chosen.num_tune, chosen.num_draws, chosen.num_chains = settings.tune, settings.draws, settings.chains
    chosen.target_accept = settings.target_accept
    assert target.native is not None
    size, (density, record, table) = target.size, target.native
    logp = lib.LogpFunc(density, table, target)
    expand = lib.ExpandFunc(size, size, record, table, target)
    lengths: dict[str, int] = {}
    # This fills in the lengths.
    variables = lib.PyVariable.new_variables(["x"], ["float64"], [(size,)], lengths, {})
    model = lib.PyMcModel(logp, expand, variables, size, lengths, {}, partial(_start, size), None)
    start = partial(lib.PySampler.from_pymc, chosen, cores, model, lib.ProgressType.none())
    try:
        return start(None, 100, lib.PyStorage.arrow())
    except TypeError:
        # The first of these releases had no callback for progress.
        return start(lib.PyStorage.arrow())


def _from_raw(trace: Any, target: Target, settings: SamplerSettings) -> Chains:
    draws, statistics = trace.get_arrow_trace()
    points = np.stack([_column(chain, "x").reshape(-1, target.size)[settings.tune :] for chain in draws])
    return Chains(
        points,
        {
            ours: np.stack([_column(chain, theirs)[settings.tune :] for chain in statistics])
            for theirs, ours in _STATISTICS.items()
        },
    )


def _column(batch: Any, name: str) -> Any:
    import pyarrow

    column = pyarrow.array(batch.column(name))
    return (column.flatten() if hasattr(column, "flatten") else column).to_numpy(zero_copy_only=False)


def _start(size: int, seed: int) -> Floats:
    """Coordinates are in posterior standard deviations, roughly, so chains start well spread out."""
    return np.random.default_rng(seed).uniform(-2, 2, size)


def _public_run(target: Target, settings: SamplerSettings, seed: int, cores: int) -> Chains:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    model = from_pyfunc(
        target.size,
        lambda: target.with_gradient,
        lambda *_: lambda point: {"x": np.array(point)},
        [np.dtype(np.float64)],
        [(target.size,)],
        ["x"],
        make_initial_point_fn=partial(_start, target.size),
    )
    options = {name: getattr(settings, name) for name in ("draws", "tune", "chains", "target_accept")}
    options |= low_rank_option() if settings.low_rank else {}
    trace = nutpie.sample(model, cores=cores, seed=seed, progress_bar=False, **options)
    points = trace.posterior["x"].to_numpy()
    # nutpie answers Ctrl-C by returning what it has, which must not pass for a finished fit.
    if points.shape[:2] != (settings.chains, settings.draws) or np.isnan(points).any():
        raise KeyboardInterrupt
    statistics = {ours: trace.sample_stats[theirs].to_numpy() for theirs, ours in _STATISTICS.items()}
    return Chains(points, statistics, by_public_route=True)
