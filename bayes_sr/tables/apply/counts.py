"""A stock's spawners, recruits, run and catch in one unit, with their counting errors as CVs."""

import numpy as np

from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.recipe import Recipe
from bayes_sr.tables.parse.headers import COUNTS
from bayes_sr.tables.parse.series import Mask, Series, StockRows, adds_up, ahead, lacks_main_age

# A bare CV above this is more likely a percentage.
LARGEST_CV = 2.0
MEASURES = ("cv", "se", "variance")


class Counts:
    """The counts that a recipe names.

    Attributes
    ----------
    columns
        The positions of each role's columns. A role that turns out to have no use is taken out.
    values, cvs
        These have all of `COUNTS` as keys, and NaN where unknown.
    worked_out
        Marks the values of a `Stock`'s columns that are not counts.
    """

    def __init__(self, rows: StockRows, recipe: Recipe) -> None:
        self.rows, self.recipe = rows, recipe
        self.columns = {
            role: [rows.table.locate(role, name) for name in names if name]
            for role, names in recipe.columns.items()
        }
        self.worked_out: dict[str, Mask] = {}
        self.values = values = {count: self.read(count) for count in COUNTS}
        self.cvs = {count: self.blank() for count in COUNTS}
        if "harvest_rate" in self.columns:
            self.harvest_rates = rates = self.fractions("harvest_rate")
            rows.refuse(
                (rates < 0) | (rates >= 1),
                self.at("harvest_rate"),
                "is not a harvest rate from 0 to under 100%.",
            )
            values["run"] = values["spawners"] / (1 - rates)
            rows.say("reading", "The run was worked out as spawners / (1 - harvest rate).")
            self.worked_out["catch"] = ~np.isnan(rates) & np.isnan(values["catch"])
        if "spawners" not in self.columns and {"run", "catch"} <= self.columns.keys():
            left = values["run"] - values["catch"]
            rows.say("reading", "Spawners were worked out as run - catch.")
            rows.note(
                "left_out", left <= 0, "Spawners were left out where the catch is the whole run or more"
            )
            values["spawners"] = np.where(left > 0, left, np.nan)

    def at(self, role: str) -> int:
        """The position of the role's first column."""
        return self.columns[role][0]

    def header(self, role: str) -> str:
        return " + ".join(map(self.rows.header, self.columns[role]))

    def read(self, count: str) -> Series:
        """A count in the stock's unit. Its columns are added."""
        if not (positions := self.columns.get(count)):
            return self.blank()
        factor, has_zeros = self.recipe.multiply.get(count, 1), count not in ("spawners", "recruits", "run")
        if len(positions) == 1:
            return factor * self.rows.counts(
                positions[0], zero_is_legal=has_zeros, is_escapement=count == "spawners"
            )
        parts = np.column_stack([self.rows.counts(position, zero_is_legal=True) for position in positions])
        blank, total = np.isnan(parts), np.nansum(parts, axis=1)
        # A fishery that has no figure was usually closed, but fish that were not counted were there.
        lacks = lacks_main_age(blank, parts, True) & (count != "catch")
        some = ~blank.all(axis=1)
        self.rows.note(
            "left_out", lacks & some, f"Sums of {self.header(count)} were left out where a main part is blank"
        )
        self.rows.note(
            "filled_in",
            blank.any(axis=1) & some & ~lacks,
            f"A missing part of the {count} was taken as zero in",
        )
        zero = (total == 0) & some & ~lacks & (not has_zeros)
        kind = "zero_escapement" if count == "spawners" else "left_out"
        self.rows.note(kind, zero, f"Zero values of {self.header(count)} were left out")
        return factor * np.where(some & ~lacks & ~zero, total, np.nan)

    def fractions(self, role: str) -> Series:
        return self.as_fractions(self.at(role), self.rows.numbers(self.at(role)))

    def shares(self, role: str) -> Series:
        values = self.fractions(role)
        problem = "is not a share from 0 to 1, or from 0% to 100%."
        self.rows.refuse((values < 0) | (values > 1), self.at(role), problem)
        return values

    def as_fractions(self, position: int, values: Series) -> Series:
        if not any(position in self.rows.table.find(name) for name in self.recipe.percent):
            return values
        return np.where(self.rows.percents(position), values, values / 100)

    def has(self, count: str) -> bool:
        return not np.isnan(self.values[count]).all()

    def has_returns(self) -> bool:
        return self.has("run") or self.has("catch")

    def blank(self) -> Series:
        return np.full(len(self.rows.years), np.nan)

    def run(self) -> Series:
        """The run as given, or else spawners plus catch."""
        run = self.values["run"]
        return np.where(np.isnan(run), self.values["spawners"] + self.values["catch"], run)

    def run_makes_recruits(self, lag: int | None) -> bool:
        return bool(lag) and adds_up(self.values["recruits"], ahead(self.run(), lag or 0))

    def drop(self, count: str) -> None:
        """Take a count out, with its errors."""
        for role in [role for role in self.columns if role.startswith(count)]:
            del self.columns[role]
        self.values[count], self.cvs[count] = self.blank(), self.blank()


def errors_of(counts: Counts, count: str) -> dict[str, int]:
    """The column of each measure of the count's error."""
    return {m: counts.at(f"{count}_{m}") for m in MEASURES if f"{count}_{m}" in counts.columns}


def read_errors(counts: Counts) -> None:
    """Fill in ``counts.cvs``. A CV may describe a count that the table only implies."""
    values = counts.values
    implied = {"run": counts.run(), "catch": values["run"] - values["spawners"]}
    for count in COUNTS:
        if errors := errors_of(counts, count):
            known = np.where(np.isnan(values[count]), implied.get(count, np.nan), values[count])
            counts.cvs[count] = read_cv(counts, errors, count, known / counts.recipe.multiply.get(count, 1))


def read_cv(counts: Counts, errors: dict[str, int], count: str, values: Series) -> Series:
    """The CV of ``values``, from the count's CV column or else its standard error or variance."""
    rows, cv = counts.rows, counts.blank()
    for measure, position in errors.items():
        given = rows.as_written(position)
        rows.note("left_out", given < 0, f"Negative values of {rows.header(position)} were left out")
        given[given < 0] = np.nan
        if measure == "cv":
            cv = counts.as_fractions(position, given)
            if np.count_nonzero(cv > LARGEST_CV) > np.count_nonzero(cv <= LARGEST_CV):
                rows.say(
                    "doubtful_reading",
                    f"{rows.header(position)} was read as fractions, but looks like percentages.",
                )
            continue
        rows.refuse(
            rows.percents(position),
            position,
            "is a percentage.",
            Remedy("If it is a CV, give ", column(f"{count}_cv", rows.table.headers[position]), "."),
        )
        implied = (given if measure == "se" else np.sqrt(given)) / np.where(values > 0, values, np.nan)
        if (used := np.isnan(cv) & ~np.isnan(implied)).any():
            rows.say("reading", f"The CV of {count} was worked out from {rows.header(position)}.")
            if np.nanmax(given) <= LARGEST_CV and np.nanmedian(implied) < 1e-3:
                rows.refuse(
                    used & (given > 0),
                    position,
                    "is too small for an error in fish.",
                    Remedy(
                        "If it is on the log scale, which makes it nearly a CV, give ",
                        column(f"{count}_cv", rows.table.headers[position]),
                        ".",
                    ),
                )
            cv = np.where(used, implied, cv)
    rows.note("detail", cv > 1, f"The CV of {count} is over 100% in")
    return cv


def complete_cvs(rows: StockRows, counts: dict[str, Series], cvs: dict[str, Series]) -> None:
    """Fill the CV of spawners or catch from var(run) = var(spawners) + var(catch)."""
    variance = {count: np.square(cvs[count] * counts[count]) for count in ("run", "spawners", "catch")}
    variance["catch"][counts["catch"] == 0] = 0
    for count, other in (("spawners", "catch"), ("catch", "spawners")):
        rest = variance["run"] - variance[other]
        wanted = np.isnan(cvs[count]) & (counts[count] > 0)
        found = wanted & (rest >= 0)
        cvs[count][found] = np.sqrt(rest[found]) / counts[count][found]
        rows.note(
            "filled_in",
            found,
            f"The CV of {count} was derived from var(run) = var(spawners) + var(catch) for",
        )
        rows.note(
            "detail",
            wanted & (rest < 0),
            f"The run's variance is less than that of {other}, so {count} has no CV in",
        )
