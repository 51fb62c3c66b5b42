"""The result of `advise`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_sr.arrays import Floats
from bayes_sr.classical.percentile import PercentileGoal
from bayes_sr.comparing.comparison import Comparison
from bayes_sr.decisions.benchmarks import POLICY, Benchmarks
from bayes_sr.decisions.draws import Period, Posterior
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.regret import only
from bayes_sr.decisions.safe_goal import (
    assurance,
    describe_assurance,
    describe_yield,
    goal_of,
    s_msy_interval,
)
from bayes_sr.decisions.standing import headline, standing_of
from bayes_sr.decisions.wording import format_share, listed
from bayes_sr.fitting.prediction import Predictor
from bayes_sr.fitting.result import Fit
from bayes_sr.notes import Note, about, at_level, of_kind, ranked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Models that did not converge are left out, if together they are less probable than this.
_DISPENSABLE = 0.1


class Advice(Predictor):
    """How many fish should spawn, and how sure that is. Make one with `advise`.

    It also answers the questions that a `Fit` does, such as ``predict`` and ``evaluate_range``, and the
    plots, `review` and `write_report` take it.

    Attributes
    ----------
    goal
        The escapement to aim for; None where the data cannot give one.
    range
        (lower, upper), which holds the goal; None without one.
    confidence
        The chance that the goal gives at least 80% of MSY; None without one.
    range_confidence
        The least such chance anywhere in the range.
    s_msy
        (lower, median, upper) at 90%, for the mean curve. ``upper`` is infinite where the data set no limit.
        All are NaN where the fit did not converge or the stock has no yield.
    bayes_equivalent
        Ludwig and Walters's goal from the same draws, or None.
    status
        ``goal``; ``provisional``, if there is any warning; or why there is no goal: ``no_optimum``,
        ``no_surplus``, ``no_yield``, ``no_curve`` or ``not_converged``.
    percentile
        Where no curve can be fitted, the result of `percentile_goal`; otherwise None.
    converged
        Whether every model that the advice rests on did.
    models
        The `Comparison` behind it. Its predictive scores take refits, and are worked out on first use.
        None where there is no curve.
    """

    percentile: PercentileGoal | None = None
    _benchmarks: Benchmarks = POLICY

    def __init__(self, models: Comparison, notes: list[str]) -> None:
        self.models, self.stock = models, models.stock
        self._weights, left_out = _sound_weights(models)
        self._mixture = replace(models.for_goals, weights=self._weights)
        self._given_notes, self._own_notes = notes, [*notes, *left_out]
        self.converged = all(self.fits[name].converged for name in self._weights)
        posterior = self._present = self._mixed(None, None)
        outcomes = Outcomes(posterior, "mean")
        found = goal_of(posterior)
        self.status = standing_of(found, self.converged)
        if not self.converged:
            found = replace(found, value=None, notes=[*posterior.caveats, *posterior.doubts])
        self._sure = assurance(outcomes, found)
        self.goal, self.confidence, self.s_msy = found.value, self._sure.confidence, self._sure.s_msy
        self.range, self.range_confidence = self._sure.range, self._sure.range_chance
        self.bayes_equivalent = escapement(posterior).bayes_equivalent if self.converged else None
        # The posterior's own notes hold every warning that bears on this goal.
        rest = [note for note in ranked([*self._own_notes, *models.notes]) if note.level != "warning"]
        self.notes = list(ranked([*found.notes, *rest]))

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model's `Fit`, by name."""
        return self.models.fits

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The data and the curve, above the chance of a good yield at each escapement."""
        from bayes_sr.plots._advice import advice

        return advice(self, ax=ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the advice and its models, with their scores, as one netCDF file that `load` opens."""
        from bayes_sr.saved.write import save_several

        save_several(path, "advice", self.fits, self.models.state() | {"advice_notes": self._given_notes})

    def decision_draws(self, year: int | None = None, period: Period = None) -> Posterior:
        return self._present if year is None and period is None else self._mixed(year, period)

    def _mixed(self, year: int | None, period: Period) -> Posterior:
        mixed = self._mixture.decision_draws(year, period)
        return replace(mixed, doubts=[*mixed.doubts, *at_level(self._own_notes, "warning")], advised=True)

    def spawner_cvs(self) -> pd.Series | None:
        return self._mixture.spawner_cvs()

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        return self._mixture.recruits(spawners, year, observed, covariates)

    def _figures(self) -> dict[str, Any]:
        names = ("status", "goal", "range", "confidence", "range_confidence", "s_msy", "bayes_equivalent")
        return {name: getattr(self, name) for name in names}

    @property
    def _errors(self) -> str | None:
        return next((fit.sampled.spec.errors for fit in self.fits.values()), None)

    def _model_table(self) -> pd.DataFrame:
        """Each model's weight, and its own S_MSY."""
        posterior, rows = self.decision_draws(), {}
        for name, weight in self._weights.items():
            own = Outcomes(only(posterior, {name: 1.0}), "mean")
            rows[name] = (weight, *([np.nan] * 3 if np.isnan(self.s_msy[0]) else s_msy_interval(own)))
        columns = ["weight", "S_MSY_lower", "S_MSY", "S_MSY_upper"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")

    def _shown_models(self) -> pd.DataFrame:
        table = self._model_table()
        shown = table.assign(weight=table["weight"].map(format_share)).dropna(axis=1, how="all")
        return shown.replace(np.inf, "no limit")

    def _title(self) -> str:
        return f"{self.stock.name}. {headline(self.status, self.goal)}."

    def _sections(self) -> list[pd.DataFrame | str]:
        sentences: list[str] = [*of_kind(self.notes, "unit"), *describe_assurance(self._sure)]
        if self.goal is not None:
            sentences[-1] += f" {describe_yield(Outcomes(self.decision_draws(), 'mean'), self.goal)}"
        return list(sentences)

    def _shown_notes(self) -> list[str]:
        return self.notes

    def _more(self) -> list[pd.DataFrame | str]:
        parts: list[pd.DataFrame | str] = [f"Fitted to {self.stock._title()}, with errors={self._errors!r}."]
        if self.converged:
            parts.append(self._shown_models())
        if self.goal is not None:
            parts += self.stock_status(benchmarks=self._benchmarks)._sections()
        return parts


def _sound_weights(models: Comparison) -> tuple[dict[str, float], list[str]]:
    weights = models.goal_weights
    failed = [name for name, fit in models.fits.items() if not fit.converged]
    if not failed or (lost := sum(weights[name] for name in failed)) >= _DISPENSABLE:
        return weights, []
    text = f"left out for not converging, with about {format_share(lost)} of the weight."
    kept = {name: weight / (1 - lost) for name, weight in weights.items() if name not in failed}
    return kept, [about(listed(failed), Note("model", text))]
