"""The result of `fit`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr import __version__
from bayes_sr.arrays import Floats, Ints, Samples
from bayes_sr.curves import CURVES
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.reference_points import reference_point_rows
from bayes_sr.inference import runs
from bayes_sr.inference.evidence import log_evidence
from bayes_sr.inference.forecast import decision_draws, draw_recruits, lines_apart, stock_rng
from bayes_sr.inference.idata import build_groups, dataset
from bayes_sr.inference.likelihood import has_pointwise_likelihood, pointwise_log_likelihood
from bayes_sr.inference.nuts import Settings, run_nuts
from bayes_sr.inference.prediction import Predictor, quantile_table
from bayes_sr.inference.sampling import parameter_draws, shortfalls
from bayes_sr.inference.stack import container, groups_of
from bayes_sr.models.counting import factor, usual_sigma
from bayes_sr.models.design import StockDesign
from bayes_sr.models.target import Target
from bayes_sr.notes import Note, as_note, at_level, of_kind


@cache
def current_versions() -> dict[str, str]:
    libraries = ("pymc", "pytensor", "nutpie", "arviz", "numpy")
    return {"bayes_sr": __version__} | {name: version(name) for name in libraries}


@dataclass(frozen=True)
class Record:
    """How a posterior was obtained: what a saved fit keeps beside the data, the model and the draws.

    Attributes
    ----------
    pooled_with
        The stocks that shared a hierarchical fit, if this came from one.
    """

    seed: int
    prior_predictive: bool
    diagnostics: pd.DataFrame
    misses: list[str]
    notes: list[str]
    priors: dict[str, str]
    pooled_with: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=lambda: dict(current_versions()))


def failure_note(misses: list[str], design: StockDesign) -> str:
    advice = ["more draws", "a simpler curve or process", "narrower priors"]
    if design.spec.priors == "reference":
        advice[2] = "the default priors in place of the reference prior"
    if design.spec.errors != "none":
        advice.append("a known cv or ratio")
    text = (
        f"The fit did not converge, even with safer settings: {'; '.join(misses)}. Do not rely on its "
        f"numbers. Try {', '.join(advice[:-1])}, or {advice[-1]}."
    )
    return Note("not_converged", text)


def convergence_misses(diagnostics: pd.DataFrame, statistics: Mapping[str, Any]) -> list[str]:
    return shortfalls(diagnostics, int(statistics["diverging"].sum()))


class Fit(Predictor):
    """A stock's posterior. Make one with `fit` or `load`.

    Attributes
    ----------
    stock
        The data.
    converged
        R-hat under 1.01, bulk and tail effective sample sizes of 400 or more on every reported parameter,
        and no divergence.
    notes
        What was assumed, left out or doubtful.
    priors
        Each parameter's prior, in words.
    versions
        The versions of the software that sampled it.
    """

    def __init__(
        self,
        design: StockDesign,
        samples: Samples,
        statistics: Mapping[str, Any],
        record: Record,
        points: Floats | None = None,
        groups: Mapping[str, Any] | None = None,
    ) -> None:
        self._design, self._samples, self._statistics, self._record = design, samples, statistics, record
        # The sampler's own coordinates serve the marginal likelihood. They are not saved.
        self._points = points
        self._saved_groups = groups
        self.stock = design.stock
        self.converged = not record.misses
        self.priors, self.versions = record.priors, record.versions
        self._caveats = [failure_note(record.misses, design)] if record.misses else []
        self.notes = [*self._caveats, *map(as_note, record.notes)]

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that repeat this fit: ``fit(result.stock, **result.options)``."""
        chains, draws = self._statistics["diverging"].shape
        arguments = self._design.spec.arguments()
        if (name := arguments["curve"].name) in CURVES:
            arguments["curve"] = name
        return arguments | {"seed": self._record.seed, "draws": draws, "chains": chains}

    @cached_property
    def idata(self) -> Any:
        """ArviZ's own container, built on first use."""
        if self._saved_groups is not None:
            return container(self._saved_groups)
        design, record = self._design, self._record
        groups = build_groups(design, self._samples, self._statistics, record.seed, record.prior_predictive)
        if has_pointwise_likelihood(design):
            chains = len(self._statistics["diverging"])
            groups["log_likelihood"] = dataset(design, {"recruits": self._log_likelihood}, chains)
        return container(groups)

    @property
    def _brood_years(self) -> Ints:
        return self._design.years

    @cached_property
    def _log_likelihood(self) -> Floats:
        return pointwise_log_likelihood(self._design, self._samples)

    @cached_property
    def _log_evidence(self) -> tuple[float, float]:
        points = self._points
        if points is None:
            chains, draws = self._statistics["diverging"].shape
            settings = Settings(draws=draws, chains=chains, target_accept=0.95)
            points = run_nuts(Target(self._design), settings, self._record.seed, None, False).points
        return log_evidence(self._design, points, self._record.seed)

    def _groups(self) -> dict[str, Any]:
        """The groups to save: idata's, with the posterior as it was sampled, whatever was done to idata."""
        posterior = dataset(self._design, self._samples, len(self._statistics["diverging"]))
        return groups_of(self.idata) | {"posterior": posterior}

    def _posterior(self, year: int | None = None, period: tuple[int, int] | None = None) -> Posterior:
        posterior = decision_draws(self._design, self._samples, year, period, self._caveats)
        doubts: list[str] = [*at_level(self._record.notes, "warning")]
        if year is None and period is None:
            doubts += lines_apart(self._design, self._samples)
        return replace(posterior, doubts=doubts, assumptions=of_kind(self.notes, "assumed_counting_error"))

    def _spawner_cvs(self) -> pd.Series | None:
        design, years = self._design, self.stock.table.index
        if design.spec.errors == "none":
            return None
        size = np.median(factor(design.counting.kind, self._samples))
        sigma = size * np.array([usual_sigma(design.counting.sigma, year) for year in years])
        return pd.Series(np.sqrt(np.expm1(sigma**2)).round(10), years)

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        seed = self._record.seed
        return draw_recruits(self._design, self._samples, spawners, year, observed, covariates, seed)

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """The parameters and the main reference points, with equal-tailed intervals and diagnostics.

        ``S_MSY``, ``U_MSY``, ``S_max`` and ``S_eq`` are for the median curve, and the rows ending in
        ``_mean`` for the mean curve. They are ratios with no reliable moments, so they have quantiles only.
        ``attrs["notes"]`` holds the notes.
        """
        parameters, points, notes = self._tables(prob)
        table = pd.concat([parameters, points])
        table.attrs["notes"] = [*self.notes, *notes]
        return table

    def _tables(self, prob: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
        draws = pd.DataFrame(parameter_draws(self._samples, self._design.coords))
        table = quantile_table(draws.to_numpy(), prob, draws.columns)[["lower", "median", "upper"]]
        table = pd.concat([draws.agg(["mean", "std"]).T.rename(columns={"std": "sd"}), table], axis=1)
        points, notes = reference_point_rows(self._posterior(), prob)
        return table.join(self._record.diagnostics), points, notes

    def brood_table(self, prob: float = 0.9) -> pd.DataFrame:
        """True spawners and recruits by brood year: medians, intervals and, from an age model, ages."""
        return runs.brood_table(self._design, self._samples, prob)

    def forecast_run(self, prob: float = 0.9) -> pd.DataFrame:
        """Next year's true run, by age and in total, from a fit with ``errors="age"``."""
        run = runs.next_run(self._design, self._samples, stock_rng(self._design, self._record.seed))
        return runs.run_table(self._design, run, prob)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and model, as one netCDF file that `load` and ArviZ open."""
        from bayes_sr.inference.storage import save

        save(self, path)

    def _title(self) -> str:
        spec = self._design.spec
        state = "converged" if self.converged else "NOT CONVERGED"
        model = f"{spec.curve.name} curve, {spec.process.name} process, errors={spec.errors}"
        return f"{self.stock._title()}. {model[0].upper()}{model[1:]}; {state}."

    @cached_property
    def _summary(self) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
        return self._tables()

    def _more(self) -> list[pd.DataFrame | str]:
        parameters, points, _ = self._summary
        return [
            parameters.rename_axis("parameter (90%)"),
            points.rename_axis("reference point (90%)"),
            "Reference points are for the median curve; those ending in _mean are for the mean curve.",
        ]

    def _shown_notes(self) -> list[str]:
        return list(dict.fromkeys([*super()._shown_notes(), *self._summary[2]]))
