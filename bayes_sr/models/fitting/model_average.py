"""Fitted models of one stock, with weights, as one posterior. A single fit is an average of one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.core.intervals import interval, interval_columns
from bayes_sr.core.notes import Note, about, gathered, of_kind
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.cycles import cycle_warnings
from bayes_sr.decisions.draws import Covariates, Period, Posterior
from bayes_sr.decisions.reference_points import summary_draws
from bayes_sr.engine.stack import container
from bayes_sr.models.covariates import check_stated, stated_warnings
from bayes_sr.models.design import observation_error
from bayes_sr.models.fitting.fitted_model import FittedModel, dataset, describe_larkin, observed_data
from bayes_sr.models.fitting.predictive import draw_recruits, log_per_spawner
from bayes_sr.models.survival import MARINE

# A model with less weight than this raises no doubt about the average.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class ModelAverage:
    """``weighting`` says where the weights came from. Draws go model after model, with `draw_weights`."""

    models: Mapping[str, FittedModel]
    weights: dict[str, float]
    weighting: str

    @classmethod
    def of_one(cls, model: FittedModel) -> "ModelAverage":
        return cls({model.spec.curve.name: model}, {model.spec.curve.name: 1.0}, "")

    @property
    def stock(self) -> Stock:
        return next(iter(self.models.values())).design.stock

    @property
    def wording(self) -> str:
        return self.weighting.replace("_", " ")

    @property
    def converged(self) -> bool:
        return all(self.models[name].converged for name in self.weights)

    def weighted(self) -> list[tuple[float, FittedModel]]:
        """The models that have any weight."""
        return [(weight, self.models[name]) for name, weight in self.weights.items() if weight > 0]

    def weight_on(self, *patterns: str) -> float:
        """The weight of the models whose process allows for any of these patterns in the residuals."""
        return sum(
            weight
            for weight, model in self.weighted()
            if any({*part.patterns} & {*patterns} for part in model.spec.process.parts)
        )

    def decision_draws(self, year: int | None, period: Period, covariates: Covariates = None) -> Posterior:
        """The models' draws together, with every doubt that any of them raises."""
        singles = {name: self.models[name].decision_draws(year, period, covariates) for name in self.weights}
        heard = {name: single for name, single in singles.items() if self.weights[name] >= _NEGLIGIBLE}
        assumptions = gathered({name: single.assumptions for name, single in heard.items()})
        warnings = {name: single.warnings for name, single in heard.items()}
        if delayed := [
            (self.weights[name], self.models[name]) for name in singles if self.models[name].spec.curve.delays
        ]:
            # One warning, with what the weights have found, in place of each model's own.
            cycle = cycle_warnings(self.stock, describe_larkin(delayed, len(singles) > len(delayed)))
            warnings = {
                name: [*cycle, *(note for note in notes if not of_kind([note], "cycle"))]
                for name, notes in warnings.items()
            }
        if len(singles) > 1:
            how = self.wording.replace("stacking", "stacking weights")
            assumptions.append(Note("model", f"Goals and reference points average the models by {how}."))
        return replace(
            next(iter(singles.values())),
            models={name: single.weighted()[0][1] for name, single in singles.items()},
            weights=self.weights,
            convergence_failures=[
                about(name, caveat)
                for name, single in singles.items()
                for caveat in single.convergence_failures
            ],
            warnings=gathered(warnings),
            assumptions=assumptions,
            can_change=any(single.can_change for single in singles.values()),
        )

    def stated(self, covariates: Covariates) -> dict[str, float]:
        """Values of covariates, checked against those that any of the models has."""
        return check_stated(covariates, ((self.stock, one.spec.covariates) for one in self.models.values()))

    def warnings_at(self, stated: Mapping[str, Any]) -> list[Note]:
        models = self.weighted()
        terms = [(weight, model.spec.covariates) for weight, model in models]
        return stated_warnings(self.stock, models[0][1].years, terms, stated)

    def spawner_cvs(self) -> pd.Series | None:
        return self.models[max(self.weights, key=self.weights.__getitem__)].spawner_cvs()

    def draw_weights(self) -> Floats:
        return np.concatenate([np.full(model.size, weight / model.size) for weight, model in self.weighted()])

    def pooled(self, draws_of: Callable[[FittedModel], pd.DataFrame]) -> pd.DataFrame:
        return pd.concat([draws_of(model) for _, model in self.weighted()], ignore_index=True)

    def by_brood(self, name: str) -> tuple[pd.DataFrame, Floats]:
        """The draws of a quantity by brood year, and their weights."""
        draws = self.pooled(lambda model: pd.DataFrame(model.samples[name], columns=model.years))
        return draws, self.draw_weights()

    def productivity(self) -> tuple[pd.DataFrame, Floats]:
        """Each brood's curve, as log recruits per spawner at the median escapement; and the weights."""
        return self.pooled(lambda model: log_per_spawner(model.design, model.samples)), self.draw_weights()

    def true_over_counted(self) -> pd.DataFrame:
        return self.pooled(FittedModel.true_over_counted)

    def residuals(self) -> pd.Series:
        """The posterior mean process error of each usable brood, on the log scale."""
        draws, weights = self.by_brood("process_error")
        means = pd.Series(weights @ draws.to_numpy(), draws.columns, name="residual")
        return means[means.index.isin(self.stock.broods.index)].rename_axis("brood_year")

    def summarised(
        self, draws_of: Callable[[FittedModel], dict[str, pd.DataFrame]], prob: float
    ) -> pd.DataFrame:
        """The median and interval of some quantities, given for each model as draws by years."""
        parts, tables = (
            [draws_of(model) for _, model in self.weighted()],
            [pd.DataFrame(index=pd.Index([], int))],
        )
        for name in parts[0]:
            if (known := pd.concat([part[name] for part in parts]).dropna(axis=1)).shape[1]:
                ends = interval(known, self.draw_weights(), prob)
                tables.append(pd.DataFrame(interval_columns(name, ends), known.columns))
        return pd.concat(tables, axis=1).sort_index()

    def _shares_of(self, size: int) -> list[int]:
        """How many of so many equally likely draws each model gives."""
        ends = np.cumsum([0.0, *(weight for weight, _ in self.weighted())])
        return [int(count) for count in np.diff(np.round(ends * size))]

    def recruits(
        self,
        spawners: Floats,
        year: int | None,
        observed: bool,
        covariates: Mapping[str, float] | None,
        long_term: bool = False,
    ) -> Floats:
        """Each model gives its share of evenly spaced draws, so the average adds no noise of its own."""
        stated, models, parts = self.stated(covariates), [model for _, model in self.weighted()], []
        if MARINE in stated and self.stock.has_marine_survival:
            raise DataError(f"Predictions are of smolts, so {MARINE} has no part in them.")
        for model, count in zip(models, self._shares_of(min(model.size for model in models)), strict=True):
            draws = draw_recruits(
                model.design, model.samples, spawners, year, observed, stated, model.record.seed, long_term
            )
            parts.append(draws[np.linspace(0, len(draws), count, endpoint=False).astype(int)])
        return (
            parts[0] if len(self.models) == 1 else np.random.default_rng(0).permutation(np.concatenate(parts))
        )

    def idata(self, posterior: Posterior) -> Any:
        """Equally likely draws of what means the same in every model, and of the reference points."""
        models = [model for _, model in self.weighted()]
        chains, draws = min(model.shape[0] for model in models), min(model.shape[1] for model in models)
        counts, starts = self._shares_of(draws), np.cumsum([0, *(model.size for model in models)])
        picks = [
            start
            + model.shape[1] * np.arange(chains)[:, None]
            + np.arange(count) * model.shape[1] // max(count, 1)
            for model, count, start in zip(models, counts, starts, strict=False)
        ]
        # The models take turns in each chain, so that the halves of a chain are alike.
        turns = np.argsort(np.concatenate([(np.arange(count) + 0.5) / count for count in counts]))
        rows = np.concatenate(picks, axis=1)[:, turns].ravel()
        names = [name for name in models[0].samples if all(name in model.samples for model in models)]
        if len({model.spec.curve.name for model in models}) > 1:
            names = [
                name for name in names if name.startswith(("true_", "sigma_")) or name == "process_error"
            ]
        pooled = {name: np.concatenate([model.samples[name] for model in models]) for name in names}
        points = {} if posterior.withheld else summary_draws(posterior)
        pooled |= {name: values for name, values in points.items() if np.isfinite(values).any()}
        design = models[0].design
        if len({model.spec.curve.name for model in models}) == 1:
            pooled["observation_error"] = observation_error(design, pooled["true_spawners"])
        group = dataset(design, {name: values[rows] for name, values in pooled.items()}, chains)
        labels = np.repeat([name for name, weight in self.weights.items() if weight > 0], counts)[turns]
        return container(
            {"posterior": group.assign_coords(model=("draw", labels)), "observed_data": observed_data(design)}
        )
