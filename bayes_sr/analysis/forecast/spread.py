"""Draws of a run, as wide as past errors were, and correlated as they were among ages and among stocks."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import stdtrit

from bayes_sr.analysis.forecast.drift import Yearly
from bayes_sr.analysis.forecast.parts import Mix
from bayes_sr.core.arrays import Floats

DRAWS = 4000
# Log errors are Student-t. Their variance starts from that of other stocks, which counts for a few years.
_FREEDOM, _MEMORY, _PRIOR_YEARS = 8, 0.9, 3
# With one age at return there are no siblings, and no ages to even one another out.
_USUAL_SD, _USUAL_SD_OF_AGE, _USUAL_SD_ALONE = 0.65, 0.8, 1.0
# A forecast from fewer years than this says little of later ones' errors.
_TOO_EARLY = 2
_USUAL_CORRELATION, _PAIR_YEARS = 0.2, 15


def total_sd(errors: pd.Series, horizon: int, ages: int) -> pd.Series:
    return _error_sd(errors, horizon, _USUAL_SD if ages > 1 else _USUAL_SD_ALONE)


def _error_sd(errors: Yearly, horizon: int, usual: float) -> Yearly:
    """The standard deviation of each year's log error, from those known ``horizon`` years before."""
    errors = errors.where(errors.notna().cumsum() > _TOO_EARLY)
    years = (1 - _MEMORY ** errors.notna().cumsum()) / (1 - _MEMORY)
    squares = (errors**2).ewm(alpha=1 - _MEMORY, ignore_na=True).mean().fillna(0.0)
    variance = (_PRIOR_YEARS * usual**2 + years * squares) / (_PRIOR_YEARS + years)
    return variance.shift(horizon, fill_value=usual**2) ** 0.5


def standard_quantile(level: float | Floats) -> Floats:
    """Of an error whose standard deviation is 1."""
    return np.asarray(stdtrit(_FREEDOM, level) * np.sqrt(1 - 2 / _FREEDOM))


def draw_ages(forecasts: Mix, sd: float, horizon: int, rng: Generator) -> pd.DataFrame:
    """Draws by ages for the last year. Their sums are the total's quantiles, in a random order."""
    logs = forecasts.logs.iloc[-1].dropna()
    errors = forecasts.errors[logs.index]
    spreads, floor = _error_sd(errors, horizon, _USUAL_SD_OF_AGE), forecasts.floor[logs.index].iloc[-1]
    scores = standard_quantile(_even_levels(correlated_normals(errors / spreads, rng)))
    fish = np.exp(logs.to_numpy() + spreads.iloc[-1].to_numpy() * scores) - floor.to_numpy()
    # The main age keeps a few fish, so that every draw has a run to divide.
    fish = np.maximum(fish, np.where(logs == logs.max(), 0.1 * floor, 0.0))
    # A sum of rare ages' long tails is far wider than the total's own errors have been.
    sums = fish.sum(axis=1)
    total = forecasts.total.iloc[-1] * np.exp(sd * standard_quantile(_even_levels(sums)))
    return pd.DataFrame(fish * (total / sums)[:, None], columns=logs.index.rename("age"))


def correlated_normals(errors: pd.DataFrame, rng: Generator) -> Floats:
    """Draws by columns, correlated as these standardised errors are."""
    return np.asarray(rng.standard_normal((DRAWS, errors.shape[1])) @ symmetric_root(correlation(errors)))


def symmetric_root(correlations: Floats) -> Floats:
    """Pairs that overlap in different years need not make a valid matrix. This root is unique."""
    values, vectors = np.linalg.eigh(correlations)
    return np.asarray((vectors * np.sqrt(values.clip(0))) @ vectors.T)


def correlation(errors: pd.DataFrame) -> Floats:
    """Each pair's correlation, shrunk towards the mean of the pairs, and that towards a usual value."""
    seen, values = errors.notna().to_numpy(float), errors.fillna(0.0).to_numpy()
    years, squares = seen.T @ seen, (values**2).T @ seen
    own = values.T @ values / np.sqrt(squares * squares.T).clip(1e-12)
    pairs = ~np.eye(len(own), dtype=bool)
    # Pairs share their errors, so all of them together count for about half as many series as there are.
    worth = years[pairs] / max(len(own) - 1, 1) / 2
    common = (worth @ own[pairs] + 3 * _USUAL_CORRELATION) / (worth.sum() + 3)
    return np.where(pairs, (years * own + _PAIR_YEARS * common) / (years + _PAIR_YEARS), 1.0)


def ranks(values: Floats) -> Floats:
    return np.asarray(values.argsort(axis=0, kind="stable").argsort(axis=0))


def _even_levels(values: Floats) -> Floats:
    """Evenly spaced probabilities in the order of the values, so that quantiles have no sampling error."""
    return (ranks(values) + 0.5) / len(values)
