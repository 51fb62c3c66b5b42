"""Sensitivity to the priors: the goal when they are twice as wide, half as wide, or others altogether."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from bayes_sr.analysis.reviewing.refits import Case, Refitter
from bayes_sr.analysis.reviewing.results import Check, not_checked
from bayes_sr.analysis.reviewing.sensitivity import conclude, each_case
from bayes_sr.core.curves import parameter_names
from bayes_sr.core.formatting import listed
from bayes_sr.core.priors import Prior, arguments, widened
from bayes_sr.models.design import StockDesign, as_arrays
from bayes_sr.models.parameters import CAPACITIES

_FACTORS = {"doubling the priors' widths": 2.0, "halving the priors' widths": 0.5}
_SIZES_OF_CHANGE = ("sigma_walk", "sigma_step", "log_capacity_step")


def _weighs_histories(design: StockDesign) -> bool:
    return "sigma_step" in design.spec.process.unknowns


def _tried(design: StockDesign) -> dict[str, Prior]:
    """The priors on the curve and the process."""
    if design.spec.priors == "reference":
        return {}
    process = design.spec.process
    names = {*parameter_names(design.spec.curve), *CAPACITIES, "sigma_process", *process.unknowns}
    if _weighs_histories(design):
        # One stock says next to nothing of how large changes usually are, so those priors would always
        # dominate.
        names -= {*_SIZES_OF_CHANGE}
    return {name: choice.prior for name, choice in design.choices.items() if choice.prior and name in names}


def with_widths(design: StockDesign, factor: float) -> StockDesign:
    """A prior's numbers are data, so the compiled model and the sampler's coordinates stay as they are."""
    priors = {name: widened(prior, factor) for name, prior in _tried(design).items()}
    numbers = {f"{name}_{key}": value for name in priors for key, value in arguments(priors[name]).items()}
    choices = {name: replace(design.choices[name], prior=prior) for name, prior in priors.items()}
    return replace(design, data={**design.data, **as_arrays(numbers)}, choices={**design.choices, **choices})


def prior_sensitivity(refitter: Refitter, alternatives: Mapping[str, Any]) -> Check:
    """The goal under wider and narrower priors, and under any others that the user names."""
    tried = [prior for fit in refitter.fits.values() for prior in _tried(fit.sampled.design).values()]
    flat = sum(prior.distribution == "Uniform" for prior in tried)
    changed = flat < len(tried)
    cases = {
        label: Case(refitter.stock, redesign=partial(with_widths, factor=factor))
        for label, factor in _FACTORS.items()
        if changed
    }
    for label, given in alternatives.items():
        cases[f"using {label}"] = Case(refitter.stock, {"priors": given})
    if not cases:
        why = "The priors are uniform" if flat else "The reference prior is flat"
        return not_checked("priors", f"{why}, so there is no width to change.")
    refits = refitter.refit("Other priors", cases)
    if changed:
        kept = ["those on the size of a change"] * any(
            _weighs_histories(fit.sampled.design) for fit in refitter.fits.values()
        ) + ["uniform ones, which keep their bounds"] * bool(flat)
        but = f", except {listed(kept)}" if kept else ""
        refits.notes.append(f"Those are the priors on the curve and the process{but}.")
    sentence = each_case(refits)
    return conclude("priors", refits, f"{sentence[0].upper()}{sentence[1:]}.")
