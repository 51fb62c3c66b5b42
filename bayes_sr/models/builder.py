"""What the parts of a model use to add themselves to it.

The log density is the sum of every `Builder.term`. A start and a step only guide the sampler.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.curves import CONSTANT, Curve
from bayes_sr.core.densities import normal
from bayes_sr.engine.coordinates import Reparameterization, variable
from bayes_sr.models.counting import factor
from bayes_sr.models.parameters import PriorStructure, user_units

# How a state is drawn before any count is seen: a function of a generator and arrays, then those arrays.
Forward: TypeAlias = tuple[Callable[..., Floats], *tuple[Tensor, ...]]


def _normal(rng: Generator, mean: Floats, sd: Floats) -> Floats:
    return rng.normal(mean, sd)


def prior_density(plan: PriorStructure, value: Tensor, b: "Builder") -> Tensor:
    """Without the constant of a flat or truncated prior."""
    if plan.family in ("Reciprocal", "Flat"):
        return -pt.log(value) if plan.family == "Reciprocal" else pt.zeros_like(value)
    numbers = {argument: b[f"{plan.name}_{argument}"] for argument in plan.arguments}
    return pm.logp(getattr(pm, plan.family).dist(**numbers), value)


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
    memory
        By brood, the share of the last error that is carried, and the scale of the rest; if any is carried.
    correlation
        Roughly that of neighbouring errors. It guides the sampler and no more.
    unexplained
        Roughly the variance that hidden states add to log recruits. It too only guides the sampler.
    level_variance
        Roughly what a walk adds to the posterior variance of log_alpha, again to guide the sampler.
    indexed
        With indices, the mean and sd that its counts give the error of each year's spliced spawners.
    history
        By brood: as counted until the observation model is built, and then the true one.
    log_spawners
        The true ones by brood, once the observation model is built.
    """

    xp = pt

    def __init__(
        self, curve: Curve, counting: str, plans: Iterable[PriorStructure], data: Mapping[str, Any]
    ) -> None:
        self.curve, self._counting, self._data = curve, counting, data
        self.values: dict[str, Tensor] = {}
        self.outputs: dict[str, tuple[Tensor, str | None]] = {}
        self.offset: Tensor = 0.0
        self.paths: dict[str, Tensor] = {}
        self.memory: tuple[Tensor, Tensor] | None = None
        self.correlation: Tensor = 0.0
        self.unexplained: Tensor | None = None
        self.level_variance: Tensor = 0.0
        self.indexed: tuple[Tensor, Tensor] | None = None
        self.log_spawners: Tensor = None
        self._plans = {plan.name: plan for plan in plans}
        self._registered: dict[str, Tensor] = {}
        self._in_priors_units: dict[str, Tensor] = {}
        self.history = CONSTANT

    def __getitem__(self, name: str) -> Tensor:
        if name not in self._registered:
            self._registered[name] = pm.Data(name, self._data[name])
        return self._registered[name]

    def get(self, name: str, default: Tensor) -> Tensor:
        return self[name] if self.has(name) else default

    def has(self, name: str) -> bool:
        return name in self._data

    def by_brood(self, value: Tensor) -> Tensor:
        return value[self["brood_stock"]] if self.has("brood_stock") else value

    def by_node(self, value: Tensor) -> Tensor:
        return value[self["node_stock"]] if self.has("node_stock") else value

    @property
    def counting_factor(self) -> Tensor:
        return factor(self._counting, self.values, pt)

    def counting_error(self, prefix: str) -> tuple[Tensor, Tensor]:
        """The mean and sd of the error in log spawners, by brood or by node. Only indices give it a mean."""
        by_row = self.by_brood if prefix == "brood" else self.by_node
        if self.indexed:
            return self.indexed[0][self["count_node"]], self.indexed[1][self["count_node"]]
        return 0.0, self[f"{prefix}_sigma"] * by_row(self.counting_factor)

    def log_median(self, log_spawners: Tensor, **moved: Tensor) -> Tensor:
        """The curve by brood. ``moved`` parameters replace the model's own."""
        values = {name: self.by_brood(self.values[name]) for name in ("log_alpha", *self.curve.parameters)}
        values |= self.paths | moved
        return self.curve.log_recruits(pt.exp(log_spawners), values, pt, self.history) + self.offset

    def normal(self, value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
        """The log density of value ~ Normal(mean, sd), for a `term`."""
        return normal(value - mean, sd, pt)

    def term(self, name: str, log_density: Tensor) -> None:
        pm.Potential(f"{name}_density", pt.sum(log_density))

    def output(self, name: str, value: Tensor, dim: str | None) -> None:
        self.outputs[name] = (value, dim)

    def latent(
        self, name: str, start: Tensor, step: Tensor, dim: str | None, forward: Forward | None = None
    ) -> Tensor:
        """A vector of unknowns, sampled in steps from a start, or from zero. The caller adds its density.

        Without ``forward``, a prior predictive draws it from the normal that the start and step describe.
        """
        # A literal zero sends PyTensor 2's rewrites into an endless loop over 0 / step.
        link, start = ("scaled", 0.0) if start is None else ("identity", start)
        return self.state(name, Reparameterization(link, start, step), dim, forward or (_normal, start, step))

    def error(self, name: str, start: Tensor, step: Tensor, dim: str, sd: Tensor) -> Tensor:
        """A `latent` whose prior is normal about zero."""
        return self.latent(name, start, step, dim, (_normal, 0.0, sd))

    def chain(self, name: str, start: Tensor, step: Tensor, carry: Tensor, forward: Forward) -> Tensor:
        """A `latent` by brood, whose start moves with ``carry`` times the last brood's of its line."""
        frame = Reparameterization("chained", start, step, (carry, self["brood_previous"]))
        return self.state(name, frame, "brood_year", forward)

    def state(self, name: str, frame: Reparameterization, dim: str | None, forward: Forward) -> Tensor:
        return variable(name, frame, dim)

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
                value = self._in_priors_units[other]
                start = start + self[f"{name}_on_{other}"] * (value - self[f"{other}_start"])
        lower, upper = (self[key] if self.has(key) else 0.0 for key in (f"{name}_lower", f"{name}_upper"))
        dim = dim or ("stock" if start.ndim else None)
        frame = Reparameterization(plan.link, start, step, (lower, upper))
        value = self._in_priors_units[name] = self.free(plan, frame, dim)
        self.values[name] = (value - offset) / unit
        self.output(name, self.values[name], dim)
        return self.values[name]

    def free(self, plan: PriorStructure, frame: Reparameterization, dim: str | None) -> Tensor:
        """A parameter in the units of its prior."""
        value = variable(f"{plan.name}_free", frame, dim)
        if plan.family != "Flat":
            self.term(f"{plan.name}_prior", prior_density(plan, value, self))
        return value
