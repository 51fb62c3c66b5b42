"""The result of `fit`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Shown
from bayes_sr.core.errors import DataError
from bayes_sr.core.labels import CURVE_BASES, labelled
from bayes_sr.core.notes import as_note, at_level, of_kind
from bayes_sr.decisions.data_warnings import data_warnings
from bayes_sr.decisions.draws import Period, Posterior
from bayes_sr.decisions.reference_points import reference_point_rows
from bayes_sr.models.fitting import runs
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.predictive import decision_draws, stock_rng
from bayes_sr.models.fitting.regimes import Regimes, regimes_of
from bayes_sr.models.fitting.sampled import Sampled
from bayes_sr.models.fitting.year_effect import change_warnings
from bayes_sr.models.survival import survival_doubts


class Fit(Predictor):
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

    def __init__(self, sampled: Sampled) -> None:
        self.sampled, record = sampled, sampled.record
        self.stock, self.converged = sampled.design.stock, not record.misses
        self.priors, self.versions = record.priors, record.versions

    @cached_property
    def _warnings(self) -> list[str]:
        return [*at_level(self.sampled.record.notes, "warning"), *data_warnings(self.stock)]

    @cached_property
    def notes(self) -> list[str]:  # type: ignore[override]
        """What was assumed, left out or doubtful."""
        recorded = map(as_note, self.sampled.record.notes)
        return list(dict.fromkeys([*self.sampled.caveats, *recorded, *self._warnings]))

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

    def decision_draws(self, year: int | None = None, period: Period = None) -> Posterior:
        design, samples = self.sampled.design, self.sampled.samples
        posterior = decision_draws(design, samples, year, period, self.sampled.caveats)
        doubts: list[str] = [*self._warnings]
        if year is None and period is None:
            doubts += [doubt for part in design.spec.process.parts for doubt in part.doubts(design, samples)]
            doubts += [*survival_doubts(self.stock), *change_warnings(design, samples)]
        return replace(posterior, doubts=doubts, assumptions=of_kind(self.notes, "assumed_counting_error"))

    def spawner_cvs(self) -> pd.Series | None:
        design, years = self.sampled.design, self.stock.table.index
        if design.spec.observation.exact:
            return None
        sigma = np.array([np.median(design.counting_sigma(self.sampled.samples, year)) for year in years])
        return pd.Series(np.sqrt(np.expm1(sigma**2)).round(10), years)

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        return self.sampled.recruits(spawners, year, observed, covariates)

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

    def brood_table(self, prob: float = 0.9) -> pd.DataFrame:
        """True spawners and recruits by brood year: medians, intervals and, from an age model, ages.

        Parameters
        ----------
        prob
            The probability inside each equal-tailed interval.

        Returns
        -------
        A table with a row for each brood year. ``spawners`` and ``recruits`` are medians, and the columns
        that end in ``_lower`` and ``_upper`` are their intervals.
        """
        return runs.brood_table(self.sampled.design, self.sampled.samples, prob)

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

        save(path, self.sampled)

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
