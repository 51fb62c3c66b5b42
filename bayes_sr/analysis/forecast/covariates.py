"""The user's own predictors of a run."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.history import History, of_broods
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock

Covariates: TypeAlias = str | Sequence[str] | pd.DataFrame

_FEWEST_YEARS = 3


def standardised(
    stock: Stock, history: History, covariates: Covariates
) -> tuple[list[pd.DataFrame], list[str]]:
    """Each covariate by return year and age, scaled by its own values so far; and notes."""
    tables: list[pd.DataFrame] = []
    notes: list[str] = []
    for name, values in _by_return_year(stock, history, covariates).items():
        if (lacking := values.iloc[-1].isna()).all():
            raise DataError(
                f"The covariate {name!r} has no value that bears on {stock.name}'s run of {history.year}."
            )
        if lacking.any():
            ages = ", ".join(values.columns[lacking])
            text = f"{name!r} was not used for age {ages}, whose brood has no value of it."
            notes.append(Note("left_out", text))
        mean, sd = values.expanding(_FEWEST_YEARS).mean(), values.expanding(_FEWEST_YEARS).std()
        scores = (values - mean) / sd.where(sd > 1e-9 * mean.abs())
        tables.append(scores.fillna(0.0) * ~lacking)
    return tables, notes


def _by_return_year(stock: Stock, history: History, covariates: Covariates) -> dict[str, pd.DataFrame]:
    like = history.fish
    if isinstance(covariates, pd.DataFrame):
        if not pd.api.types.is_integer_dtype(covariates.index) or not covariates.index.is_unique:
            raise DataError("A table of covariates needs the year of the run as its index, each year once.")
        for name, values in covariates.items():
            if not pd.api.types.is_numeric_dtype(values) or np.isinf(values).any():
                raise DataError(f"The covariate {name!r} must hold finite numbers, or blanks.")
        return {
            str(name): pd.DataFrame(dict.fromkeys(like, values.reindex(like.index).astype(float)))
            for name, values in covariates.items()
        }
    if not isinstance(covariates, str | list | tuple):
        raise DataError(
            f"covariates must be a list of headers or a DataFrame, not {type(covariates).__name__}."
        )
    names = [covariates] if isinstance(covariates, str) else covariates
    if names and stock.covariates.columns.empty:
        raise DataError(f"{stock.name}'s table has no spare column of numbers, so no covariate {names[0]!r}.")
    return {
        name: of_broods(stock.covariates[check_choice("covariate", name, stock.covariates)], like)
        for name in names
    }
