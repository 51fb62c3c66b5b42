"""Marks that several plots lay over an axis of escapement: the current goal, and other ranges."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from bayes_sr.core.current_goal import Bounds, CurrentGoal
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.ranges import check_proposed
from bayes_sr.present.plots import style
from bayes_sr.tables.goal_table import Current, current_goal

# The edges tell these from the advised range, which has none, when a figure is printed in grey.
_LOOK: dict[str, Any] = {
    "facecolor": to_rgba(style.PURPLE, 0.16),
    "edgecolor": style.PURPLE,
    "linewidth": 1.1,
    "zorder": 0.9,
}
_MARGIN = 1.06


def checked(current: Current | None, stock: Stock | None) -> CurrentGoal | None:
    return None if current is None else current_goal(current, stock)


def reach(current: CurrentGoal | None) -> float:
    """The escapement that an axis must reach to show the goal."""
    return _MARGIN * (current.latest.upper or 1.15 * current.latest.lower) if current else 0.0


def shade_current(
    ax: Axes, current: CurrentGoal | None, which: Literal["x", "y"] = "x", per: float = 1.0
) -> None:
    """After drawing, shade the latest goal in units of ``per`` spawners, and widen the axis to it."""
    if current is None:
        return
    span, (low, high) = (ax.axvspan, ax.get_xlim()) if which == "x" else (ax.axhspan, ax.get_ylim())
    _, lower, upper = current.latest
    limits = min(low, lower / per / _MARGIN), max(high, reach(current) / per)
    span(
        lower / per, upper / per if upper else 2 * limits[1], label=f"Current goal, {current.latest}", **_LOOK
    )
    ax.set(**{f"{which}lim": limits})


def shade_by_year(ax: Axes, current: CurrentGoal | None) -> None:
    """Shade each year's own goal, on axes of escapement by year. Call it after drawing."""
    if current is None or current.latest.since is None:
        return shade_current(ax, current, "y")
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    right = max(right, current.latest.since + 1)
    starts = [max(left - 1, (goal.since or 0) - 0.5) for goal in current.goals]
    spans = [
        (goal, start, end)
        for goal, start, end in zip(current.goals, starts, [*starts[1:], right + 1], strict=True)
        if end > max(start, left)
    ]
    bottom = min(bottom, *(goal.lower / _MARGIN for goal, *_ in spans))
    top = max(top, *(reach(CurrentGoal((goal,))) for goal, *_ in spans))
    for goal, start, end in spans:
        label = "Goal of each year" if goal is current.latest else ""
        ax.fill_between([start, end], goal.lower, goal.upper or 2 * top, label=label, **_LOOK)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    return None


def outlines(stock: Stock, proposed: object = None, recommended: object = None) -> dict[str, Bounds]:
    """The ranges that were given, by their names in a legend."""
    found = {}
    if ends := check_proposed(proposed, stock):
        found["Proposed range"] = Bounds(None, *ends)
    if recommended is not None:
        found["Recommended"] = current_goal(recommended, stock).latest
    return found


def outline(ax: Axes, ranges: Mapping[str, Bounds], which: Literal["x", "y"] = "x") -> None:
    for (name, bounds), dashes in zip(reversed(list(ranges.items())), ("-", "--"), strict=False):
        line = partial(ax.axvline if which == "x" else ax.axhline, color=style.INK, lw=1.3, ls=dashes)
        line(bounds.lower, label=f"{name}, {bounds}")
        if bounds.upper:
            line(bounds.upper)


def farthest(current: CurrentGoal | None, ranges: Mapping[str, Bounds]) -> float:
    """The escapement that an axis must reach to show the goal and these ranges."""
    return max([reach(current), *(reach(CurrentGoal((bounds,))) for bounds in ranges.values())])
