"""Covariates: the columns that a model takes, and what values that the user states do to its draws.

A model's term is a column's header, or ``log(header)``. Values are always stated by header, in the table's
units. A stock of smolts also takes a value of its marine survival.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.errors import DataError, check_number, check_probability
from bayes_sr.core.formatting import format_share, format_years
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.models.survival import MARINE, yearly

# A value this many standard deviations from the table's mean is taken to be in another unit.
_ABSURD = 10
# A share whose largest value is this many times its smallest acts very differently on the two scales.
_WIDE = 5


def check_terms(covariates: object, stock: Stock) -> tuple[str, ...]:
    """The terms of a model, with each header spelled as the table has it."""
    names = [covariates] if isinstance(covariates, str) else covariates if covariates is not None else []
    if not isinstance(names, Iterable):
        raise DataError(f"covariates must be a list of column names, not {covariates!r}.")
    known, terms = list(stock.covariates.columns), []
    for name in names:
        if term := _among(known, name):
            terms.append(term)
        elif (logged := re.fullmatch(r"log\((.+)\)", str(name))) and (header := _among(known, logged[1])):
            if (is_bad := stock.covariates[header] <= 0).any():
                years = format_years(stock.covariates.index[is_bad])
                raise DataError(f"{header} has no log, since it is zero or less in {years}.")
            terms.append(f"log({header})")
        else:
            others = ", ".join(map(repr, known)) or "none"
            raise DataError(
                f"{stock.name} has no covariate {name!r}. Its other numeric columns are: {others}."
            )
    if len(set(terms)) < len(terms):
        raise DataError(f"A covariate is listed twice: {', '.join(terms)}.")
    return tuple(terms)


def _among(headers: Sequence[str], name: Any) -> str | None:
    alike = [header for header in headers if str(header).casefold() == str(name).casefold()]
    return name if name in headers else alike[0] if len(alike) == 1 else None


def headers_of(stock: Stock, terms: Iterable[str]) -> list[str]:
    return [term if term in stock.covariates else term[len("log(") : -1] for term in terms]


def term_values(stock: Stock, terms: Sequence[str], rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """A column for each term, from rows of values by header. By default they are the table's."""
    headers = headers_of(stock, terms)
    values = (stock.covariates if rows is None else rows).reindex(columns=headers).astype(float)
    values = values.set_axis(list(terms), axis=1)
    return values.assign(**{term: np.log(values[term]) for term in terms if term not in stock.covariates})


def standardised(stock: Stock, terms: Sequence[str], fitted: Ints, rows: pd.DataFrame) -> Floats:
    """Rows by terms, in standard deviations from the mean of the ``fitted`` broods. NaN stays NaN."""
    usual = term_values(stock, terms).reindex(fitted)
    return np.asarray((term_values(stock, terms, rows) - usual.mean()) / usual.std())


def offsets_at(fitted: Floats, samples: Samples, stated: Floats) -> Floats:
    """What the covariates add to each fitted brood's log productivity, with some at ``stated`` values.

    ``fitted`` and ``stated`` are standardised, and the terms that are NaN in ``stated`` stay as they were.
    """
    effect, is_stated = samples["covariate_effect"], ~np.isnan(stated)
    # The fit's own offsets hold its estimates of missing values. Where a stated term was missing, they
    # cannot be told apart, and any other missing term is taken at its mean.
    others = samples["productivity_offset"] - effect[:, is_stated] @ fitted[:, is_stated].T
    known = effect[:, ~is_stated] @ np.nan_to_num(fitted[:, ~is_stated]).T
    shift = effect[:, is_stated] @ stated[is_stated]
    return np.asarray(np.where(np.isnan(others), known, others) + shift[:, None])


def names_to_state(stock: Stock, terms: Iterable[str]) -> list[str]:
    return [*dict.fromkeys(headers_of(stock, terms)), *([MARINE] if stock.has_marine_survival else [])]


def record_of(stock: Stock, name: str) -> pd.Series:
    """The table's values of something that can be stated."""
    header = _among(list(stock.covariates), name)
    return stock.covariates[header].dropna() if header else yearly(stock, MARINE)


def check_stated(
    given: object, models: Iterable[tuple[Stock, Sequence[str]]], *, by_year: bool = False
) -> dict[str, Any]:
    """Values that these stocks' terms can take, by header. With ``by_year`` each may be a Series."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise DataError(f"covariates must be a dict of values by name, not {given!r}.")
    models, stated = list(models), dict[str, Any]()
    known = list(dict.fromkeys(name for model in models for name in names_to_state(*model)))
    for name, value in given.items():
        if not (header := _among(known, name)):
            raise _unknown(name, known, [stock for stock, _ in models])
        if header in stated:
            raise DataError(f"{header} is given twice.")
        if by_year and isinstance(value, pd.Series):
            if (
                not pd.api.types.is_integer_dtype(value.index)
                or not value.index.is_unique
                or not value.count()
            ):
                raise DataError(f"{header} needs values with the brood year as their index, each year once.")
            stated[header] = value.dropna().map(lambda one, name=header: check_number(f"Each {name}", one))
        else:
            stated[header] = check_number(f"The value of {header}", value)
        for stock, terms in models:
            _check_unit(stock, terms, header, np.atleast_1d(stated[header]))
    return stated


def _unknown(name: str, known: list[str], stocks: list[Stock]) -> DataError:
    text = f"{name!r} is not a covariate of this fit ({', '.join(known) or 'it has none'})."
    if name == MARINE and (obstacle := stocks[0].yield_obstacle) and "smolt_unit" in stocks[0].life:
        return DataError("These smolts were read with no marine survival. ", obstacle)
    if any(name in stock.covariates for stock in stocks):
        return DataError(text, Remedy("To use that column, fit with ", Setting("covariates", [name]), "."))
    return DataError(text)


def _check_unit(stock: Stock, terms: Sequence[str], header: str, values: Floats) -> None:
    if header == MARINE and stock.has_marine_survival:
        for value in values.tolist():
            check_probability(f"The value of {MARINE}", value)
    own = [term for term, name in zip(terms, headers_of(stock, terms), strict=True) if name == header]
    if not own:
        return
    if f"log({header})" in own and values.min() <= 0:
        raise DataError(
            f"{header} is fitted on the log scale, so it must be above zero, not {values.min():g}."
        )
    seen = record_of(stock, header)
    distances = np.abs(standardised(stock, own, seen.index, pd.DataFrame({header: values}))).max(axis=1)
    if distances.max() > _ABSURD:
        raise DataError(
            f"{header} cannot be {values[distances.argmax()]:g}: in the table it runs from "
            f"{seen.min():.4g} to {seen.max():.4g}. Give it in the table's units."
        )


def in_words(stated: Mapping[str, Any]) -> list[str]:
    """``survival of 0.01``, for each."""
    ranges = {name: dict.fromkeys([np.min(values), np.max(values)]) for name, values in stated.items()}
    return [f"{name} of {' to '.join(f'{end:g}' for end in ends)}" for name, ends in ranges.items()]


def stated_warnings(
    stock: Stock, fitted: Ints, models: Sequence[tuple[float, Sequence[str]]], stated: Mapping[str, Any]
) -> list[Note]:
    """Reasons to doubt an answer at these values. ``models`` are each one's weight and terms."""
    notes = []
    for name, values in stated.items():
        if lacking := sum(weight for weight, terms in models if name not in names_to_state(stock, terms)):
            text = f"Models with {format_share(lacking)} of the weight leave out {name}, and do not change."
            notes.append(Note("stated_covariate", text))
        if not any(name in names_to_state(stock, terms) for _, terms in models):
            continue
        seen = record_of(stock, name).reindex(fitted)
        if np.min(values) < seen.min() or np.max(values) > seen.max():
            text = (
                f"The fitted broods met {name} of {seen.min():.4g} to {seen.max():.4g}. Outside that range, "
                "its effect rests on the form of the model and not on data."
            )
            notes.append(Note("stated_covariate", text))
        if any(name in terms for _, terms in models) and 0 < _WIDE * seen.min() < seen.max() <= 1:
            text = (
                f"{name} was fitted as it stands, so the model has fish returning even where it is zero. "
                "If it is a survival, its log is the usual covariate."
            )
            remedy = Remedy("For that, fit with ", Setting("covariates", [f"log({name})"]), ".")
            notes.append(Note("stated_covariate", text, remedy))
    return notes
