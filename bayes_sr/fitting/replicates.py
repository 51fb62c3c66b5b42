"""Data simulated from a fit's posterior, or from its priors."""

import numpy as np
from numpy.random import Generator

from bayes_sr.arrays import Floats, Samples
from bayes_sr.errors import DataError
from bayes_sr.fitting.forecast import fitted_outlook
from bayes_sr.models.design import StockDesign
from bayes_sr.models.parameters import user_units


def replicate_counts(design: StockDesign, samples: Samples, rng: Generator) -> dict[str, Floats]:
    """Recorded spawners and recruits by brood, with fresh process and counting errors about true spawners."""
    recruits_error = design.spec.observation.recruits_error(design)
    errors, spawners, recruits = (np.zeros_like(samples["true_spawners"]) for _ in range(3))
    for row, year in enumerate(design.years.tolist()):
        brood, true = fitted_outlook(design, samples, row), samples["true_spawners"][:, row]
        errors[:, row] = brood.noise(rng)
        for part in design.spec.process.parts:
            part.replicate(errors, row, design, samples)
        spawners[:, row] = np.log(true) + design.counting_sigma(samples, year) * rng.standard_normal(
            len(true)
        )
        later = design.counting_sigma(samples, year + (design.stock.lag or 0))
        recruits[:, row] = brood.curve.log_recruits(true, brood.parameters) + recruits_error(later, year, rng)
    with np.errstate(over="ignore"):
        return {"spawners": np.exp(spawners), "recruits": np.exp(recruits + errors)}


def check_proper(design: StockDesign) -> None:
    if design.spec.priors == "reference":
        raise DataError("The reference prior is improper, so there is no prior predictive to draw from.")


def prior_samples(design: StockDesign, size: int, rng: Generator) -> dict[str, Floats]:
    """Parameters drawn from their priors, in the user's units."""
    curve, scale = design.spec.curve, design.scale
    drawn: dict[str, Floats] = {}
    inside: dict[str, Floats] = {}
    # log_alpha comes last, since its units depend on the curve's other parameters.
    for name, choice in sorted(design.choices.items(), key=lambda item: item[0] == "log_alpha"):
        shape = (size, len(design.coords[dim])) if (dim := choice.unknown.dim) else (size,)
        values = choice.quantile(rng.uniform(size=shape))
        offset, unit = user_units(curve, name, inside, scale) if choice.plan.has_units else (0.0, 1.0)
        inside[name] = (values - offset) / unit if choice.user_units else values
        drawn[name] = offset + unit * inside[name]
    return drawn


def prior_replicates(design: StockDesign, prior: Samples, rng: Generator) -> dict[str, Floats]:
    """Counts that the priors expect, with true spawners at the counted ones."""
    states, data = dict(prior), design.data
    size = len(prior["log_alpha"])
    states["true_spawners"] = np.tile(design.scale * np.exp(data["brood_log_spawners"]), (size, 1))
    for part in design.spec.process.parts:
        states |= part.prior_paths(design, prior, rng)
    if design.spec.covariates:
        states["productivity_offset"] = prior["covariate_effect"] @ data["covariates"].T
    return replicate_counts(design, states, rng)
