"""A fit's draws as the groups of ArviZ's container."""

from typing import Any

import numpy as np

from bayes_sr.arrays import Floats, Samples
from bayes_sr.models.design import StockDesign
from bayes_sr.models.replicates import prior_replicates, prior_samples, replicator


def dataset(design: StockDesign, samples: Samples, chains: int) -> Any:
    import xarray as xr

    variables = {
        name: (
            ("chain", "draw", *design.dims_of(name, values.ndim - 1)),
            values.reshape(chains, -1, *values.shape[1:]),
        )
        for name, values in samples.items()
    }
    # A copy, so that rescaling idata for a plot cannot move the fit's goal.
    group = xr.Dataset(variables).copy(deep=True)
    return group.assign_coords(
        {dim: design.coords.get(dim, np.arange(size)) for dim, size in group.sizes.items()}
    )


def flattened(group: Any) -> dict[str, Floats]:
    """The inverse of `dataset`."""
    return {
        name: array.to_numpy().reshape(-1, *array.shape[2:]).copy() for name, array in group.data_vars.items()
    }


def predictive_groups(
    design: StockDesign,
    samples: Samples,
    parents: Floats | None,
    chains: int,
    seed: int,
    prior_predictive: bool,
) -> dict[str, Any]:
    """``parents`` have not seen their own recruits, as a leave-one-out check of those requires."""
    rng = np.random.default_rng([seed, 1])
    observed = design.stock.table[["spawners", "recruits"]].reindex(design.years).rename_axis("brood_year")
    groups = {
        # ArviZ looks for a likelihood of every observed variable, and ours is of recruits given spawners.
        "observed_data": observed.to_xarray().set_coords("spawners"),
        "posterior_predictive": dataset(design, replicator(design)(samples, rng, parents), chains),
    }
    if prior_predictive:
        prior = prior_samples(design, len(samples["log_alpha"]) // chains, rng)
        groups["prior"] = dataset(design, prior, 1)
        groups["prior_predictive"] = dataset(design, prior_replicates(design, prior, rng), 1)
    return groups
