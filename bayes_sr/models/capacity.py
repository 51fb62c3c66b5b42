"""Priors on what biologists know: a number of spawners such as ``S_eq``, in place of the one on ``beta``.

That number of fish is then the parameter that is sampled, and beta is worked out from it.
"""

from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Samples, Tensor
from bayes_sr.core.curves import CORNER, Curve, is_built_in
from bayes_sr.core.errors import DataError
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.models.parameters import CAPACITIES, POSITIVE, ParameterSpec
from bayes_sr.models.process.parts import Process
from bayes_sr.models.spec import Spec


def _ricker_rate(values: Mapping[str, Tensor], xp: Any) -> Tensor:
    """U_MSY, or beta times S_MSY. A graph has no Lambert's W, and these Newton steps are good to 1e-9."""
    mortality = values["log_alpha"] / 2
    for _ in range(3):
        survival = xp.exp(-mortality)
        mortality = mortality - (mortality + 1 - survival - values["log_alpha"]) / (1 + survival)
    return -xp.expm1(-mortality)


# By curve: beta times the capacity, and the parameter that must be positive for there to be one.
_PRODUCTS: dict[str, dict[str, tuple[Callable[[Mapping[str, Tensor], Any], Tensor], str | None]]] = {
    "S_max": {
        "ricker": (lambda values, xp: 1.0, None),
        "general": (lambda values, xp: values["gamma"], "gamma"),
    },
    "S_eq": {
        "ricker": (lambda values, xp: values["log_alpha"], "log_alpha"),
        "beverton_holt": (lambda values, xp: xp.expm1(values["log_alpha"]), "log_alpha"),
        "shepherd": (lambda values, xp: xp.expm1(values["log_alpha"]) ** (1 / values["gamma"]), "log_alpha"),
        "hockey_stick": (
            lambda values, xp: xp.expm1(CORNER * values["log_alpha"]) ** (1 / CORNER),
            "log_alpha",
        ),
    },
    "S_MSY": {
        "ricker": (_ricker_rate, "log_alpha"),
        "beverton_holt": (lambda values, xp: xp.expm1(values["log_alpha"] / 2), "log_alpha"),
        "hockey_stick": (
            lambda values, xp: xp.expm1(CORNER / (CORNER + 1) * values["log_alpha"]) ** (1 / CORNER),
            "log_alpha",
        ),
    },
}
for _by_curve in _PRODUCTS.values():
    _by_curve["larkin"] = _by_curve["ricker"]
_PRODUCTS["S_eq_mean"] = _PRODUCTS["S_eq"]


def capacities_of(curve: Curve) -> list[str]:
    return [name for name in CAPACITIES if curve.name in _PRODUCTS[name] and is_built_in(curve)]


def capacity_among(curve: Curve, names: Container[str]) -> str | None:
    return next((name for name in capacities_of(curve) if name in names), None)


def basis_of(name: str) -> str:
    return "mean" if name.endswith("_mean") else "median"


def beta_times(
    name: str, curve: Curve, process: Process, values: Mapping[str, Tensor], xp: Any = np
) -> Tensor:
    """The product of beta and this capacity, from the model's other parameters."""
    if basis_of(name) == "mean":
        variance = process.variance(values) + values.get("sigma_year", 0.0) ** 2
        values = {**values, "log_alpha": values["log_alpha"] + variance / 2}
    return _PRODUCTS[name.removesuffix("_mean")][curve.name][0](values, xp)


def with_capacity(spec: Spec, samples: Samples) -> Samples:
    """The draws, with those of the capacity that has a prior, if one has."""
    if not (name := capacity_among(spec.curve, spec.priors)):
        return samples
    return {**samples, name: beta_times(name, spec.curve, spec.process, samples) / samples["beta"]}


def capacity_unknowns(
    curve: Curve,
    defaults: Mapping[str, ParameterSpec],
    given: Mapping[str, Prior],
    no_yield: str | None,
    notes: list[str],
) -> dict[str, ParameterSpec]:
    """What a prior on a capacity adds to the model's parameters, or changes in them."""
    if not (named := [name for name in CAPACITIES if name in given and name not in curve.parameters]):
        return {}
    name = named[0]
    if other := [*named[1:], *(["beta"] if "beta" in given else [])]:
        raise DataError(f"The priors on {name} and {other[0]} both fix beta: give one of them.")
    if name not in capacities_of(curve):
        raise DataError(
            f"A prior on {name} is for these curves, and not for {curve.name}: {', '.join(_PRODUCTS[name])}."
        )
    if name != "S_max" and no_yield:
        raise DataError(f"This stock has no {name} to take a prior. ", no_yield)
    point = name.removesuffix("_mean")
    text = f"Your prior on {point} replaces the default on beta. It is for the {basis_of(name)} curve."
    notes.append(Note("model", text))
    changed = {name: ParameterSpec(given[name])}
    if positive := _PRODUCTS[name][curve.name][1]:
        changed[positive] = replace(defaults[positive], domain=POSITIVE, near_zero=True)
    return changed
