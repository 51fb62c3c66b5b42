"""Plots of a fit or a model average. Each draws on the ``ax`` given, or on a new figure, and returns it."""

from bayes_sr.plots._advice import advice
from bayes_sr.plots._decisions import kobe, profiles, yield_curves
from bayes_sr.plots._models import model_weights, sensitivity
from bayes_sr.plots._recruitment import curve, joint_posterior, predictive_density
from bayes_sr.plots._series import productivity, regimes, residuals, spawners

__all__ = [
    "advice",
    "curve",
    "joint_posterior",
    "kobe",
    "model_weights",
    "predictive_density",
    "productivity",
    "profiles",
    "regimes",
    "residuals",
    "sensitivity",
    "spawners",
    "yield_curves",
]
