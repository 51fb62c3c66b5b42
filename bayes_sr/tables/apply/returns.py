"""Recruits by brood year and catch by return year, from whichever counts a table gives."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Piece, Remedy, Setting, column, named
from bayes_sr.core.stock import NO_CURVE
from bayes_sr.tables.apply.ages import (
    AgeTable,
    broods_from_run,
    by_return_year,
    drop_incomplete,
    missing_from_totals,
    missing_shares,
)
from bayes_sr.tables.apply.biology import drop_unreturned
from bayes_sr.tables.apply.counts import Counts, complete_cvs
from bayes_sr.tables.parse.series import INCOMPLETE, NEAR, Series, adds_up, agree, ahead, mostly_agree

NO_AGES = "the run or catch by return year, but not the ages that would assign it to broods."
_LONGEST_LAG = 10


class Returns:
    """Completes ``counts``. ``block`` ends up as the age columns that were used."""

    def __init__(self, counts: Counts, ages: AgeTable | None) -> None:
        self.counts, self.rows, self.recipe = counts, counts.rows, counts.recipe
        self.values, self.cvs, self.lag = counts.values, counts.cvs, counts.recipe.lag
        self.block = ages.block if ages else None
        self.ages: pd.DataFrame | None = None
        self.age_sample_size: Series | None = None
        self.by_age: pd.DataFrame | None = None
        self.ages_by_brood = ages is not None and ages.timing == "brood"
        self.by_arrival = self.recipe.recruits_by == "arrival"
        if self.by_arrival:
            pair_by_arrival(counts, self.lag or 0)
        elif ages and self.ages_by_brood:
            self.by_age = recruits_from_ages(counts, ages)
        elif counts.has("recruits"):
            self._check_totals(ages)
        else:
            self._from_run_table(ages)
            return
        if not self.by_arrival:
            drop_unreturned(counts, ages, self.lag)
        self._check_catch()

    def _check_totals(self, ages: AgeTable | None) -> None:
        """Ages by return year are no part of a brood's row, but show which totals are partial sums."""
        if ages is None:
            return
        run = self.counts.run() if self.counts.has_returns() else ages.totals
        missing = missing_from_totals(self.values["recruits"], run, ages)
        lacks_ages = missing is not None and missing.any()
        if self.counts.has_returns() or lacks_ages:
            self.by_age = by_return_year(ages, self.rows.years, run, are_broods=False)
        if missing is None or not lacks_ages:
            self.block = None
        else:
            keep = self.recipe.keep_incomplete
            self.values["recruits"] = drop_incomplete(self.rows, self.values["recruits"], missing, keep)

    def _check_catch(self) -> None:
        """In a brood table, the catch and the run are kept only if they add up to the recruits."""
        if not self.counts.has_returns():
            return
        rows, lag, recruits, run = self.rows, self.lag, self.values["recruits"], self.counts.run()
        if lag is not None and (lags := fitting_lags(recruits, run)) and lag not in lags:
            raise DataError(
                f"{rows.table.grid.source}: ",
                named("lag"),
                f" is given as {lag}, but recruits equal catch plus spawners {lags[0]} years later.",
            )
        if not lag or not self.counts.run_makes_recruits(lag):
            drop_run(self.counts)
            return
        differ = ~agree(recruits, later := ahead(run, lag)) & ~np.isnan(recruits + later)
        rows.note(
            "reading", differ, f"Recruits are not catch plus spawners {lag} years later for the broods of"
        )
        balance(self.counts)

    def _from_run_table(self, ages: AgeTable | None) -> None:
        rows, values = self.rows, self.values
        if ages and not ages.are_shares and not self.counts.has_returns():
            values["run"] = ages.totals
            gaps = ages.main_blanks() > 0
            rows.note("left_out", gaps, "The run was left out where a main age is blank")
            values["run"][gaps] = np.nan
            ages = replace(ages, values=np.where(gaps[:, None], np.nan, ages.values))
            rows.say("reading", "The run is the sum of the age columns, taken as by return year.")
        if not self.counts.has_returns():
            self._without_recruits(
                "no recruits, run or catch.",
                Remedy(
                    "If a column holds recruits, name it with ",
                    column("recruits"),
                    ", or each of its ages with ",
                    column("ages"),
                    ".",
                ),
            )
            return
        if self.lag == 0:
            raise DataError(
                f"{rows.table.grid.source}: ",
                named("lag"),
                " cannot be 0 for a run table, since a run holds its own year's spawners and not their "
                "offspring.",
            )
        balance(self.counts)
        if ages and self.lag is None:
            self._from_run_by_age(ages)
            return
        if ages:
            rows.say(
                "left_out", "The age columns were not used, since ", named("lag"), f" is given as {self.lag}."
            )
        self.block = None
        if self.lag:
            none = ahead(values["spawners"], self.lag) == 0
            rows.note("left_out", none, "Broods of which no fish came back to spawn were left out")
            values["recruits"] = np.where(none, np.nan, ahead(values["run"], self.lag))
            self.cvs["recruits"] = ahead(self.cvs["run"], self.lag)
            if not self.counts.has("spawners"):
                self.by_age = pd.DataFrame(
                    {str(self.lag): values["run"]}, pd.Index(rows.years, name="year")
                ).dropna()
        else:
            self._without_recruits(
                NO_AGES,
                Remedy("If every fish returns at one age, give it as ", Setting("lag"), "."),
                Remedy("Otherwise add age columns, or name each with ", column("ages"), "."),
                Remedy(
                    "If a column is already recruits by brood year, name it with ", column("recruits"), "."
                ),
            )

    def _from_run_by_age(self, table: AgeTable) -> None:
        rows, run = self.rows, self.values["run"]
        ages, shares = table.by_total_age()
        self.by_age = by_return_year(table, rows.years, run, are_broods=False)
        if table.are_shares:
            whole = 100 if np.nanmedian(table.totals) > 10 else 1
            off = np.abs(table.totals / whole - 1)
            is_doubtful = (off > 2 * NEAR).any() and "ages" not in self.recipe.trusted
            rows.note(
                "doubtful_reading" if is_doubtful else "filled_in",
                off > 0.03,
                "Age shares that do not add up were rescaled in",
            )
        elif mostly_agree(run, table.totals):
            is_far = np.abs(table.totals / run - 1) > NEAR
            rows.note(
                "doubtful_reading",
                is_far,
                "The run was used as given, though it is not the sum of its ages in",
            )
        unaged = np.isnan(shares[:, 0]) & (run > 0)
        rows.note("filled_in", unaged, "The brood table uses the mean age composition for runs with no ages")
        recruits, self.cvs["recruits"], missing = broods_from_run(run, self.cvs["run"], ages, shares)
        rows.say("reading", f"Recruits were built from the run and its ages, {ages[0]} to {ages[-1]}.")
        self.values["recruits"] = drop_incomplete(rows, recruits, missing, self.recipe.keep_incomplete)
        if len(ages) == 1:
            self.lag = int(ages[0])
            return
        if (none := self.values["spawners"] == 0).any():
            rows.note(
                "left_out",
                none,
                "The ages serve only to build the brood table, since the age model needs natural-origin "
                "spawners in every year, and there were none in",
            )
            return
        if (size := self._sample_sizes(table)) is not None:
            aged = ~np.isnan(table.totals)
            rows.note(
                "detail",
                aged & (size == 0),
                "Ages with a sample size of 0 serve only to build the brood table",
            )
            rows.note("detail", aged & np.isnan(size), "The age sample's size is missing in")
            self.age_sample_size = np.where(aged, size, 0.0)
            shares[self.age_sample_size == 0] = np.nan
        if not np.isnan(shares).all():
            self.ages = pd.DataFrame(shares, index=pd.Index(rows.years, name="year"), columns=ages)

    def _sample_sizes(self, table: AgeTable) -> Series | None:
        if "age_sample_size" in self.counts.columns:
            return self.rows.counts(self.counts.at("age_sample_size"), zero_is_legal=True)
        return np.asarray(table.totals - table.unaged) if self.recipe.ages_are == "sample" else None

    def _without_recruits(self, *lack: Piece) -> None:
        self.block = None
        if self.counts.has("spawners"):
            self.rows.say("no_recruits", f"{NO_CURVE}: the table has ", *lack)


def balance(counts: Counts) -> None:
    """Make run = spawners + catch wherever two of them are known."""
    rows, values = counts.rows, counts.values
    run, spawners, catch = values["run"], values["spawners"], values["catch"]
    short = (run < spawners) & ~agree(run, spawners)
    if 2 * short.sum() > np.count_nonzero(run + spawners > 0):
        if "run" in counts.columns:
            rows.refuse(short, counts.at("run"), "is fewer than the spawners, as in most years. Check units.")
        raise DataError(
            f"{rows.table.grid.source}: the ages add up to fewer fish than the spawners in most years, so "
            "they are not the whole run. Check their units, or add a column for the run or the catch."
        )
    rows.note("left_out", short, "The run was left out where it is smaller than the spawners")
    run[short] = np.nan
    differ = ~agree(run, spawners + catch) & ~np.isnan(run + spawners + catch)
    is_doubtful = (np.abs((spawners + catch) / run - 1) > NEAR).any() and not (
        "run" in counts.recipe.trusted or counts.has("recruits")
    )
    rows.note(
        "doubtful_reading" if is_doubtful else "filled_in",
        differ,
        "Catch was replaced by run - spawners where the three do not add up",
    )
    values["catch"] = np.where(np.isnan(catch) | differ, np.maximum(run - spawners, 0), catch)
    values["run"] = counts.run()
    complete_cvs(rows, values, counts.cvs)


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


def fitting_lags(recruits: Series, run: Series) -> list[int]:
    """The ages at which the recruits are a later year's run."""
    return [lag for lag in range(1, _LONGEST_LAG + 1) if mostly_agree(recruits, ahead(run, lag))]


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
