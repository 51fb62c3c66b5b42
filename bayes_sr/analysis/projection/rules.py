"""Harvest rules as the user gives them, and as the fishery of a projection follows them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.analysis.simulation.ages import counted_runs
from bayes_sr.analysis.simulation.managers import (
    HIGHEST_RATE,
    FixedEscapement,
    FixedHarvestRate,
    GoalRange,
    LudwigWaltersManager,
    Manager,
    NaiveManager,
    PerfectKnowledge,
    Season,
    StateSpaceManager,
)
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError, check_counts
from bayes_sr.core.fish import check_size, read_fish
from bayes_sr.core.formatting import format_count, format_number, format_years, listed
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.stock import Stock

# They forecast the run from their own curve, and their rate is a share of whatever run then comes.
_FORECASTERS = (NaiveManager, LudwigWaltersManager, StateSpaceManager, PerfectKnowledge)
_POINTS_DESCRIBED = 4
_RUNS = "Each run of a harvest rule"


@dataclass(frozen=True, init=False)
class HarvestRule:
    """A harvest rate that depends on the size of the run, for `project` or `compare_managers`.

    The rate follows straight lines between the points, and is level beyond the first and the last.

    Parameters
    ----------
    runs
        Sizes of the run, from the smallest to the largest, in the stock's own unit.
    rates
        The share of the run that is caught at each of those sizes, from 0 to 1.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> rule = sr.HarvestRule(runs=[0, 7e6, 20e6], rates=[0, 0.15, 0.7])
    >>> rule.rate_at([3.5e6, 30e6]).tolist()
    [0.075, 0.7]
    """

    runs: tuple[float, ...]
    rates: tuple[float, ...]

    def __init__(self, runs: ArrayLike, rates: ArrayLike) -> None:
        given = np.atleast_1d(np.asarray(runs, dtype=object))
        sizes = check_counts(_RUNS, [read_fish(_RUNS, run, zero=True) for run in given], zero=True)
        shares = _check_shares("A harvest rule's rates", rates)
        if len(sizes) != len(shares):
            raise DataError(
                f"A harvest rule needs one rate for each run, and this has {len(sizes)} run(s) and "
                f"{len(shares)} rate(s)."
            )
        if (wrong := np.flatnonzero(np.diff(sizes) <= 0)).size:
            first, second = map(format_count, sizes[wrong[0] : wrong[0] + 2])
            raise DataError(
                f"A harvest rule's runs must be in increasing order, but {second} comes after {first}."
            )
        object.__setattr__(self, "runs", tuple(sizes.tolist()))
        object.__setattr__(self, "rates", tuple(shares.tolist()))

    def rate_at(self, run: ArrayLike) -> Floats:
        """The harvest rate at each of these sizes of run."""
        return np.asarray(np.interp(np.asarray(run, dtype=float), self.runs, self.rates))

    def __call__(self, season: Season) -> Floats:
        return np.minimum(self.rate_at(season.run), HIGHEST_RATE)


Rule: TypeAlias = "float | pd.Series | HarvestRule | Manager"
# (the assessed run, noise on (0, 1), the repeat spawners) -> the harvest rate
ByRun: TypeAlias = Callable[[Floats, Floats, Floats | float], Floats]


@dataclass(frozen=True, eq=False)
class FishingPlan:
    """A rule that has been checked. It has one of ``by_year``, ``by_run`` and ``manager``.

    Attributes
    ----------
    sees_run
        Whether its rate is of the assessed run, and not of the true one.
    sizes
        The numbers of fish that the rule names.
    goal
        The spawners that it aims to leave, on average, if it has such an aim.
    """

    name: str
    description: str
    by_year: pd.Series | None = None
    by_run: ByRun | None = None
    manager: Manager | None = None
    sees_run: bool = False
    sizes: Sequence[float] = ()
    goal: float | None = None

    def rate_at(self, runs: Floats) -> Floats:
        """At these assessed runs; NaN if the run does not set the rate."""
        if self.by_run:
            return self.by_run(runs, np.full_like(runs, 0.5), 0.0)
        is_constant = self.by_year is not None and self.by_year.nunique() == 1
        return np.full_like(
            runs, self.by_year.iloc[0] if self.by_year is not None and is_constant else np.nan
        )


def named_rules(rules: Any) -> dict[str, Rule]:
    """A lone rule stands for a dict of one."""
    if isinstance(rules, Real | pd.Series) or callable(rules):
        return {"Your rule": rules}
    if not isinstance(rules, Mapping) or not rules:
        raise DataError('The rules must be a dict by name, such as {"closed": 0.0, "half": 0.5}.')
    by_name = {str(name): rule for name, rule in rules.items()}
    if len(by_name) < len(rules) or not all(name.strip() for name in by_name):
        raise DataError("Each rule needs a name of its own.")
    return by_name


def check_rules(rules: Mapping[str, Rule], stocks: Sequence[Stock]) -> None:
    """Refuse a rule whose fish are not in the unit of these stocks, which it manages as one."""
    for name, rule in rules.items():
        if isinstance(rule, FixedEscapement | GoalRange):
            ends = [rule.goal] if isinstance(rule, FixedEscapement) else [rule.lower, rule.upper]
            check_size(f"The rule {name!r}", ends, _total(stock.table["spawners"] for stock in stocks))
        elif isinstance(rule, HarvestRule) and len(rule.runs) > 1:
            # Not every table gives the run, which is at least its spawners.
            runs = (
                pd.concat([counted_runs(one), one.table["spawners"]], axis=1).max(axis=1) for one in stocks
            )
            check_size(f"The rule {name!r}", rule.runs, _total(runs), of="runs")


def _total(counts: Iterable[pd.Series]) -> pd.Series:
    """By year, with its mean standing in for a stock that was not counted."""
    table = pd.concat(counts, axis=1, ignore_index=True).sort_index().dropna(how="all")
    return table.fillna(table.mean()).sum(axis=1)


def plan_for(name: str, rule: Rule, years: Ints) -> FishingPlan:
    if isinstance(rule, FixedHarvestRate):
        rule = rule.rate
    if isinstance(rule, Real) and not isinstance(rule, bool):
        return _fixed_rate(name, float(rule), years)
    if isinstance(rule, pd.Series):
        return _rates_by_year(name, rule, years)
    if isinstance(rule, HarvestRule):
        return _by_size_of_run(name, rule)
    if isinstance(rule, FixedEscapement):
        rule = rule._as_range()
    if isinstance(rule, GoalRange):
        return _for_escapement(name, rule)
    if isinstance(rule, _FORECASTERS):
        return FishingPlan(name, "a manager who forecasts each run from a curve", manager=rule)
    if callable(rule) and not isinstance(rule, type):
        return FishingPlan(name, "your own manager", manager=rule, sees_run=True)
    raise DataError(
        f"The rule {name!r} must be a harvest rate, a Series of rates by year, a HarvestRule, or a manager "
        f"such as sr.simulation.FixedEscapement(goal); not {rule!r}."
    )


def _check_shares(what: str, rates: Any) -> Floats:
    try:
        shares = np.atleast_1d(np.asarray(rates, dtype=float))
    except (TypeError, ValueError):
        raise DataError(f"{what} must be numbers from 0 to 1.") from None
    if shares.ndim != 1:
        raise DataError(f"{what} must be a flat list of numbers from 0 to 1.")
    if (bad := shares[~((shares >= 0) & (shares <= 1))]).size:
        raise DataError(f"{what} must be from 0 to 1 (0.3 for 30% of the run), not {bad[0]:g}.")
    return shares


def percent(rate: float) -> str:
    return f"{100 * rate:.3g}%"


def _fixed_rate(name: str, rate: float, years: Ints) -> FishingPlan:
    try:
        _check_shares(f"The harvest rate of the rule {name!r}", rate)
    except DataError as error:
        if not 100 < rate < np.inf:
            raise
        hint = Remedy(
            "For an escapement goal, give ", code(f"sr.simulation.FixedEscapement({rate:.0f})"), "."
        )
        raise DataError(error, hint) from None
    text = f"catch {percent(rate)} of every run" if rate else "catch nothing"
    return FishingPlan(name, text, by_year=pd.Series(rate, years))


def _rates_by_year(name: str, rates: pd.Series, years: Ints) -> FishingPlan:
    if not pd.api.types.is_numeric_dtype(rates.index) or not rates.index.is_unique:
        raise DataError(f"The rule {name!r} needs the calendar year as its index, with each year once.")
    needed = rates.reindex(years)
    if needed.isna().any():
        raise DataError(
            f"The rule {name!r} has no harvest rate for {format_years(years[needed.isna()])}. The projection "
            f"needs one for every run from {years[0]} to {years[-1]}."
        )
    shares = _check_shares(f"The harvest rates of the rule {name!r}", needed)
    text = f"catch a share that is set for each year, from {percent(shares.min())} to {percent(shares.max())}"
    return FishingPlan(name, text, by_year=pd.Series(shares, years))


def _by_size_of_run(name: str, rule: HarvestRule) -> FishingPlan:
    points = [
        f"{percent(rate)} of a run of {format_number(run)}"
        for run, rate in zip(rule.runs, rule.rates, strict=True)
    ]
    text = listed(points) if len(points) <= _POINTS_DESCRIBED else f"from {points[0]} to {points[-1]}"
    return FishingPlan(
        name,
        f"catch a share that follows the size of the run: {text}",
        by_run=lambda run, uniform, repeats: rule.rate_at(run),
        sees_run=True,
        sizes=rule.runs[-1:] if len(rule.runs) > 1 else (),
    )


def _for_escapement(name: str, goal: GoalRange) -> FishingPlan:
    ends = " to ".join(dict.fromkeys(map(format_number, (float(goal.lower), float(goal.upper)))))
    limits = [f"at least {percent(goal.min_rate)}"] if goal.min_rate > 0 else []
    if goal.max_rate < 1:
        limits.append(f"at most {percent(goal.max_rate)}")
    text = f"leave {ends} spawners and catch the rest"
    text += f", but catch {listed(limits)} of the run" if limits else ""
    return FishingPlan(
        name,
        text,
        by_run=goal._rate_at,
        sees_run=True,
        sizes=(goal.upper,),
        goal=(goal.lower + goal.upper) / 2,
    )
