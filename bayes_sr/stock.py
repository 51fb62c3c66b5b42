"""One stock's counts, by year."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayes_sr.display import Result, format_years
from bayes_sr.errors import DataError, check_integer
from bayes_sr.notes import Note

# Columns that describe the fish spawned in a year, and those that describe the fish returning in it.
BROOD_COLUMNS = ("spawners", "recruits", "spawners_cv", "recruits_cv", "weight")
RETURN_COLUMNS = ("catch", "catch_cv", "age_sample_size")
UNIT_NOTES = {
    1e3: "Numbers of fish are in thousands, as in the table.",
    1e6: "Numbers of fish are in millions, as in the table.",
}


@dataclass(frozen=True, repr=False, eq=False)
class Stock(Result):
    """A stock as it was read. Make one with `read_stock` or `load_dataset`.

    Attributes
    ----------
    name
        The stock's name.
    table
        A row for each year with any count, sorted, with index ``year``. ``spawners`` and ``recruits`` are
        always there: positive, or NaN where missing or left out. Recruits are by brood year. Where known,
        ``spawners_cv``, ``recruits_cv``, ``weight`` (positive), and, by return year, ``catch`` (zero is
        legal), ``catch_cv`` and ``age_sample_size``.
    lag
        The age at return, where every fish has the same.
    ages
        For a run table with ages: each return year's shares (rows sum to 1; NaN without a sample), a
        column for each total age.
    covariates
        The table's other numeric columns, by brood year.
    excluded
        Brood years that the user or the file's flag left out. Their recruits are NaN.
    columns
        The header that played each role.
    notes
        What was assumed, left out or doubtful.
    yield_obstacle
        Why recruits less spawners is not a yield, as when recruits are smolts or in another unit; or None.
    """

    name: str
    table: pd.DataFrame
    lag: int | None = None
    ages: pd.DataFrame | None = None
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    excluded: tuple[int, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    yield_obstacle: str | None = None

    @property
    def broods(self) -> pd.DataFrame:
        """The usable broods: those with both spawners and recruits."""
        columns = [column for column in BROOD_COLUMNS if column in self.table]
        return self.table[columns].dropna(subset=["spawners", "recruits"]).rename_axis("brood_year")

    def select(self, *, period: tuple[int, int] | None = None, exclude: Iterable[int] = ()) -> "Stock":
        """The stock with only the broods of a period (both ends included), less the excluded brood years.

        Spawners stay, since one brood's spawners are also part of an earlier brood's return.
        """
        years = self.table.index
        if isinstance(exclude, str) or not isinstance(exclude, Iterable):
            raise DataError(f"exclude must be a list of brood years, not {exclude!r}.")
        dropped = {check_integer("A year to exclude", year) for year in exclude}
        if unknown := dropped.difference(years):
            raise DataError(f"Cannot exclude {format_years(unknown)}: {self.name} has no such brood year.")
        left_out = f"Brood years left out on request: {format_years(dropped)}."
        notes = [Note("requested", left_out)] if dropped else []
        if period is not None:
            first, last = check_period(period)
            outside = years[(years < first) | (years > last)]
            if self.broods.index.difference(outside).empty:
                raise DataError(f"{self.name} has no usable brood in {first}-{last}.")
            dropped.update(int(year) for year in outside)
            notes.append(Note("requested", f"Only the broods of {first}-{last} are used, on request."))
        table = self.table.copy()
        table.loc[sorted(dropped), "recruits"] = np.nan
        excluded = tuple(sorted(dropped.union(self.excluded)))
        return replace(self, table=table, excluded=excluded, notes=[*self.notes, *notes])

    def _title(self) -> str:
        years = self.broods.index
        span = f", {years[0]}-{years[-1]}" if len(years) else ""
        return f"{self.name}: {len(years)} broods{span}" + (f", lag {self.lag}" if self.lag else "")

    def _sections(self) -> list[pd.DataFrame | str]:
        roles = ", ".join(f"{role} = {header!r}" for role, header in self.columns.items())
        return [f"Columns: {roles}."] if roles else []


def check_period(period: object) -> tuple[int, int]:
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise DataError(f"period must be (first year, last year), not {period!r}.")
    first, last = (check_integer("A year of the period", year) for year in period)
    if first > last:
        raise DataError(f"The period {first}-{last} ends before it starts.")
    return first, last


def check_stock(stock: object) -> Stock:
    if not isinstance(stock, Stock):
        raise DataError(
            f"Expected a Stock, not {type(stock).__name__}. Make one with read_stock or load_dataset."
        )
    return stock


def cv_to_sigma(cv: "pd.Series | np.ndarray | float") -> np.ndarray:
    """The standard deviation, on the log scale, of a lognormal error with this CV."""
    return np.asarray(np.sqrt(np.log1p(np.square(cv))), dtype=float)
