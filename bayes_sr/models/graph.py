"""Put a curve, a process and an observation model together as one PyMC model.

docs/models.md gives the equations, and writes two of these models out in plain PyMC.
"""

import pymc as pm
import pytensor.tensor as pt

from bayes_sr.core.arrays import Tensor
from bayes_sr.engine.cache import Assembled
from bayes_sr.models.builder import Builder
from bayes_sr.models.capacity import beta_times, capacity_among
from bayes_sr.models.design import Design, Structure
from bayes_sr.models.history import true_history
from bayes_sr.models.indices import build_indices
from bayes_sr.models.model_data import history_from
from bayes_sr.models.process.base import Innovations
from bayes_sr.models.process.parts import Process
from bayes_sr.models.reparameterization import productivity_frame, year_effect_frame
from bayes_sr.models.survival import build_survival

_BEND = 4.0


def assemble(design: Design) -> Assembled:
    """The model, and the quantities that a fit keeps from it, in the model's units."""
    structure = design.structure
    # The transforms keep every value legal, so PyMC's own checks would only slow the gradient.
    with pm.Model(coords=dict(design.coords), check_bounds=False) as model:
        b = Builder(structure.curve, structure.counting, structure.plans, design.data)
        build(b, structure)
    return model, b.outputs


def build(b: Builder, structure: Structure) -> None:
    """The one definition of every model."""
    process = structure.process
    _build_parameters(b, structure)
    build_survival(b)
    b.indexed = build_indices(b) if b.has("count_has") else None
    b.history = history_from(b.curve, b)
    log_spawners, log_recruits = structure.observation.build(b)
    b.log_spawners, b.history = log_spawners, true_history(b, log_spawners)
    # Shifts in productivity come last, since given the true counts their posterior is exactly normal.
    if b.has("brood_calendar"):
        _build_year_effect(b, log_recruits - b.log_median(log_spawners))
    for part in process.parts:
        part.after_counts(b, log_recruits - b.log_median(log_spawners))
    _build_errors(b, process, log_recruits - b.log_median(log_spawners))  # L&W 1: u = ln r - ln f(s)
    b.output("log_spawners", log_spawners, "brood_year")
    b.output("log_recruits", log_recruits, "brood_year")


def _build_errors(b: Builder, process: Process, error: Tensor) -> None:
    """The density of true recruits given true spawners: u ~ Normal(0, sigma), unless a part changes it."""
    for name, path in b.paths.items():
        b.output(process.paths[name], path, "brood_year")
    b.output("process_error", error, "brood_year")
    law = process.law(b.values).map(b.by_brood)
    new = Innovations(error, b.by_brood(b.values["sigma_process"]), b["brood_weight"], law)
    for part in process.parts:
        new = part.innovations(b, new)
    summed = new.log_density
    b.term(
        "process", new.weight * new.law.log_density(new.error, new.scale, pt) if summed is None else summed
    )


def _build_parameters(b: Builder, structure: Structure) -> None:
    """Those of the curve, the process and the counting error, each with its prior."""
    process = structure.process
    b.parameter("sigma_process")
    for name in (plan.name for plan in structure.plans):
        if name in ("cv", "ratio", "sigma_obs"):
            b.parameter(name)
    for name in process.unknowns:
        b.parameter(name)
    for part in process.parts:
        part.before_curve(b)
    capacity = capacity_among(b.curve, [plan.name for plan in structure.plans])
    if b.has("brood_calendar") and capacity == "S_eq_mean":
        # It is part of the variance that lifts the mean curve.
        b.parameter("sigma_year")
    _build_curve(b, process, capacity)
    for part in process.parts:
        part.after_curve(b)
    if b.has("covariates"):
        _build_covariates(b)
    if b.has("brood_calendar") and "sigma_year" not in b.values:
        b.parameter("sigma_year")


def _build_curve(b: Builder, process: Process, capacity: str | None) -> None:
    for name in b.curve.parameters:
        if not (capacity and name == "beta"):
            b.parameter(name)
    if capacity:
        spawners = b.parameter(capacity)
        if capacity != "S_max" and b.has("brood_stock"):
            _build_pooled_productivity(b, b["log_alpha_start"], 1 / b["log_alpha_step"] ** 2, positive=True)
        elif capacity != "S_max":
            b.parameter("log_alpha")
        # The posterior's S_max and S_eq are reference points, which a walk or a covariate would move.
        del b.outputs[capacity]
        b.values["beta"] = beta_times(capacity, b.curve, process, b.values, pt) / spawners
        b.output("beta", b.values["beta"], "stock" if b.has("brood_stock") else None)
    if "log_alpha" not in b.values:
        _build_productivity(b)


def _build_productivity(b: Builder) -> None:
    start, precision = productivity_frame(b)
    if not b.has("brood_stock"):
        b.parameter("log_alpha", start, 1 / pt.sqrt(precision + 1 / b["log_alpha_step"] ** 2))
    else:
        _build_pooled_productivity(b, start, precision)


def _build_pooled_productivity(b: Builder, start: Tensor, precision: Tensor, positive: bool = False) -> None:
    """Each stock's log_alpha, about their common mean. A stock with an S_eq must have a positive one."""
    mean, sd = b.parameter("log_alpha_mean"), b.parameter("log_alpha_sd")
    variance = 1 / (precision + 1 / sd**2)
    log_alpha = b.latent(
        "log_alpha_free", (precision * start + mean / sd**2) * variance, pt.sqrt(variance), "stock"
    )
    if positive:
        # A softplus, which leaves any usual productivity as it is, and its Jacobian.
        bent = pt.logaddexp(0.0, _BEND * log_alpha)
        b.term("log_alpha_bend", _BEND * log_alpha - bent)
        log_alpha = bent / _BEND
    b.term("log_alpha_prior", b.normal(log_alpha, mean, sd))
    b.values["log_alpha"] = log_alpha
    b.output("log_alpha", log_alpha, "stock")


def _build_covariates(b: Builder) -> None:
    start = pt.zeros_like(b["covariates"][0]) + b["covariate_effect_start"]
    effect = b.parameter("covariate_effect", start, dim="covariate")
    # A missing value is as likely as any other year's: standard normal, once standardised.
    missing = b.latent("missing_value", pt.zeros_like(b["missing_brood"], dtype="float64"), 1.0, "missing")
    b.term("missing_value", b.normal(missing, 0, 1.0))
    known = (b["covariates"] * effect).sum(axis=1)
    b.offset = pt.inc_subtensor(known[b["missing_brood"]], missing * effect[b["missing_covariate"]])
    b.output("productivity_offset", b.offset, "brood_year")


def _build_year_effect(b: Builder, surprise: Tensor) -> None:
    effect = b.latent("year_effect_free", *year_effect_frame(b, surprise), "calendar_year")
    b.term("year_effect", b.normal(effect, 0, b.values["sigma_year"]))
    b.offset = effect[b["brood_calendar"]]
    b.output("year_effect", effect, "calendar_year")
