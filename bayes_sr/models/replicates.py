"""A model's priors at its draws, and data simulated from either."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.curves import parameter_names, rescaled
from bayes_sr.core.errors import DataError
from bayes_sr.models.capacity import beta_times, capacity_among, with_capacity
from bayes_sr.models.design import StockDesign
from bayes_sr.models.model_data import history_from
from bayes_sr.models.parameters import user_units
from bayes_sr.models.recruit_predictive import RecruitPredictive

IMPROPER = "The reference prior is improper, so there is no prior predictive to draw from."


def fitted_outlook(design: StockDesign, samples: Samples, row: int) -> RecruitPredictive:
    """A fitted brood's own curve, and one innovation about it."""
    spec = design.spec
    parameters = {name: samples[name] for name in parameter_names(spec.curve)}
    parameters |= {
        name: samples[path][:, row] for name, path in spec.process.paths.items() if path in samples
    }
    if "productivity_offset" in samples:
        parameters["log_alpha"] = parameters["log_alpha"] + samples["productivity_offset"][:, row]
    own = {
        name: design.data[name][row] for name in ("brood_output", "brood_last_year") if name in design.data
    }
    history = history_from(spec.curve, {**design.data, **own}, samples.get("earlier_spawners"))
    law = spec.process.law(samples)
    return RecruitPredictive(spec.curve, parameters, samples["sigma_process"], law, history)


def replicator(design: StockDesign) -> Callable[..., dict[str, Floats]]:
    """Gives recorded spawners and recruits by brood, with fresh process and counting errors.

    They are about the true spawners in the draws; the recruits are from ``parents``, if there are any.
    """
    recruits_error = design.spec.observation.recruits_error(design)

    def replicate(samples: Samples, rng: Generator, parents: Floats | None = None) -> dict[str, Floats]:
        if (part := design.spec.process.summed_out) and not samples.keys() & part.paths.values():
            samples = {**samples, **part.prior_paths(design.spec.curve, design, samples, rng)}
        true = samples["true_spawners"]
        errors, spawners, recruits = (np.zeros_like(true) for _ in range(3))
        for row, year in enumerate(design.years.tolist()):
            brood = fitted_outlook(design, samples, row)
            errors[:, row] = brood.noise(rng)
            for part in design.spec.process.parts:
                part.replicate(errors, row, design, samples)
            spawners[:, row] = design.counting_sigma(samples, year) * rng.standard_normal(len(true))
            later = design.counting_sigma(samples, year + (design.stock.lag or 0))
            median = brood.log_median((true if parents is None else parents)[:, row])
            recruits[:, row] = median + recruits_error(later, year, rng)
        with np.errstate(over="ignore"):
            return {"spawners": np.exp(np.log(true) + spawners), "recruits": np.exp(recruits + errors)}

    return replicate


def check_proper(design: StockDesign) -> None:
    if design.spec.priors == "reference":
        raise DataError(IMPROPER)


def log_priors(design: StockDesign, samples: Samples) -> dict[str, Floats]:
    """Each parameter's log prior density, in the user's units."""
    curve, scale = design.spec.curve, design.scale
    values = with_capacity(design.spec, samples)
    inside = rescaled(curve, {name: samples[name] for name in parameter_names(curve)}, np.array(1 / scale))
    densities = {}
    for name, choice in design.choices.items():
        offset, unit = user_units(curve, name, inside, scale) if choice.scaled else (0.0, 1.0)
        densities[name] = choice.log_density((values[name] - offset) / unit) - np.log(unit)
    return densities


def prior_samples(design: StockDesign, size: int, rng: Generator) -> dict[str, Floats]:
    """Parameters drawn from their priors, in the user's units."""
    curve, scale = design.spec.curve, design.scale
    drawn: dict[str, Floats] = {}
    # Where beta is worked out last, the units of log_alpha do not depend on it.
    inside: dict[str, Floats] = {"beta": np.ones(size)}
    # log_alpha comes last, since its units depend on the curve's other parameters.
    for name, choice in sorted(design.choices.items(), key=lambda item: item[0] == "log_alpha"):
        shape = (size, len(design.coords[dim])) if (dim := choice.unknown.dim) else (size,)
        values = choice.quantile(rng.uniform(size=shape))
        offset, unit = user_units(curve, name, inside, scale) if choice.plan.has_units else (0.0, 1.0)
        inside[name] = (values - offset) / unit if choice.user_units else values
        drawn[name] = offset + unit * inside[name]
    if capacity := capacity_among(curve, design.choices):
        drawn["beta"] = beta_times(capacity, curve, design.spec.process, drawn) / drawn[capacity]
    return drawn


def prior_replicates(design: StockDesign, prior: Samples, rng: Generator) -> dict[str, Floats]:
    """Counts that the priors expect, with true spawners at the counted ones."""
    states, data = dict(prior), design.data
    size = len(prior["log_alpha"])
    states["true_spawners"] = np.tile(design.scale * np.exp(data["brood_log_spawners"]), (size, 1))
    if design.spec.curve.delays:
        states["earlier_spawners"] = design.scale * data["earlier_centre"]
    for part in design.spec.process.parts:
        states |= part.prior_paths(design.spec.curve, design, prior, rng)
    if design.spec.covariates:
        states["productivity_offset"] = prior["covariate_effect"] @ data["covariates"].T
    return replicator(design)(states, rng)
