"""Marks that several plots lay over an axis of escapement: the current goal, and a proposed range."""

from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.formatting import format_count
from bayes_sr.core.stock import Stock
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
        label = "Goal of each year" * (goal is current.latest)
        ax.fill_between([start, end], goal.lower, goal.upper or 2 * top, label=label, **_LOOK)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    return None


def outline_proposed(ax: Axes, ends: tuple[float, float] | None, which: Literal["x", "y"] = "x") -> None:
    if ends is not None:
        line, label = ax.axvline if which == "x" else ax.axhline, "Proposed range, {} to {}"
        line(ends[0], color=style.INK, linewidth=1.3, label=label.format(*map(format_count, ends)))
        line(ends[1], color=style.INK, linewidth=1.3)
