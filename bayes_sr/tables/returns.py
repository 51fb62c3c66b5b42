"""Recruits by brood year and catch by return year, from whichever counts a table gives."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message, Piece, Remedy, Setting, column, named
from bayes_sr.core.stock import NO_CURVE
from bayes_sr.tables.age_columns import AgeBlock
from bayes_sr.tables.age_sums import choose_ages
from bayes_sr.tables.age_trials import is_sample
from bayes_sr.tables.ages import (
    INCOMPLETE,
    AgeTable,
    ages_follow_diagonals,
    broods_from_run,
    by_return_year,
    drop_incomplete,
    ends_in_steps,
    missing_shares,
)
from bayes_sr.tables.arrival import pair_by_arrival
from bayes_sr.tables.counts import Counts
from bayes_sr.tables.headers import meaning
from bayes_sr.tables.roles import missing_role
from bayes_sr.tables.run_sums import balance, reconcile_run
from bayes_sr.tables.series import NEAR, Series, agree, ahead, mostly_agree, typical_ratio

_LONGEST_LAG = 10
_NO_AGES = Message(
    "the run or catch by return year, but not the ages that would assign it to broods.",
    Remedy("If every fish returns at one age, give it as ", Setting("lag"), "."),
    Remedy("Otherwise add age columns, or name each with ", column("ages"), "."),
    Remedy("If a column is already recruits by brood year, name it with ", column("recruits"), "."),
)


class Returns:
    """Completes ``counts``. ``block`` ends up as the age columns that were used."""

    def __init__(self, counts: Counts) -> None:
        self.counts, self.rows, self.options = counts, counts.rows, counts.options
        self.values, self.cvs, self.positions = counts.values, counts.cvs, counts.positions
        self.timing = counts.roles.timing
        self.lag = None if self.options.lag is None else int(self.options.lag)
        self.block: AgeBlock | None = None
        self.ages: pd.DataFrame | None = None
        self.age_sample_size: Series | None = None
        self.by_age: pd.DataFrame | None = None
        self.ages_by_brood = self.by_arrival = False

        self._recognise_run()
        if not counts.has("recruits"):
            reconcile_run(counts)
        elif not self._follow_run() and pair_by_arrival(counts):
            self.by_arrival = True
            self._check_catch()
            return
        ages, total = choose_ages(counts)
        self.block = ages.block if ages else None
        by_brood = self.ages_by_brood = ages is not None and self._ages_are_by_brood(ages)
        if total is not None and (by_brood or not counts.has_returns()):
            self._take_total("recruits" if by_brood else "run", total)
        if ages and by_brood:
            self._recruits_from_ages(ages)
            self._check_catch()
        elif counts.has("recruits"):
            self._check_totals(ages)
            self._check_catch()
        else:
            self._from_run_table(ages)

    def _recognise_run(self) -> None:
        """A column named like recruits that is its own row's catch plus spawners is the run."""
        rows, positions, values = self.rows, self.positions, self.values
        is_settled = "recruits" in self.options.named or self.options.recruits_by == "brood"
        if "recruits" not in positions or is_settled or "run" in positions:
            return
        header = rows.header(positions["recruits"])
        same_year = values["spawners"] + values["catch"]
        if mostly_agree(values["recruits"], same_year) and not self._fitting_lags(same_year):
            rows.say(
                "reading", f"{header} is its own year's catch plus spawners, so it is the run, not recruits."
            )
            for role in [role for role in positions if role.startswith("recruits")]:
                positions[role.replace("recruits", "run")] = positions.pop(role)
            for series in (values, self.cvs):
                series["run"], series["recruits"] = series["recruits"], self.counts.blank()
            return
        classes = meaning(rows.table.labels[positions["recruits"]]).classes
        if (
            self.timing is None
            and "return" in classes
            and "brood" not in classes
            and not self.counts.has("catch")
        ):
            rows.say(
                "reading",
                f"{header} was taken as recruits by brood year.",
                Remedy(
                    "If it is the run that came back in the row's year, give ",
                    column("run", rows.table.headers[positions["recruits"]]),
                    ".",
                ),
            )

    def _fitting_lags(self, run: Series) -> list[int]:
        recruits = self.values["recruits"]
        return [lag for lag in range(1, _LONGEST_LAG + 1) if mostly_agree(recruits, ahead(run, lag))]

    def _follow_run(self) -> bool:
        """Whether the recruits are a later year's run, which shows that they are by brood year."""
        if self.options.recruits_by == "arrival" or not self.counts.has_returns():
            return False
        return bool(self._fitting_lags(self.counts.run()))

    def _take_total(self, count: str, position: int) -> None:
        header = self.rows.header(position)
        if self.counts.has(count):
            self.rows.say(
                "doubtful_reading",
                f"The ages add up to {header}, so it was taken as {count}, rather than "
                f"{self.rows.header(self.positions[count])}.",
                Remedy(
                    "Overrule this with ", column(count, self.rows.table.headers[self.positions[count]]), "."
                ),
            )
        else:
            self.rows.say("reading", f"{header}, the total of the ages, was taken as {count}.")
        self.counts.take(count, position, self.counts.factors.get("ages", self.counts.factors.get(count, 1)))

    def _ages_are_by_brood(self, ages: AgeTable) -> bool:
        if ages.timing:
            return ages.timing == "brood"
        says, has_returns = ages.block.classes, self.counts.has_returns()
        if self.counts.has("recruits"):
            return self.timing != "return" and "run" not in says and not self._built_recruits(ages).any()
        if self.timing == "return" or "run" in says:
            return False
        if ages.are_shares and self.timing is None and "recruits" not in says:
            return False
        if self.timing == "brood" and not has_returns:
            return True
        if ends_in_steps(ages) or (says & {"recruits", "brood"} and not has_returns):
            return True
        if self.timing is None and has_returns and not says & {"recruits", "brood"}:
            return False
        is_stated = "brood_year" in (self.options.columns or {}) or self.options.recruits_by == "brood"
        if self.timing == "brood" and is_stated:
            return True
        # A few hundred fish beside a run of thousands are a sample, whatever the year is called.
        is_few = typical_ratio(ages.totals, self.counts.run()) < 2 * NEAR
        if self.timing == "brood" and not ages.are_shares and not is_few:
            return True
        raise DataError(
            f"{self.rows.table.grid.source}: the age columns could be by brood year or by return year.",
            self._which_year(),
        )

    def _which_year(self) -> Remedy:
        header = self.rows.table.headers[self.positions["year"]]
        return Remedy(
            "Say which with ", column("brood_year", header), " or ", column("return_year", header), "."
        )

    def _recruits_from_ages(self, ages: AgeTable) -> None:
        rows, recruits = self.rows, self.values["recruits"]
        missing, recent = missing_shares(ages)
        if (
            self.timing is None
            and "recruits" not in self.options.named
            and ages_follow_diagonals(ages, recruits)
        ):
            rows.say(
                "doubtful_reading",
                "The rows were taken as brood years, but the ages rise and fall as if they were return "
                "years.",
                self._which_year(),
            )
        if self.counts.has("recruits"):
            # An old total may have been filled in by the agency, which knows best.
            partial = (missing > INCOMPLETE) & ~recent & (recruits > 0)
            rows.note_used(
                "reading",
                partial,
                "Totals were used as given, though main ages are missing from the broods of",
            )
            if not ages.are_shares:
                recruits = self._with_sums(ages, missing)
            missing = np.where(recent, missing, 0.0)
        elif ages.are_shares:
            raise missing_role(rows.table, "recruits", "the total recruits that the age shares divide")
        else:
            recruits, missing = ages.totals, np.maximum(missing, ages.main_blanks())
            rows.say("reading", "Recruits are the sum of the age columns, taken as by brood year.")
        self.by_age = by_return_year(ages, rows.years, recruits if ages.are_shares else None, are_broods=True)
        self.values["recruits"] = drop_incomplete(rows, recruits, missing, self.options.keep_incomplete)

    def _with_sums(self, ages: AgeTable, missing: Series) -> Series:
        """The totals, checked against the sums of the ages, and with those sums for their blanks."""
        recruits, sums = self.values["recruits"], ages.totals
        differ = ~agree(recruits, sums) & ~np.isnan(recruits + sums)
        is_far = (np.abs(sums / recruits - 1) > NEAR) & (missing <= INCOMPLETE)
        self.rows.note_used(
            "doubtful_reading"
            if (differ & is_far).any() and "recruits" not in self.options.named
            else "reading",
            differ,
            "Totals were used as given, though they are not the sum of the ages in",
        )
        # A blank total beside a brood that lacks even a rare age says that the agency is still waiting.
        empty = np.isnan(ages.values)
        is_whole = (missing == 0) & ~empty[:, empty[recruits > 0].mean(axis=0) < 0.5].any(axis=1)
        blank = np.isnan(recruits) & (sums > 0) & is_whole & (ages.timing == "brood")
        self.rows.note("filled_in", blank, "Missing totals were made by adding the ages, for the broods of")
        return np.where(blank, sums, recruits)

    def _built_recruits(self, ages: AgeTable) -> Series:
        """If the recruits were made from the run and these ages, the usual share that each brood lacks.

        All zeros if they were not.
        """
        run = self.counts.run() if self.counts.has_returns() else ages.totals
        built, _, missing = broods_from_run(run, self.counts.blank(), *ages.by_total_age())
        recruits = self.values["recruits"]
        if not mostly_agree(recruits, np.where(missing <= INCOMPLETE, built, np.nan)):
            return np.zeros(len(run))
        # A total well above the part that is back was completed by other means.
        return np.where(np.abs(built / recruits - 1) < INCOMPLETE, missing, 0.0)

    def _check_totals(self, ages: AgeTable | None) -> None:
        """Ages by return year are no part of a brood's row, but show which totals are partial sums."""
        if ages and self.counts.has_returns():
            self.by_age = by_return_year(ages, self.rows.years, self.counts.run(), are_broods=False)
        if ages and (missing := self._built_recruits(ages)).any():
            if self.by_age is None:
                self.by_age = by_return_year(ages, self.rows.years, ages.totals, are_broods=False)
            keep = self.options.keep_incomplete
            self.values["recruits"] = drop_incomplete(self.rows, self.values["recruits"], missing, keep)
        else:
            self.block = None

    def _check_catch(self) -> None:
        """In a brood table, find the lag at which catch and spawners add up to the recruits, if any."""
        rows = self.rows
        if not self.counts.has_returns():
            return
        recruits, run = self.values["recruits"], self.counts.run()
        lags = self._fitting_lags(run)
        if self.lag is None and len(lags) == 1:
            self.lag = lags[0]
            rows.say(
                "reading", f"Lag {self.lag} was inferred: recruits equal catch plus spawners that much later."
            )
        elif self.lag is not None and lags and self.lag not in lags:
            raise DataError(
                f"{rows.table.grid.source}: ",
                named("lag"),
                f" is given as {self.lag}, but recruits equal catch plus spawners {lags[0]} years later.",
            )
        if self.lag is not None and mostly_agree(recruits, later := ahead(run, self.lag), least=1):
            differ = ~agree(recruits, later) & ~np.isnan(recruits + later)
            rows.note(
                "reading",
                differ,
                f"Recruits are not catch plus spawners {self.lag} years later for the broods of",
            )
            balance(self.counts)
            return
        # Left in, they would let a model rebuild recruits that contradict the table's own.
        unused = [self.positions[count] for count in ("run", "catch") if count in self.positions]
        for count in ("run", "catch"):
            self.counts.drop(count)
        if unused:
            rows.say(
                "left_out",
                f"Not used: {' and '.join(map(rows.header, unused))}. A run or catch is by return year, and "
                "this does not add up to the recruits at a single age.",
            )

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
        balance(self.counts)
        if ages and self.lag is None:
            self._from_run_by_age(ages)
            return
        if ages:
            rows.say(
                "left_out", "The age columns were not used, since ", named("lag"), f" is given as {self.lag}."
            )
        self.block = None
        self.lag = self.lag or self._implied_lag()
        if self.lag:
            values["recruits"] = ahead(values["run"], self.lag)
            self.cvs["recruits"] = ahead(self.cvs["run"], self.lag)
        elif "run" in self.positions and self.options.named.get("recruits") != []:
            # Whoever gives a run wants broods from it, and may have meant recruits.
            raise DataError(
                f"{rows.table.grid.source} gives ",
                _NO_AGES,
                Remedy("For the escapements alone, give ", column("recruits", None), "."),
            )
        else:
            self._without_recruits(_NO_AGES)

    def _without_recruits(self, *lack: Piece) -> None:
        self.block = None
        if "recruits" in self.positions and np.isnan(self.rows.peek(self.positions["recruits"])).all():
            self.counts.drop("recruits")
        if self.counts.has("spawners"):
            self.rows.say("no_recruits", f"{NO_CURVE}: the table has ", *lack)

    def _implied_lag(self) -> int | None:
        counted = np.any([self.values[count] > 0 for count in ("spawners", "run", "catch")], axis=0)
        steps = np.diff(self.rows.years[counted])
        if not steps.size or (steps % 2).any() or np.median(steps) != 2:
            return None
        self.rows.say(
            "reading", "The years step by two, so lag 2 was assumed: every fish returns at age two."
        )
        return 2

    def _from_run_by_age(self, table: AgeTable) -> None:
        rows, run = self.rows, self.values["run"]
        ages, shares = table.by_total_age()
        self.by_age = by_return_year(table, rows.years, run, are_broods=False)
        if table.are_shares:
            whole = 100 if np.nanmedian(table.totals) > 10 else 1
            off = np.abs(table.totals / whole - 1)
            is_doubtful = (off > 2 * NEAR).any() and "ages" not in self.options.named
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
        self.values["recruits"] = drop_incomplete(rows, recruits, missing, self.options.keep_incomplete)
        if len(ages) == 1:
            self.lag = int(ages[0])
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
        if "age_sample_size" in self.positions:
            return self.rows.counts(self.positions["age_sample_size"], zero_is_legal=True)
        expanded = any(
            mostly_agree(self.values[count], table.totals, 1) for count in ("run", "spawners", "catch")
        )
        if expanded or not is_sample(table, self.values["run"]):
            return None
        self.rows.say("reading", "The age columns were taken as counts of the fish sampled.")
        return np.asarray(table.totals - table.unaged)
