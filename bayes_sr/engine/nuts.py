"""Run nutpie on a compiled model, with no Python between the sampler and the gradient."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from bayes_sr.arrays import Floats
from bayes_sr.engine.stack import low_rank_option
from bayes_sr.engine.target import Target
from bayes_sr.errors import SEEDS, DataError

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

    try:
        trace = nutpie.sample(
            _nutpie_model(target),
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=cores,
            # A refit adds its year to the seed, which may then pass the largest.
            seed=seed % SEEDS,
            progress_bar=progress,
            target_accept=settings.target_accept,
            return_raw_trace=True,
            **(low_rank_option() if settings.low_rank else {}),
        )
    except RuntimeError as error:
        raise DataError(
            f"The sampler could not run ({str(error).splitlines()[0]}). Check that the priors are in the "
            "data's units, and that the model is finite at these data."
        ) from error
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


def _nutpie_model(target: Target) -> Any:
    """nutpie's own record of a compiled model, filled in with our cached functions."""
    from nutpie.compile_pymc import CompiledPyMCModel

    blank = {field.name: None for field in fields(CompiledPyMCModel)}
    return CompiledPyMCModel(
        **blank
        | {
            "compiled_logp_func": target.kernel.logp,
            "compiled_expand_func": target.kernel.expand,
            # Coordinates are in posterior standard deviations, roughly, so chains start well spread out.
            "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-2, 2, target.size),
            "user_data": target.table,
            "shared_data": target.arrays,
            "n_expanded": target.size,
            "shape_info": (["x"], [slice(0, target.size)], [(target.size,)]),
            "_n_dim": target.size,
            "_shapes": {"x": (target.size,)},
            "_coords": {},
            "dims": {},
        }
    )
