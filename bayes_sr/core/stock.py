"""One stock's counts, by year."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, NoCurveError, check_integer
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, column, named, sentences
from bayes_sr.core.notes import Note, of_kind
from bayes_sr.core.recipe import Recipe

# Columns that describe the fish spawned in a year, and those that describe the fish returning in it.
BROOD_COLUMNS = ("spawners", "recruits", "spawners_cv", "recruits_cv", "weight")
# The shares of a year's spawners who are not its recruits.
NOT_RECRUITS = ("hatchery_share", "repeat_share")
UNAGED = "unaged"
# The years in a generation, where no age at return is known.
USUAL_GENERATION = 4
NO_CURVE = "No curve can be fitted to escapements alone"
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
        legal), ``catch_cv``, ``age_sample_size``, and the spawners' ``hatchery_share`` and
        ``repeat_share``. Where recruits are smolts, each brood's ``marine_survival``. Where they were
        named, the spawners' ``female_share`` and ``fecundity``.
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
        Why the stock has no yield, as when recruits are smolts of unknown survival; or None.
    counts, count_cvs
        For a stock with indices, each series by year, with any absolute count first. ``spawners`` in
        ``table`` is their splice.
    catchabilities, unscaled
        Each index's catchability in that splice, and the indices that nothing ties to fish.
    life
        Those of ``marine_survival`` and ``repeat_survival`` that were given as numbers, and, where recruits
        are smolts, ``smolt_unit``: their unit in that of the spawners.
    returns
        For a table with ages, the fish by return year, those of incomplete broods included. A column is an
        age, such as ``"1.3"`` or ``"5"``, or ``"unaged"``. Blanks and zeros are as they were written.
    zeros
        The years of the zeros that ``table`` cannot hold, under ``spawners`` (none were counted),
        ``recruits`` (the brood failed), ``unreturned`` (a brood still at sea) and ``unentered`` (a last row
        of nothing but zeros).
    left_out
        The recruits of each brood that `select` left out, by brood year.
    worked_out
        For a column of ``table``, the years whose values are not counts: interpolated shares, a ``catch``
        from a harvest rate, or a ``marine_survival`` that is adults over counted smolts.
    recipe
        Every choice that the reader made, to print, save and give back as ``recipe``. It is None for a stock
        that was not read from a table.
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
    counts: pd.DataFrame | None = None
    count_cvs: pd.DataFrame | None = None
    catchabilities: dict[str, float] = field(default_factory=dict)
    unscaled: list[str] = field(default_factory=list)
    life: dict[str, float] = field(default_factory=dict)
    returns: pd.DataFrame | None = None
    zeros: dict[str, list[int]] = field(default_factory=dict)
    left_out: dict[int, float] = field(default_factory=dict)
    worked_out: dict[str, list[int]] = field(default_factory=dict)
    recipe: Recipe | None = None

    @property
    def broods(self) -> pd.DataFrame:
        """The usable broods: those with both spawners and recruits."""
        # A review's refits read this over a thousand times, and dropna takes four times as long.
        table = self.table
        usable = pd.notna(table["spawners"].to_numpy()) & pd.notna(table["recruits"].to_numpy())
        columns = {name: table[name].array[usable] for name in BROOD_COLUMNS if name in table}
        return pd.DataFrame(columns, table.index[usable].rename("brood_year"))

    @property
    def escapements(self) -> "pd.Series[float]":
        """Every count of spawners, with recruits or without, less those of the excluded years."""
        return self.table["spawners"].drop(list(self.excluded), errors="ignore").dropna()

    @property
    def first_returns(self) -> "pd.Series[float]":
        """The spawners who are recruits: all but hatchery fish and repeat spawners."""
        others = [self.table[name].fillna(0.0) for name in NOT_RECRUITS if name in self.table]
        return self.table["spawners"] * (1 - sum(others)) if others else self.table["spawners"]

    @property
    def has_absolute_count(self) -> bool:
        """Whether some series counts the spawners in fish, and is not only an index of them."""
        return self.counts is None or self.counts.columns[0] not in self.catchabilities

    @property
    def has_marine_survival(self) -> bool:
        """Whether a marine survival was given, as a number or by brood."""
        return "marine_survival" in self.life or "marine_survival" in self.table

    @property
    def has_repeat_spawners(self) -> bool:
        """Whether a survival or a share of repeat spawners was given."""
        return "repeat_survival" in self.life or "repeat_share" in self.table

    @property
    def recruits_mismatch(self) -> str | None:
        """Why recruits are not adults in the spawners' unit, if they are not."""
        return self.yield_obstacle or ("The recruits are smolts." if "smolt_unit" in self.life else None)

    @property
    def has_only_escapements(self) -> bool:
        """Whether the table gave no way to work out recruits. Such a stock cannot be fitted."""
        if self.has_only_returns:
            return False
        has_source = self.columns.keys() & {"recruits", "ages", "smolts"} or (
            self.lag and "catch" in self.table
        )
        return not has_source and bool(self.table["recruits"].isna().all())

    @property
    def has_only_returns(self) -> bool:
        """Whether the table gave returns and no spawners. Such a stock serves only to forecast runs."""
        has_source = self.columns.keys() & {"spawners", "indices"} or {"run", "catch"} <= self.columns.keys()
        return self.recipe is not None and not has_source

    @property
    def usable_years(self) -> pd.Index:
        """Those of the broods, or else of the escapements or the returns, if the table has only these."""
        if self.has_only_returns and self.returns is not None:
            return self.returns.index
        return (self.escapements if self.has_only_escapements else self.broods).index

    def select(self, *, period: tuple[int, int] | None = None, exclude: Iterable[int] = ()) -> "Stock":
        """The stock with only the broods of a period (both ends included), less the excluded brood years.

        Spawners stay, since one brood's spawners are also part of an earlier brood's return.
        """
        years = self.table.index.union(self.zeros.get("spawners", []))
        if isinstance(exclude, str) or not isinstance(exclude, Iterable):
            raise DataError(named("exclude"), f" must be a list of brood years, not {exclude!r}.")
        dropped = {check_integer("A year to exclude", year) for year in exclude}
        if unknown := dropped.difference(years):
            raise DataError(f"Cannot exclude {format_years(unknown)}: {self.name} has no such brood year.")
        text = f"Brood years left out on request: {format_years(dropped)}."
        notes = [Note("requested", text)] if dropped else []
        recipe = self.recipe and self.recipe.selected(
            None if period is None else check_period(period), dropped
        )
        if period is not None:
            first, last = check_period(period)
            outside = years[(years < first) | (years > last)]
            if self.usable_years.difference(outside).empty:
                raise DataError(f"{self.name} has no usable brood in {first}-{last}.")
            dropped.update(int(year) for year in outside)
            notes.append(Note("requested", f"Only the broods of {first}-{last} are used, on request."))
        table = self.table.copy()
        rows = table.index.intersection(sorted(dropped.difference(self.excluded)))
        left_out = self.left_out | table["recruits"][rows].to_dict()
        table.loc[table.index.isin(dropped), "recruits"] = np.nan
        excluded = tuple(sorted(dropped.union(self.excluded)))
        return replace(
            self,
            table=table,
            excluded=excluded,
            left_out=left_out,
            recipe=recipe,
            notes=[*without_broods(self.notes, dropped), *notes],
        )

    def _title(self) -> str:
        years = self.usable_years
        span = f", {years.min()}-{years.max()}" if len(years) else ""
        if self.has_only_returns:
            return f"{self.name}: returns in {len(years)} years{span}, and no spawners"
        if self.has_only_escapements:
            return f"{self.name}: {len(years)} escapements{span}, and no broods"
        return f"{self.name}: {len(years)} broods{span}" + (f", lag {self.lag}" if self.lag else "")

    def _sections(self) -> list[Shown]:
        roles = ", ".join(f"{role} = {header!r}" for role, header in self.columns.items())
        summary = [escapement_summary(self)] if self.has_only_escapements and len(self.escapements) else []
        return [*summary, *([f"Columns: {roles}."] if roles else [])]


class BroodsUsed(Note):
    """A note on how some broods were used, which must not go on naming one that is left out."""

    lead: str
    years: list[int]

    @classmethod
    def of(cls, kind: str, lead: str, years: list[int]) -> "BroodsUsed":
        note = cls(kind, f"{lead}: {format_years(years)}.")
        note.lead, note.years = lead, years
        return note


def without_broods(notes: Iterable[str], dropped: Container[int]) -> list[str]:
    kept: list[str] = []
    for note in notes:
        if not isinstance(note, BroodsUsed):
            kept.append(note)
        elif years := [year for year in note.years if year not in dropped]:
            kept.append(BroodsUsed.of(note.kind, note.lead, years))
    return kept


def with_every_brood(stock: Stock) -> Stock:
    """The stock as it was before `select`."""
    recruits = stock.table["recruits"].fillna(pd.Series(stock.left_out, dtype=float))
    excluded = tuple(year for year in stock.excluded if year not in stock.left_out)
    recipe = stock.recipe and replace(stock.recipe, exclude=[], period=[])
    return replace(
        stock, table=stock.table.assign(recruits=recruits), excluded=excluded, left_out={}, recipe=recipe
    )


def counted_from(stock: Stock) -> str | None:
    """One sentence on which columns were the spawners and the recruits, if a table gave them."""
    if not (columns := stock.columns) or stock.has_only_returns:
        return None

    def shown(role: str) -> str:
        headers = stock.recipe.columns.get(role) if stock.recipe else None
        return (" and " if role == "indices" else " + ").join(map(repr, headers or [columns[role]]))

    given = [shown(role) for role in ("spawners", "indices") if role in columns]
    spawners = " with ".join(given) or " less ".join(
        shown(role) for role in ("run", "catch") if role in columns
    )
    returns = next((role for role in ("run", "catch", "harvest_rate") if role in columns), None)
    if recruits := next((role for role in ("smolts", "recruits") if role in columns), None):
        source = f"recruits are {shown(recruits)}"
    elif stock.has_only_escapements:
        source = "the table gives no recruits"
    elif returns:
        timing = f"{stock.lag} year{'s' if stock.lag > 1 else ''} later" if stock.lag else "by age"
        parts = shown(returns) if returns == "run" else f"the spawners and {shown(returns)}"
        source = f"recruits are built from {parts}, {timing}"
    elif "ages" in columns:
        source = "recruits are built from the age columns"
    else:
        return None
    return f"Spawners are {spawners}, and {source}."


def total_age(name: str) -> int:
    """European 1.3 is age 5."""
    fresh, _, sea = name.partition(".")
    return int(fresh) + int(sea) + 1 if sea else int(fresh)


def generation_length(stock: Stock) -> int | None:
    """The mean age at return in whole years, if the table tells it."""
    if stock.lag:
        return stock.lag
    if stock.ages is not None:
        fish = stock.ages.mean()
    elif stock.returns is not None:
        fish = stock.returns.drop(columns=UNAGED, errors="ignore").sum().rename(total_age)
    else:
        return None
    return round(float(np.average(fish.index.astype(float), weights=fish))) if fish.sum() > 0 else None


def line_name(year: int) -> str:
    return "odd" if year % 2 else "even"


def by_brood(stock: Stock, fish: pd.Series) -> pd.Series:
    """Fish by return year, moved to the broods that they came from; NaN where that is unknown."""
    if stock.lag:
        by_age = {stock.lag: fish}
    elif stock.ages is not None:
        shares = stock.ages.reindex(fish.index).fillna(stock.ages.mean())
        by_age = {int(age): fish * shares[age] for age in shares}
    else:
        return pd.Series(np.nan, fish.index)
    return in_brood_years(by_age).sum(axis=1, min_count=1)


def in_brood_years(by_age: dict[int, pd.Series]) -> pd.DataFrame:
    """Counts by return year, a series for each age, as a table by brood year."""
    return pd.DataFrame(
        {age: fish.set_axis(fish.index - age).reindex(fish.index) for age, fish in by_age.items()}
    )


def escapement_summary(stock: Stock) -> pd.DataFrame:
    """One row. Contrast is the largest escapement over the smallest."""
    counts = stock.escapements
    row = {"years": len(counts), "smallest": counts.min(), "median": counts.median(), "largest": counts.max()}
    return pd.DataFrame([row | {"contrast": counts.max() / counts.min()}], index=["escapement"])


def require_broods(stock: Stock) -> Stock:
    """The stock, if it has a brood to fit a curve to."""
    check_stock(stock)
    if stock.has_only_escapements and len(stock.escapements):
        advice: Sequence[str] = of_kind(stock.notes, "no_recruits") or [f"{NO_CURVE}."]
        raise NoCurveError(sentences(f"{stock.name} has no usable brood.", *advice))
    if stock.broods.empty:
        raise DataError(sentences(f"{stock.name} has no usable brood.", *stock.notes))
    return stock


def check_counted(stock: Stock) -> Stock:
    """The stock, if it has a brood or is one of escapements alone or of returns alone."""
    if stock.has_only_returns:
        return stock
    return stock if stock.has_only_escapements and len(stock.escapements) else require_broods(stock)


def check_period(period: object) -> tuple[int, int]:
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise DataError(named("period"), f" must be (first year, last year), not {period!r}.")
    first, last = (check_integer("A year of the period", year) for year in period)
    if first > last:
        raise DataError(f"The period {first}-{last} ends before it starts.")
    return first, last


def check_stock(stock: object, *, needs_spawners: bool = True) -> Stock:
    if not isinstance(stock, Stock):
        raise DataError(
            f"Expected a Stock, not {type(stock).__name__}. Make one with read_stock or load_dataset."
        )
    if needs_spawners and stock.has_only_returns:
        raise DataError(
            f"{stock.name} was read with no spawners, so it serves only to forecast runs. A curve, a goal or "
            "a projection needs counts of spawners.",
            Remedy("If the table has them, name their column with ", column("spawners"), "."),
        )
    return stock


def share_a_unit(stocks: Iterable[Stock]) -> bool:
    """Whether their fish can be added."""
    return len({tuple(of_kind(stock.notes, "unit")) for stock in stocks}) <= 1


def cv_to_sigma(cv: "pd.Series | np.ndarray | float") -> np.ndarray:
    """The standard deviation, on the log scale, of a lognormal error with this CV."""
    return np.asarray(np.sqrt(np.log1p(np.square(np.asarray(cv, dtype=float)))))
