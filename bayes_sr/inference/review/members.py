"""One fit and a model average, seen alike: as fits with weights."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.arrays import Floats
from bayes_sr.decisions.questions import Decisions
from bayes_sr.errors import DataError

if TYPE_CHECKING:
    from bayes_sr.advice.result import Advice
    from bayes_sr.inference.comparison import Comparison
    from bayes_sr.inference.result import Fit

Fitted: TypeAlias = "Fit | Comparison | Advice"


def check_fitted(result: Any) -> None:
    if not isinstance(result, Decisions):
        raise DataError(f"Expected the result of advise, fit or compare, not {type(result).__name__}.")


def all_fits(result: Any) -> "dict[str, Fit]":
    check_fitted(result)
    return dict(getattr(result, "fits", None) or dict.fromkeys(result._posterior().models, result))


def members(result: Fitted) -> "dict[str, tuple[float, Fit]]":
    """The weight and the fit of each model that has any weight."""
    fits, weights = all_fits(result), result._posterior().weights
    return {name: (weight, fits[name]) for name, weight in weights.items() if weight > 0}


def pooled_samples(result: Fitted, name: str) -> tuple[pd.DataFrame, Floats]:
    """Every model's draws of a quantity by brood year, and the probability of each draw."""
    parts = [
        (weight, pd.DataFrame(fit._samples[name], columns=fit._brood_years))
        for weight, fit in members(result).values()
    ]
    weights = np.concatenate([np.full(len(draws), weight / len(draws)) for weight, draws in parts])
    return pd.concat([draws for _, draws in parts], ignore_index=True), weights


def residuals(result: Fitted) -> pd.Series:
    """The posterior mean process error of each usable brood, on the log scale."""
    draws, weights = pooled_samples(result, "process_error")
    means = pd.Series(weights @ draws.to_numpy(), draws.columns, name="residual")
    return means[means.index.isin(result.stock.broods.index)].rename_axis("brood_year")


def weight_on(result: Fitted, *parts: str) -> float:
    """The weight of the models whose process has any of these parts."""
    fits = members(result).values()
    return sum(weight for weight, fit in fits if set(parts) & set(fit.options["process"].split("+")))
