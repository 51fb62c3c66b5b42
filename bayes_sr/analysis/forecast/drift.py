"""Means and regressions that follow a changing stock. What they give for a year rests on no later one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

Yearly = TypeVar("Yearly", pd.Series, pd.DataFrame)

# The intercept's prior variance, and that of errors that persist, over the variance of those that do not.
_DIFFUSE, _PERSISTENT = 1e6, 0.5
_AUTOCORRELATION = 0.6


@dataclass(frozen=True, eq=False)
class Term:
    """A predictor, by year and age, and the mean and spread of its slope before any data."""

    values: pd.DataFrame
    slope: float
    spread: float


def running_mean(values: Yearly, memory: float) -> Yearly:
    """Up to and including each year, with each earlier value weighted by a further ``memory``."""
    return values.ewm(alpha=1 - memory, ignore_na=True).mean()


def anomaly(values: Yearly, memory: float = 0.85) -> Yearly:
    """Each value less the running mean of those before it; zero where either is missing."""
    return (values - running_mean(values, memory).shift()).fillna(0.0)


def drifting_regression(
    response: pd.DataFrame, terms: Sequence[Term], drift: float, horizon: int
) -> pd.DataFrame:
    """Each year's forecast of each column, from the responses ``horizon`` or more years before.

    The intercept takes a random walk, whose steps have ``drift`` times the variance of the noise, and part
    of the error is autoregressive. So the Kalman filter gives the posterior mean, whatever that variance.
    """
    observed, ages = response.to_numpy(), response.shape[1]
    ones = np.ones_like(observed)
    design = np.stack([ones, ones, *(term.values.to_numpy() for term in terms)], axis=-1)
    keep = np.array([1, _AUTOCORRELATION, *[1] * len(terms)])
    steps = np.diag([drift, _PERSISTENT * (1 - _AUTOCORRELATION**2), *[0] * len(terms)])
    mean = np.tile([0.0, 0.0, *(term.slope for term in terms)], (ages, 1))
    cov = np.tile(np.diag([_DIFFUSE, _PERSISTENT, *(term.spread**2 for term in terms)]), (ages, 1, 1))
    forecasts, begun = np.full_like(observed, np.nan), np.zeros(ages, dtype=bool)
    for t in range(len(observed) - horizon):
        mean, cov = mean * keep, cov * np.outer(keep, keep) + steps
        error = observed[t] - (design[t] * mean).sum(axis=1)
        seen = ~np.isnan(error)
        row = np.where(seen[:, None], design[t], 0.0)
        shared = np.einsum("aij,aj->ai", cov, row)
        gain = shared / (1 + (row * shared).sum(axis=1, keepdims=True))
        mean = mean + gain * np.nan_to_num(error)[:, None]
        cov = cov - gain[:, :, None] * shared[:, None]
        begun |= seen
        ahead = (design[t + horizon] * mean * keep**horizon).sum(axis=1)
        forecasts[t + horizon] = np.where(begun, ahead, np.nan)
    return pd.DataFrame(forecasts, response.index, response.columns)
