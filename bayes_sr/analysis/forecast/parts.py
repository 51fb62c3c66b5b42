"""Several forecasts of each age, and their average, weighted by how well each has done."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.drift import Term, anomaly, drifting_regression, running_mean
from bayes_sr.analysis.forecast.history import History, usual_shares
from bayes_sr.core.stock import total_age

_MEMORY = 0.9
# A count is logged after adding this share of what is usual in a run of that size, so that a zero is finite.
_FLOOR, _LEAST_SHARE = 0.1, 1e-3
_STEADY, _USUAL, _QUICK = 0.03, 0.07, 0.15
# Weights go as the mean squared error to the power of minus this, and then a share of them is made equal.
_SHARPNESS, _EQUAL = 4, 0.1
# The median of a sum lies above the sum of its parts' medians, by about this times their log variance.
_SKEW = 0.12


@dataclass(frozen=True, eq=False)
class Mix:
    """Every year's forecast of each age, from the years before it.

    Attributes
    ----------
    logs, floor
        The forecast of ln(fish + floor), and that floor.
    errors
        On that scale.
    total
        The median run.
    weights
        For the last year: a row for each age, and a column for each part.
    siblings
        The fish of each age's nearest younger siblings.
    """

    logs: pd.DataFrame
    floor: pd.DataFrame
    errors: pd.DataFrame
    total: pd.Series
    weights: pd.DataFrame
    siblings: pd.DataFrame


def mix(history: History, covariates: list[pd.DataFrame]) -> Mix:
    fish, horizon = history.fish, history.horizon
    shares = usual_shares(fish.mask(history.is_excluded)).clip(lower=_LEAST_SHARE)
    size = fish.sum(axis=1, min_count=1) / shares.where(fish.notna()).sum(axis=1)
    raised = fish + _FLOOR * shares.mul(size.where(size > 0), axis=0)
    logs = np.log(raised).mask(history.is_excluded)
    nearest, others = _siblings(raised)
    parts = _parts(history, logs, np.log(nearest), np.log(others), covariates)
    weights = _weights(parts, logs, horizon)
    mean = sum(weights[name] * part.fillna(0.0) for name, part in parts.items())
    mean = pd.DataFrame(mean).where(parts["recent level"].notna())
    errors = logs - mean
    variance = running_mean(errors**2, _MEMORY).shift(horizon).fillna(0.6).clip(upper=2)
    total = np.exp(mean + _SKEW * variance).sum(axis=1, min_count=1) / (1 + _FLOOR)
    floor = _FLOOR * shares.shift(horizon).mul(total, axis=0)
    # A forecast that lacks an age which then came in numbers is not one of that run.
    total = total.mask((mean.isna() & fish.gt(0.05 * fish.sum(axis=1), axis=0)).any(axis=1))
    latest = pd.DataFrame({name: weight.iloc[-1] for name, weight in weights.items()}).rename_axis("age")
    return Mix(mean, floor, errors, total, latest, _siblings(fish)[0])


def _parts(
    history: History,
    logs: pd.DataFrame,
    nearest: pd.DataFrame,
    others: pd.DataFrame,
    covariates: list[pd.DataFrame],
) -> dict[str, pd.DataFrame]:
    def for_every_age(values: pd.Series) -> pd.DataFrame:
        return pd.DataFrame(dict.fromkeys(logs, values))

    def regress(drift: float, *terms: Term) -> pd.DataFrame:
        return drifting_regression(logs, terms, drift, history.horizon)

    # An age whose parents were not counted is forecast without them in every year, as its record must be.
    parents = np.log(history.spawners)
    parents = parents.fillna(running_mean(parents, _MEMORY))
    parents.loc[:, history.spawners.iloc[-1].isna()] = 0.0
    last_run = anomaly(np.log(history.runs), 0.8).shift(history.horizon, fill_value=0.0)
    common = [
        Term(for_every_age(last_run), 0.05, 0.2),
        # Pink salmon, and the stocks that share the sea with them, differ between odd and even years.
        Term(for_every_age(logs.index.to_series() % 2 - 0.5), 0.0, 0.3),
        *(Term(values, 0.0, 0.5) for values in covariates),
    ]
    earlier = Term(anomaly(others), 0.05, 0.15)
    both = [Term(nearest, 0.5, 0.25), earlier, Term(parents, 0.15, 0.3), *common]
    return {
        "recent level": regress(_USUAL),
        "spawners": regress(_USUAL, Term(parents, 0.35, 0.4), *common),
        "siblings": regress(_QUICK, Term(nearest, 0.8, 0.3), earlier),
        "both, steady": regress(_STEADY, *both),
        "both, drifting": regress(_QUICK, *both),
    }


def _siblings(fish: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each age, its nearest younger siblings, and all that are younger still.

    Only those that have been counted for the last year's broods are used, in any year.
    """
    nearest, others = fish * np.nan, fish * np.nan
    for age in fish:
        gaps = {other: total_age(age) - total_age(other) for other in fish}
        younger = pd.DataFrame({other: fish[other].shift(gap) for other, gap in gaps.items() if gap > 0})
        counted = [other for other in younger if younger[other].notna().iloc[-1]]
        if not counted:
            continue
        gap = min(gaps[other] for other in counted)
        next_younger = [other for other in counted if gaps[other] == gap]
        # Fish that went to sea together tell most about one another.
        together = [other for other in next_younger if "." in age and other[:2] == age[:2]]
        nearest[age] = younger[together or next_younger].sum(axis=1, min_count=1)
        others[age] = younger[[other for other in counted if gaps[other] > gap]].sum(axis=1, min_count=1)
    return nearest, others


def _weights(parts: dict[str, pd.DataFrame], logs: pd.DataFrame, horizon: int) -> dict[str, pd.DataFrame]:
    """They add up to 1 over the parts that can forecast that year and age."""
    level = (logs - parts["recent level"]) ** 2
    skill = {}
    for name, part in parts.items():
        # A part that was absent is charged with the level's error, so that all are judged on the same years.
        squares = running_mean(((logs - part) ** 2).fillna(level), _MEMORY).shift(horizon)
        skill[name] = (squares.fillna(1.0) + 1e-4) ** -_SHARPNESS * part.notna()
    total, count = sum(skill.values()), sum(part.notna() for part in parts.values())
    return {
        name: ((1 - _EQUAL) * skill[name] / total + _EQUAL * part.notna() / count).fillna(0.0)
        for name, part in parts.items()
    }
