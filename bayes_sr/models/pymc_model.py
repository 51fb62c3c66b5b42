"""The model that `build_model` returns: the one definition again, as random variables in the user's units.

Its coordinates are the compiled model's, and its density differs only by the priors' constants. Parameters
carry their priors and ``spawners`` its counting error. The broods are linked, so the rest of the density is
one joint term, which ``recruits`` carries.
"""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import ancestors

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.curves import parameter_names
from bayes_sr.core.errors import DataError
from bayes_sr.core.priors import Prior, arguments, support
from bayes_sr.engine.coordinates import Reparameterization, core_shapes, teach_graphs, variable
from bayes_sr.models.builder import Builder, Forward, prior_density
from bayes_sr.models.counting import EXACT
from bayes_sr.models.design import StockDesign, in_user_units
from bayes_sr.models.graph import build
from bayes_sr.models.parameters import PriorStructure, ResolvedPrior, user_units
from bayes_sr.models.replicates import IMPROPER, replicator

# The power of a variable's unit that each argument is in, where that is not the first.
_POWERS = {
    "StudentT": {"nu": 0},
    "Exponential": {"lam": -1},
    "Gamma": {"alpha": 0, "beta": -1},
    "InverseGamma": {"alpha": 0},
    "Beta": {"alpha": 0, "beta": 0},
    "Pareto": {"alpha": 0},
}


class _RandomVariables(Builder):
    def __init__(self, design: StockDesign) -> None:
        super().__init__(design.spec.curve, design.counting.kind, design.structure.plans, design.data)
        self.design = design
        self.density: Tensor = 0.0

    def __getitem__(self, name: str) -> Tensor:
        return pt.constant(self.design.data[name])

    def term(self, name: str, log_density: Tensor) -> None:
        self.density = self.density + pt.sum(log_density)

    def state(self, name: str, frame: Reparameterization, dim: str | None, forward: Forward) -> Tensor:
        draw, *given = forward
        # A walk's frame only guides the sampler. The other states stand for true counts, which do depend on
        # all that their frames use.
        is_walk, free = frame.link == "chained", pm.modelcontext(None).free_RVs
        used = given if is_walk else [*given, frame.start, frame.step]
        reached = set(ancestors(map(pt.as_tensor, used), blockers=free))
        parents = [value for value in free if value in reached]
        return variable(name, frame, dim, "Walk" if is_walk else "State", given, draw, shown=parents)

    def free(self, plan: PriorStructure, frame: Reparameterization, dim: str | None) -> Tensor:
        choice = self.design.choices[plan.name]
        # A default prior is in the model's units, and so is the reference prior on the curve.
        in_ours = choice.scaled or (choice.prior is None and plan.name in parameter_names(self.curve))
        offset, unit = self._units(plan.name) if in_ours else (0.0, 1.0)
        constant = choice.log_normaliser() if choice.prior else 0.0

        def logp(value: Tensor, offset: Tensor, unit: Tensor) -> Tensor:
            own = (value - offset) / unit
            density = prior_density(plan, own, self) + constant - pt.log(unit)
            return pt.switch((own >= choice.lower) & (own <= choice.upper), density, -np.inf)

        family, shown = _as_written(choice, offset, unit)
        frame, draw = frame.moved(offset, unit), partial(_draw_prior, choice)
        return (variable(plan.name, frame, dim, family, (offset, unit), draw, logp, shown) - offset) / unit

    def _units(self, name: str) -> tuple[Tensor, float]:
        """The offset is a number, unless the curve's other parameters really move it."""
        curve, scale, usual = self.curve, self.design.scale, dict.fromkeys(self.curve.parameters, 0.7)
        offset, unit = map(float, user_units(curve, name, usual, scale))
        moving = {
            other: self.values[other]
            for other in usual
            if abs(user_units(curve, name, usual | {other: 0.9}, scale)[0] - offset) > 1e-9
        }
        return user_units(curve, name, usual | moving, self["scale"], pt)[0] if moving else offset, unit


def _as_written(choice: ResolvedPrior, offset: Tensor, unit: float) -> tuple[str, list[Tensor]]:
    """The name and arguments of the PyMC distribution of ``offset + unit`` times the parameter."""
    if (prior := choice.prior) is None:
        return choice.plan.family, []
    family, numbers = prior.distribution.removeprefix("Truncated"), arguments(prior)
    if family == "LogNormal":
        numbers["mu"] += math.log(unit)
    elif family == "Beta" and unit != 1:
        family, numbers["scale"] = "ScaledBeta", unit
    else:
        numbers = {key: x * unit ** _POWERS.get(family, {}).get(key, 1) for key, x in numbers.items()}
        numbers |= {"mu": numbers["mu"] + offset} if "mu" in numbers else {}
    shown, ends = list(numbers.values()), (choice.lower, choice.upper)
    if not numbers or ends != support(Prior(prior.distribution, **arguments(prior))):
        family = f"Truncated{family}" if numbers else family
        shown += [offset + unit * end for end in ends]
    return family, [pt.as_tensor(x, dtype="float64") for x in shown]


def _draw_prior(choice: ResolvedPrior, rng: Generator, offset: Floats, unit: Floats) -> Floats:
    if choice.prior is None:
        raise DataError(IMPROPER)
    return np.asarray(offset + unit * choice.quantile(rng.uniform(size=offset.shape)))


def pymc_model(design: StockDesign) -> pm.Model:
    teach_graphs()
    # Forward draws are NumPy's, and cheap. PyMC 6 would warn of that once for each variable.
    warnings.filterwarnings("ignore", r"Numba will use object mode to run \w+_rv\{")
    with pm.Model(coords=dict(design.coords)) as model:
        b = _RandomVariables(design)
        build(b, design.structure)
        for name, value in in_user_units(
            design, {name: out[0] for name, out in b.outputs.items()}, pt
        ).items():
            if name not in model.named_vars:
                pm.Deterministic(name, pt.as_tensor(value), dims=design.dims_of(name, value.ndim))
        _observe(model, design, b.density)
    return model


def _observe(model: pm.Model, design: StockDesign, density: Tensor) -> None:
    broods = design.stock.table[["spawners", "recruits"]].reindex(design.years)
    rows, dim = np.flatnonzero(broods.notna().all(axis=1)), "brood_year"
    if len(rows) < len(broods):
        # The age model also fits broods that have not fully returned.
        model.add_coord(dim := "counted_brood", design.years[rows])
    spawners, recruits = broods.to_numpy(float)[rows].T
    if not design.spec.observation.exact:
        sigma = pt.maximum(pt.broadcast_to(model["sigma_obs"], (len(broods),))[rows], EXACT)
        counts = pm.LogNormal.dist(pt.log(model["true_spawners"][rows]), sigma)
        density = density - pm.logp(counts, spawners).sum()
        model.register_rv(counts, "spawners", observed=spawners, dims=(dim,))

    free = list(model.free_RVs)
    wanted = ["beta", "true_spawners", "earlier_spawners", "productivity_offset"]
    wanted += design.spec.process.paths.values()
    given = list(dict.fromkeys([*free, *(model[name] for name in wanted if name in model.named_vars)]))
    names = [value.name for value in given]

    # Free variables depend on one another, and PyTensor 2 cannot replace such in one step.
    slots = [value.type() for value in free]
    formula = clone_replace(density, dict(zip(free, slots, strict=True)))

    def logp(value: Tensor, *inputs: Tensor) -> Tensor:
        return graph_replace(formula, dict(zip(slots, inputs, strict=False)), strict=False)

    def random(*inputs: Floats, rng: Generator, size: Any) -> Floats:
        draw = {name: np.asarray(value)[None] for name, value in zip(names, inputs, strict=False)}
        return np.asarray(replicate(draw, rng)["recruits"][0, rows])

    replicate = replicator(design)
    pm.CustomDist(
        "recruits",
        *given,
        recruits,
        logp=logp,
        random=random,
        signature=",".join([*core_shapes(given), "(n)->(n)"]),
        class_name="Broods",
        dtype="float64",
        observed=recruits,
        dims=dim,
    )
