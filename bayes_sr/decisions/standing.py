"""How firm a goal is, and the heading that says so."""

from typing import Literal, cast

from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import at_level
from bayes_sr.decisions.safe_goal import Goal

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


def standing_of(goal: Goal, converged: bool) -> Standing:
    if not converged:
        return "not_converged"
    if goal.value is None:
        return cast(Standing, goal.status)
    return "provisional" if at_level(goal.notes, "warning") else "goal"


def headline(standing: Standing, goal: float | None) -> str:
    if standing in _NO_GOAL:
        return f"No goal: {_NO_GOAL[standing]}"
    return f"{'Recommended' if standing == 'goal' else 'Provisional'} goal: {format_number(goal)} spawners"
