"""Whether productivity has changed: by the posterior of the change, and not by which model wins."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Result
from bayes_sr.core.formatting import format_chance
from bayes_sr.core.intervals import interval
from bayes_sr.core.notes import Note
from bayes_sr.decisions.goal import Goal
from bayes_sr.models.fitting.model_average import ModelAverage
from bayes_sr.models.model_data import generation_step

# A change is clear if it is this probable, and its median is this many times up or down. Both were chosen on
# simulated stocks, steady ones among them: see benchmarks/advice.py.
_CLEAR, _MATERIAL = 0.6, 1.25
# A clear change that is less probable than this is said to be probable.
_SURE = 0.9


@dataclass(frozen=True, repr=False)
class Change(Result):
    """Present productivity beside the record's average, in recruits per spawner at the median escapement.

    Attributes
    ----------
    ratio
        (lower, median, upper) at 90% of present over long-term productivity.
    chance_of_fall, chance_of_rise
        The chances that the ratio is under and over one. The rest is the chance that nothing has changed.
    direction
        ``fallen`` or ``risen`` if that is clear, and otherwise None.
    since
        The brood year that best divides the earlier level from the later, if the change is clear.
    """

    ratio: tuple[float, float, float]
    chance_of_fall: float
    chance_of_rise: float
    direction: str | None
    since: int | None
    notes: list[str]

    def _statement(self) -> str:
        is_sure = max(self.chance_of_fall, self.chance_of_rise) >= _SURE
        return f"Productivity has {'probably ' if not is_sure else ''}{self.direction}"

    def _title(self) -> str:
        lower, median, upper = (f"{value:.0%}" for value in self.ratio)
        size = f"now give {median} of their long-term recruits (90% interval {lower} to {upper})"
        if self.direction is None and self.chance_of_fall >= _SURE:
            return (
                f"Productivity has fallen (the chance is {format_chance(self.chance_of_fall)}), but is near "
                f"the average of the record, which includes the poor years. The same spawners {size}."
            )
        if self.direction is None:
            return (
                f"There is no clear change in productivity: the same spawners {size}. The chance of a fall "
                f"is {format_chance(self.chance_of_fall)}."
            )
        chance = format_chance(max(self.chance_of_fall, self.chance_of_rise))
        return (
            f"{self._statement()} since about the brood of {self.since} (the chance is "
            f"{chance}). The same spawners {size}."
        )


def change_in(models: ModelAverage) -> Change | None:
    """None if no model allows for a change, since they could then say nothing of one."""
    if not models.weight_on("trend"):
        return None
    logs, weights = models.productivity()
    years = logs.columns.to_numpy()
    latest = years > years[-1] - generation_step(years, models.stock.lag)
    # Rounding leaves a steady draw with no change at all.
    shift = (logs.loc[:, latest].mean(axis=1) - logs.mean(axis=1)).to_numpy().round(9)
    lower, median, upper = np.exp(interval(shift, weights, 0.9)).tolist()
    fall, rise = (min(float(weights @ moved), 1.0) for moved in (shift < 0, shift > 0))
    direction = None
    if max(fall, rise) >= _CLEAR and max(median, 1 / median) >= _MATERIAL:
        direction = "fallen" if fall > rise else "risen"
    since = _first_changed(pd.Series(weights @ logs.to_numpy(), years), median < 1) if direction else None
    return Change((lower, median, upper), fall, rise, direction, since, [])


def _first_changed(path: pd.Series, fell: bool) -> int:
    """The first brood after the single step, in that direction, that best fits the path."""
    before = np.arange(1, len(path))
    lead: Floats = (path - path.mean()).cumsum().to_numpy()[:-1] / np.sqrt(before * (len(path) - before))
    return int(path.index[1 + (lead if fell else -lead).argmax()])


def change_warning(change: Change, goal: Goal) -> Note:
    """The change, and what it asks of whoever sets the goal."""
    lower, median, upper = (f"{value:.0%}" for value in change.ratio)
    text = (
        f"Productivity has been {'lower' if change.direction == 'fallen' else 'higher'} since about the "
        f"brood of {change.since}, and is now {median} of its long-term level (90% interval {lower} to "
        f"{upper})."
    )
    if goal.value and change.direction == "fallen":
        text += " Lowering the goal is a choice of policy: it allows some harvest now, and slows a recovery."
    elif goal.value:
        text += " Raising the goal or the harvest rate counts on the better conditions lasting."
    return Note("changing", text)
