"""The shocks that several stocks share, so that they have bad years and lasting changes together, as before."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

from bayes_sr.analysis.forecast.spread import correlation, symmetric_root
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.models.fitting.members import productivity_draws, residuals
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.year_effect import has_year_effect
from bayes_sr.models.process.timeline import SHOCKS

# A lasting change is told from a brood's own luck by averages of this many brood years.
_LASTING = 5


@dataclass(frozen=True, eq=False)
class CommonLuck:
    """One stock's part of it. Each array is replicates by brood years, from ``first`` on.

    Attributes
    ----------
    errors
        Standard normals that are correlated between the stocks.
    year_effects
        Uniform numbers that are the same for every stock. They pick the year effect of a hierarchical fit.
    changes
        By each kind of lasting change, standard normals that stocks share as their changes are correlated.
    """

    first: int
    errors: Floats
    year_effects: Floats
    changes: dict[str, Floats]

    def of(self, replicates: Ints) -> "CommonLuck":
        changes = {kind: values[replicates] for kind, values in self.changes.items()}
        return CommonLuck(self.first, self.errors[replicates], self.year_effects[replicates], changes)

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
    return _shrunk(pd.DataFrame({name: residuals(result) for name, result in results.items()}))


def change_correlation(results: Mapping[str, Predictor]) -> pd.DataFrame:
    """That of the stocks' productivity, errors included, as averages of five brood years."""
    levels = {}
    for name, result in results.items():
        logs, weights = productivity_draws(result)
        level = (pd.Series(weights @ logs.to_numpy(), logs.columns) + residuals(result)).dropna()
        levels[name] = level.groupby(level.index // _LASTING).mean()
    return _shrunk(pd.DataFrame(levels))


def _shrunk(values: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(correlation((values - values.mean()) / values.std()), values.columns, values.columns)


def common_luck(
    errors: pd.DataFrame, changes: pd.DataFrame, broods: range, draws: int, seed: int
) -> dict[str, CommonLuck]:
    """From the correlations of the stocks' errors and of their lasting changes.

    Correlated normals would seldom give two stocks a rare step in the same year. So the stocks are clustered,
    and each year the tree is cut at a random height: those on one branch meet the very same change. The
    chance of that is their correlation, as near as a tree can hold it, and no stock's own law is altered.
    """
    rng, shape = np.random.default_rng([seed, 9]), (draws, len(broods))
    normals = rng.standard_normal((*shape, len(errors))) @ symmetric_root(errors.to_numpy())
    uniform, cut = rng.random((2, *shape))
    distances = squareform((1 - changes.to_numpy()).clip(0), checks=False)
    apart = squareform(cophenet(linkage(distances, "average"))) if distances.size else np.zeros((1, 1))
    # A branch's source is its first stock.
    sources = np.stack([np.searchsorted(-np.minimum.accumulate(own), -cut) for own in apart], axis=-1)
    shocks = {kind: np.take_along_axis(rng.standard_normal(normals.shape), sources, -1) for kind in SHOCKS}
    return {
        name: CommonLuck(broods[0], normals[..., i], uniform, {kind: shocks[kind][..., i] for kind in SHOCKS})
        for i, name in enumerate(errors)
    }
