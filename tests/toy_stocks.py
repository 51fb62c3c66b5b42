"""Small simulated stocks for the tests of the closed forms, made without the package's simulator."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_sr import Stock


def toy_stock(broods=25, *, seed=0, beta=1e-3, sigma_obs=0.2, lag=1):
    """A Ricker stock with log_alpha 1.5, counted with one error for each generation's run and spawners."""
    rng = np.random.default_rng(seed)
    runs, spawners = np.full(broods + lag, 1000.0), np.empty(broods + lag)
    for year in range(broods + lag):
        spawners[year] = runs[year] * rng.uniform(0.15, 0.9)
        if year < broods:
            runs[year + lag] = spawners[year] * np.exp(1.5 - beta * spawners[year] + rng.normal(0, 0.3))
    errors = np.exp(rng.normal(0, sigma_obs, broods + lag))
    years = pd.RangeIndex(1970, 1970 + broods + lag, name="year")
    recruits = pd.Series(runs * errors, years).shift(-lag)
    return Stock("simulated", pd.DataFrame({"spawners": spawners * errors, "recruits": recruits}), lag=lag)


def with_columns(stock, **columns):
    return replace(stock, table=stock.table.assign(**columns))


def in_other_units(stock, factor):
    table = stock.table
    return with_columns(stock, spawners=table["spawners"] * factor, recruits=table["recruits"] * factor)
