"""Several fits of one stock as one posterior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.core.notes import Note, about, gathered
from bayes_sr.decisions.draws import Period, Posterior
from bayes_sr.models.fitting.predictive import as_any_brood
from bayes_sr.models.fitting.result import Fit

# A model with less weight than this raises no doubt about the average.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class Mixture:
    """``weighting`` says where the weights came from. A fit that has none is left out."""

    fits: Mapping[str, Fit]
    weights: dict[str, float]
    weighting: str

    @property
    def wording(self) -> str:
        return self.weighting.replace("_", " ")

    def decision_draws(self, year: int | None, period: Period) -> Posterior:
        """The models' draws together, with every doubt that any of them raises."""
        singles = {name: self.fits[name].decision_draws(year, period) for name in self.weights}
        heard = {name: single for name, single in singles.items() if self.weights[name] >= _NEGLIGIBLE}
        assumptions = gathered({name: single.assumptions for name, single in heard.items()})
        if len(singles) > 1:
            how = self.wording.replace("stacking", "stacking weights")
            assumptions.append(Note("model", f"Goals and reference points average the models by {how}."))
        return replace(
            next(iter(singles.values())),
            models={name: single.weighted()[0][1] for name, single in singles.items()},
            weights=self.weights,
            caveats=[about(name, caveat) for name, single in singles.items() for caveat in single.caveats],
            doubts=gathered({name: single.doubts for name, single in heard.items()}),
            assumptions=assumptions,
            can_change=any(single.can_change for single in singles.values()),
        )

    def spawner_cvs(self) -> pd.Series | None:
        return self.fits[max(self.weights, key=self.weights.__getitem__)].spawner_cvs()

    def recruits(
        self,
        spawners: Floats,
        year: int | None,
        observed: bool,
        covariates: Mapping[str, float] | None,
        long_term: bool = False,
    ) -> Floats:
        """Each model gives its share of evenly spaced draws, so the mixture adds no noise of its own."""
        given, models = dict(covariates or {}), [self.fits[name].sampled for name in self.weights]
        if long_term:
            models = [replace(model, samples=as_any_brood(model.design, model.samples)) for model in models]
        if unknown := set(given).difference(*(model.spec.covariates for model in models)):
            raise DataError(f"{min(unknown)!r} is not a covariate of any of these models.")
        size = min(len(model.samples["log_alpha"]) for model in models)
        counts = np.diff(np.round(np.cumsum([0.0, *self.weights.values()]) * size)).astype(int)
        parts = []
        for model, count in zip(models, counts, strict=True):
            if count:
                own = {name: value for name, value in given.items() if name in model.spec.covariates}
                draws = model.recruits(spawners, year, observed, own)
                parts.append(draws[np.linspace(0, len(draws), count, endpoint=False).astype(int)])
        return np.random.default_rng(0).permutation(np.concatenate(parts))
