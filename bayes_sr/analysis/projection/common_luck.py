"""The luck that several stocks share, so that their bad years fall together as they have."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.spread import correlation, symmetric_root
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.models.fitting.members import residuals
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.year_effect import has_year_effect


@dataclass(frozen=True, eq=False)
class CommonLuck:
    """One stock's part of it. Each array is replicates by brood years, from ``first`` on.

    Attributes
    ----------
    errors
        Standard normals that are correlated between the stocks.
    year_effects
        Uniform numbers that are the same for every stock. They pick the year effect of a hierarchical fit.
    """

    first: int
    errors: Floats
    year_effects: Floats

    def of(self, replicates: Ints) -> "CommonLuck":
        return CommonLuck(self.first, self.errors[replicates], self.year_effects[replicates])

    def arranged(self, errors: Floats, broods: Ints) -> Floats:
        """Each brood's own errors in the order of the common ones, which keeps their law whatever it is."""
        ranks = self.errors[:, broods - self.first].argsort(axis=0).argsort(axis=0)
        return np.take_along_axis(np.sort(errors, axis=0), ranks, axis=0)


def residual_correlation(results: Mapping[str, Predictor]) -> pd.DataFrame:
    """That of the fitted process errors, shrunk as the run forecast's is."""
    if all(isinstance(one, Fit) and has_year_effect(one.sampled.samples) for one in results.values()):
        # The year effect is all that they share. Taking it out leaves residuals that seem to oppose each
        # other.
        return pd.DataFrame(np.eye(len(results)), list(results), list(results))
    errors = pd.DataFrame({name: residuals(result) for name, result in results.items()})
    return pd.DataFrame(correlation((errors - errors.mean()) / errors.std()), errors.columns, errors.columns)


def common_luck(correlations: pd.DataFrame, broods: range, draws: int, seed: int) -> dict[str, CommonLuck]:
    rng = np.random.default_rng([seed, 9])
    normals = rng.standard_normal((draws, len(broods), len(correlations))) @ symmetric_root(
        correlations.to_numpy()
    )
    uniform = rng.random((draws, len(broods)))
    return {name: CommonLuck(broods[0], normals[..., i], uniform) for i, name in enumerate(correlations)}
