"""How the forecast would have done on this stock's earlier runs, beside the two plain methods."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from bayes_sr.analysis.forecast.history import FEWEST_RUNS, History
from bayes_sr.analysis.forecast.parts import Mix
from bayes_sr.analysis.forecast.spread import standard_quantile
from bayes_sr.core.notes import Note

METHODS = {"median": "this forecast", "five_year_mean": "five-year mean", "sibling": "sibling regression"}
_FEWEST_PAIRS, _WINDOW = 5, 20
_FEW_FORECASTS = 5


def forecasts_by_year(history: History, forecasts: Mix, sd: pd.Series, prob: float) -> pd.DataFrame:
    """Each run, and the forecasts of it, from the first year that had enough runs before it."""
    reach = np.exp(sd * standard_quantile((1 + prob) / 2))
    table = pd.DataFrame(
        {
            "run": history.runs,
            "lower": forecasts.total / reach,
            "median": forecasts.total,
            "upper": forecasts.total * reach,
            "five_year_mean": _five_year_mean(history.runs, history.horizon),
            "sibling": _sibling_regression(history, forecasts.siblings),
        }
    )
    return table[history.runs.notna().cumsum().shift(history.horizon) >= FEWEST_RUNS]


def log_errors(record: pd.DataFrame) -> pd.DataFrame:
    """Each method's absolute error of the log run, by year."""
    return np.log(record[list(METHODS)].div(record["run"], axis=0)).abs().dropna(axis=1, how="all")


def inside(record: pd.DataFrame) -> int:
    return int(record["run"].between(record["lower"], record["upper"]).sum())


def doubts(record: pd.DataFrame, prob: float) -> list[str]:
    if (years := len(record)) < _FEW_FORECASTS:
        text = (
            "Too few earlier runs could be forecast as a check, so the interval's width rests mostly on the "
            "errors that are usual in other stocks."
        )
        return [Note("few_broods", text)]
    notes: list[str] = []
    if bdtr(inside(record), years, prob) < 0.01:
        text = f"The interval may be too narrow: it held only {inside(record)} of {years} earlier runs."
        notes.append(Note("weak_evidence", text))
    errors = log_errors(record)
    for name in errors.columns[1:]:
        loss = errors["median"] - errors[name]
        if loss.mean() > max(2.5 * loss.sem(), 0.1 * errors["median"].mean()):
            text = f"On this stock the {METHODS[name]} has done clearly better than this forecast."
            notes.append(Note("model_dependence", text))
    return notes


def _five_year_mean(fish: pd.Series, horizon: int) -> pd.Series:
    """The geometric mean of the last five counts above zero."""
    logs = np.log(fish[fish > 0]).rolling(5, min_periods=1).mean()
    return np.exp(logs).reindex(fish.index).ffill().shift(horizon)


def _sibling_regression(history: History, siblings: pd.DataFrame) -> pd.Series:
    """Least squares of each age's log on its siblings', over recent years; or its five-year average."""
    if siblings.isna().all(axis=None):
        return history.runs * np.nan
    fish = history.fish
    x, y = np.log(siblings.where(siblings > 0)), np.log(fish.where(fish > 0))
    both = x.notna() & y.notna()

    def so_far(values: pd.DataFrame) -> pd.DataFrame:
        return values.where(both).rolling(_WINDOW, _FEWEST_PAIRS).mean().shift(history.horizon)

    variance = so_far(x * x) - so_far(x) ** 2
    slope = (so_far(x * y) - so_far(x) * so_far(y)) / variance.where(variance > 1e-9)
    fitted = np.exp(so_far(y) + slope * (x - so_far(x)))
    average = fish.rolling(5, 1).mean().ffill().shift(history.horizon)
    return fitted.fillna(average).sum(axis=1)
