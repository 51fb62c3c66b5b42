"""A fit's draws as the groups of ArviZ's container."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_sr.arrays import Floats, Samples
from bayes_sr.fitting.replicates import prior_replicates, prior_samples, replicate_counts
from bayes_sr.models.design import StockDesign


def dataset(design: StockDesign, samples: Samples, chains: int) -> Any:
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


def build_groups(
    design: StockDesign, samples: Samples, statistics: Mapping[str, Any], seed: int, prior_predictive: bool
) -> dict[str, Any]:
    chains, draws = statistics["diverging"].shape
    rng = np.random.default_rng([seed, 1])
    observed = design.stock.table[["spawners", "recruits"]].reindex(design.years).rename_axis("brood_year")
    groups = {
        "posterior": dataset(design, samples, chains),
        "sample_stats": dataset(
            design, {name: values.ravel() for name, values in statistics.items()}, chains
        ),
        "observed_data": observed.to_xarray(),
        "posterior_predictive": dataset(design, replicate_counts(design, samples, rng), chains),
    }
    if prior_predictive:
        prior = prior_samples(design, draws, rng)
        groups["prior"] = dataset(design, prior, 1)
        groups["prior_predictive"] = dataset(design, prior_replicates(design, prior, rng), 1)
    return groups
