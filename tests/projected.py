"""Simulated stocks to project, and fits whose draws are pinned at known values."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_sr as sr

TROUBLED = Path(__file__).parent / "advice" / "troubled"
LOG_ALPHA, BETA, LAST = 1.2, 1e-4, 2019
EXACT = {"forecast_cv": 0, "implementation_cv": 0}


def broods(lag=4, years=40, shift=0.0, seed=1):
    """A simulated brood table, whose last ``lag`` broods are still at sea."""
    rng = np.random.default_rng(seed)
    spawners = rng.lognormal(np.log(6000), 0.5, years)
    recruits = spawners * np.exp(LOG_ALPHA - BETA * spawners + shift + rng.normal(0, 0.3, years))
    recruits[years - lag :] = np.nan
    return pd.DataFrame(
        {"year": np.arange(LAST + 1 - years, LAST + 1), "spawners": spawners, "recruits": recruits}
    )


def fit_of(frame, reading=None, **options):
    stock = sr.read_stock(frame, **({"lag": 4} if reading is None else reading))
    return sr.fit(stock, **{"errors": "none", "progress": False} | options)


@cache
def plain_fit():
    return fit_of(broods())


@cache
def troubled(name, **reading):
    return sr.advise(sr.read_stock(TROUBLED / f"simulated_{name}.csv", **reading), progress=False)


def pinned(fit, sigma_process=0.0, **values):
    """The fit with every draw of these quantities at one value, and by default no error."""
    values = {"log_alpha": LOG_ALPHA, "beta": BETA, "sigma_process": sigma_process} | values
    samples = fit.sampled.samples
    fixed = {name: np.full_like(samples[name], value) for name, value in values.items() if name in samples}
    return sr.Fit(replace(fit.sampled, samples={**samples, **fixed}))


def ricker(spawners):
    return spawners * np.exp(LOG_ALPHA - BETA * spawners)
