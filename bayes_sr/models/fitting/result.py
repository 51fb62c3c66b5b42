"""The result of `fit`."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from bayes_sr.core.display import Shown
from bayes_sr.core.errors import DataError
from bayes_sr.core.labels import CURVE_BASES, labelled
from bayes_sr.decisions.draws import Covariates, Period, Posterior
from bayes_sr.decisions.questions import Decisions
from bayes_sr.decisions.reference_points import reference_point_rows
from bayes_sr.models.fitting import runs
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.fitted_model import FittedModel
from bayes_sr.models.fitting.model_average import ModelAverage
from bayes_sr.models.fitting.predictive import stock_rng
from bayes_sr.models.fitting.regimes import Regimes, regimes_of


class Fit(Assessment):
    """A stock's posterior. Make one with `fit`, `as_fit` or `load`.

    Attributes
    ----------
    stock
        The data.
    converged
        R-hat under 1.01, bulk and tail effective sample sizes of 400 or more on every reported parameter,
        and no divergence.
    priors
        Each parameter's prior, in words.
    versions
        The versions of the software that sampled it.
    """

    def __init__(self, sampled: FittedModel) -> None:
        super().__init__(sampled.design.stock, ModelAverage.of_one(sampled))
        self.sampled, self.priors, self.versions = sampled, sampled.record.priors, sampled.record.versions

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        """What was assumed, left out or doubtful."""
        return self.sampled.notes

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that repeat this fit: ``fit(result.stock, **result.options)``."""
        if obstacle := self.sampled.refit_obstacle:
            raise DataError(obstacle)
        return self.sampled.arguments

    @cached_property
    def idata(self) -> Any:
        """ArviZ's own container, built on first use."""
        return self.sampled.idata

    def decision_draws(
        self, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> Posterior:
        return self.sampled.decision_draws(year, period, covariates)

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """The parameters and the main reference points, with equal-tailed intervals and diagnostics.

        ``S_MSY``, ``U_MSY``, ``S_max`` and ``S_eq`` are for the median curve, and the rows ending in
        ``_mean`` for the mean curve. They are ratios with no reliable moments, so they have quantiles only.
        ``attrs["notes"]`` holds the notes.

        Parameters
        ----------
        prob
            The probability inside each equal-tailed interval.

        Returns
        -------
        A table with a row for each parameter and reference point.
        """
        points, notes = reference_point_rows(self.decision_draws(), prob)
        table = pd.concat([self.sampled.parameters(prob), points])
        table.attrs["notes"] = [*self.notes, *notes]
        return table

    def forecast_run(self, prob: float = 0.9) -> pd.DataFrame:
        """Next year's true run, by age and in total, from a fit with ``errors="age"``.

        Parameters
        ----------
        prob
            The probability inside each equal-tailed interval.

        Returns
        -------
        A table with a row for each age and one for the ``total``: ``year``, ``median``, ``lower`` and
        ``upper``.
        """
        design, seed = self.sampled.design, self.sampled.record.seed
        return runs.run_table(
            design, runs.modelled_next_run(design, self.sampled.samples, stock_rng(design, seed)), prob
        )

    def regimes(self) -> Regimes:
        """From a fit with regimes: the chance that they are real, each brood's, and the goals for each.

        Returns
        -------
        The ``chance`` that there are regimes, each brood's ``probability`` of the high one, and the
        ``goals``.
        """
        return self._regimes

    @cached_property
    def _regimes(self) -> Regimes:
        return regimes_of(self.sampled, self.decision_draws)

    def _sections(self) -> list[Shown]:
        shown = self.converged and self.sampled.spec.process.switching
        return [
            *super()._sections(),
            self._model_line(),
            *([self.regimes()._title(), *self.regimes()._sections()] if shown else []),
        ]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and model, as one netCDF file that `load` and ArviZ open.

        Parameters
        ----------
        path
            The file to write, such as ``"kenai.nc"``. An existing file is replaced, unless it was read as
            data.
        """
        from bayes_sr.storage.write import save

        save(path, self)

    def _subject(self) -> str:
        return f"{self.stock.name}."

    def _title(self) -> str:
        return f"{self._heading(self._goal)}."

    def _model_line(self) -> str:
        spec = self.sampled.spec
        state = "converged" if self.converged else "NOT CONVERGED"
        model = f"{spec.curve.name} curve, {spec.process.name} process, {spec.errors} observation model"
        more = len(self.sampled.design.years) - len(self.stock.broods)
        partial = f", and {more} partly counted" if more > 0 else ""
        return f"Fitted to {self.stock._title()}{partial}. {model[0].upper()}{model[1:]}; {state}."

    @cached_property
    def _points(self) -> tuple[pd.DataFrame, list[str]]:
        return reference_point_rows(self.decision_draws(), 0.9)

    def _more(self) -> list[Shown]:
        return [
            *super()._more(),
            self.sampled.parameters().rename_axis("parameter (90%)"),
            labelled(self._points[0], "index").rename_axis("reference point (90%)"),
            CURVE_BASES,
        ]

    def _shown_notes(self) -> list[str]:
        return list(dict.fromkeys([*super()._shown_notes(), *self._points[1]]))


def check_fitted(result: Any) -> None:
    if not isinstance(result, Decisions):
        raise DataError(f"Expected the result of advise, fit or compare, not {type(result).__name__}.")


def named_results(results: Any) -> dict[str, Assessment]:
    """Two or more stocks' results, by name."""
    if not isinstance(results, Assessment | Mapping):
        results = getattr(results, "fits", results)
    if not isinstance(results, Iterable) or isinstance(results, Assessment | str):
        raise DataError(
            "Give the results of two or more stocks, by name or as a list, or a hierarchical fit."
        )
    each = list(results.values() if isinstance(results, Mapping) else results)
    for result in each:
        check_fitted(result)
    names = map(str, results) if isinstance(results, Mapping) else (result.stock.name for result in each)
    named = dict(zip(names, each, strict=True))
    if len(each) < 2 or len(named) < len(each):
        raise DataError("Give the results of two or more stocks, each with a name of its own.")
    return named


def all_fits(result: Any) -> dict[str, Fit]:
    check_fitted(result)
    return dict(getattr(result, "fits", None) or dict.fromkeys(result.decision_draws().models, result))


def members(result: Assessment) -> dict[str, tuple[float, Fit]]:
    """The weight and the fit of each model that has any weight."""
    fits, weights = all_fits(result), result.decision_draws().weights
    return {name: (weight, fits[name]) for name, weight in weights.items() if weight > 0}
