"""How many fish will come back in a year, from all broods."""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, overload

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.covariates import Covariates, standardised
from bayes_sr.analysis.forecast.history import (
    History,
    already_counted,
    counted_run,
    history_before,
    next_year,
)
from bayes_sr.analysis.forecast.known import as_known_before, repeat_spawners
from bayes_sr.analysis.forecast.parts import mix
from bayes_sr.analysis.forecast.record import doubts, forecasts_by_year
from bayes_sr.analysis.forecast.result import RunForecast, RunForecasts
from bayes_sr.analysis.forecast.spread import correlated_normals, draw_ages, ranks, total_sd
from bayes_sr.core.errors import (
    SEEDS,
    DataError,
    check_integer,
    check_probability,
)
from bayes_sr.core.notes import Note, of_kind, ranked
from bayes_sr.core.progress import step
from bayes_sr.core.screening import current_notes
from bayes_sr.core.stock import Stock, check_stock, share_a_unit, total_age
from bayes_sr.tables.goal_table import Current, current_goal

_FROM_THE_READER = ("mixed_units", "suspect_count", "doubtful_reading", "reading", "unit")


@overload
def forecast_run(
    stock: Stock, year: int | None = ..., seed: int = ..., progress: bool = ..., **options: Any
) -> RunForecast: ...
@overload
def forecast_run(
    stock: Mapping[str, Stock], year: int | None = ..., seed: int = ..., progress: bool = ..., **options: Any
) -> RunForecasts: ...
def forecast_run(  # type: ignore[misc]
    stock: Stock | Mapping[str, Stock],
    year: int | None = None,
    seed: int = 1,
    progress: bool = True,
    *,
    goal: Current | Mapping[str, Current] | None = None,
    prob: float = 0.9,
    covariates: Covariates = (),
) -> RunForecast | RunForecasts:
    """Forecast a year's run, in total and by age, from the fish counted before that year.

    Parameters
    ----------
    stock
        A stock with returns by age, or with one age at return (its ``lag``). It need not have spawners.
        A dict of stocks gives their
        forecasts by name, with draws that can be added. One that cannot be forecast is named in a warning,
        and left out.
    year
        By default, the first with no count of its run or its spawners.
    seed
        The same seed gives the same draws. The total's median and interval do not depend on it.
    progress
        Whether to show how many of several stocks are done, on standard error.
    goal
        An escapement goal, for the chance that the run exceeds it and the surplus. It may take any form that
        ``evaluate_goal`` takes, and the lower bound in the year of the run is used. For several stocks, goals
        by name.
    prob
        The probability of each interval.
    covariates
        Headers of the table's other columns, by brood year; or a DataFrame by the year of the run. Each value
        must have been known before the run that it bears on.

    Returns
    -------
    The forecast, with the median and interval of each age and of the total in ``table``, its ``draws``, and
    the ``record`` of how the method would have done in earlier years. For several stocks, a dict of
    forecasts.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> forecast = sr.forecast_run(sr.load_dataset("simulated_chinook"))
    >>> forecast.year
    2024
    >>> forecast.table.index.tolist()
    ['1.2', '1.3', '1.4', '1.5', 'total']
    """
    check_integer("seed", seed, 0, SEEDS - 1)
    check_probability("prob", prob)
    year = None if year is None else check_integer("year", year)
    if not isinstance(stock, Mapping):
        check_stock(stock, needs_spawners=False)
        chosen = next_year(stock) if year is None else year
        return _forecast(stock, chosen, year is None, seed, goal, prob, covariates)[0]

    stocks = {
        name: replace(check_stock(one, needs_spawners=False), name=str(name)) for name, one in stock.items()
    }
    goals = _check_together(stocks, goal)
    failures: dict[str, DataError] = {}
    upcoming = []
    for one in stocks.values():
        # Such a stock's own forecast gives the reason.
        with suppress(DataError):
            upcoming.append(next_year(one))
    chosen = max(upcoming, default=0) if year is None else year
    forecasts, errors = {}, {}
    with step("Forecasting", progress, len(stocks)) as advance:
        for name, one in stocks.items():
            try:
                made = _forecast(one, chosen, year is None, seed, goals.get(name), prob, covariates)
            except DataError as error:
                failures[name] = error
            else:
                forecasts[name], errors[name] = made
            advance()
    if not forecasts:
        raise next(iter(failures.values()))
    # Each stock keeps its own draws. Only their order changes, so that good years fall together as they have.
    places = ranks(correlated_normals(pd.DataFrame(errors), np.random.default_rng(seed)))
    together = RunForecasts(
        (
            name,
            replace(
                one, draws_by_age=one.draws_by_age.iloc[one.draws.argsort()[place]].reset_index(drop=True)
            ),
        )
        for (name, one), place in zip(forecasts.items(), places.T, strict=True)
    )
    together.left_out = failures
    return together


def _forecast(
    stock: Stock, year: int, is_default: bool, seed: int, goal: Any, prob: float, covariates: Covariates
) -> tuple[RunForecast, pd.Series]:
    """The forecast, and the standardised errors of the earlier ones."""
    goal, of_goal = _goal_in(year, goal, stock)
    counted, stock = stock, as_known_before(stock, year)
    history = history_before(stock, year)
    predictors, unused = standardised(stock, history, covariates)
    forecasts = mix(history, predictors)
    if np.isnan(forecasts.total.iloc[-1]):
        raise DataError(f"{stock.name} has no fish before {year} from a brood that was not left out.")
    errors = np.log(history.runs / forecasts.total)
    sd = total_sd(errors, history.horizon, history.fish.shape[1])
    by_year = forecasts_by_year(history, forecasts, sd, prob)
    record = by_year.dropna(subset=["run", "median"])
    # Stocks that are forecast apart with one seed must not share their luck.
    own_stream = zlib.crc32(history.runs.dropna().to_numpy().tobytes())
    draws = draw_ages(forecasts, sd.iloc[-1], history.horizon, np.random.default_rng([seed, own_stream]))
    notes = [*history.notes, *unused, *doubts(record, prob), *_what_was_forecast(stock, history)]
    notes += already_counted(stock, year) if is_default else []
    notes += of_kind(current_notes(stock), *_FROM_THE_READER)
    baselines = by_year.loc[year, ["five_year_mean", "sibling"]].to_dict()
    repeats, said = repeat_spawners(stock, year) if goal is not None else (0.0, [])
    parts = (draws, record, baselines, forecasts.weights, goal)
    notes = list(ranked([*notes, *of_goal, *said]))
    return RunForecast(
        counted, stock.name, year, prob, *parts, notes, repeats, counted_run(counted, year)
    ), errors / sd


def _goal_in(year: int, given: Current | None, stock: Stock) -> tuple[float | None, list[str]]:
    """The lower bound of that year's goal, and a note if there was a choice."""
    if given is None:
        return None, []
    if stock.yield_obstacle:
        raise DataError(f"{stock.name}'s run cannot be set against a goal. ", stock.yield_obstacle)
    goals = current_goal(given, stock, "The goal")
    if (goal := goals.of_year(year)) is None:
        text = f"The run is set against no goal, since the first took effect in {goals.goals[0].since}."
        return None, [Note("no_goal", text)]
    which = f"the goal in force in {year}" if goal.since else "the goal"
    note = Note("model", f"The run is set against the lower bound of {which}, {goal}.")
    return goal.lower, [note] if goal.since or goal.upper else []


def _what_was_forecast(stock: Stock, history: History) -> list[str]:
    notes: list[str] = []
    last = history.year - history.horizon
    if history.horizon > 1 and history.fish.loc[last - 1].notna().any():
        text = (
            f"This is {history.horizon} years after the last count of a run, in {last}. So are the record's "
            "forecasts."
        )
        notes.append(Note("model", text))
    if stock.has_only_returns:
        notes.append(
            Note("model", "The table has no spawners, so the forecast rests on earlier returns alone.")
        )
    elif uncounted := history.spawners.columns[history.spawners.iloc[-1].isna()].tolist():
        text = (
            f"The parents of age {', '.join(uncounted)} were not counted, so no spawners were used for them."
        )
        notes.append(Note("left_out", text))
    broods = pd.DataFrame({age: fish.shift(-total_age(age)) for age, fish in history.fish.items()})
    share = (broods.sum(axis=1, skipna=False) / stock.table["recruits"]).dropna()
    if len(share):
        typical = max(share.median(), share.tail(3).median(), key=lambda value: abs(value - 1))
        if (off := abs(typical - 1)) > 0.02:
            text = f"The forecast is only of the listed ages, which have been {typical:.0%} of the recruits."
            notes.append(Note("doubtful_reading" if off > 0.1 else "reading", text))
    if stock.yield_obstacle:
        notes.append(Note("unit", "The run is in the unit of the table's recruits."))
    if {"hatchery_share", "repeat_share"} & set(stock.table) or stock.has_repeat_spawners:
        notes.append(Note("unit", "The run leaves out hatchery fish and repeat spawners."))
    return notes


def _check_together(stocks: dict[str, Stock], goals: Any) -> Mapping[str, Current]:
    if not stocks:
        raise DataError("There are no stocks to forecast.")
    if not share_a_unit(stocks.values()):
        raise DataError(
            "These stocks are not all in one unit, so their runs cannot be added. Forecast each alone."
        )
    if goals is not None and not isinstance(goals, Mapping):
        raise DataError("With several stocks, give each one's goal by its name: goal={name: spawners}.")
    if unknown := [name for name in goals or {} if name not in stocks]:
        raise DataError(f"There is a goal for {unknown[0]!r}, but no such stock.")
    return goals or {}
