"""A fit's draws as the groups of ArviZ's container."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.models.design import StockDesign
from bayes_sr.models.replicates import prior_replicates, prior_samples


def dataset(design: StockDesign, samples: Samples, chains: int) -> Any:
    import xarray as xr

    # Copies, so that rescaling idata for a plot cannot move the fit's goal.
    arrays = {name: values.reshape(chains, -1, *values.shape[1:]).copy() for name, values in samples.items()}
    dims = {name: ("chain", "draw", *design.dims_of(name, a.ndim - 2)) for name, a in arrays.items()}
    sizes = {dim: size for name, a in arrays.items() for dim, size in zip(dims[name], a.shape, strict=True)}
    coords = {dim: design.coords.get(dim, np.arange(size)) for dim, size in sizes.items()}
    return xr.Dataset({name: (dims[name], array) for name, array in arrays.items()}, coords)


def flattened(group: Any) -> dict[str, Floats]:
    """The inverse of `dataset`."""
    return {
        name: array.to_numpy().reshape(-1, *array.shape[2:]).copy() for name, array in group.data_vars.items()
    }


def by_brood(design: StockDesign, shape: tuple[int, int], compute: Callable[[], Samples], *names: str) -> Any:
    """Integrating out the latent counts takes longer than sampling, so it waits until it is read."""
    coords = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1]), "brood_year": design.years.copy()}
    try:
        from bayes_sr.engine.deferred import deferred

        group = deferred(compute, names, coords)
    except (ImportError, AttributeError, TypeError):
        # Waiting rests on parts of xarray that are not public.
        values = compute()
        group = dataset(design, {name: values[name] for name in names}, shape[0])
    # As in `observed_data`, or ArviZ would draw simulated spawners with no observed ones beside them.
    return group.set_coords("spawners") if "spawners" in names else group


def observed_data(design: StockDesign) -> Any:
    observed = design.stock.table[["spawners", "recruits"]].reindex(design.years).rename_axis("brood_year")
    # ArviZ looks for a likelihood of every observed variable, and ours is of recruits given spawners.
    return observed.to_xarray().set_coords("spawners")


def prior_groups(design: StockDesign, draws: int, rng: Generator) -> dict[str, Any]:
    prior = prior_samples(design, draws, rng)
    replicates = prior_replicates(design, prior, rng)
    return {"prior": dataset(design, prior, 1), "prior_predictive": dataset(design, replicates, 1)}
