"""Indices of escapement: counts that measure it times an unknown catchability."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.splicing import describe_splice, splice, spliced
from bayes_sr.tables.apply.counts import MEASURES, Counts, read_cv
from bayes_sr.tables.parse.series import Series


@dataclass(frozen=True)
class Indices:
    """The fields of a `Stock` that have these names."""

    counts: pd.DataFrame
    count_cvs: pd.DataFrame
    catchabilities: dict[str, float]
    unscaled: list[str]


def splice_indices(counts: Counts) -> Indices | None:
    """Read any indices, and put their splice with the absolute count in the place of the spawners."""
    rows, series = counts.rows, dict[str, tuple[Series, Series]]()
    if "indices" not in counts.columns:
        return None
    if has_absolute := counts.has("spawners"):
        name = " + ".join(rows.table.names(counts.columns.get("spawners", []))) or "run - catch"
        series[name] = counts.values["spawners"], counts.cvs["spawners"]
    for number, position in enumerate(counts.columns["indices"]):
        name, values = rows.table.headers[position], rows.counts(position, is_escapement=True)
        if np.isnan(values).all():
            rows.say("left_out", f"The index {rows.header(position)} has no count, and was left out.")
            continue
        headers = {m: given[number] for m in MEASURES if (given := counts.recipe.columns.get(f"index_{m}s"))}
        errors = {m: rows.table.locate(f"index_{m}s", header) for m, header in headers.items() if header}
        series[name] = values, read_cv(counts, errors, name, values)
    if not (names := list(series)[has_absolute:]):
        if has_absolute:
            return None
        raise DataError(f"{rows.table.grid.source}: none of the indices has a count.")
    years = pd.Index(rows.years, name="year")
    table, cvs = (pd.DataFrame({name: pair[i] for name, pair in series.items()}, years) for i in (0, 1))
    table = table.dropna(how="all")
    # Agencies put a filler beside a missing count.
    cvs = cvs.reindex(table.index).where(table.notna())
    found = splice(table, cvs, has_absolute, {})
    catchabilities = {name: math.exp(found.log_catchability[name]) for name in names}
    counts.values["spawners"] = spliced(table, cvs, catchabilities).reindex(years).to_numpy(copy=True)
    counts.cvs["spawners"] = _joint_cv(table, cvs).reindex(years).to_numpy(copy=True)
    if "harvest_rate" in counts.columns:
        counts.values["run"] = counts.values["spawners"] / (1 - counts.harvest_rates)
    rows.notes.append(describe_splice(table, catchabilities))
    if found.unscaled and (fish := counts.columns.keys() & {"hatchery_spawners", "repeat_spawners"}):
        role = min(fish)
        raise DataError(
            f"{rows.table.grid.source}: {counts.header(role)} is in fish, but the "
            "index has no known scale, so their share of the spawners is unknown.",
            Remedy("Name a column of that share with ", column(role.replace("spawners", "share")), "."),
        )
    return Indices(table, cvs, catchabilities, found.unscaled)


def _joint_cv(table: pd.DataFrame, cvs: pd.DataFrame) -> pd.Series:
    """That of the splice, at known catchabilities, in the years whose counts all have one."""
    precision = (1 / np.log1p(cvs**2)).sum(axis=1).where(cvs.count(axis=1) == table.count(axis=1))
    return np.sqrt(np.expm1(1 / precision))
