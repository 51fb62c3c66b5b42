"""What a rebuilding plan asks: the highest rate that reaches a target, and the chance at each survival."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_sr.analysis.projection.rules import percent
from bayes_sr.analysis.projection.wording import IF_RECENT, differ
from bayes_sr.core.blocks import Picture, Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.formatting import format_chance, with_article
from bayes_sr.decisions.recent import RECENT_BROODS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATES: tuple[float, ...] = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
# Rates are tried in steps of the first of these percentages, up to the second, and then in steps of one.
_STEP, _HIGHEST = 5, 95


@dataclass(frozen=True, repr=False, eq=False)
class HighestRate(Result):
    """The most that can be caught of every run, if the spawners are to be at a target in a year.

    Attributes
    ----------
    name
        The stock's name.
    rate
        That harvest rate, in whole percentages. None if no rate gives the chance, not even zero.
    chance, year, target
        The chance that was asked for, the year, and the target in words.
    recent
        The same search at recent productivity, if the projection has that; otherwise None.
    table
        By each harvest rate that was tried, the ``chance`` that it gives and its Monte Carlo error.
    """

    name: str
    rate: float | None
    chance: float
    year: int
    target: str
    table: pd.DataFrame
    notes: list[str]
    _scenario: str
    _when: str
    recent: "HighestRate | None"

    def _subject(self) -> str:
        return f"{self.name}."

    def _title(self) -> str:
        chance = f"{with_article(round(100 * self.chance))}% chance"
        aim = f"{chance} of being at or above {self.target} {self._when}"
        if self.rate is None:
            text = f"No harvest rate gives {aim}, not even zero."
        elif self.rate == 0:
            text = f"Only with no fishing is there {aim}."
        else:
            text = f"A harvest rate of up to {self.rate:.0%} gives {aim}."
        if self.recent is None or self.recent.rate == self.rate:
            return text
        other = "no rate does" if self.recent.rate is None else f"the highest is {self.recent.rate:.0%}"
        return f"{text} {IF_RECENT}, {other}."

    def _sections(self) -> list[Shown]:
        chances = self.table["chance"]
        said = [f"With no fishing the chance is {format_chance(chances.iloc[0])}."]
        if self.rate and (chances[: self.rate] < self.chance).any():
            said.append(
                "Some lower rates fall short, because too many spawners give fewer recruits on this curve."
            )
        if self.rate == _HIGHEST / 100:
            said.append("No higher rate was tried.")
        return [" ".join(said), self._scenario]

    def _more(self) -> list[Shown]:
        shown = self.table["chance"].map(format_chance).rename(index=lambda rate: f"{rate:.0%}")
        shown_table = shown.rename_axis("Harvest rate").to_frame("Chance")
        return [Table("highest_rate", "The chance at each harvest rate", self.table, shown_table)]


def search(
    chance_at: Callable[[float], float], chance: float, draws: int
) -> tuple[float | None, pd.DataFrame]:
    """The whole range is tried, since on a domed curve some fishing can raise the chance."""
    found = {percent: chance_at(percent / 100) for percent in range(0, _HIGHEST + 1, _STEP)}
    best = max((percent for percent, value in found.items() if value >= chance), default=None)
    if best is not None:
        found |= {
            percent: chance_at(percent / 100) for percent in range(best + 1, min(best + _STEP, _HIGHEST))
        }
        best = max(percent for percent, value in found.items() if value >= chance)
    chances = pd.Series(found).sort_index().rename(index=lambda percent: percent / 100)
    table = pd.DataFrame({"chance": chances, "chance_se": np.sqrt(chances * (1 - chances) / (draws - 1))})
    return None if best is None else best / 100, table.rename_axis("harvest_rate")


@dataclass(frozen=True, repr=False, eq=False)
class RebuildingTable(Result):
    """The chance of being at or above a target in a year, by harvest rate and by a covariate's value.

    Attributes
    ----------
    name
        The stock's name.
    table
        The chances, with a row for each harvest rate and a column for each value.
    year, target
        The year, and the target in words.
    converged
        Whether every fit behind it did.
    recent
        The same table at recent productivity, if the projection has that; otherwise None.
    """

    name: str
    table: pd.DataFrame
    year: int
    target: str
    converged: bool
    recent: "RebuildingTable | None"
    notes: list[str]
    _scenario: str
    _when: str
    _record: pd.Series

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The chance against the harvest rate, with a line for each value."""
        from bayes_sr.present.plots.futures import rebuilding

        return rebuilding(self, self._title(), self._differing, ax=ax)

    @property
    def _differing(self) -> pd.DataFrame | None:
        """The table at recent productivity, if it tells another story."""
        if self.recent and differ((self.table.stack(), self.recent.table.stack())):
            return self.recent.table
        return None

    def _subject(self) -> str:
        return (
            f"{self.name}."
            if self.converged
            else f"{self.name}. NOT CONVERGED: do not rely on these figures."
        )

    def _title(self) -> str:
        return f"The chance of being at or above {self.target} {self._when}."

    def _sections(self) -> list[Shown]:
        name, cells = self.table.columns.name, self.table.map(format_chance)
        caption = f"By harvest rate, and by the {name} that every future brood meets"
        if (recent := self._differing) is not None:
            cells += " (" + recent.map(format_chance) + ")"
            caption += " (in brackets, at recent productivity)"
        shown = cells.rename(index=percent, columns="{:g}".format).rename_axis(
            index="Harvest rate", columns=None
        )
        parts: list[Shown] = [Table("rebuilding", caption, self.table, shown)]
        if len(seen := self._record):
            latest = seen.tail(RECENT_BROODS)
            parts.append(
                f"Since the first brood, {name} has been {seen.min():.4g} to {seen.max():.4g}, with a "
                f"median of {seen.median():.3g}. The median for {latest.index[0]}-{latest.index[-1]} is "
                f"{latest.median():.3g}."
            )
        return [*parts, self._scenario]

    def _picture(self) -> Picture:
        from bayes_sr.present.plots.futures import embedded_table

        return Picture("Each line is a column of the table.", lambda: embedded_table(self))
