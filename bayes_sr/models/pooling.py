"""Several stocks' designs as one, for Wood's hyper-model, and its outputs by stock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.curves import is_per_spawner
from bayes_sr.core.errors import DataError
from bayes_sr.core.priors import Prior
from bayes_sr.models.design import Design, StockDesign, as_arrays
from bayes_sr.models.parameters import CAPACITIES, REAL, ParameterSpec
from bayes_sr.models.spec import Spec

_PRODUCTIVITY = {
    "log_alpha_mean": ParameterSpec(Prior("Normal", mu=1, sigma=2), REAL),
    "log_alpha_sd": ParameterSpec(Prior("HalfNormal", sigma=1), near_zero=True),
}
_YEAR_EFFECT = {"sigma_year": ParameterSpec(Prior("HalfNormal", sigma=0.5), near_zero=True)}


def shared_unknowns(spec: Spec, year_effect: bool) -> dict[str, ParameterSpec]:
    """The parameters that the stocks share, for a model that can be pooled."""
    refused = {
        f"the {spec.curve.name} curve (its alpha depends on a stock's size)": not is_per_spawner(spec.curve),
        "Larkin's curve": bool(spec.curve.delays),
        f"errors={spec.errors!r}": spec.observation.by_age,
        f"process={spec.process.name!r}": bool(spec.process.paths),
        "one prior on a number of spawners for all the stocks (give each its own in stock_priors)": any(
            name in spec.priors for name in CAPACITIES
        ),
        "the reference prior": spec.priors == "reference",
        "a prior on log_alpha (give them for log_alpha_mean and log_alpha_sd)": "log_alpha" in spec.priors,
    }
    for what, applies in refused.items():
        if applies:
            raise DataError(f"A hierarchical fit with {what} is not supported.")
    return _PRODUCTIVITY | (_YEAR_EFFECT if year_effect else {})


def pool(designs: Sequence[StockDesign], shared: Mapping[str, ParameterSpec]) -> Design:
    first = designs[0]
    for design in designs:
        stock = design.stock
        if stock.counts is not None or stock.has_marine_survival or stock.has_repeat_spawners:
            raise DataError(
                f"A hierarchical fit with indices, marine survival or repeat spawners is not supported: fit "
                f"{stock.name} alone."
            )
        if {plan for plan in design.structure.plans if plan.name in CAPACITIES} != {
            plan for plan in first.structure.plans if plan.name in CAPACITIES
        }:
            raise DataError(
                f"The stocks' own priors must be on one quantity and of one distribution, but those of "
                f"{first.stock.name} and {stock.name} differ."
            )
        if ("brood_output" in design.data) != ("brood_output" in first.data):
            raise DataError(
                f"Only one of {first.stock.name} and {stock.name} has females or eggs by year. Give them for "
                "all the stocks or for none."
            )
        if design.structure != first.structure:
            raise DataError(
                f"{first.stock.name} and {design.stock.name} differ in which CV columns they have. Give cv "
                "for all stocks, or drop the columns that only some have."
            )
    dims = [dim for dim in ("brood_year", "year") if dim in first.coords]
    lengths = {dim: [len(design.coords[dim]) for design in designs] for dim in dims}
    indices = first.spec.observation.indices | first.spec.process.indices
    data: dict[str, Any] = {}
    for name, value in first.data.items():
        parts = [design.data[name] for design in designs]
        if name in indices:
            parts = [
                part + start
                for part, start in zip(parts, np.cumsum([0, *lengths[indices[name]][:-1]]), strict=True)
            ]
        data[name] = value if name.startswith(tuple(shared)) else np.hstack(parts)
    coords: dict[str, Any] = {dim: np.arange(sum(lengths[dim])) for dim in dims} | {
        "stock": np.arange(len(designs))
    }
    for dim, prefix in zip(dims, ("brood", "node"), strict=False):
        data[f"{prefix}_stock"] = np.repeat(coords["stock"], lengths[dim])
    if "sigma_year" in shared:
        years = np.concatenate([design.years for design in designs])
        coords["calendar_year"], data["brood_calendar"] = np.unique(years, return_inverse=True)
        data["calendar_zeros"] = np.zeros(len(coords["calendar_year"]))
    return Design(replace(first.structure, inputs=tuple(sorted(data))), as_arrays(data), coords)


def by_stock(
    pooled: Design, designs: Sequence[StockDesign], outputs: Samples, dims: Mapping[str, str | None]
) -> Iterator[dict[str, Floats]]:
    """Each stock's share of the outputs, as a fit of that stock alone would have them."""
    owners = {"brood_year": pooled.data["brood_stock"], "year": pooled.data.get("node_stock")}
    for i in range(len(designs)):
        own = {}
        for name, values in outputs.items():
            dim = dims[name]
            if dim == "calendar_year":
                own["productivity_offset"] = values[
                    :, pooled.data["brood_calendar"][owners["brood_year"] == i]
                ]
            else:
                own[name] = values if dim is None else values[:, i if dim == "stock" else owners[dim] == i]
        yield own
