"""Plots of a fit or a model average. Each draws on the ``ax`` given, or on a new figure, and returns it."""

from bayes_sr.present.plots.curve import curve
from bayes_sr.present.plots.decisions import kobe, profiles, yield_curves
from bayes_sr.present.plots.futures import catch_and_risk, harvest_rules, projection
from bayes_sr.present.plots.goal import advice
from bayes_sr.present.plots.models import model_weights, sensitivity
from bayes_sr.present.plots.priors import prior_and_posterior
from bayes_sr.present.plots.recruitment import joint_posterior, predictive_density
from bayes_sr.present.plots.series import productivity, regimes, residuals, spawners

__all__ = [
    "advice",
    "catch_and_risk",
    "curve",
    "harvest_rules",
    "joint_posterior",
    "kobe",
    "model_weights",
    "predictive_density",
    "prior_and_posterior",
    "productivity",
    "profiles",
    "projection",
    "regimes",
    "residuals",
    "sensitivity",
    "spawners",
    "yield_curves",
]
