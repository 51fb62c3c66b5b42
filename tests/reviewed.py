"""Fits of simulated stocks with planted faults, made once for the tests of reviews, plots and reports."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import bayes_sr as sr

HOSTILE = "=$x^$ <script>alert(1)</script> [red]& $\\bad{$"


def simulated(shift=0.0, *, broods=24, beta=1e-3, log_alpha=1.5):
    """A Ricker stock, with ``shift`` added to log recruits, and two broods still to return."""
    rng = np.random.default_rng(0)
    spawners = rng.permutation(np.geomspace(120, 2400, broods + 2))
    noise = np.r_[rng.normal(0, 0.3, broods) + shift, np.nan, np.nan]
    recruits = spawners * np.exp(log_alpha - beta * spawners + noise)
    table = pd.DataFrame({"spawners": spawners, "recruits": recruits, "catch": spawners[::-1]})
    return sr.Stock("simulated", table.set_axis(pd.RangeIndex(1980, 1982 + broods, name="year")))


def fit_of(stock, **options):
    return sr.fit(stock, progress=False, **options)


@cache
def sound_fit():
    return fit_of(replace(simulated(), name=HOSTILE, columns={"spawners": HOSTILE}, notes=[HOSTILE]))


@cache
def sound_review():
    return sr.review(sound_fit(), progress=False)


@cache
def sound_advice():
    return sr.advise(simulated(), progress=False)


@cache
def average():
    return sr.compare(simulated(broods=14), curves=["ricker", "general"], progress=False)


@cache
def unconverged_fit():
    # Eighty draws cannot reach an effective sample size of 400.
    return fit_of(simulated(), draws=20)
