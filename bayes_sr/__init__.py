"""Bayesian state-space stock-recruitment models and escapement goals for salmon.

The public interface is the names in ``__all__`` and their documented attributes. Each loads on first use,
so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayes_sr.installed import watch_package as _watch_package

if TYPE_CHECKING:
    from bayes_sr import plots as plots
    from bayes_sr import simulation as simulation
    from bayes_sr.advice import advise as advise
    from bayes_sr.advice.result import Advice as Advice
    from bayes_sr.batch import fit_many as fit_many
    from bayes_sr.classical.continuation import InformationExhausted as InformationExhausted
    from bayes_sr.classical.likelihood_ratio import (
        ludwig_walters_likelihood_ratio as ludwig_walters_likelihood_ratio,
    )
    from bayes_sr.classical.ludwig_walters import ludwig_walters as ludwig_walters
    from bayes_sr.classical.overexploitation import least_squares_bias as least_squares_bias
    from bayes_sr.classical.overexploitation import overexploitation_test as overexploitation_test
    from bayes_sr.classical.percentile import percentile_goal as percentile_goal
    from bayes_sr.classical.regression import regression as regression
    from bayes_sr.classical.wood import wood as wood
    from bayes_sr.classical.wood import wood_from_statistics as wood_from_statistics
    from bayes_sr.comparing.compare import compare as compare
    from bayes_sr.comparing.comparison import Comparison as Comparison
    from bayes_sr.curves import Curve as Curve
    from bayes_sr.curves import Parameter as Parameter
    from bayes_sr.errors import DataError as DataError
    from bayes_sr.fitting.extended import as_fit as as_fit
    from bayes_sr.fitting.extended import build_model as build_model
    from bayes_sr.fitting.fit import fit as fit
    from bayes_sr.fitting.hierarchy import fit_hierarchical as fit_hierarchical
    from bayes_sr.fitting.result import Fit as Fit
    from bayes_sr.forecast import forecast_run as forecast_run
    from bayes_sr.io.datasets import load_dataset as load_dataset
    from bayes_sr.io.read import read_stock as read_stock
    from bayes_sr.io.read import read_stocks as read_stocks
    from bayes_sr.priors import Prior as Prior
    from bayes_sr.report import write_report as write_report
    from bayes_sr.reviewing import review as review
    from bayes_sr.saved.read import load as load
    from bayes_sr.stock import Stock as Stock

__version__ = "0.4.0"

_watch_package()

_HOMES = {
    "advise": "advice",
    "Advice": "advice.result",
    "fit_hierarchical": "fitting.hierarchy",
    "Comparison": "comparing.comparison",
    "compare": "comparing.compare",
    "load": "saved.read",
    "Parameter": "curves",
    "Fit": "fitting.result",
    "as_fit": "fitting.extended",
    "build_model": "fitting.extended",
    "fit": "fitting.fit",
    "fit_many": "batch",
    "forecast_run": "forecast",
    "Curve": "curves",
    "DataError": "errors",
    "InformationExhausted": "classical.continuation",
    "Prior": "priors",
    "Stock": "stock",
    "least_squares_bias": "classical.overexploitation",
    "load_dataset": "io.datasets",
    "ludwig_walters": "classical.ludwig_walters",
    "ludwig_walters_likelihood_ratio": "classical.likelihood_ratio",
    "overexploitation_test": "classical.overexploitation",
    "percentile_goal": "classical.percentile",
    "read_stock": "io.read",
    "read_stocks": "io.read",
    "regression": "classical.regression",
    "review": "reviewing",
    "write_report": "report",
    "wood": "classical.wood",
    "wood_from_statistics": "classical.wood",
}

__all__ = sorted([*_HOMES, "plots", "simulation"])


def __getattr__(name: str) -> Any:
    if name in ("plots", "simulation"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
