"""Recruits that a table gives by brood year, or by the year that they arrive."""

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.apply.ages import (
    AgeTable,
    broods_from_run,
    by_return_year,
    drop_incomplete,
    missing_shares,
)
from bayes_sr.tables.apply.counts import Counts
from bayes_sr.tables.parse.series import INCOMPLETE, NEAR, Series, adds_up, agree, ahead, mostly_agree

_LONGEST_LAG = 10


def recruits_from_ages(counts: Counts, ages: AgeTable) -> pd.DataFrame:
    """Make the recruits from ages by brood year, or check them against those. Gives `Stock.returns`."""
    rows, recruits = counts.rows, counts.values["recruits"]
    missing, recent = missing_shares(ages)
    if counts.has("recruits"):
        # An old total may have been filled in by the agency, which knows best.
        partial = (missing > INCOMPLETE) & ~recent & (recruits > 0)
        rows.note_used(
            "reading",
            partial,
            "Totals were used as given, though main ages are missing from the broods of",
        )
        if not ages.are_shares:
            recruits = _with_sums(counts, ages, missing)
        missing = np.where(recent, missing, 0.0)
    elif ages.are_shares:
        raise DataError(
            f"{rows.table.grid.source}: found no column for the total recruits that the age shares divide.",
            Remedy("Name it with ", column("recruits"), "."),
            Remedy("For the escapements alone, give ", column("recruits", None), "."),
        )
    else:
        recruits, missing = ages.totals, np.maximum(missing, ages.main_blanks())
        rows.say("reading", "Recruits are the sum of the age columns, taken as by brood year.")
    by_age = by_return_year(ages, rows.years, recruits if ages.are_shares else None, are_broods=True)
    counts.values["recruits"] = drop_incomplete(rows, recruits, missing, counts.recipe.keep_incomplete)
    return by_age


def _with_sums(counts: Counts, ages: AgeTable, missing: Series) -> Series:
    """The totals, checked against the sums of the ages, and with those sums for their blanks."""
    recruits, sums = counts.values["recruits"], ages.totals
    differ = ~agree(recruits, sums) & ~np.isnan(recruits + sums)
    is_far = (np.abs(sums / recruits - 1) > NEAR) & (missing <= INCOMPLETE)
    counts.rows.note_used(
        "doubtful_reading"
        if (differ & is_far).any() and "recruits" not in counts.recipe.trusted
        else "reading",
        differ,
        "Totals were used as given, though they are not the sum of the ages in",
    )
    # A blank total beside a brood that lacks even a rare age says that the agency is still waiting.
    empty = np.isnan(ages.values)
    is_whole = (missing == 0) & ~empty[:, empty[recruits > 0].mean(axis=0) < 0.5].any(axis=1)
    blank = np.isnan(recruits) & (sums > 0) & is_whole & adds_up(recruits, sums)
    counts.rows.note("filled_in", blank, "Missing totals were made by adding the ages, for the broods of")
    return np.where(blank, sums, recruits)


def pair_by_arrival(counts: Counts, lag: int) -> None:
    """Move recruits back to the year of their parents."""
    orphans = (counts.values["recruits"] > 0) & (np.arange(len(counts.rows.years)) < lag)
    counts.rows.note(
        "left_out", orphans, "Recruits whose parents spawned before the table starts were left out"
    )
    for series in (counts.values, counts.cvs):
        series["recruits"] = ahead(series["recruits"], lag)


def missing_from_totals(counts: Counts, ages: AgeTable) -> Series | None:
    """If the recruits were made from the run and these ages, the usual share that each brood lacks."""
    run = counts.run() if counts.has_returns() else ages.totals
    built, _, missing = broods_from_run(run, counts.blank(), *ages.by_total_age())
    recruits = counts.values["recruits"]
    if not mostly_agree(recruits, np.where(missing <= INCOMPLETE, built, np.nan)):
        return None
    # A total well above the part that is back was completed by other means.
    return np.where(np.abs(built / recruits - 1) < INCOMPLETE, missing, 0.0)


def fitting_lags(recruits: Series, run: Series) -> list[int]:
    """The ages at which the recruits are a later year's run."""
    return [lag for lag in range(1, _LONGEST_LAG + 1) if mostly_agree(recruits, ahead(run, lag))]


def run_makes_recruits(counts: Counts, lag: int | None) -> bool:
    return bool(lag) and mostly_agree(counts.values["recruits"], ahead(counts.run(), lag or 0), least=1)


def drop_run(counts: Counts) -> None:
    """Left in, a run and catch would let a model rebuild recruits that contradict the table's own."""
    if unused := [counts.header(count) for count in ("run", "catch") if count in counts.columns]:
        counts.rows.say(
            "reading",
            f"Not used: {' and '.join(unused)}. A run or catch is by return year, and this does not add up "
            "to the recruits at a single age.",
        )
    for count in ("run", "catch"):
        counts.drop(count)
