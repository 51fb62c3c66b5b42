"""Posteriors built from known draws, so that advice can be tested without a sampler."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_sr.core.curves import Curve, Parameter, get_curve
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.model_average import ModelAverage

SPAWNERS = np.array([200.0, 500, 900, 1400, 2000])

DEPENSATORY = Curve(
    "depensatory",
    lambda s, xp, beta, half: 2 * xp.log(s) - xp.log(s + half) - beta * s,
    {
        "beta": Parameter(Prior("HalfNormal", sigma=4), units=-1, linear=True),
        "half": Parameter(Prior("LogNormal", mu=-3, sigma=1), units=1),
    },
)


def draws_of(curve, variance=0.0, **parameters):
    *values, variance = np.broadcast_arrays(*map(np.atleast_1d, [*parameters.values(), variance]))
    arrays = {name: value.astype(float) for name, value in zip(parameters, values, strict=True)}
    return CurveDraws(get_curve(curve), arrays, variance.astype(float))


def ricker_draws(size=200, spread=1.0, seed=1):
    rng = np.random.default_rng(seed)
    return draws_of(
        "ricker",
        log_alpha=rng.normal(1.5, 0.2 * spread, size),
        beta=0.001 * rng.lognormal(0, 0.2 * spread, size),
        variance=rng.uniform(0.2, 0.4, size),
    )


@dataclass(repr=False)
class Known(Assessment):
    posterior: Posterior
    stock: Stock
    notes: list = field(default_factory=list)
    converged: bool = True
    average = ModelAverage({}, {}, "")

    def decision_draws(self, year=None, period=None):
        return self.posterior


def advice_from(*models, weights=None, convergence_failures=(), table=None, lag=None):
    names = [draws.curve.name for draws in models]
    weights = weights or [1 / len(models)] * len(models)
    if table is None:
        table = pd.DataFrame({"spawners": SPAWNERS, "recruits": 2 * SPAWNERS}, index=range(2000, 2005))
    posterior = Posterior(
        dict(zip(names, models, strict=True)),
        dict(zip(names, weights, strict=True)),
        SPAWNERS,
        convergence_failures,
    )
    return Known(posterior, Stock("simulated", table.rename_axis("year"), lag=lag))
