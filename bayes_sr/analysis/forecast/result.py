"""The results of `forecast_run`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.record import METHODS, inside, log_errors
from bayes_sr.core.arrays import Floats
from bayes_sr.core.blocks import Picture, Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import are_whole, format_chance, format_fish, format_number
from bayes_sr.core.notes import Note, about, of_kind
from bayes_sr.core.stock import Stock

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class RunForecast(Result):
    """How many fish will come back in one year, before any catch.

    Attributes
    ----------
    name, year, prob
        The stock's name, the year of the run, and the probability of each interval.
    draws_by_age
        A row for each draw, and a column for each age.
    record
        For each earlier year: the ``run``, and what would have been forecast before it by this method
        (``lower``, ``median``, ``upper``), by a ``five_year_mean`` and by a ``sibling`` regression.
    baselines
        Those two methods' forecasts for ``year``.
    weights
        Each part's weight in each age's forecast.
    goal
        The escapement goal that was given, if any.
    repeat_spawners
        Those expected to spawn again, who count towards that goal and are no part of the run.
    run
        For an earlier year, the run that came, which the forecast did not use. Otherwise None.
    stock
        The data.
    """

    stock: Stock
    name: str
    year: int
    prob: float
    draws_by_age: pd.DataFrame
    record: pd.DataFrame
    baselines: dict[str, float]
    weights: pd.DataFrame
    goal: float | None
    notes: list[str]
    repeat_spawners: float = 0.0
    run: float | None = None

    @property
    def draws(self) -> Floats:
        """Of the total run."""
        return np.asarray(self.draws_by_age.sum(axis=1))

    @property
    def table(self) -> pd.DataFrame:
        """The median and interval of each age and of the ``total``. Medians need not add up."""
        table = _quantiles(self.draws_by_age.assign(total=self.draws), self.prob)
        table.insert(0, "year", self.year)
        return table

    @property
    def chance_above_goal(self) -> float | None:
        """The chance that the run, with any repeat spawners, exceeds the goal; None without a goal."""
        return None if self.goal is None else float(np.mean(self.draws + self.repeat_spawners > self.goal))

    @property
    def surplus(self) -> tuple[float, float, float] | None:
        """(lower, median, upper) of the fish beyond the goal, which is zero if the run falls short."""
        if self.goal is None:
            return None
        lower, median, upper = (
            max(end - max(self.goal - self.repeat_spawners, 0.0), 0.0) for end in self._ends
        )
        return lower, median, upper

    @property
    def coverage(self) -> float | None:
        """The share of the record's runs that were inside their intervals."""
        return inside(self.record) / len(self.record) if len(self.record) else None

    @property
    def accuracy(self) -> pd.DataFrame:
        """Each method's ``forecast``, and the mean absolute ``log_error`` of its record."""
        forecasts = pd.Series({"median": self._ends[1], **self.baselines}).dropna()
        table = pd.DataFrame({"forecast": forecasts}).assign(log_error=log_errors(self.record).mean())
        return table.rename(METHODS).rename_axis("method")

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The forecast, after the earlier runs and the forecasts of them."""
        from bayes_sr.present.plots.runs import runs

        return runs(self, ax=ax)

    @property
    def _ends(self) -> list[float]:
        return [float(end) for end in self.table.loc["total", ["lower", "median", "upper"]]]

    def _fish(self, value: float) -> str:
        return format_fish(value, self._is_whole)

    @cached_property
    def _is_whole(self) -> bool:
        return are_whole([self._ends[1]]) or are_whole(self.record["run"].tail(5))

    def _subject(self) -> str:
        return f"{self.name}."

    def _title(self) -> str:
        lower, median, upper = map(self._fish, self._ends)
        chance = f"{100 * self.prob:g}%"
        return f"The run of {self.year}: about {median}, with a {chance} chance of {lower} to {upper}."

    def _sections(self) -> list[Shown]:
        sentences: list[Shown] = [*of_kind(self.notes, "unit")]
        if self.run is not None:
            least, _, most = self._ends
            place = "below" if self.run < least else "above" if self.run > most else "inside"
            sentences.append(
                f"The run that came was {self._fish(self.run)}, which is {place} that interval. The forecast "
                f"uses only what was counted before {self.year}."
            )
        if self.surplus and self.chance_above_goal is not None:
            lower, median, upper = map(self._fish, self.surplus)
            fish = "the run exceeds"
            if self.repeat_spawners:
                fish = f"the run and about {self._fish(self.repeat_spawners)} repeat spawners exceed"
            sentences.append(
                f"The chance that {fish} the goal of {format_number(self.goal)} is "
                f"{format_chance(self.chance_above_goal)}. The surplus is about {median} "
                f"({lower} to {upper})."
            )
        if len(self.record):
            factors = np.exp(self.accuracy["log_error"])
            others = " and ".join(f"{factor:.2f} for a {name}" for name, factor in factors.iloc[1:].items())
            sentences.append(
                f"Forecast in the same way, {inside(self.record)} of {len(self.record)} earlier runs "
                f"({self.record.index[0]}-{self.record.index[-1]}) were inside their intervals. The median "
                f"was typically off by a factor of {factors.iloc[0]:.2f}, against {others}."
            )
        return sentences

    def _more(self) -> list[Shown]:
        ages, methods = self.table.drop(columns="year"), self.accuracy
        by_age = [Table("", "", ages, ages.map(self._fish))] if self.draws_by_age.shape[1] > 1 else []
        return [*by_age, Table("", "", methods, methods.assign(forecast=methods["forecast"].map(self._fish)))]

    def _picture(self) -> Picture:
        def draw() -> str:
            from bayes_sr.present.plots.runs import embedded

            return embedded(self)

        return Picture(
            "The forecast, after the earlier runs and what would have been forecast for each.", draw
        )


class RunForecasts(Result, dict[str, RunForecast]):
    """Each stock's forecast, by name. Their draws are paired, so that their sums have the right spread.

    ``left_out`` has the reason for each stock that has no forecast.
    """

    left_out: Mapping[str, DataError] = MappingProxyType({})

    @property
    def table(self) -> pd.DataFrame:
        """The median and interval of each stock's run, and in the last row of their ``total``."""
        draws = pd.DataFrame({name: forecast.draws for name, forecast in self.items()})
        draws.insert(len(self), "total", draws.sum(axis=1), allow_duplicates=True)
        return _quantiles(draws, self._first.prob).rename_axis("stock")

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        shared = [note for note in self._first.notes if all(note in one.notes for one in self.values())]
        missing = [
            Note("stock_left_out", f"{name} is left out, so the total lacks its run. ", reason)
            for name, reason in self.left_out.items()
        ]
        return (
            missing
            + shared
            + [about(name, note) for name, one in self.items() for note in one.notes if note not in shared]
        )

    @property
    def _first(self) -> RunForecast:
        return next(iter(self.values()))

    def _title(self) -> str:
        return f"The runs of {self._first.year}, with {100 * self._first.prob:g}% intervals."

    def _sections(self) -> list[Shown]:
        rows = [
            {
                "above goal": None if one.chance_above_goal is None else format_chance(one.chance_above_goal),
                "earlier runs inside": f"{inside(one.record)} of {len(one.record)}",
                **one.accuracy["log_error"],
            }
            for one in self.values()
        ]
        records = pd.DataFrame(rows, pd.Index(list(self), name="stock")).dropna(axis=1, how="all")
        table, goals = self.table, records.pop("above goal") if "above goal" in records else None
        if goals is not None:
            table["above goal"] = [*goals, None]
        if any(runs := [one.run for one in self.values()]):
            table["run that came"] = [*runs, sum(filter(None, runs)) if all(runs) else None]
        return [table, "Each stock's record, with each method's mean absolute error of the log run:", records]


def _quantiles(draws: pd.DataFrame, prob: float) -> pd.DataFrame:
    levels = {"median": 0.5, "lower": (1 - prob) / 2, "upper": (1 + prob) / 2}
    ends = np.quantile(draws, list(levels.values()), axis=0, method="hazen")
    return pd.DataFrame(ends.T, draws.columns, list(levels))
