"""The result of `compare`: the models' weights, and advice averaged over them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp

from bayes_sr.analysis.comparing.candidates import priors_for
from bayes_sr.analysis.comparing.scoring import Scoring
from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.labels import labelled
from bayes_sr.core.notes import Note, about, as_note, gathered
from bayes_sr.decisions.draws import Covariates, Period, Posterior
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.questions import with_conditions
from bayes_sr.decisions.regret import Regret, extrapolation_notes, regret
from bayes_sr.engine.stack import compare_table
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.fit import fit
from bayes_sr.models.fitting.fitted_model import NO_EVIDENCE
from bayes_sr.models.fitting.model_average import ModelAverage
from bayes_sr.models.fitting.result import Fit


class Ranked:
    """Hands the plot's questions on to a DataFrame in the form of ``arviz.compare``'s.

    `Comparison.table` cannot: its ``elpd_diff`` counts behind the best, and ArviZ 1's counts the other way,
    so the plot would show the worst model as the best.
    """

    fits: dict[str, Any]
    table: Any

    def __getattr__(self, name: str) -> Any:
        if name not in ("columns", "index", "shape", "se", "dse", "sort_values"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(compare_table(self.table), name)

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, column: str) -> pd.Series:
        return compare_table(self.table)[column]


WEIGHTS = {"stacking": "stacking_weight", "posterior_probability": "posterior_probability"}
_METHODS = {"loo": "leave-one-out", "lfo": "leave-future-out"}
# Below this difference in elpd its standard error is not to be trusted, and the difference hardly matters.
_SMALL_ELPD_DIFFERENCE = 4.0
# A stacked goal is provisional if posterior probabilities would change it by more than this factor.
_FAR_APART = 1.5
_LOOSE_EVIDENCE = 0.2


@dataclass(frozen=True, repr=False)
class Hypotheses(Result):
    """Two readings of a stock, each set against the density-dependent curves at even prior odds.

    Attributes
    ----------
    overexploited
        The probability that recruits are proportional to spawners: Walters and Ludwig's severe
        overexploitation.
    independent_of_spawners
        The probability that recruits do not depend on spawners at all.
    """

    overexploited: float
    independent_of_spawners: float
    notes: list[str]

    def _title(self) -> str:
        return (
            f"Against the density-dependent curves, the probability is {self.overexploited:.2f} that the "
            f"stock is severely overexploited, and {self.independent_of_spawners:.2f} that recruitment is "
            f"independent of "
            "spawners."
        )


class Comparison(Assessment, Ranked):
    """Several models of one stock. Predictions and goals are averaged over them.

    The goal maximises yield averaged over draws and models: it is not an average of goals.
    ``arviz.plot_compare`` takes it as it stands.

    Attributes
    ----------
    table
        A row for each model, best first.
    fits
        Each model's `Fit`, by name.
    pointwise
        Each model's log predictive density, by year.
    method
        ``loo`` or ``lfo``.
    weights, goal_weights
        The weight of each model in predictions, and in goals and reference points.
    verdict
        One sentence on whether the data can tell the models apart.
    converged
        Whether every fit did.
    """

    def __init__(
        self,
        fits: dict[str, Fit],
        evidence: pd.DataFrame,
        scoring: Scoring,
        weights: str,
        notes: Sequence[str] = (),
    ) -> None:
        self.fits, self.method, self._evidence, self._scoring = fits, scoring.method, evidence, scoring
        self._asked, self._own_notes, improper = (
            weights,
            notes,
            evidence["posterior_probability"].isna().any(),
        )
        if check_choice("weights", weights, ["auto", *WEIGHTS]) == "posterior_probability" and improper:
            raise DataError(NO_EVIDENCE)
        for_goals = "stacking" if improper or weights == "stacking" else "posterior_probability"
        super().__init__(next(iter(fits.values())).stock, self._average_by(for_goals))
        self.for_predictions = self._average_by("stacking" if weights == "auto" else weights)
        self.weights, self.goal_weights = self.for_predictions.weights, self.average.weights
        self._doubts: dict[str, list[str]] = {}
        self.notes = [*gathered({name: model.notes for name, model in fits.items()}), *notes]
        if improper:
            self.notes.append(Note("detail", NO_EVIDENCE))
        elif evidence["mc_error"].max() > _LOOSE_EVIDENCE:
            text = "The marginal likelihoods have a large Monte Carlo error: more draws would reduce it."
            self.notes.append(Note("sampling", text))

    def _average_by(self, weighting: str) -> ModelAverage:
        weights = dict.fromkeys(self.fits, 1.0)
        if len(self.fits) > 1:
            table = self._scoring.table if weighting == "stacking" else self._evidence
            weights = {name: float(table[WEIGHTS[weighting]][name]) for name in self.fits}
        return ModelAverage({name: fit.sampled for name, fit in self.fits.items()}, weights, weighting)

    @cached_property
    def table(self) -> pd.DataFrame:
        return self._scoring.table.join(self._evidence).sort_values("elpd", ascending=False)

    @property
    def pointwise(self) -> pd.DataFrame:
        return self._scoring.pointwise

    @property
    def verdict(self) -> str:
        return verdict_on(self.table)

    def weighted_by(self, weights: str) -> "Comparison":
        """The same comparison with its models weighted in another way. Nothing is fitted again.

        Parameters
        ----------
        weights
            ``stacking``, ``posterior_probability``, or ``auto`` for the first in predictions and the second
            in goals.

        Returns
        -------
        A new `Comparison`.
        """
        return Comparison(self.fits, self._evidence, self._scoring, weights, self._own_notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every fit, with the scores and weights, as one netCDF file that `load` opens.

        Parameters
        ----------
        path
            The file to write, such as ``"kenai.nc"``. An existing file is replaced, unless it was read as
            data.
        """
        from bayes_sr.storage.write import save

        save(path, self)

    def state(self) -> dict[str, Any]:
        """What a file keeps beside the fits."""
        own = {"evidence": self._evidence, "weights": self._asked, "notes": list(self._own_notes)}
        return {"kind": "comparison", **own, **self._scoring.state()}

    @classmethod
    def restored(cls, fits: dict[str, Fit], state: Mapping[str, Any]) -> "Comparison":
        evidence = state["evidence"].astype({"converged": bool})
        return cls(fits, evidence, Scoring.restored(fits, state), state["weights"], state["notes"])

    def decision_draws(
        self, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> Posterior:
        posterior = self.average.decision_draws(year, period, covariates)
        if (key := repr((year, period, covariates))) not in self._doubts:
            self._doubts[key] = [*self._stacking_doubt(posterior), *extrapolation_notes(posterior)]
        return replace(posterior, warnings=[*posterior.warnings, *self._doubts[key]])

    def _stacking_doubt(self, posterior: Posterior) -> list[str]:
        """Stacking can give one curve all the weight on a lead that is mere noise."""
        weights = self._evidence["posterior_probability"]
        if self.average.weighting != "stacking" or weights.isna().any():
            return []
        goal, rival = (
            escapement(p).bayes_equivalent for p in (posterior, replace(posterior, weights=weights.to_dict()))
        )
        if goal is None or (rival is not None and 1 / _FAR_APART <= rival / goal <= _FAR_APART):
            return []
        gives = "no goal" if rival is None else f"a goal of {format_number(rival)}"
        text = (
            "The goal depends on how the models are weighted: averaging them by posterior probability "
            f"gives {gives}, against {format_number(goal)}."
        )
        return [Note("model_dependence", text)]

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        return self.for_predictions.recruits(spawners, year, observed, covariates)

    @with_conditions
    def regret(
        self, *, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> Regret:
        """The yield lost by acting on one model's goal when another model is true.

        Returns
        -------
        The losses in fish, in ``table``, and as shares of the best yield, in ``shares``. Each has a row for
        the goal acted on and a column for the model that is true.
        """
        return regret(self._draws_at(year, period, covariates))

    def hypotheses(self) -> Hypotheses:
        """Weigh the ``proportional`` and ``constant`` curves against the others, fitting them if need be.

        Returns
        -------
        The probabilities that the stock is ``overexploited``, and that recruits are
        ``independent_of_spawners``.

        References
        ----------
        Walters, C. J. and Ludwig, D. (1981). Effects of measurement errors on the assessment of
        stock-recruitment relationships. Can. J. Fish. Aquat. Sci. 38: 704-710.
        """
        if self._evidence["log_marginal_likelihood"].isna().any():
            raise DataError(NO_EVIDENCE)
        rivals = [
            name
            for name, model in self.fits.items()
            if model.sampled.spec.curve.parameters and self._evidence["prior_probability"][name] > 0
        ]
        if not rivals:
            raise DataError("The comparison has no density-dependent curve to weigh these against.")
        prior = self._evidence["prior_probability"][rivals]
        against = logsumexp(self._evidence["log_marginal_likelihood"][rivals], b=prior)
        notes = [
            *self.decision_draws().convergence_failures,
            Note("model", "These probabilities depend on the priors: wider ones favour the simpler curve."),
        ]
        probabilities = []
        for curve in ("proportional", "constant"):
            twins = [self._twin(self.fits[name], curve) for name in rivals]
            notes += [about(curve, caveat) for twin in twins for caveat in twin.sampled.convergence_failures]
            probabilities.append(
                float(expit(logsumexp([twin.sampled.log_evidence[0] for twin in twins], b=prior) - against))
            )
        return Hypotheses(probabilities[0], probabilities[1], list(dict.fromkeys(notes)))

    @cached_property
    def _twins(self) -> list[Fit]:
        return list(self.fits.values())

    def _twin(self, model: Fit, curve: str) -> Fit:
        """The model with another curve and all else the same, so that the curve alone is on trial."""
        options: dict[str, Any] = model.options | {"curve": curve}
        options["process"] = (
            "+".join(part.stand_in or part.name for part in model.sampled.spec.process.parts) or "iid"
        )
        options["priors"] = priors_for(self.stock, curve, options["process"], options)
        if curve == "constant" or model.sampled.design.choices["log_alpha"].user_units:
            # That prior was about an alpha in other units.
            options["priors"].pop("log_alpha", None)
        if not (found := [twin for twin in self._twins if twin.options == options]):
            self._twins.append(fit(self.stock, progress=False, **options))
        return found[0] if found else self._twins[-1]

    def _title(self) -> str:
        state = "" if self.converged else " NOT ALL CONVERGED."
        errors = next(iter(self.fits.values())).sampled.spec.errors
        scored = f"scored by {_METHODS[self.method]} on {len(self.pointwise)} years"
        return (
            f"{self.stock._title()}. {len(self.fits)} models with the {errors} observation model, "
            f"{scored}.{state}"
        )

    def _sections(self) -> list[Shown]:
        weights = pd.DataFrame(
            {
                f"in goals ({self.average.wording})": self.goal_weights,
                f"in predictions ({self.for_predictions.wording})": self.weights,
            }
        )
        return [
            self.verdict,
            weights.map(format_share).rename_axis("weight"),
            f"{self._heading(self._goal)}.",
            *super()._sections(),
        ]

    def _more(self) -> list[Shown]:
        scores = self.table[self._scoring.table.columns].round(3)
        evidence = self.table[self._evidence.columns].drop(columns="converged")
        known = [] if evidence.isna().any(axis=None) else [labelled(evidence.round(3))]
        return [*super()._more(), labelled(scores), *known]

    def _shown_notes(self) -> list[str]:
        # A warning that only some models raise is worded once, by the goal.
        rest = [note for note in self.notes if as_note(note).level != "warning"]
        return list(dict.fromkeys([*self._goal.notes, *rest, *self._scoring.notes()]))


def verdict_on(table: pd.DataFrame) -> str:
    if len(table) == 1:
        return f"There is only one model, {table.index[0]}."
    best, rest = table.index[0], table.iloc[1:]
    worse = rest["elpd_diff"] > np.maximum(2 * rest["elpd_diff_se"], _SMALL_ELPD_DIFFERENCE)
    if worse.all():
        return f"The data tell the models apart: {best} predicts clearly better than {', '.join(rest.index)}."
    close = ", ".join(rest.index[~worse])
    if worse.any():
        beaten = ", ".join(rest.index[worse])
        return f"The data cannot tell {best} from {close}, but {best} predicts clearly better than {beaten}."
    return (
        f"The data cannot tell these models apart: {best} predicts best, but not clearly better than {close}."
    )
