"""Several counts of one escapement, as one series.

The splice is what tables, plots and the closed forms show. The state-space models only start from it: they
take each count for itself, and estimate the catchabilities.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_number
from bayes_sr.core.messages import Message, Remedy, Setting, column
from bayes_sr.core.notes import Note, as_note
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock, by_brood, cv_to_sigma

# For the splice alone: the error of a count with no CV, and the least of any.
_USUAL_CV, _LEAST_CV = 0.3, 0.01
_PINNED = 1e-5


@dataclass(frozen=True)
class Splice:
    """Weighted least squares for ``ln count = ln catchability + ln spawners``.

    Attributes
    ----------
    log_catchability, covariance
        By series. That of an absolute count is zero.
    unscaled
        The series that nothing ties to fish. The first of each linked group is given a catchability of one.
    """

    log_catchability: pd.Series
    covariance: Floats
    unscaled: list[str]


def weights(counts: pd.DataFrame, cvs: pd.DataFrame) -> Floats:
    filled = cvs.fillna(cvs.dropna(axis=1, how="all").median()).fillna(_USUAL_CV).clip(lower=_LEAST_CV)
    return np.asarray(counts.notna().to_numpy() / cv_to_sigma(filled) ** 2)


def splice(
    counts: pd.DataFrame, cvs: pd.DataFrame, has_absolute: bool, known: Mapping[str, tuple[float, float]]
) -> Splice:
    """``known`` has the mean and sd of log catchabilities. An absolute count is the first column."""
    from scipy.sparse.csgraph import connected_components

    names, weight, logs = list(counts.columns), weights(counts, cvs), np.log(counts.fillna(1.0).to_numpy())
    share = weight / weight.sum(axis=1, keepdims=True)
    precision = np.diag(weight.sum(axis=0)) - weight.T @ share
    pull = (weight * (logs - (share * logs).sum(axis=1, keepdims=True))).sum(axis=0)
    anchors = {**known, names[0]: (0.0, _PINNED)} if has_absolute else dict(known)
    groups, unscaled = connected_components(weight.T @ weight > 0)[1], []
    for group in np.unique(groups):
        members = [name for name, own in zip(names, groups, strict=True) if own == group]
        if not anchors.keys() & members:
            unscaled += members
            anchors[members[0]] = (0.0, _PINNED)
    for name, (mean, sd) in anchors.items():
        precision[(i := names.index(name)), i] += 1 / sd**2
        pull[i] += mean / sd**2
    covariance = np.linalg.inv(precision)
    return Splice(pd.Series((covariance @ pull).round(8), names), covariance, unscaled)


def spliced(counts: pd.DataFrame, cvs: pd.DataFrame, catchabilities: Mapping[str, float]) -> pd.Series:
    """Each year's spawners: the geometric mean of its counts over their catchabilities, by precision."""
    weight, expanded = weights(counts, cvs), counts / [catchabilities.get(name, 1.0) for name in counts]
    mean = np.exp((weight * np.log(expanded.fillna(1.0))).sum(axis=1) / weight.sum(axis=1))
    # A year's only count stays as it was written, to the last digit.
    return expanded.max(axis=1).where(counts.count(axis=1) == 1, mean)


def log_shift(stock: Stock, years: pd.Index, catchability: Floats) -> Floats:
    """How far these years' mean log spawners move from the splice, at each draw of the catchabilities."""
    assert stock.counts is not None
    assert stock.count_cvs is not None
    weight = pd.DataFrame(weights(stock.counts, stock.count_cvs), stock.counts.index, stock.counts.columns)
    shares = weight.div(weight.sum(axis=1), axis=0).reindex(years, fill_value=0.0).mean()
    moves = np.log(list(stock.catchabilities.values())) - np.log(catchability)
    return np.asarray(moves @ shares[list(stock.catchabilities)].to_numpy())


def describe_splice(counts: pd.DataFrame, catchabilities: Mapping[str, float]) -> Note:
    ratios = ", ".join(f"{name!r} {format_number(value)}" for name, value in catchabilities.items())
    text = (
        f"The spawners that are shown splice {counts.shape[1]} series of counts, at these catchabilities: "
        f"{ratios}."
    )
    return Note("splice", f"{text} The state-space models take each count for itself.")


def is_one_scale(stock: Stock) -> bool:
    """Whether the splice has one unit throughout, be it fish or an index's."""
    if not stock.unscaled or stock.counts is None:
        return True
    counted = stock.counts.notna().to_numpy()
    return bool(np.linalg.matrix_power(counted.T @ counted, counted.shape[1]).all())


def unknown_scale(unscaled: list[str]) -> str:
    prior = {f"catchability[{unscaled[0]}]": Prior("LogNormal", mu=-0.7, sigma=0.2)}
    return Message(
        f"The scale of {', '.join(map(repr, unscaled))} is unknown: no year links "
        f"{'them' if len(unscaled) > 1 else 'it'} to an absolute count, so there is no goal in fish.",
        Remedy("Name an absolute count with ", column("spawners"), "."),
        Remedy("Or give a prior on the catchability, as in ", Setting("priors", prior), "."),
    )


def respliced(stock: Stock, known: Mapping[str, tuple[float, float]]) -> Stock:
    """The stock with its spawners, and any recruits built from them, on the scale that these priors give."""
    assert stock.counts is not None
    assert stock.count_cvs is not None
    found = splice(stock.counts, stock.count_cvs, stock.has_absolute_count, known)
    catchabilities = {name: math.exp(found.log_catchability[name]) for name in stock.catchabilities}
    if catchabilities == stock.catchabilities and found.unscaled == stock.unscaled:
        return stock
    old, new = (spliced(stock.counts, stock.count_cvs, q) for q in (stock.catchabilities, catchabilities))
    obstacle, notes = stock.yield_obstacle, list(stock.notes)
    if obstacle is None or (
        stock.unscaled
        and obstacle.partition(" is unknown")[0] == unknown_scale(stock.unscaled).partition(" is unknown")[0]
    ):
        obstacle = unknown_scale(found.unscaled) if found.unscaled else None
        notes = [note for note in notes if as_note(note).kind != "no_yield"]
    notes = [note for note in notes if as_note(note).kind != "splice"]
    return replace(
        stock,
        table=_rescaled(stock, (new / old).reindex(stock.table.index).fillna(1.0)),
        catchabilities=catchabilities,
        unscaled=found.unscaled,
        yield_obstacle=obstacle,
        notes=[*notes, describe_splice(stock.counts, catchabilities)],
    )


def spliced_before(stock: Stock, year: int) -> Stock:
    """The stock spliced by the counts before this year alone, as it would have been then."""
    assert stock.counts is not None
    assert stock.count_cvs is not None
    counts = stock.counts.loc[: year - 1].dropna(axis=1, how="all")
    if counts.empty or len(counts) == len(stock.counts):
        return stock
    cvs = stock.count_cvs.loc[counts.index, counts.columns]
    found = splice(counts, cvs, stock.has_absolute_count and stock.counts.columns[0] in counts, {})
    if lost := [name for name in found.unscaled if name not in stock.unscaled]:
        raise DataError(
            f"Before {year}, no count links {stock.name}'s index {lost[0]!r} to a number of fish, so the "
            "earlier runs could not have been known then. Forecast a later year."
        )
    new = spliced(counts, cvs, np.exp(found.log_catchability).to_dict())
    return replace(
        stock, table=_rescaled(stock, (new / stock.table["spawners"]).reindex(stock.table.index).fillna(1.0))
    )


def _rescaled(stock: Stock, factor: pd.Series) -> pd.DataFrame:
    table, gained = stock.table.copy(), stock.first_returns * (factor - 1)
    table["spawners"] *= factor
    if "catch" not in table or "recruits" in stock.columns:
        return table
    if "run" in stock.columns:
        table["catch"] -= gained.fillna(0.0)
        if (table["catch"] < 0).any():
            raise DataError(f"With that catchability, {stock.name}'s spawners would exceed its run.")
        return table
    if "harvest_rate" in stock.columns:
        gained, table["catch"] = gained + table["catch"] * (factor - 1), table["catch"] * factor
    table["recruits"] += by_brood(stock, gained).fillna(0.0)
    return table
