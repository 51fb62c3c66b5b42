"""Recruits by brood year and catch by return year, from whichever counts a table gives."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message, Piece, Remedy, Setting, column, named
from bayes_sr.core.stock import NO_CURVE
from bayes_sr.tables.apply.ages import AgeTable, broods_from_run, by_return_year, drop_incomplete
from bayes_sr.tables.apply.biology import drop_unreturned
from bayes_sr.tables.apply.broods import (
    drop_run,
    fitting_lags,
    missing_from_totals,
    pair_by_arrival,
    recruits_from_ages,
    run_makes_recruits,
)
from bayes_sr.tables.apply.counts import Counts
from bayes_sr.tables.apply.uncertainty import complete_cvs
from bayes_sr.tables.parse.series import NEAR, Series, agree, ahead, mostly_agree

NO_AGES = Message(
    "the run or catch by return year, but not the ages that would assign it to broods.",
    Remedy("If every fish returns at one age, give it as ", Setting("lag"), "."),
    Remedy("Otherwise add age columns, or name each with ", column("ages"), "."),
    Remedy("If a column is already recruits by brood year, name it with ", column("recruits"), "."),
)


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
        if ages and self.counts.has_returns():
            self.by_age = by_return_year(ages, self.rows.years, self.counts.run(), are_broods=False)
        if ages and (missing := missing_from_totals(self.counts, ages)) is not None and missing.any():
            if self.by_age is None:
                self.by_age = by_return_year(ages, self.rows.years, ages.totals, are_broods=False)
            keep = self.recipe.keep_incomplete
            self.values["recruits"] = drop_incomplete(self.rows, self.values["recruits"], missing, keep)
        else:
            self.block = None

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
        if not lag or not run_makes_recruits(self.counts, lag):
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
        else:
            self._without_recruits(NO_AGES)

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
