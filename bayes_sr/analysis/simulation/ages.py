"""When a stock's fish come back, and which of them have been counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.history import counted_fish
from bayes_sr.core.errors import DataError, check_counts, check_integer
from bayes_sr.core.formatting import format_share, listed
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import USUAL_GENERATION, Stock, generation_length, total_age, with_every_brood
from bayes_sr.decisions.recent import counted_spawners, recent_broods

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit

ReturnAges: TypeAlias = int | Mapping[int, float] | None
# Ages at return drift, so their shares are those of this many of the latest whole broods.
_BROODS, FEWEST_BROODS = 20, 5
# Shares of a brood: an age under the first joins its neighbour, and a whole brood may lack the second.
_NEGLIGIBLE, _RARE = 0.002, 0.05
# The Dirichlet concentration of a brood's shares where the table cannot tell it, and the limits where it can.
USUAL_CONCENTRATION, _CONCENTRATIONS = 20.0, (2.0, 1e4)
OLDEST_AGE = 30


@dataclass(frozen=True, eq=False)
class Maturity:
    """The ages at return.

    Attributes
    ----------
    shares, concentration
        The mean share of a brood that returns at each age, and the Dirichlet concentration about it.
    spacing
        The years from one run to the next.
    counted
        The fish that have returned, by brood year and age, with NaN for the rest. It may be empty.
    """

    shares: dict[int, float]
    concentration: float
    spacing: int
    counted: pd.DataFrame
    note: Note

    @property
    def generation(self) -> int:
        """How many successive runs make a generation. Odd and even lines are never averaged together."""
        if list(self.shares) == [2]:
            return 1
        return max(round(sum(age * share for age, share in self.shares.items()) / self.spacing), 1)

    @property
    def line_spacing(self) -> int:
        """The years from one run to the next in a line. Odd and even years are two lines."""
        return 2 if list(self.shares) == [2] else self.spacing

    @property
    def whole_broods(self) -> pd.DataFrame:
        return _whole(self.counted).tail(_BROODS)

    def arguments(self) -> dict[str, Any]:
        """Those of a `Population`."""
        if len(self.shares) == 1:
            return {"lag": min(self.shares), "all_lines": self.spacing == 1}
        return {"ages": self.shares, "age_concentration": self.concentration}


def maturity_of(fit: "Fit", given: ReturnAges, *, may_assume: bool = False) -> Maturity:
    """With ``may_assume``, a stock that has no ages and no lag is given a usual age, and not refused."""
    stock, sampled, none = fit.stock, fit.sampled, pd.DataFrame()
    counted = none if stock.lag else fish_by_brood(stock)
    has_ages = sampled.spec.observation.by_age or not _whole(counted).empty
    if given is not None and (has_ages or stock.lag):
        raise DataError(
            f"{stock.name}'s ages at return are known already, so leave out ", named("return_ages"), "."
        )
    concentration, source = USUAL_CONCENTRATION, "as you gave them"
    if sampled.spec.observation.by_age:
        means = sampled.samples["maturity"].mean(axis=0)
        shares = dict(zip(np.asarray(sampled.design.coords["age"]).tolist(), means.tolist(), strict=True))
        concentration = max(float(np.median(sampled.samples["maturity_concentration"])), 1.0)
        counted, source = none, "as the fit estimates"
    elif has_ages:
        counted = _pooled(counted)
        broods = _whole(counted).tail(_BROODS)
        shares, concentration = _dirichlet(broods.div(broods.sum(axis=1), axis=0))
        source = f"as the broods of {broods.index[0]}-{broods.index[-1]} did"
    elif may_assume and not stock.lag:
        spacing = _spacing(fit)
        age = spacing if spacing > 1 else usual_age(stock)
        text = (
            f"The fit has no ages and no lag, so every simulated fish returns at age {age}. Give lag= to "
            "change that."
        )
        return Maturity({age: 1.0}, concentration, spacing, none, Note("model", text))
    else:
        shares, counted = given_shares(stock, given), none
    if (spacing := _spacing(fit)) > 1 and list(shares) != [spacing]:
        raise DataError(
            f"{stock.name} has a brood only every {spacing} years, but its fish return at age "
            f"{listed(map(str, shares))}, so the runs in between cannot be projected."
        )
    if len(shares) == 1:
        text = f"Every fish returns at age {min(shares)}."
    else:
        ages = listed(f"{format_share(share)} at age {age}" for age, share in shares.items())
        text = f"On average a brood returns {ages}, {source}. The shares vary from brood to brood."
    return Maturity(shares, concentration, spacing, counted, Note("model", text))


def fish_by_brood(stock: Stock) -> pd.DataFrame:
    """The adults counted from each brood at each total age. It is empty where the table has no such ages."""
    if (stock.returns is None and stock.ages is None) or "smolt_unit" in stock.life:
        return pd.DataFrame()
    fish = counted_fish(stock)
    usual, by_age = fish.mean() / fish.mean().sum(), {}
    for age, columns in fish.columns.groupby(fish.columns.map(total_age)).items():
        is_lacking = fish[columns].isna() @ usual[columns] > _RARE
        by_age[int(age)] = fish[columns].sum(axis=1, min_count=1).mask(is_lacking).set_axis(fish.index - age)
    return pd.DataFrame(by_age).sort_index().sort_index(axis=1).dropna(how="all")


def counted_runs(stock: Stock) -> pd.Series:
    """Each year's whole run, where the table gives it."""
    table = stock.table
    runs = stock.first_returns + table["catch"] if "catch" in table else pd.Series(dtype=float)
    if stock.lag:
        returned = recent_broods(with_every_brood(stock), len(table))["returned"]
        runs = runs.combine_first(returned.set_axis(returned.index + stock.lag))
    elif not (broods := fish_by_brood(stock)).empty:
        by_year = pd.DataFrame({age: fish.set_axis(fish.index + age) for age, fish in broods.items()})
        runs = runs.combine_first(_whole(by_year).sum(axis=1))
    return runs.dropna()


def _whole(fish: pd.DataFrame) -> pd.DataFrame:
    """The rows that have fish, and lack no more than rare ages."""
    if fish.empty:
        return fish
    lacking = fish.isna() @ (fish.mean() / fish.mean().sum()).fillna(0.0)
    return fish[(lacking <= _RARE) & (fish.sum(axis=1) > 0)].fillna(0.0)


def _pooled(counted: pd.DataFrame) -> pd.DataFrame:
    totals = _whole(counted).tail(_BROODS).sum()
    kept = totals.index[totals > _NEGLIGIBLE * totals.sum()]
    pooled = counted[kept].copy()
    for age in counted.columns.difference(kept):
        pooled[kept[np.abs(kept - age).argmin()]] += counted[age].fillna(0.0)
    return pooled


def _dirichlet(shares: pd.DataFrame) -> tuple[dict[int, float], float]:
    """By the method of moments."""
    mean, concentration = shares.mean(), USUAL_CONCENTRATION
    if len(shares) >= FEWEST_BROODS:
        concentration = (mean * (1 - mean)).sum() / max(shares.var().sum(), 1e-12) - 1
    by_age = dict(zip(mean.index.tolist(), mean.tolist(), strict=True))
    return by_age, float(np.clip(concentration, *_CONCENTRATIONS))


def recipe_ages(stock: Stock) -> dict[int, float] | None:
    shares = stock.recipe.settings.get("return_ages", {}) if stock.recipe else {}
    return {int(age): share for age, share in shares.items()} or None


def given_shares(stock: Stock, given: ReturnAges) -> dict[int, float]:
    """The share that returns at each age, for a table that has no ages."""
    if given is None and not stock.lag:
        given = recipe_ages(stock)
    if isinstance(given, Mapping) and given:
        ages = [check_integer("An age at return", age, 1, OLDEST_AGE) for age in given]
        shares = check_counts("The share that returns at an age", list(given.values()))
        if abs(shares.sum() - 1) > 0.011:
            raise DataError(f"The shares of the ages at return must add up to 1, not {shares.sum():g}.")
        return dict(sorted(zip(ages, (shares / shares.sum()).tolist(), strict=True)))
    if isinstance(given, Integral):
        return {check_integer("An age at return", given, 1, OLDEST_AGE): 1.0}
    if given is not None:
        raise DataError(named("return_ages"), f" must be an age, or each age's share; not {given!r}.")
    if not stock.lag:
        raise DataError(
            f"A projection needs the age at return, and {stock.name}'s table does not give it.",
            Remedy("If every fish returns at one age, read the stock with ", Setting("lag"), "."),
            Remedy(
                "If they return at several, give their shares, as in ",
                Setting("return_ages", {4: 0.6, 5: 0.4}),
                ".",
            ),
        )
    return {stock.lag: 1.0}


def _spacing(fit: "Fit") -> int:
    """A stock that was fitted in only one of its lines has a run only in that line's years."""
    fitted = fit.sampled.years
    years = fitted if fit.sampled.design.step == 2 else counted_spawners(fit.stock).index.to_numpy()
    return int(np.gcd.reduce(np.diff(years)))


def usual_age(stock: Stock) -> int:
    """The table's mean age at return. Failing that, a stock counted every second year is a two-year fish."""
    if age := generation_length(stock):
        return age
    spacing = int(np.gcd.reduce(np.diff(counted_spawners(stock).index)))
    return spacing if spacing > 1 else USUAL_GENERATION


def largest_return(stock: Stock) -> float:
    return float(max(recent_broods(stock, len(stock.table))["returned"].max(), stock.table["spawners"].max()))
