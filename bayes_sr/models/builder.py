"""What the parts of a model use to add themselves to it."""

from collections.abc import Iterable, Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayes_sr.arrays import Tensor
from bayes_sr.curves import Curve
from bayes_sr.engine.coordinates import free_variable
from bayes_sr.models.counting import factor
from bayes_sr.models.parameters import Plan, user_units


class Builder:
    """A PyMC model under construction.

    Attributes
    ----------
    values
        The parameters so far, in the model's units: scalars, or vectors by stock in a fit of several.
    outputs
        What the posterior keeps, with the dimension of each.
    offset
        What covariates and year effects add to each brood's log productivity.
    paths
        A parameter of the curve that differs by brood.
    drift
        What its walk multiplies such a parameter by, on average. Frames are for that average.
    memory
        By brood, the share of the last error that is carried, and the scale of the rest; if any is carried.
    correlation
        Roughly that of neighbouring errors. It guides the sampler and no more.
    """

    xp = pt

    def __init__(self, curve: Curve, counting: str, plans: Iterable[Plan], data: Mapping[str, Any]) -> None:
        self.curve, self._counting, self._data = curve, counting, data
        self.values: dict[str, Tensor] = {}
        self.outputs: dict[str, tuple[Tensor, str | None]] = {}
        self.offset: Tensor = 0.0
        self.paths: dict[str, Tensor] = {}
        self.drift: dict[str, Tensor] = {}
        self.memory: tuple[Tensor, Tensor] | None = None
        self.correlation: Tensor = 0.0
        self._plans = {plan.name: plan for plan in plans}
        self._registered: dict[str, Tensor] = {}

    def __getitem__(self, name: str) -> Tensor:
        if name not in self._registered:
            self._registered[name] = pm.Data(name, self._data[name])
        return self._registered[name]

    def has(self, name: str) -> bool:
        return name in self._data

    def by_brood(self, value: Tensor) -> Tensor:
        return value[self["brood_stock"]] if self.has("brood_stock") else value

    def by_node(self, value: Tensor) -> Tensor:
        return value[self["node_stock"]] if self.has("node_stock") else value

    @property
    def counting_factor(self) -> Tensor:
        return factor(self._counting, self.values, pt)

    @property
    def scatter(self) -> Tensor:
        """By brood, the variance of log recruits about the curve as it stands before any year effect."""
        variance = self.by_brood(self.values["sigma_process"]) ** 2
        return variance + self.values["sigma_year"] ** 2 if "sigma_year" in self.values else variance

    def log_median(self, log_spawners: Tensor) -> Tensor:
        values = {name: self.by_brood(self.values[name]) for name in ("log_alpha", *self.curve.parameters)}
        return self.curve.log_recruits(pt.exp(log_spawners), values | self.paths, pt) + self.offset

    def averaged(self, name: str, value: Tensor) -> Tensor:
        return value * self.drift[name] if name in self.drift else value

    def term(self, name: str, log_density: Tensor) -> None:
        pm.Potential(f"{name}_density", pt.sum(log_density))

    def output(self, name: str, value: Tensor, dim: str | None) -> None:
        self.outputs[name] = (value, dim)

    def latent(self, name: str, start: Tensor, step: Tensor, dim: str | None) -> Tensor:
        """A vector of unknowns, sampled in steps from a start, or from zero. The caller adds its density."""
        if start is None:
            # A literal zero sends PyTensor 2's rewrites into an endless loop over 0 / step.
            return free_variable(name, "scaled", 0.0, step, 0.0, 0.0, dim)
        return free_variable(name, "identity", start, step, 0.0, 0.0, dim)

    def parameter(
        self, name: str, start: Tensor = None, step: Tensor = None, dim: str | None = None
    ) -> Tensor:
        """A parameter with its prior. ``start`` and ``step``, in the model's units, replace the design's."""
        plan, curve = self._plans[name], self.curve
        offset, unit = (
            user_units(curve, name, self.values, self[f"{name}_unit"], pt) if plan.has_units else (0.0, 1.0)
        )
        start = self[f"{name}_start"] if start is None else offset + unit * start
        step = self[f"{name}_step"] if step is None else unit * step
        for other in curve.parameters:
            if self.has(f"{name}_on_{other}"):
                value = self.averaged(other, pm.modelcontext(None)[f"{other}_free"])
                start = start + self[f"{name}_on_{other}"] * (value - self[f"{other}_start"])
        if name in self.drift:
            start, step = start / self.drift[name], step / self.drift[name]
        lower, upper = (self[key] if self.has(key) else 0.0 for key in (f"{name}_lower", f"{name}_upper"))
        dim = dim or ("stock" if start.ndim else None)
        value = free_variable(f"{name}_free", plan.link, start, step, lower, upper, dim)
        self._add_prior(plan, value)
        self.values[name] = (value - offset) / unit
        self.output(name, self.values[name], dim)
        return self.values[name]

    def _add_prior(self, plan: Plan, value: Tensor) -> None:
        if plan.family == "Reciprocal":
            self.term(f"{plan.name}_prior", -pt.log(value))
        elif plan.family != "Flat":
            numbers = {argument: self[f"{plan.name}_{argument}"] for argument in plan.arguments}
            self.term(f"{plan.name}_prior", pm.logp(getattr(pm, plan.family).dist(**numbers), value))
