"""Bayesian state-space stock-recruitment models and escapement goals for salmon.

The public interface is the names in ``__all__`` and their documented attributes. Each loads on first use,
so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayes_sr.core.installed import watch_package as _watch_package

if TYPE_CHECKING:
    from bayes_sr import plots as plots
    from bayes_sr import simulation as simulation
    from bayes_sr.analysis.advice.advise import advise as advise
    from bayes_sr.analysis.advice.result import Advice as Advice
    from bayes_sr.analysis.comparing.compare import compare as compare
    from bayes_sr.analysis.comparing.comparison import Comparison as Comparison
    from bayes_sr.analysis.forecast.forecast_run import forecast_run as forecast_run
    from bayes_sr.analysis.mixed_stock import mixed_stock as mixed_stock
    from bayes_sr.analysis.projection.project import project as project
    from bayes_sr.analysis.projection.rules import HarvestRule as HarvestRule
    from bayes_sr.analysis.reviewing.review import review as review
    from bayes_sr.batch.fit_many import fit_many as fit_many
    from bayes_sr.core.curves import Curve as Curve
    from bayes_sr.core.curves import Parameter as Parameter
    from bayes_sr.core.errors import DataError as DataError
    from bayes_sr.core.habitat import habitat_prior as habitat_prior
    from bayes_sr.core.priors import Prior as Prior
    from bayes_sr.core.stock import Stock as Stock
    from bayes_sr.models.classical.continuation import InformationExhausted as InformationExhausted
    from bayes_sr.models.classical.likelihood_ratio import (
        ludwig_walters_likelihood_ratio as ludwig_walters_likelihood_ratio,
    )
    from bayes_sr.models.classical.ludwig_walters import ludwig_walters as ludwig_walters
    from bayes_sr.models.classical.overexploitation import least_squares_bias as least_squares_bias
    from bayes_sr.models.classical.overexploitation import overexploitation_test as overexploitation_test
    from bayes_sr.models.classical.percentile import percentile_goal as percentile_goal
    from bayes_sr.models.classical.regression import regression as regression
    from bayes_sr.models.classical.wood import wood as wood
    from bayes_sr.models.classical.wood import wood_from_statistics as wood_from_statistics
    from bayes_sr.models.fitting.extended import as_fit as as_fit
    from bayes_sr.models.fitting.extended import build_model as build_model
    from bayes_sr.models.fitting.fit import fit as fit
    from bayes_sr.models.fitting.hierarchy import fit_hierarchical as fit_hierarchical
    from bayes_sr.models.fitting.result import Fit as Fit
    from bayes_sr.present.report.write import write_report as write_report
    from bayes_sr.storage.read import load as load
    from bayes_sr.tables.datasets import load_dataset as load_dataset
    from bayes_sr.tables.read import read_stock as read_stock
    from bayes_sr.tables.read import read_stocks as read_stocks

__version__ = "0.5.0.dev0"

_watch_package()

_HOMES = {
    "habitat_prior": "core.habitat",
    "mixed_stock": "analysis.mixed_stock",
    "Advice": "analysis.advice.result",
    "Comparison": "analysis.comparing.comparison",
    "Curve": "core.curves",
    "DataError": "core.errors",
    "Fit": "models.fitting.result",
    "HarvestRule": "analysis.projection.rules",
    "InformationExhausted": "models.classical.continuation",
    "Parameter": "core.curves",
    "Prior": "core.priors",
    "Stock": "core.stock",
    "advise": "analysis.advice.advise",
    "as_fit": "models.fitting.extended",
    "build_model": "models.fitting.extended",
    "compare": "analysis.comparing.compare",
    "fit": "models.fitting.fit",
    "fit_hierarchical": "models.fitting.hierarchy",
    "fit_many": "batch.fit_many",
    "forecast_run": "analysis.forecast.forecast_run",
    "least_squares_bias": "models.classical.overexploitation",
    "load": "storage.read",
    "load_dataset": "tables.datasets",
    "ludwig_walters": "models.classical.ludwig_walters",
    "ludwig_walters_likelihood_ratio": "models.classical.likelihood_ratio",
    "overexploitation_test": "models.classical.overexploitation",
    "percentile_goal": "models.classical.percentile",
    "project": "analysis.projection.project",
    "read_stock": "tables.read",
    "read_stocks": "tables.read",
    "regression": "models.classical.regression",
    "review": "analysis.reviewing.review",
    "wood": "models.classical.wood",
    "wood_from_statistics": "models.classical.wood",
    "write_report": "present.report.write",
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
