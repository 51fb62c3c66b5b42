"""The highest harvest rate that still gives a stated chance of reaching a target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.analysis.projection.wording import IF_RECENT
from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.formatting import format_chance, with_article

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
