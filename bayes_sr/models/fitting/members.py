"""One fit and a model average, seen alike: as fits with weights."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.decisions.questions import Decisions
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.predictive import log_per_spawner
from bayes_sr.models.fitting.result import Fit


def check_fitted(result: Any) -> None:
    if not isinstance(result, Decisions):
        raise DataError(f"Expected the result of advise, fit or compare, not {type(result).__name__}.")


def named_results(results: Any) -> dict[str, Predictor]:
    """Two or more stocks' results, by name."""
    if not isinstance(results, Predictor | Mapping):
        results = getattr(results, "fits", results)
    if not isinstance(results, Iterable) or isinstance(results, Predictor | str):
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


def members(result: Predictor) -> dict[str, tuple[float, Fit]]:
    """The weight and the fit of each model that has any weight."""
    fits, weights = all_fits(result), result.decision_draws().weights
    return {name: (weight, fits[name]) for name, weight in weights.items() if weight > 0}


def pooled_samples(result: Predictor, name: str) -> tuple[pd.DataFrame, Floats]:
    """Every model's draws of a quantity by brood year, and the probability of each draw."""
    parts = [
        (weight, pd.DataFrame(fit.sampled.samples[name], columns=fit.sampled.years))
        for weight, fit in members(result).values()
    ]
    weights = np.concatenate([np.full(len(draws), weight / len(draws)) for weight, draws in parts])
    return pd.concat([draws for _, draws in parts], ignore_index=True), weights


def spawner_draws(result: Predictor) -> pd.DataFrame:
    """Draws of each counted year's true spawners over its count, in the order of the result's draws."""
    parts, counts = [], result.stock.table["spawners"].dropna()
    for _, fit in members(result).values():
        design, samples = fit.sampled.design, fit.sampled.samples
        errors = pd.DataFrame(0.0, range(len(samples["log_alpha"])), counts.index)
        if not design.spec.observation.exact:
            fitted = np.log(counts / pd.DataFrame(samples["true_spawners"], columns=design.years))
            if "counting_error" in samples:
                fitted = pd.DataFrame(samples["counting_error"], columns=design.coords["year"])
            # A year that no brood has been fitted to is known only by its count.
            rng = np.random.default_rng([fit.sampled.record.seed, 7])
            for year in counts.index:
                centre, sigma = design.counting_centre(samples, year), design.counting_sigma(samples, year)
                is_fitted = year in fitted and fitted[year].notna().all()
                errors[year] = fitted[year] if is_fitted else rng.normal(centre, sigma)
        parts.append(np.exp(-errors))
    return pd.concat(parts, ignore_index=True)


def productivity_draws(result: Predictor) -> tuple[pd.DataFrame, Floats]:
    """Each brood's curve, as log recruits per spawner at the median escapement; and the draws' weights."""
    parts = [log_per_spawner(fit.sampled.design, fit.sampled.samples) for _, fit in members(result).values()]
    return pd.concat(parts, ignore_index=True), result.decision_draws().draw_weights()


def residuals(result: Predictor) -> pd.Series:
    """The posterior mean process error of each usable brood, on the log scale."""
    draws, weights = pooled_samples(result, "process_error")
    means = pd.Series(weights @ draws.to_numpy(), draws.columns, name="residual")
    return means[means.index.isin(result.stock.broods.index)].rename_axis("brood_year")


def weight_on(result: Predictor, *patterns: str) -> float:
    """The weight of the models whose process allows for any of these patterns in the residuals."""
    return sum(
        weight
        for weight, fit in members(result).values()
        if any({*part.patterns} & {*patterns} for part in fit.sampled.spec.process.parts)
    )
