"""Simulated stocks with known parameters, made without the package's simulator."""

import numpy as np
import pandas as pd

import bayes_sr as sr

LOG_ALPHA, BETA = 1.5, 1e-3


def brood_frame(n=30, seed=0, sigma=0.3, cv=0.0, shift=0.0, beta=BETA, spread=0.7):
    """Ricker broods from spawners drawn independently. ``shift`` is added to log recruits."""
    rng = np.random.default_rng(seed)
    spawners = rng.lognormal(6.7, spread, n)
    recruits = spawners * np.exp(LOG_ALPHA - beta * spawners + shift + rng.normal(0, sigma, n))
    counted = spawners * rng.lognormal(0, np.sqrt(np.log1p(cv**2)), n)
    return pd.DataFrame({"year": 1700 + np.arange(n), "spawners": counted, "recruits": recruits})


def broods(*args, **kwargs):
    return sr.read_stock(brood_frame(*args, **kwargs))


def fit(stock, *args, **kwargs):
    return sr.fit(stock, *args, **{"progress": False, "cores": 1} | kwargs)


def draws(result, name):
    values = result.idata.posterior[name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def assert_recovers(result, **truth):
    """Each true value lies within 3.3 posterior sds, which a right model misses once in a thousand."""
    assert result.converged, result.notes
    summary = result.summary()
    for name, value in truth.items():
        assert abs(summary.loc[name, "mean"] - value) < 3.3 * summary.loc[name, "sd"], (
            name,
            summary.loc[name],
        )


def assert_same_posterior(result, expected, names=("log_alpha", "beta", "sigma_process")):
    """Means within 0.1 sd and sds within 10%. ``expected`` is a summary table."""
    assert result.converged, result.notes
    summary = result.summary()
    for name in names:
        sd = expected.loc[name, "sd"]
        assert abs(summary.loc[name, "mean"] - expected.loc[name, "mean"]) < 0.1 * sd, name
        assert abs(summary.loc[name, "sd"] / sd - 1) < 0.1, name
