"""A stock's spawners, recruits, run and catch in one unit."""

import numpy as np

from bayes_sr.core.recipe import Recipe
from bayes_sr.tables.parse.headers import COUNTS
from bayes_sr.tables.parse.series import Mask, Series, StockRows, lacks_main_age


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

    def drop(self, count: str) -> None:
        """Take a count out, with its errors."""
        for role in [role for role in self.columns if role.startswith(count)]:
            del self.columns[role]
        self.values[count], self.cvs[count] = self.blank(), self.blank()
