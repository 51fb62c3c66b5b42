"""Sensitivity to the priors, by raising them to a power (Kallioinen et al. 2023, power-scaling)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis.reviewing.refits import (
    AS_FITTED,
    REWEIGHTED,
    Case,
    Refits,
    Refitter,
    goal_row,
    tabulate,
)
from bayes_sr.analysis.reviewing.results import Check, not_checked
from bayes_sr.analysis.reviewing.sensitivity import conclude, each_case
from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import parameter_names
from bayes_sr.engine.pareto import effective_size, resampled, smoothed_weights
from bayes_sr.models.capacity import with_capacity
from bayes_sr.models.parameters import CAPACITIES
from bayes_sr.models.replicates import log_priors

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit

# A normal density to the power k has 1 / sqrt(k) of its width.
_POWERS = {"doubling the priors' widths": 0.25, "halving the priors' widths": 4.0}
# Reweighting is trusted while the effective share of the draws stays above this.
_ENOUGH = 0.2
_SIZES_OF_CHANGE = ("sigma_walk", "sigma_step", "log_capacity_step")


def log_prior(fit: "Fit") -> Floats:
    """Each draw's log prior density for the curve and the process; of the logarithm, for a scale."""
    design, samples = fit.sampled.design, fit.sampled.samples
    curve, total = design.spec.curve, np.zeros(len(samples["log_alpha"]))
    scaled = (*parameter_names(curve), *CAPACITIES, "sigma_process", *design.spec.process.unknowns)
    if "change_kind" in samples:
        # One stock says next to nothing of how large changes usually are, so those priors would always
        # dominate.
        scaled = tuple(name for name in scaled if name not in _SIZES_OF_CHANGE)
    for name, density in log_priors(design, samples).items():
        if (prior := design.choices[name].prior) and name in scaled:
            total += density
            if prior.distribution == "LogNormal":
                total += np.log(with_capacity(curve, design.choices, samples)[name])
    return total


def prior_sensitivity(refitter: Refitter, alternatives: Mapping[str, Any]) -> Check:
    """The goal under wider and narrower priors, and refitted under any others that the user names."""
    rows: dict[Any, Mapping[str, Any]] = {AS_FITTED: refitter.baseline_row}
    effective = 1.0
    if any(fit.sampled.spec.priors != "reference" for fit in refitter.fits.values()):
        logs = {name: log_prior(fit) for name, fit in refitter.fits.items()}
        for label, power in _POWERS.items():
            weights = {name: smoothed_weights((power - 1) * values)[0] for name, values in logs.items()}
            # By the models' weights, so that one which hardly counts cannot raise the concern alone.
            shares = (
                refitter.baseline.weights[name] * effective_size(w) / len(w) for name, w in weights.items()
            )
            effective = min(effective, float(sum(shares)))
            models = {
                name: draws.subset(resampled(weights[name], len(draws)))
                for name, draws in refitter.baseline.models.items()
            }
            rows[label] = goal_row(replace(refitter.baseline, models=models)) | {"method": REWEIGHTED}
    elif not alternatives:
        return not_checked("priors", "The reference prior is flat, so there is no width to change.")
    cases = {
        f"using {label}": Case(refitter.stock, {"priors": given}) for label, given in alternatives.items()
    }
    refitted = refitter.refit("Other priors", cases)
    refits = Refits(tabulate(rows | refitted.table.drop(columns="change").to_dict("index")), refitted.notes)
    sentence = each_case(refits)
    sentence = f"{sentence[0].upper()}{sentence[1:]}."
    if effective < _ENOUGH:
        warning = "The priors shape this fit so much that the effect of their widths may be understated."
        return conclude("priors", refits, f"{sentence} {warning}", True)
    return conclude("priors", refits, sentence)
