"""Fish by age: brood tables from runs, and broods that have not all come back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.recipe import Recipe
from bayes_sr.core.stock import UNAGED, total_age
from bayes_sr.tables.parse.age_headers import AgeBlock
from bayes_sr.tables.parse.series import (
    INCOMPLETE,
    MAIN_AGE,
    Mask,
    Series,
    StockRows,
    ahead,
    mostly_agree,
    typical_ratio,
)

_SHORT = 0.03


@dataclass(frozen=True)
class AgeTable:
    """A row for each year and a column for each age column; ``ages`` are their total ages.

    ``unaged`` is each row's fish of no stated age. ``timing`` is ``brood`` or ``return`` if the sums show it.
    """

    block: AgeBlock
    values: Series
    ages: NDArray[np.int64]
    are_shares: bool
    unaged: Series
    timing: str | None = None

    @property
    def totals(self) -> Series:
        """Each row's sum, or NaN where it has no aged fish."""
        sums = np.nansum(self.values, axis=1)
        return np.where(sums > 0, sums + self.unaged, np.nan)

    @property
    def shares(self) -> Series:
        return np.asarray(np.nan_to_num(self.values) / (self.totals - self.unaged)[:, None])

    def main_blanks(self) -> Series:
        """The usual share of the main ages that are blank in a row that has others."""
        usual = np.nanmean(self.shares, axis=0)
        blank = np.isnan(self.values) & (self.totals > 0)[:, None]
        # Where blanks are common, they are how the table writes zero.
        is_main = (usual > MAIN_AGE) & (blank.sum(axis=0) <= np.count_nonzero(self.totals > 0) / 3)
        return np.asarray(blank @ (usual * is_main))

    def diagonals(self, direction: int) -> Series:
        """Sums by brood of rows that are return years (1), or by return year of rows that are broods (-1)."""
        values = np.where(np.isnan(self.totals)[:, None], np.nan, np.nan_to_num(self.values))
        main = np.nanmean(self.shares, axis=0) > 0.01
        parts = np.column_stack([ahead(values[:, i], direction * age) for i, age in enumerate(self.ages)])
        return np.where(np.isnan(parts[:, main]).any(axis=1), np.nan, np.nansum(parts, axis=1))

    def by_total_age(self) -> tuple[NDArray[np.int64], Series]:
        """Every age from the youngest to the oldest that has fish, and each row's shares of them."""
        seen = self.ages[np.nansum(self.values, axis=0) > 0]
        ages = np.arange(seen.min(), seen.max() + 1)
        return ages, self.shares @ (self.ages[:, None] == ages)


def age_table(block: AgeBlock, values: Series, are_shares: bool, timing: str | None = None) -> AgeTable:
    """``values`` has a column for each of the block's ages, and then for each that has no age."""
    aged, ages = len(block.ages), np.array(list(block.ages.values()))
    return AgeTable(block, values[:, :aged], ages, are_shares, np.nansum(values[:, aged:], axis=1), timing)


def read_ages(rows: StockRows, recipe: Recipe) -> AgeTable | None:
    """The ages that the recipe names, if they hold any fish."""
    if not recipe.ages:
        return None
    names = {rows.table.locate("ages", header): age for header, age in recipe.ages.items()}
    ages = {position: total_age(age) for position, age in names.items() if age != UNAGED}
    unaged = tuple(position for position in names if position not in ages)
    block = AgeBlock(ages, unaged=unaged, names={i: age for i, age in names.items() if "." in age})
    values = np.column_stack([rows.as_written(position, may_be_empty=True) for position in [*ages, *unaged]])
    rows.note(
        "left_out", np.asarray((values < 0).any(axis=1)), "Negative values in the age columns were left out"
    )
    values[values < 0] = np.nan
    table = age_table(
        block, recipe.multiply.get("ages", 1) * values, recipe.ages_are == "shares", recipe.ages_by
    )
    if np.isnan(table.totals).all():
        rows.say("left_out", "The age columns hold no fish, and were not used.")
        return None
    return table


def missing_shares(table: AgeTable) -> tuple[Series, Mask]:
    """The usual share of each brood's missing ages, and which broods are recent.

    Zeros and blanks are both typed for fish that did not come and for fish that have not come yet. What tells
    them apart is the return year: in one that has not happened, or was not recorded, every age is empty.
    """
    fish = np.nan_to_num(table.values) > 0
    aged = np.asarray(fish.any(axis=1))
    returning = np.arange(len(fish))[:, None] + table.ages
    finished = aged & (returning[:, np.asarray(fish.any(axis=0))].max(axis=1) <= returning[fish].max())
    usual = table.shares[finished if finished.any() else aged].mean(axis=0)

    possible = np.bincount(returning.ravel(), (aged[:, None] * usual).ravel())
    found = np.bincount(returning.ravel(), (fish * usual).ravel())
    # Not quite zero, so that a stray entry in a rare age does not vouch for a whole year.
    recorded = found > 0.1 * possible
    blank = np.isnan(table.values)
    # A column that is blank throughout is another stock's.
    recent = returning[:, ~blank.all(axis=0)].max(axis=1) >= np.flatnonzero(recorded).max()
    empty = ~fish & ~recorded[returning]
    # In a column that is otherwise filled in, a blank is no zero.
    unfilled = blank & ~blank[finished & ~recent].any(axis=0) & (finished & ~recent).any()
    # The first return years hold only the youngest ages, which may truly have been zero.
    missing = np.where(recent[:, None], empty | unfilled, empty & (blank | (possible[returning] > 0.9)))
    return np.where(aged, missing @ usual, 0.0), recent


def drop_incomplete(rows: StockRows, recruits: Series, missing: Series, keep: bool) -> Series:
    """Recruits without the broods that lack too much."""
    incomplete = (missing > INCOMPLETE) & (recruits > 0)
    cause = f"ages that usually make up over {INCOMPLETE:.0%} of the return are missing"
    rows.note_used(
        "reading",
        (missing > 0.01) & ~incomplete & (recruits > 0),
        f"Broods used as they stand, though ages that usually make up 1% to {INCOMPLETE:.0%} are missing",
    )
    if keep:
        rows.note_used(
            "doubtful_reading",
            incomplete,
            f"Incomplete broods were kept on request; their recruits are too low, as {cause}",
        )
        return recruits
    rows.note(
        "left_out",
        incomplete,
        f"Incomplete broods were left out, as {cause}",
        Remedy("To keep them, give ", Setting("keep_incomplete", True), "."),
    )
    return np.where(incomplete, np.nan, recruits)


def by_return_year(
    table: AgeTable, years: NDArray[np.int64], totals: Series | None, *, are_broods: bool
) -> pd.DataFrame:
    """`Stock.returns`. Each row's ages divide its total, if ``totals`` are given, and otherwise are fish."""
    fish, is_short = table.values, np.zeros(len(years), dtype=bool)
    if totals is not None:
        # What a row's ages add up to when none is missing. A sample has no such figure.
        wholes = (np.full(len(years), 1.0), np.full(len(years), 100.0), totals)
        whole = next((one for one in wholes if abs(typical_ratio(table.totals, one) - 1) < _SHORT), np.nan)
        is_short = (table.totals < (1 - _SHORT) * whole) & (are_broods | np.isnan(fish).any(axis=1))
        fish = fish * (totals / np.where(is_short, whole, table.totals - table.unaged))[:, None]
    if totals is not None and not are_broods:
        # Beside ages that make up the whole run, a blank is a zero.
        fish = np.where((np.isnan(table.totals) | is_short)[:, None], fish, np.nan_to_num(fish))
        fish = np.where(np.isnan(table.totals * totals)[:, None], np.nan, fish)
    columns: dict[str, pd.Series] = {}
    for i in np.argsort(table.ages, kind="stable"):
        age = int(table.ages[i])
        name = table.block.names.get(list(table.block.ages)[i], str(age))
        column = pd.Series(fish[:, i], years + age * are_broods)
        columns[name] = columns[name].add(column, fill_value=0) if name in columns else column
    if totals is not None and not are_broods:
        columns[UNAGED] = pd.Series(np.where(np.isnan(table.totals), totals, np.nan), years)
    returns = pd.DataFrame(columns).rename_axis("year")
    return returns[(returns > 0).any(axis=1)].dropna(axis=1, how="all")


def broods_from_run(
    run: Series, run_cv: Series, ages: NDArray[np.int64], shares: Series
) -> tuple[Series, Series, Series]:
    """Recruits R[t] = sum over a of run[t + a] share[t + a, a], their CV, and the usual share missing."""
    unaged = np.isnan(shares[:, 0])
    usual = shares[~unaged].mean(axis=0)
    filled = np.where(unaged[:, None], usual, shares)
    parts = np.column_stack([ahead(run * filled[:, i], age) for i, age in enumerate(ages)])
    errors = np.column_stack([ahead(run_cv, age) for age in ages]) * parts
    recruits = np.nansum(parts, axis=1)
    recruits[recruits == 0] = np.nan
    cv = np.sqrt(np.where(parts > 0, errors**2, 0).sum(axis=1)) / recruits
    return recruits, cv, np.isnan(parts) @ usual


def missing_from_totals(recruits: Series, run: Series, ages: AgeTable) -> Series | None:
    """If the recruits were made from the run and these ages, the usual share that each brood lacks."""
    built, _, missing = broods_from_run(run, run * np.nan, *ages.by_total_age())
    if not mostly_agree(recruits, np.where(missing <= INCOMPLETE, built, np.nan)):
        return None
    # A total well above the part that is back was completed by other means.
    return np.where(np.abs(built / np.where(recruits > 0, recruits, np.nan) - 1) < INCOMPLETE, missing, 0.0)
