"""The one record of a goal: its rule, its range, how firm it is, and the words that say so."""

import math
from dataclasses import dataclass
from typing import Literal, cast

from bayes_sr.core.display import Result, Shown
from bayes_sr.core.formatting import format_chance, format_number
from bayes_sr.core.notes import at_level

Standing = Literal[
    "goal",
    "provisional",
    "extrapolated",
    "no_optimum",
    "no_surplus",
    "no_yield",
    "no_curve",
    "not_converged",
    "recent_zeros",
    "two_lines",
]

_NO_GOAL = {
    "not_converged": "the fit did not converge",
    "no_optimum": "the data do not show a best escapement",
    "no_surplus": "the stock shows no surplus to harvest",
    "recent_zeros": "the latest counts include zeros, which no curve can fit",
    "two_lines": "odd and even years each need their own",
    "no_yield": "recruits and spawners cannot be compared as a yield",
}


# The share of MSY that counts as a good yield.
GOOD_YIELD = 0.8


@dataclass(frozen=True)
class Goal:
    """What every display, plot and refit takes a goal from. `goal_rules.goal_of` makes it.

    Attributes
    ----------
    rule
        ``share_of_msy`` for advice, and ``bayes_equivalent`` for a fit or a comparison.
    value
        The escapement, or None.
    optimum_status
        Where the optimum lies or why there is none, as `Escapement` words it.
    notes
        Every reason to doubt the goal.
    s_msy
        The 90% interval and median of S_MSY, on the curve of ``basis``.
    confidence
        The chance that the goal gives `GOOD_YIELD` of MSY.
    range, range_confidence
        The escapements about the goal that each have at least this chance of that yield.
    is_beyond_data
        Whether the goal lies outside the observed escapements. A Bayes equivalent is not recommended there.
    """

    rule: Literal["share_of_msy", "bayes_equivalent"]
    value: float | None
    optimum_status: str
    mc_error: float | None
    notes: list[str]
    basis: str = "mean"
    converged: bool = True
    is_beyond_data: bool = False
    s_msy: tuple[float, float, float] = (math.nan,) * 3
    confidence: float | None = None
    range: tuple[float, float] | None = None
    range_confidence: float | None = None

    @property
    def status(self) -> Standing:
        if not self.converged:
            return "not_converged"
        if self.value is None:
            return cast(Standing, self.optimum_status)
        if self.is_beyond_data and self.rule == "bayes_equivalent":
            return "extrapolated"
        return "provisional" if at_level(self.notes, "warning") else "goal"

    @property
    def is_recommended(self) -> bool:
        return self.status in ("goal", "provisional")

    @property
    def headline(self) -> str:
        if self.is_beyond_data and self.value:
            side = "larger" if self.optimum_status == "extrapolated" else "smaller"
            return (
                f"No firm goal: the best escapement, about {format_number(self.value)} spawners, is {side} "
                "than any yet seen"
            )
        if self.rule == "bayes_equivalent" or self.value is None:
            return bayes_headline(self.value, self.status, self.status == "provisional")
        return (
            f"{'Recommended' if self.status == 'goal' else 'Provisional'} goal: {format_number(self.value)} "
            "spawners"
        )


class GoalAt(Result):
    """A goal for stated conditions. Make one with ``goal_at``.

    Attributes
    ----------
    goal, range, confidence, s_msy, status
        As for `Advice`.
    """

    def __init__(self, found: Goal, subject: str) -> None:
        self._found, self._about, self.notes = found, subject, found.notes
        self.goal, self.range, self.confidence = found.value, found.range, found.confidence
        self.s_msy, self.status = found.s_msy, found.status

    def _subject(self) -> str:
        return self._about

    def _title(self) -> str:
        return f"{self._found.headline}."

    def _sections(self) -> list[Shown]:
        return [*describe_range(self._found), *describe_s_msy(self._found)]


def why_none(status: str) -> str:
    return _NO_GOAL[status]


def bayes_headline(value: float | None, status: str, provisional: bool) -> str:
    if value is None:
        return f"No goal: {why_none(status)}"
    name = "Provisional escapement goal" if provisional else "Escapement goal"
    return f"{name} (Bayes equivalent): {format_number(value)} spawners"


def describe_range(goal: Goal) -> list[str]:
    if not goal.range or goal.confidence is None or goal.range_confidence is None:
        return []
    low, high = map(format_number, goal.range)
    ends = f"{low} or more" if math.isinf(goal.range[1]) else f"{low} to {high}"
    return [
        f"The range is {ends}. The chance of {GOOD_YIELD:.0%} or more of the maximum sustained yield (MSY) "
        f"is {format_chance(goal.confidence)} at the goal, and at least "
        f"{math.floor(100 * goal.range_confidence + 1e-9)}% across the range."
    ]


def describe_s_msy(goal: Goal) -> list[str]:
    lower, median, upper = goal.s_msy
    name = f"The escapement that gives MSY on the {goal.basis} curve, S_MSY,"
    if math.isinf(lower):
        return [f"{name} is far past any yet seen: the data set no upper limit."]
    if math.isinf(upper):
        return [f"{name} is very likely above {format_number(lower)}; the data set no upper limit."]
    # With no surplus, S_MSY is no escapement at all.
    if median > 0 and goal.status != "no_surplus":
        ends = f"{format_number(lower)} to {format_number(upper)}"
        return [f"{name} is about {format_number(median)} (90% interval {ends})."]
    return []
