"""Data simulated from a fit's posterior, or from its priors."""

import numpy as np
from numpy.random import Generator

from bayes_sr.arrays import Floats, Samples
from bayes_sr.curves import parameter_names
from bayes_sr.errors import DataError
from bayes_sr.inference.forecast import Outlook, counting_sigma
from bayes_sr.models.design import StockDesign
from bayes_sr.models.observation import OBSERVATIONS
from bayes_sr.models.parameters import user_units
from bayes_sr.models.process import PATHS, moved


def replicate_counts(design: StockDesign, samples: Samples, rng: Generator) -> dict[str, Floats]:
    """Recorded spawners and recruits by brood, with fresh process and counting errors about true spawners."""
    curve, data, observation = design.spec.curve, design.data, OBSERVATIONS[design.spec.errors]
    parameters = {name: samples[name] for name in parameter_names(curve)}
    errors, spawners, recruits = (np.zeros_like(samples["true_spawners"]) for _ in range(3))
    for row, year in enumerate(design.years.tolist()):
        parameters |= {name: samples[path][:, row] for name, path in PATHS.items() if path in samples}
        errors[:, row] = Outlook(curve, parameters, samples["sigma_process"], samples.get("nu")).noise(rng)
        if "phi" in samples:
            carried = data["brood_linked"][row] * samples["phi"] ** data["brood_gap"][row]
            errors[:, row] *= np.sqrt((1 - carried**2) / (1 - samples["phi"] ** 2))
            errors[:, row] += carried * errors[:, data["brood_previous"][row]]
        true = samples["true_spawners"][:, row]
        spawners[:, row] = np.log(true) + counting_sigma(design, samples, year) * rng.standard_normal(
            len(true)
        )
        later = counting_sigma(design, samples, year + (design.stock.lag or 0))
        recruits[:, row] = curve.log_recruits(true, parameters) + observation.recruits_error(
            design, later, year, rng
        )
    with np.errstate(over="ignore"):
        return {
            "spawners": np.exp(spawners),
            "recruits": np.exp(recruits + errors + samples.get("productivity_offset", 0)),
        }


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
        shape = (size, len(design.spec.covariates)) if name == "covariate_effect" else (size,)
        values = choice.quantile(rng.uniform(size=shape))
        offset, unit = user_units(curve, name, inside, scale)
        inside[name] = (values - offset) / unit if choice.user_units else values
        drawn[name] = offset + unit * inside[name]
    return drawn


def prior_replicates(design: StockDesign, prior: Samples, rng: Generator) -> dict[str, Floats]:
    """Counts that the priors expect, with true spawners at the counted ones."""
    states, data = dict(prior), design.data
    size = len(prior["log_alpha"])
    states["true_spawners"] = np.tile(design.scale * np.exp(data["brood_log_spawners"]), (size, 1))
    if name := design.spec.process.walks:
        walk = rng.normal(0, prior["sigma_walk"][:, None] * np.sqrt(data["brood_gap"]))
        for row in np.flatnonzero(data["brood_linked"]):
            walk[:, row] += walk[:, data["brood_previous"][row]]
        states[PATHS[name]] = moved({name: prior[name][:, None]}, name, walk, np.exp)
    if design.spec.covariates:
        states["productivity_offset"] = prior["covariate_effect"] @ data["covariates"].T
    return replicate_counts(design, states, rng)
