"""From a model's outputs to the posterior's named quantities, in the user's units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_sr.arrays import Tensor
from bayes_sr.curves import parameter_names, rescaled
from bayes_sr.models.counting import factor, sigma_for
from bayes_sr.models.design import StockDesign
from bayes_sr.models.parameters import LOG_COUNTS

_DIMS = {
    "covariate_effect": ("covariate",),
    "counting_error": ("year",),
    "maturity": ("age",),
    "true_run_by_age": ("year", "age"),
    "true_recruits_by_age": ("cohort", "age"),
}


def dims_of(name: str, ndim: int) -> tuple[str, ...]:
    """The dimensions of a named quantity, other than chain and draw."""
    return _DIMS.get(name, ("brood_year",) * ndim)


def in_user_units(design: StockDesign, values: Mapping[str, Tensor], xp: Any = np) -> dict[str, Tensor]:
    """The posterior's named quantities. Draws, if there are any, run down the first axis."""
    scale, curve = design.scale, design.spec.curve
    named = rescaled(curve, {name: values[name] for name in parameter_names(curve)}, scale, xp)
    named |= {name: value for name, value in values.items() if name not in named}
    named |= {name: values[name] + np.log(scale) for name in LOG_COUNTS if name in values}
    if "productivity" in values:
        named["productivity"] = values["productivity"] + (named["log_alpha"] - values["log_alpha"])[..., None]
    if "beta_by_year" in values:
        named["beta_by_year"] = values["beta_by_year"] * scale ** curve.parameters["beta"].units

    size, sigma = factor(design.counting.kind, values, xp), design.counting.sigma
    by_year = not isinstance(sigma, float)
    named["sigma_obs"] = size[..., None] * sigma_for(sigma, design.years, "", []) if by_year else size * sigma

    log_spawners = named.pop("log_spawners")
    named["true_spawners"] = scale * xp.exp(log_spawners)
    named["true_recruits"] = scale * xp.exp(named.pop("log_recruits"))
    counted = np.where(design.stock.table["spawners"].reindex(design.years).isna(), np.nan, 0.0)
    named["observation_error"] = counted + design.data["brood_log_spawners"] - log_spawners
    if "log_cells" in named:
        cells, n_ages = scale * xp.exp(named.pop("log_cells")), len(design.coords["age"])
        by_cohort = np.lexsort((design.data["cell_age"], design.data["cell_cohort"]))
        named["true_run_by_age"] = cells[..., np.arange(len(design.data["sample"])).reshape(-1, n_ages)]
        named["true_recruits_by_age"] = cells[..., by_cohort.reshape(-1, n_ages)]
    return named
