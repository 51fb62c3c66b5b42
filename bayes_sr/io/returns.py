"""Recruits by brood year and catch by return year, from whichever counts a table gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_sr.errors import DataError
from bayes_sr.io.age_columns import AgeColumns
from bayes_sr.io.ages import (
    INCOMPLETE,
    AgeTable,
    broods_from_run,
    drop_incomplete,
    ends_in_steps,
    missing_shares,
    read_ages,
)
from bayes_sr.io.headers import COUNTS, meaning
from bayes_sr.io.options import Options
from bayes_sr.io.roles import Roles, missing_role, option_hint
from bayes_sr.io.series import Series, StockRows, agree, ahead, mostly_agree
from bayes_sr.io.uncertainty import complete_cvs, read_cv
from bayes_sr.screening import GUESSED_UNIT, in_one_unit
from bayes_sr.stock import UNIT_NOTES

_LONGEST_LAG = 10
_LARGEST_AGE_SAMPLE = 10_000


@dataclass
class Returns:
    """Works out ``counts`` and their ``cvs``, each with all of `COUNTS` as keys and NaN where unknown.

    ``positions`` ends up holding the roles that were really used.
    """

    rows: StockRows
    roles: Roles
    age_columns: AgeColumns | None
    options: Options
    positions: dict[str, int] = field(default_factory=dict)
    counts: dict[str, Series] = field(default_factory=dict)
    cvs: dict[str, Series] = field(default_factory=dict)
    lag: int | None = None
    ages: pd.DataFrame | None = None
    age_sample_size: Series | None = None

    def __post_init__(self) -> None:
        self.lag = None if self.options.lag is None else int(self.options.lag)
        self.positions, self.timing = dict(self.roles.positions), self.roles.timing
        self._read_counts()
        self._recognise_run()
        ages = read_ages(self.rows, self.age_columns) if self.age_columns else None
        if ages and self._ages_are_by_brood(ages):
            self._recruits_from_ages(ages)
            self._check_catch()
        elif "recruits" in self.positions and (self._has("recruits") or not self._has_returns()):
            self.age_columns = None
            self._check_catch()
        else:
            self._from_run_table(ages)

    def _has(self, count: str) -> bool:
        return not np.isnan(self.counts[count]).all()

    def _has_returns(self) -> bool:
        return self._has("run") or self._has("catch")

    def _blank(self) -> Series:
        return np.full(len(self.rows.years), np.nan)

    def _run(self) -> Series:
        """The run as given, or else spawners plus catch."""
        run = self.counts["run"]
        return np.where(np.isnan(run), self.counts["spawners"] + self.counts["catch"], run)

    def _read_counts(self) -> None:
        rows, positions, counts = self.rows, self.positions, self.counts
        scales = {c: meaning(rows.table.labels[positions[c]]).scale for c in COUNTS if c in positions}
        unit = next((scale for scale in scales.values() if scale), None)
        for count in COUNTS:
            given = count in positions
            counts[count] = (
                rows.counts(positions[count], zero_is_legal=count == "catch") if given else self._blank()
            )
        if self.roles.more_catch:
            counts["catch"] = rows.summed([positions["catch"], *self.roles.more_catch])
        if unit and None in scales.values():
            if self._unlabelled_are_fish(scales):
                scales = {count: scale or 1 for count, scale in scales.items()}
                rows.say("mixed_units", GUESSED_UNIT)
            else:
                rows.say(
                    "reading", "Only some headers state a unit. All counts were taken to be in the same one."
                )
        factors = {count: scale / unit for count, scale in scales.items() if scale and unit and scale != unit}
        for count, factor in factors.items():
            counts[count] *= factor
            rows.say(
                "reading", f"{rows.header(positions[count])} was multiplied by {factor:g}, to match units."
            )
        if unit:
            rows.say("unit", UNIT_NOTES[unit])
        if "harvest_rate" in positions:
            counts["run"] = counts["spawners"] / (1 - self._harvest_rate(positions["harvest_rate"]))
            rows.say("reading", "The run was worked out as spawners / (1 - harvest rate).")
        if "spawners" not in positions:
            left = counts["run"] - counts["catch"]
            rows.say("reading", "Spawners were worked out as run - catch.")
            rows.note(
                "left_out", left <= 0, "Spawners were left out where the catch is the whole run or more"
            )
            counts["spawners"] = np.where(left > 0, left, np.nan)
        # A CV may describe a count that the table only implies.
        implied = {"run": self._run(), "catch": counts["run"] - counts["spawners"]}
        for count in COUNTS:
            values = np.where(np.isnan(counts[count]), implied.get(count, np.nan), counts[count])
            self.cvs[count] = read_cv(
                rows, positions, count, values / factors.get(count, 1), self.options.cv_unit
            )

    def _unlabelled_are_fish(self, scales: Mapping[str, float | None]) -> bool:
        """Whether returns per spawner are believable only if counts with no stated unit are single fish."""
        returns = next((name for name in ("recruits", "run", "catch") if name in scales), "spawners")
        fish, spawners = (self.counts[name][self.counts[name] > 0] for name in (returns, "spawners"))
        if not (fish.size and spawners.size):
            return False
        # A catch can be a smaller share of the spawners than a whole return can.
        as_written = float(np.median(fish) / np.median(spawners)) * (2.5 if returns == "catch" else 1)
        as_fish = as_written * (scales[returns] or 1) / (scales["spawners"] or 1)
        return in_one_unit(as_fish) and not in_one_unit(as_written)

    def _harvest_rate(self, position: int) -> Series:
        rate = self.rows.numbers(position)
        bare = ~self.rows.percents(position) & (rate > 0)
        if bare.any() and np.median(rate[bare]) > 1:
            rate[bare] /= 100
        self.rows.refuse((rate < 0) | (rate >= 1), position, "is not a harvest rate from 0 to under 100%.")
        return rate

    def _recognise_run(self) -> None:
        """A column named like recruits that is its own row's catch plus spawners is the run."""
        rows, positions, counts = self.rows, self.positions, self.counts
        if "recruits" not in positions or "recruits" in self.options.named or "run" in positions:
            return
        header = rows.header(positions["recruits"])
        same_year = counts["spawners"] + counts["catch"]
        if mostly_agree(counts["recruits"], same_year) and not self._fitting_lags(same_year):
            rows.say(
                "reading", f"{header} is its own year's catch plus spawners, so it is the run, not recruits."
            )
            for role in [role for role in positions if role.startswith("recruits")]:
                positions[role.replace("recruits", "run")] = positions.pop(role)
            for series in (counts, self.cvs):
                series["run"], series["recruits"] = series["recruits"], self._blank()
            return
        classes = meaning(rows.table.labels[positions["recruits"]]).classes
        if self.timing is None and "return" in classes and "brood" not in classes and not self._has("catch"):
            rows.say(
                "reading",
                f"{header} was taken as recruits by brood year. If it is the run that came back in the row's "
                f"year, name it with {option_hint('run')}.",
            )

    def _fitting_lags(self, run: Series) -> list[int]:
        recruits = self.counts["recruits"]
        return [lag for lag in range(1, _LONGEST_LAG + 1) if mostly_agree(recruits, ahead(run, lag))]

    def _ages_are_by_brood(self, ages: AgeTable) -> bool:
        assert self.age_columns is not None
        if not ages.are_shares and mostly_agree(self._run(), ages.totals):
            return False
        if self._has("recruits"):
            return self.timing != "return" or mostly_agree(self.counts["recruits"], ages.totals)
        says = self.age_columns.classes
        if (
            self.timing == "return"
            or "run" in says
            or (ages.are_shares and self.timing is None and "recruits" not in says)
        ):
            return False
        if self.timing == "brood" and not self._has_returns():
            return True
        if ends_in_steps(ages) or (says & {"recruits", "brood"} and not self._has_returns()):
            return True
        if self.timing is None and self._has_returns() and not says & {"recruits", "brood"}:
            return False
        if self.timing == "brood" and "brood_year" in (self.options.columns or {}):
            return True
        if self.timing == "brood" and not ages.are_shares:
            return True
        raise DataError(
            f"{self.rows.table.grid.source}: the age columns could be by brood year or by return year. Name "
            f"the year's column with {option_hint('brood_year')} or as return_year."
        )

    def _recruits_from_ages(self, ages: AgeTable) -> None:
        rows, recruits = self.rows, self.counts["recruits"]
        missing, recent = missing_shares(ages)
        if self._has("recruits"):
            # An old total may have been filled in by the agency, which knows best.
            partial = (missing > INCOMPLETE) & ~recent & (recruits > 0)
            rows.note(
                "reading",
                partial,
                "Totals were used as given, though main ages are missing from the broods of",
            )
            missing = np.where(recent, missing, 0.0)
            if not ages.are_shares:
                differ = ~agree(recruits, ages.totals) & ~np.isnan(recruits + ages.totals)
                rows.note(
                    "reading", differ, "Totals were used as given, though they are not the sum of the ages in"
                )
        elif ages.are_shares:
            raise missing_role(rows.table, "recruits", "the total recruits that the age shares divide")
        else:
            recruits = ages.totals
            rows.say("reading", "Recruits are the sum of the age columns, taken as by brood year.")
        self.counts["recruits"] = drop_incomplete(rows, recruits, missing, self.options.keep_incomplete)

    def _check_catch(self) -> None:
        """In a brood table, find the lag at which catch and spawners add up to the recruits, if any."""
        rows, counts = self.rows, self.counts
        if not self._has_returns():
            return
        recruits, run = counts["recruits"], self._run()
        lags = self._fitting_lags(run)
        if self.lag is None and len(lags) == 1:
            self.lag = lags[0]
            rows.say(
                "reading", f"Lag {self.lag} was inferred: recruits equal catch plus spawners that much later."
            )
        elif self.lag is not None and lags and self.lag not in lags:
            raise DataError(
                f"{rows.table.grid.source}: lag is given as {self.lag}, but recruits equal catch plus "
                f"spawners {lags[0]} years later."
            )
        if self.lag is not None and mostly_agree(recruits, later := ahead(run, self.lag), least=1):
            differ = ~agree(recruits, later) & ~np.isnan(recruits + later)
            rows.note(
                "reading",
                differ,
                f"Recruits are not catch plus spawners {self.lag} years later for the broods of",
            )
            self._balance()
            return
        # Left in, they would let a model rebuild recruits that contradict the table's own.
        unused = [self.positions[count] for count in ("run", "catch") if count in self.positions]
        for role in [role for role in self.positions if role.startswith(("run", "catch"))]:
            del self.positions[role]
        for count in ("run", "catch"):
            counts[count], self.cvs[count] = self._blank(), self._blank()
        if unused:
            rows.say(
                "left_out",
                f"Not used: {' and '.join(map(rows.header, unused))}. A run or catch is by return year, and "
                "this does not add up to the recruits at a single age.",
            )

    def _balance(self) -> None:
        """Make run = spawners + catch wherever two of them are known."""
        rows, counts = self.rows, self.counts
        run, spawners, catch = counts["run"], counts["spawners"], counts["catch"]
        short = (run < spawners) & ~agree(run, spawners)
        if "run" in self.positions and 2 * short.sum() > np.count_nonzero(run > 0):
            rows.refuse(
                short, self.positions["run"], "is fewer than the spawners, as in most years. Check units."
            )
        rows.note("left_out", short, "The run was left out where it is smaller than the spawners")
        run[short] = np.nan
        differ = ~agree(run, spawners + catch) & ~np.isnan(run + spawners + catch)
        rows.note("filled_in", differ, "Catch was replaced by run - spawners where the three do not add up")
        counts["catch"] = np.where(np.isnan(catch) | differ, np.maximum(run - spawners, 0), catch)
        counts["run"] = self._run()
        complete_cvs(rows, counts, self.cvs)

    def _from_run_table(self, ages: AgeTable | None) -> None:
        rows, counts = self.rows, self.counts
        if ages and not ages.are_shares and not self._has_returns():
            counts["run"] = ages.totals
            rows.say("reading", "The run is the sum of the age columns, taken as by return year.")
        elif not self.positions.keys() & {"run", "catch", "harvest_rate"}:
            raise missing_role(rows.table, "recruits", "recruits, run or catch")
        self._balance()
        if ages and self.lag is None:
            self._from_run_by_age(ages)
            return
        if ages:
            rows.say("left_out", f"The age columns were not used, since lag is given as {self.lag}.")
        self.age_columns = None
        self.lag = self.lag or self._implied_lag()
        counts["recruits"] = ahead(counts["run"], self.lag)
        self.cvs["recruits"] = ahead(self.cvs["run"], self.lag)

    def _implied_lag(self) -> int:
        counted = np.any([self.counts[count] > 0 for count in ("spawners", "run", "catch")], axis=0)
        steps = np.diff(self.rows.years[counted])
        if steps.size and not (steps % 2).any() and np.median(steps) == 2:
            self.rows.say(
                "reading", "The years step by two, so lag 2 was assumed: every fish returns at age two."
            )
            return 2
        raise DataError(
            f"{self.rows.table.grid.source} gives the run or catch by return year, but not the ages that "
            "would assign it to broods. If every fish returns at one age, give it as lag= (--lag); otherwise "
            "add age columns. If a column is already recruits by brood year, name it with "
            f"{option_hint('recruits')}."
        )

    def _from_run_by_age(self, table: AgeTable) -> None:
        rows, counts = self.rows, self.counts
        ages, shares = table.by_total_age()
        if table.are_shares:
            whole = 100 if np.nanmedian(table.totals) > 10 else 1
            rows.note(
                "filled_in",
                np.abs(table.totals / whole - 1) > 0.03,
                "Age shares that do not add up were rescaled in",
            )
        recruits, self.cvs["recruits"], missing = broods_from_run(
            rows, counts["run"], self.cvs["run"], ages, shares
        )
        rows.say("reading", f"Recruits were built from the run and its ages, {ages[0]} to {ages[-1]}.")
        counts["recruits"] = drop_incomplete(rows, recruits, missing, self.options.keep_incomplete)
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
            mostly_agree(self.counts[count], table.totals, 1) for count in ("run", "spawners", "catch")
        )
        whole = not (np.nan_to_num(table.values) % 1).any()
        if table.are_shares or expanded or not whole or np.nanmax(table.totals) > _LARGEST_AGE_SAMPLE:
            return None
        self.rows.say("reading", "The age columns were taken as counts of the fish sampled.")
        return table.totals
