"""What was known of a stock's runs before a year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.drift import running_mean
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import UNAGED, Stock, line_name, total_age
from bayes_sr.core.zeros import empty_years, failed_broods, unentered_warnings

FEWEST_RUNS = 8
_MEMORY = 0.9
# Shares of a usual run: that of a rare age and of a main one, and what the latest run must have counts of.
_RARE, _MAIN, _NEARLY_WHOLE = 0.05, 0.2, 0.8
_MOST = 0.5
# An age that is blank in this many runs together is no longer being recorded.
_GONE = 5


@dataclass(frozen=True, eq=False)
class History:
    """Each table has a row for every year up to the one to forecast, whose fish are NaN.

    Attributes
    ----------
    fish
        By return year, a column for each age.
    runs
        Their sums, where no more than rare ages are missing.
    spawners
        The parents of each cell of ``fish``.
    is_excluded
        The cells of the broods that the user left out.
    horizon
        The years from the last count of fish to the forecast.
    """

    fish: pd.DataFrame
    runs: pd.Series
    spawners: pd.DataFrame
    is_excluded: pd.DataFrame
    horizon: int
    notes: list[str]

    @property
    def year(self) -> int:
        return int(self.fish.index[-1])


def of_broods(by_brood: pd.Series, like: pd.DataFrame) -> pd.DataFrame:
    """For each return year and age, the value for the brood of those fish."""
    values = {age: by_brood.reindex(like.index - total_age(age)).to_numpy(float) for age in like}
    return pd.DataFrame(values, like.index)


def next_year(stock: Stock) -> int:
    """The first year with no count of its run or its spawners, if a forecast can reach so far."""
    fish, usual, _ = _counted(_returns(stock))
    years = fish.index[usual.where(fish.notna()).sum(axis=1) >= _NEARLY_WHOLE]
    if years.empty:
        raise DataError(f"{stock.name} has no count of returning fish to forecast from.")
    ages = {total_age(age) for age in fish}
    runs = years.union(empty_years(stock))
    coming = _year_after(runs.union(stock.table["spawners"].dropna().index), ages)
    return coming if coming - max(ages) <= runs[-1] else _year_after(runs, ages)


def _year_after(counted: pd.Index, ages: set[int]) -> int:
    """With one age at return, only the lines that have lately had fish will have more."""
    later = range(int(counted[-1]) + 1, int(counted[-1]) + max(ages) + 1)
    return next(year for year in later if len(ages) > 1 or year - max(ages) in counted)


def counted_fish(stock: Stock) -> pd.DataFrame:
    """The fish by return year and age, with NaN for what was not counted or has yet to return."""
    return _counted(_returns(stock))[0]


def counted_runs(stock: Stock) -> pd.Series:
    """The runs that the table has whole, by return year."""
    fish, usual, _ = _counted(_returns(stock))
    return _whole_runs(fish, usual).dropna()


def counted_run(stock: Stock, year: int) -> float | None:
    """The run of that year, if the table has it whole."""
    fish, usual, _ = _counted(_line_of(_returns(stock), year).loc[:year])
    run = _whole_runs(fish, usual).get(year, np.nan)
    return None if np.isnan(run) else float(run)


def already_counted(stock: Stock, year: int) -> list[str]:
    """A warning if `next_year` is not the future, as where the runs end long before the spawners."""
    counted = _returns(stock).index.union(stock.table["spawners"].dropna().index)
    if counted[-1] < year:
        return []
    text = (
        f"This is for {year}, the year after the last whole run, though the table has counts as late as "
        f"{counted[-1]}. Check the latest runs' zeros and blanks."
    )
    return [Note("doubtful_reading", text, Remedy("For another year, give ", Setting("year"), "."))]


def history_before(stock: Stock, year: int) -> History:
    returns = _line_of(_returns(stock), year).loc[: year - 1]
    line = f" in {line_name(year)} years" if _has_lines(returns) else ""
    fish, usual, notes = _counted(returns)
    runs = _whole_runs(fish, usual)
    if runs.count() < FEWEST_RUNS:
        raise DataError(
            f"{stock.name} has too few years to forecast from: {runs.count()} whole run(s){line} before "
            f"{year}, and at least {FEWEST_RUNS} are needed."
        )
    last = int(fish.dropna(how="all").index[-1])
    notes += _about_zeros(stock, usual.loc[last], year)
    if year - last > (oldest := max(map(total_age, fish))):
        raise DataError(
            f"{year} is too far ahead: {stock.name}'s last count of returning fish{line} is of {last}, and "
            f"none returns older than {oldest}. The latest year that can be forecast is {last + oldest}."
        )
    notes += _about_the_last_run(fish.loc[last], usual.loc[last], returns.index[returns.index > last])
    years = pd.RangeIndex(int(fish.index[0]), year + 1, name="year")
    fish = fish.reindex(years)
    is_excluded = of_broods(pd.Series(1.0, list(stock.excluded)), fish).notna()
    if is_excluded.any(axis=None):
        text = "The broods that were left out do not shape the forecast's regressions. Their fish still count"
        notes.append(Note("left_out", f"{text} in the runs, and as siblings."))
    spawners = of_broods(stock.table["spawners"], fish)
    return History(fish, runs.reindex(years), spawners, is_excluded, year - last, notes)


def _has_lines(returns: pd.DataFrame) -> bool:
    return bool(returns.columns.drop(UNAGED, errors="ignore").map(total_age).tolist() == [2])


def _line_of(returns: pd.DataFrame, year: int) -> pd.DataFrame:
    """A two-year fish's odd and even years are separate populations, which can differ a thousandfold."""
    return returns[returns.index % 2 == year % 2] if _has_lines(returns) else returns


def _about_zeros(stock: Stock, usual: pd.Series, year: int) -> list[Note]:
    """A warning of recent zeros. The forecast is refused if they are the run's own parents."""
    ages = usual.groupby(total_age).sum()
    # A later zero was not known before that year, and another line's does not bear on it.
    step = 2 if ages.index.tolist() == [2] else 1
    recent = range(year - 2 * ages.index.max(), year, step)
    empty = [brood for brood in empty_years(stock) if brood in recent]
    failed = [brood for brood in failed_broods(stock) if brood in recent and brood + ages.index.min() <= year]
    facts = [f"no spawners were counted in {format_years(empty)}"] if empty else []
    if failed:
        facts += [f"no fish returned from the spawning of {format_years(failed)}"]
    if not facts:
        return unentered_warnings(stock) if year >= min(stock.zeros.get("unentered", [year + 1])) else []
    blank = "If a zero means that the fish were not counted, leave its cell blank."
    if ages[(year - ages.index).isin([*empty, *failed])].sum() >= _MOST:
        raise DataError(
            f"Expect few or no fish of {stock.name} in {year}, since {' and '.join(facts)}. A forecast from "
            f"the years that had fish would be far too high, so none is given. {blank}"
        )
    text = (
        f"This forecast may be far too high, since it cannot allow for zeros: {' and '.join(facts)}. {blank}"
    )
    return [Note("zero_counts", text)]


def _whole_runs(fish: pd.DataFrame, usual: pd.DataFrame) -> pd.Series:
    """An age that had yet to be recorded is judged by its share of the fish since."""
    begun, runs = fish.notna().cummax(), fish.sum(axis=1)
    since = fish.sum() / begun.mul(runs, axis=0).sum()
    lacking = usual.where(begun, since, axis=1).where(fish.isna()).sum(axis=1)
    return runs.where((runs > 0) & (lacking <= _RARE))


def _about_the_last_run(fish: pd.Series, usual: pd.Series, later: pd.Index) -> list[str]:
    notes: list[str] = []
    if zeros := ", ".join(fish.index[(fish == 0) & (usual > _MAIN)]):
        text = (
            f"The run of {fish.name} has no fish of age {zeros}, which is usually a main age. That was taken "
            "as a true zero. If they were not counted, leave the cell blank."
        )
        notes.append(Note("suspect_count", text))
    if blanks := ", ".join(fish.index[fish.isna()]):
        text = (
            f"Age {blanks} has no count in {fish.name}, so neither the forecast nor its record takes it as a"
        )
        notes.append(Note("left_out", f"{text} sibling."))
    if later.size:
        text = (
            f"The fish of {format_years(later)} were not used, since most of the usual ages are zero there."
        )
        notes.append(Note("suspect_count", text))
    return notes


def _returns(stock: Stock) -> pd.DataFrame:
    if "smolt_unit" in stock.life:
        raise DataError(f"{stock.name}'s recruits are smolts, and a forecast needs the adults' runs.")
    if stock.returns is not None:
        return stock.returns
    table = stock.table
    run = stock.first_returns + table["catch"] if "catch" in table else table["spawners"] * np.nan
    if stock.lag:
        recruits = table["recruits"].set_axis(table.index + stock.lag)
        return recruits.combine_first(run).dropna().to_frame(str(stock.lag))
    if stock.ages is not None:
        aged = stock.ages.mul(run, axis=0).rename(columns=str)
        return aged.assign(**{UNAGED: run.where(aged.isna().all(axis=1))}).dropna(how="all")
    raise DataError(
        f"{stock.name} has no ages, so its recruits cannot be placed in the years that they return. Add the "
        "returns by age.",
        Remedy("If every fish returns at one age, give ", Setting("lag"), " instead."),
    )


def _counted(returns: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The fish by age, with NaN for what was not counted; each age's usual share to date; and notes."""
    ages = sorted(returns.columns.drop(UNAGED, errors="ignore"), key=lambda age: (total_age(age), age))
    fish = returns[[age for age in ages if (returns[age] > 0).any()]]
    fish, notes = _still_recorded(fish)
    usual = usual_shares(fish)
    # Zeros are also typed for the younger ages, whose broods are still to be entered, and for whole years.
    before, has_fish = usual.shift().fillna(0.0), fish > 0
    leading = fish.notna() & ~has_fish.cummax(axis=1)
    found, possible, unentered = (
        before.where(cells).sum(axis=1) for cells in (has_fish, fish.notna(), leading)
    )
    is_empty = ((unentered > possible / 2) | (found < _RARE * possible)) & (possible > _RARE)
    fish = fish.mask(is_empty, axis=0)
    # A rare age that has come and gone before is blank when there are none.
    is_gap = fish.isna() & fish.ffill().notna() & fish.notna().any(axis=1).to_numpy()[:, None]
    has_come_back = (fish.notna() & is_gap.cummax()).cummax()
    fish = fish.mask(is_zero := is_gap & has_come_back & (usual < _RARE), 0.0)
    is_unaged = returns.get(UNAGED, pd.Series(np.nan, returns.index)).notna() & usual.any(axis=1)
    if is_unaged.any():
        fish = fish.mask(is_unaged, usual.mul(returns[UNAGED], axis=0), axis=0)
    said = (
        ("left_out", is_empty, "Taken as not counted, since most of the usual ages are zero: the runs of"),
        ("filled_in", is_zero.any(axis=1), "Blanks in rare ages were taken as zeros in the runs of"),
        ("filled_in", is_unaged, "Runs with no ages were divided as the earlier ones were, in"),
    )
    notes += [
        Note(kind, f"{text} {format_years(fish.index[years])}.") for kind, years, text in said if years.any()
    ]
    return fish, usual, notes


def usual_shares(fish: pd.DataFrame) -> pd.DataFrame:
    """Each age's recent share of the fish, up to and including each year."""
    usual = running_mean(fish, _MEMORY)
    return usual.div(usual.sum(axis=1), axis=0).fillna(0.0)


def _still_recorded(fish: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The fish without the ages that have long been blank. A rare one has only been absent."""
    aged, notes = fish.dropna(how="all"), list[str]()
    for age in aged.columns[aged.tail(_GONE).isna().all()]:
        last = aged[age].last_valid_index()
        if aged[age].sum() < _RARE * aged.loc[:last].sum().sum():
            fish = fish.assign(**{age: fish[age].mask(fish.index.isin(aged.index[aged.index > last]), 0.0)})
        else:
            fish = fish.drop(columns=age)
            text = (
                f"Age {age} has no count after {last}, so it is in neither the forecast nor the earlier runs."
            )
            notes.append(Note("doubtful_reading", text))
    return fish, notes
