"""The result of `compare`: the models' weights, and advice averaged over them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp

from bayes_sr.arrays import Floats
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import Escapement, escapement
from bayes_sr.decisions.regret import Regret, extrapolation_notes, regret
from bayes_sr.display import Result, format_number
from bayes_sr.errors import DataError, check_choice
from bayes_sr.inference.candidates import priors_for
from bayes_sr.inference.evidence import NO_EVIDENCE
from bayes_sr.inference.fit import fit
from bayes_sr.inference.prediction import Predictor
from bayes_sr.inference.result import Fit

WEIGHTS = {"stacking": "stacking_weight", "posterior_probability": "posterior_probability"}
_METHODS = {"loo": "leave-one-out", "lfo": "leave-future-out"}
# Below this difference in elpd its standard error is not to be trusted, and the difference hardly matters.
_SMALL_ELPD_DIFFERENCE = 4.0
# A goal is provisional if the other set of weights would change it by more than this factor.
_FAR_APART = 1.5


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
            f"stock is "
            f"severely overexploited, and {self.independent_of_spawners:.2f} that recruitment is "
            f"independent of "
            "spawners."
        )


class Comparison(Predictor):
    """Several models of one stock. Predictions and goals are averaged over them.

    The goal maximises yield averaged over draws and models: it is not an average of goals.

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
    weights
        The weight of each model in averages.
    verdict
        One sentence on whether the data can tell the models apart.
    converged
        Whether every fit did.
    """

    def __init__(
        self,
        fits: dict[str, Fit],
        table: pd.DataFrame,
        pointwise: pd.DataFrame,
        method: str,
        weights: str,
        notes: list[str],
    ) -> None:
        self.fits, self.table, self.pointwise, self.method = fits, table, pointwise, method
        self._weighting, self._own_notes = weights, notes
        column = table[WEIGHTS[check_choice("weights", weights, WEIGHTS)]]
        if column.isna().any():
            raise DataError(NO_EVIDENCE)
        self.weights = {name: float(column[name]) for name in fits}
        self.stock = next(iter(fits.values())).stock
        self.converged = all(model.converged for model in fits.values())
        self.verdict = _verdict(table)
        self._doubts: dict[str, list[str]] = {}
        self._caveats = [f"{name}: {caveat}" for name, model in fits.items() for caveat in model._caveats]
        common = [
            note
            for note in next(iter(fits.values())).notes
            if all(note in model.notes for model in fits.values())
        ]
        each = [
            f"{name}: {note}" for name, model in fits.items() for note in model.notes if note not in common
        ]
        self.notes = list(dict.fromkeys([*self._caveats, *common, *each, *notes]))

    def weighted_by(self, weights: str) -> "Comparison":
        """The same comparison, averaged by ``stacking`` or by ``posterior_probability``."""
        return Comparison(self.fits, self.table, self.pointwise, self.method, weights, self._own_notes)

    def _posterior(self, year: int | None = None, period: tuple[int, int] | None = None) -> Posterior:
        singles = {name: model._posterior(year, period) for name, model in self.fits.items()}
        models = {name: next(iter(single.models.values())) for name, single in singles.items()}
        first = next(iter(singles.values()))
        posterior = replace(first, models=models, weights=self.weights, caveats=self._caveats)
        if (key := repr((year, period))) not in self._doubts:
            self._doubts[key] = [*self._other_weighting(posterior), *extrapolation_notes(posterior)]
        return replace(posterior, doubts=[*first.doubts, *self._doubts[key]])

    def _other_weighting(self, posterior: Posterior) -> list[str]:
        """Stacking can give one curve all the weight on a lead that is mere noise."""
        (other,) = set(WEIGHTS) - {self._weighting}
        weights, goal = self.table[WEIGHTS[other]], escapement(posterior).bayes_equivalent
        if goal is None or weights.isna().any():
            return []
        rival = escapement(replace(posterior, weights=weights.to_dict())).bayes_equivalent
        if rival is not None and 1 / _FAR_APART <= rival / goal <= _FAR_APART:
            return []
        gives = "no goal" if rival is None else f"a goal of {format_number(rival)}"
        return [
            f"The goal depends on how the models are weighted: averaging them by {other.replace('_', ' ')} "
            f"gives {gives}, against {format_number(goal)}."
        ]

    def _spawner_cvs(self) -> pd.Series | None:
        return self.fits[max(self.fits, key=self.weights.__getitem__)]._spawner_cvs()

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        """Each model gives its share of evenly spaced draws, so the mixture adds no noise of its own."""
        given = dict(covariates or {})
        if unknown := set(given).difference(*(model._design.spec.covariates for model in self.fits.values())):
            raise DataError(f"{min(unknown)!r} is not a covariate of any of these models.")
        size = min(len(model._samples["log_alpha"]) for model in self.fits.values())
        counts = np.diff(np.round(np.cumsum([0.0, *self.weights.values()]) * size)).astype(int)
        parts = []
        for model, count in zip(self.fits.values(), counts, strict=True):
            if count:
                own = {name: value for name, value in given.items() if name in model._design.spec.covariates}
                draws = model._recruits(spawners, year, observed, own)
                parts.append(draws[np.linspace(0, len(draws), count, endpoint=False).astype(int)])
        return np.random.default_rng(0).permutation(np.concatenate(parts))

    def regret(self, *, year: int | None = None, period: tuple[int, int] | None = None) -> Regret:
        """The yield lost by acting on one model's goal when another model is true."""
        return regret(self._posterior(year, period))

    def hypotheses(self) -> Hypotheses:
        """Weigh the ``proportional`` and ``constant`` curves against the others, fitting them if need be."""
        if self.table["log_marginal_likelihood"].isna().any():
            raise DataError(NO_EVIDENCE)
        rivals = [
            name
            for name, model in self.fits.items()
            if model._design.spec.curve.parameters and self.table["prior_probability"][name] > 0
        ]
        if not rivals:
            raise DataError("The comparison has no density-dependent curve to weigh these against.")
        prior = self.table["prior_probability"][rivals]
        against = logsumexp(self.table["log_marginal_likelihood"][rivals], b=prior)
        notes = [
            *self._caveats,
            "These probabilities depend on the priors: wider ones favour the simpler curve.",
        ]
        probabilities = []
        for curve in ("proportional", "constant"):
            twins = [self._twin(self.fits[name], curve) for name in rivals]
            notes += [f"{curve}: {caveat}" for twin in twins for caveat in twin._caveats]
            probabilities.append(
                float(expit(logsumexp([twin._log_evidence[0] for twin in twins], b=prior) - against))
            )
        return Hypotheses(probabilities[0], probabilities[1], list(dict.fromkeys(notes)))

    @cached_property
    def _twins(self) -> list[Fit]:
        return list(self.fits.values())

    def _twin(self, model: Fit, curve: str) -> Fit:
        """The model with another curve and all else the same, so that the curve alone is on trial."""
        options: dict[str, Any] = model.options | {"curve": curve}
        # A curve with no beta has no capacity to wander.
        options["process"] = options["process"].replace("random_walk_capacity", "random_walk")
        options["priors"] = priors_for(self.stock, curve, options["process"], options)
        if curve == "constant" or model._design.choices["log_alpha"].user_units:
            # That prior was about an alpha in other units.
            options["priors"].pop("log_alpha", None)
        if not (found := [twin for twin in self._twins if twin.options == options]):
            self._twins.append(fit(self.stock, progress=False, **options))
        return found[0] if found else self._twins[-1]

    def _title(self) -> str:
        state = "" if self.converged else " NOT ALL CONVERGED."
        errors = next(iter(self.fits.values()))._design.spec.errors
        scored = f"scored by {_METHODS[self.method]} on {len(self.pointwise)} years"
        return f"{self.stock._title()}. {len(self.fits)} models with errors={errors}, {scored}.{state}"

    @cached_property
    def _goal(self) -> Escapement:
        return self.escapement()

    def _sections(self) -> list[pd.DataFrame | str]:
        scores = self.table[["elpd", "elpd_se", "elpd_diff", "elpd_diff_se", "stacking_weight"]].round(3)
        evidence = self.table[
            ["log_marginal_likelihood", "mc_error", "prior_probability", "posterior_probability"]
        ]
        goal = " ".join(
            [
                f"Averaged by {self._weighting.replace('_', ' ')}.",
                self._goal._title(),
                *map(str, self._goal._sections()),
            ]
        )
        return [scores, *([] if evidence.isna().any(axis=None) else [evidence.round(3)]), self.verdict, goal]

    def _shown_notes(self) -> list[str]:
        return list(dict.fromkeys([*self._goal.notes, *self.notes]))


def _verdict(table: pd.DataFrame) -> str:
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
