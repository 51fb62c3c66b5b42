"""All that differs between the two supported stacks: PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import inspect
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from bayes_sr.arrays import Floats

ARVIZ_1 = not version("arviz").startswith("0.")


def container(groups: Mapping[str, Any]) -> Any:
    """ArviZ's own container for these xarray datasets."""
    if ARVIZ_1:
        import xarray as xr

        return xr.DataTree.from_dict(dict(groups))
    import arviz as az

    return az.InferenceData(**groups)


def groups_of(idata: Any) -> dict[str, Any]:
    if ARVIZ_1:
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def low_rank_option() -> dict[str, Any]:
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def diagnose(chains: Floats) -> tuple[float, float, float]:
    """Rank-normalised R-hat, and bulk and tail effective sample sizes, of an array of chains by draws."""
    if ARVIZ_1:
        from arviz_stats.base import array_stats as stats
    else:
        import arviz as stats  # type: ignore[no-redef,unused-ignore]
    bulk, tail = stats.ess(chains, method="bulk"), stats.ess(chains, method="tail", prob=(0.05, 0.95))
    return float(stats.rhat(chains)), float(bulk), float(tail)


def pointwise_loo(idata: Any) -> tuple[Floats, Floats, Any]:
    """PSIS-LOO: each point's elpd and Pareto k, and ArviZ's own result."""
    import arviz as az

    result = az.loo(idata, pointwise=True)
    return np.array(result.elpd_i if ARVIZ_1 else result.loo_i), np.array(result.pareto_k), result
