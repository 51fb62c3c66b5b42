"""Run nutpie on a compiled model, with no Python between the sampler and the gradient.

That uses a record of nutpie's that is not public. Where it may have changed, the public route is taken.
"""

from dataclasses import dataclass, fields
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from bayes_sr.arrays import Floats
from bayes_sr.engine.stack import low_rank_option
from bayes_sr.engine.target import Target
from bayes_sr.errors import SEEDS, DataError
from bayes_sr.notes import Note

# A change in how nutpie calls the gradient would crash the process or go unseen, so it cannot be tried out.
_KNOWN_RELEASES = "0.16."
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
class Settings:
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


def run_nuts(target: Target, settings: Settings, seed: int, cores: int | None, progress: bool) -> Chains:
    import nutpie

    native = _native_model(target)
    try:
        trace = nutpie.sample(
            native or _public_model(target),
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=cores,
            # A refit adds its year to the seed, which may then pass the largest.
            seed=seed % SEEDS,
            progress_bar=progress,
            target_accept=settings.target_accept,
            return_raw_trace=native is not None,
            **(low_rank_option() if settings.low_rank else {}),
        )
    except RuntimeError as error:
        raise DataError(
            f"The sampler could not run ({str(error).splitlines()[0]}). Check that the priors are in the "
            "data's units, and that the model is finite at these data."
        ) from error
    return _from_raw(trace, target, settings) if native else _from_idata(trace, settings)


def route_notes(target: Target) -> list[str]:
    if _native_model(target):
        return []
    text = f"Sampling took a slower route, since nutpie {version('nutpie')} is not as this release knows it."
    return [Note("sampling", f"{text} The posterior is the same.")]


def _from_idata(trace: Any, settings: Settings) -> Chains:
    points = trace.posterior["x"].to_numpy()
    if points.shape[:2] != (settings.chains, settings.draws) or np.isnan(points).any():
        raise KeyboardInterrupt
    return Chains(
        points, {ours: trace.sample_stats[theirs].to_numpy() for theirs, ours in _STATISTICS.items()}
    )


def _from_raw(trace: Any, target: Target, settings: Settings) -> Chains:
    draws, statistics = trace.get_arrow_trace()
    # nutpie answers Ctrl-C by returning what it has, which must not pass for a finished fit.
    if len(draws) < settings.chains or any(
        chain.num_rows < settings.tune + settings.draws for chain in draws
    ):
        raise KeyboardInterrupt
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


def _native_model(target: Target) -> Any:
    """nutpie's own record of a compiled model, filled in with our cached functions; None if it has moved."""
    ours = {
        "compiled_logp_func": target.kernel.logp,
        "compiled_expand_func": target.kernel.expand,
        "initial_point_func": partial(_start, target.size),
        "user_data": target.table,
        "shared_data": target.arrays,
        "n_expanded": target.size,
        "shape_info": (["x"], [slice(0, target.size)], [(target.size,)]),
        "_n_dim": target.size,
        "_shapes": {"x": (target.size,)},
        "_coords": {},
        "dims": {},
    }
    if not version("nutpie").startswith(_KNOWN_RELEASES):
        return None
    try:
        from nutpie.compile_pymc import CompiledPyMCModel

        return CompiledPyMCModel(**{field.name: None for field in fields(CompiledPyMCModel)} | ours)
    except (ImportError, TypeError):
        return None


def _public_model(target: Target) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    return from_pyfunc(
        target.size,
        lambda: target.with_gradient,
        lambda *_: lambda point: {"x": np.array(point)},
        [np.dtype(np.float64)],
        [(target.size,)],
        ["x"],
        make_initial_point_fn=partial(_start, target.size),
    )
