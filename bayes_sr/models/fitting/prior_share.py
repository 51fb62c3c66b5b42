"""A parameter's prior beside its posterior, and how much of the answer is the prior's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.labels import quantity_label
from bayes_sr.core.stock import cv_to_sigma
from bayes_sr.models.capacity import capacity_among, with_capacity
from bayes_sr.models.fitting.sampling import parameter_draws
from bayes_sr.models.parameters import CAPACITIES
from bayes_sr.models.replicates import prior_samples

_QUARTILES, _ENDS = np.array([0.25, 0.75]), np.array([0.05, 0.5, 0.95])
# The divergence of a posterior from a prior that supplies half its precision, or that it left by 0.44 sd.
_LITTLE_LEARNT = (np.log(2) - 0.5) / 2
_PRIOR_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Learning:
    """Equally likely values of one parameter, over all the models that have it."""

    name: str
    prior: Floats
    posterior: Floats
    curve_changes: bool = False

    @property
    def is_count(self) -> bool:
        return self.name in CAPACITIES

    @property
    def share(self) -> float:
        """The prior's share of the precision, from interquartile ranges; of logarithms, for a count."""
        ends = (np.quantile(values, _QUARTILES) for values in (self.prior, self.posterior))
        before, after = (np.ptp(np.log(pair) if self.is_count else pair) for pair in ends)
        return float(min((after / before) ** 2, 1.0))

    @property
    def sentence(self) -> str:
        before, after = (
            "{1} (90% interval {0} to {2})".format(*map(format_number, np.quantile(values, _ENDS)))
            for values in (self.prior, self.posterior)
        )
        return (
            f"The prior puts {quantity_label(self.name)} at {before}, and with the counts it is {after}: "
            f"about {format_share(self.share)} of what is known of it comes from the prior."
            + (" Both figures leave out any change in the curve over time." if self.curve_changes else "")
        )


def capacity_with_prior(models: Iterable[Any]) -> str | None:
    """The number of spawners that the user gave these `FittedModel` models a prior on, if any."""
    return next(
        filter(None, (capacity_among(model.spec.curve, model.design.choices) for model in models)), None
    )


def learning(weighted: Sequence[tuple[float, Any]], name: str | None = None) -> Learning:
    """From each `FittedModel` with its weight. The default is the user's capacity, or else log_alpha."""
    pooled = ("log_alpha",) if weighted[0][1].record.pooled_with else ()
    usable = [
        {
            key
            for key, choice in model.design.choices.items()
            if choice.prior and not (choice.scaled or choice.unknown.dim or key in pooled)
        }
        for _, model in weighted
    ]
    known = set.intersection(*usable)
    # Under some curves alpha is not recruits per spawner, and so its default prior has no units to show.
    usual = "log_alpha" if "log_alpha" in known else "sigma_process"
    if (name := name or capacity_with_prior(model for _, model in weighted) or usual) not in known:
        raise DataError(
            f"{name!r} has no proper prior in your own units to show. These have: "
            f"{', '.join(sorted(known)) or 'none'}."
        )
    before, after = [], []
    for weight, model in weighted:
        levels = (np.arange(count := round(4000 * weight)) + 0.5) / max(count, 1)
        before.append(model.design.choices[name].quantile(levels))
        after.append(np.quantile(with_capacity(model.spec, model.samples)[name], levels))
    changes = any(model.spec.process.paths for _, model in weighted)
    return Learning(name, np.concatenate(before), np.concatenate(after), changes)


def mostly_prior(model: Any) -> list[str]:
    """The labels of a `FittedModel` model's parameters whose posterior is little more than their prior."""
    design, rng = model.design, np.random.default_rng(0)
    proper = {name: choice for name, choice in design.choices.items() if choice.prior}
    prior = prior_samples(replace(design, choices=proper), _PRIOR_DRAWS, rng)
    if model.record.pooled_with:
        # Its prior came from the other stocks.
        del prior["log_alpha"]
    if "index" in design.coords:
        mu, sigma = design.data["catchability_mu"], design.data["catchability_sigma"]
        prior["catchability"] = rng.lognormal(mu, sigma, (_PRIOR_DRAWS, len(mu)))
    if "cv" in prior:
        prior["sigma_obs"] = cv_to_sigma(prior["cv"])
    before, after = (parameter_draws(design, samples) for samples in (prior, model.samples))
    return [
        name for name in after if name in before and _divergence(before[name], after[name]) < _LITTLE_LEARNT
    ]


def _divergence(prior: Floats, posterior: Floats) -> float:
    """Kullback and Leibler's, taking the posterior as normal on the scale that makes the prior standard."""
    scores = ndtri((np.searchsorted(np.sort(prior), posterior) + 0.5) / (len(prior) + 1))
    # A posterior that is only wider than its prior is no more of an estimate.
    variance = np.clip(scores.var(), 1e-12, 1.0)
    return float((scores.mean() ** 2 + variance - 1 - np.log(variance)) / 2)
