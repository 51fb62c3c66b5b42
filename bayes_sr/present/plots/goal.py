"""The one picture that goes with a goal."""

from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayes_sr.analysis.yield_table import with_failures
from bayes_sr.core.arrays import Floats
from bayes_sr.core.current_goal import Bounds, CurrentGoal
from bayes_sr.core.formatting import format_number
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.goal import GOOD_YIELD
from bayes_sr.decisions.goal_rules import goal_of, trust_in
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.models.classical.percentile import PercentileGoal
from bayes_sr.models.fitting.assessment import shows_both_goals
from bayes_sr.models.fitting.result import check_fitted
from bayes_sr.present.plots import overlays
from bayes_sr.present.plots import style as style
from bayes_sr.present.plots.embedding import embed as embed
from bayes_sr.present.plots.series import productivity
from bayes_sr.tables.goal_table import Current

if TYPE_CHECKING:
    from bayes_sr.decisions.goal_evaluation import GoalEvaluation
    from bayes_sr.models.fitting.assessment import Assessment

# The shares of the picture's height: the curve, the chance of a good yield, and productivity by year.
_CURVE, _CHANCE, _YEARS = 2.4, 0.85, 1.5
_RECENT = 10
_STANDINGS = {
    "below": ("Below the goal", "v", style.RED),
    "within": ("Within the goal", "o", style.BLUE),
    "above": ("Above the goal", "^", style.GREEN),
    "no goal": ("Before any goal", ".", style.GREY),
}


def _lines_apart(result: Any) -> "dict[str, Assessment]":
    return result.lines if getattr(result, "status", None) == "two_lines" else {}


def _shows_years(result: "Assessment") -> bool:
    return result.average.weight_on("trend") > 0


def height(result: Any, by_year: bool = True) -> float:
    """In inches."""
    if not getattr(result, "fits", True):
        return 3.6
    return 6.6 if by_year and _shows_years(result) else 4.4


def advice(
    result: "Assessment",
    *,
    current: Current | None = None,
    proposed: tuple[float, float] | None = None,
    recommended: tuple[float, float | None] | None = None,
    by_year: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot the broods and the curve, above the chance of a good yield and productivity by year.

    A good yield is at least 80% of MSY. That panel is left out where there is no goal, and productivity where
    no model lets it change. Odd and even years that differ are drawn side by side.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    current
        The goal in force, to shade, in any form that ``evaluate_goal`` takes.
    proposed, recommended
        Ranges to outline under those names, as (lower, upper).
    by_year
        Whether to draw the panel of productivity by year.
    ax
        The axes whose place the panels share. By default a new figure is made.

    Returns
    -------
    The matplotlib axes of the top panel.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.advice(fit)
    >>> ax.get_ylabel()
    'Recruits'
    """
    check_fitted(result)
    goal, ends = (
        overlays.checked(current, result.stock),
        overlays.outlines(result.stock, proposed, recommended),
    )
    if result.status == "no_curve" and not _lines_apart(result):
        return escapements(result.stock, getattr(result, "percentile", None), goal, ends, ax=ax)
    top = style.axes(ax, height(result, by_year))
    if not (lines := _lines_apart(result)):
        return _one(result, top, goal, ends, by_year and _shows_years(result))
    for (name, line), panel in zip(lines.items(), style.split(top, [1, 1], across=True), strict=True):
        advice(line, current=goal, proposed=proposed, recommended=recommended, by_year=by_year, ax=panel)
        panel.set_title(f"{name.title()} years", loc="right", fontsize="medium", fontweight="bold")
        panel.set_title("" if line.converged else style.UNCONVERGED, loc="left")
    return top


def _one(
    result: "Assessment", top: Axes, current: CurrentGoal | None, ranges: dict[str, Bounds], by_year: bool
) -> Axes:
    posterior, broods = result.decision_draws(), with_failures(result.stock)
    outcomes, goal = Outcomes(posterior), goal_of(posterior)
    extent = max(1.08 * float(broods["spawners"].max()), overlays.farthest(current, ranges))
    if has_goal := bool(goal.value and goal.range):
        extent = max(extent, 1.1 * min(goal.range[1], 2 * goal.value))  # type: ignore[index, operator]
    grid = extent * np.linspace(0.01, 1, 120) ** 1.5
    panels = style.split(top, list(compress([_CURVE, _CHANCE, _YEARS], [True, has_goal, by_year])))
    recent = broods.index[-min(_RECENT, len(broods) // 3) :]
    _draw_curve(top, result, outcomes, grid, broods, recent)
    bottom = panels[1] if has_goal else top
    if goal.value and goal.range:
        bottom.sharex(top)
        top.tick_params(labelbottom=False)
        chances = trust_in(outcomes, goal.value) * outcomes.chance("yield", GOOD_YIELD, grid)
        bottom.plot(grid, chances, color=style.GREEN, linewidth=2)
        bottom.set(ylim=(0, 1.04), yticks=[0, 0.5, 1], ylabel=f"Chance of\n{GOOD_YIELD:.0%} of MSY")
        bottom.yaxis.set_major_formatter(PercentFormatter(1))
        low, high = goal.range
        ends = f"{format_number(low)} to {'no limit' if np.isinf(high) else format_number(high)}"
        span = f"{style.range_name(current or ranges)}, {ends}"
        for panel in (top, bottom):
            panel.axvline(
                goal.value,
                color=style.INK,
                linestyle=":",
                label=f"{style.goal_name(current or ranges)}, {format_number(goal.value)}",
            )
            panel.axvspan(low, min(high, extent), color=style.ORANGE, alpha=0.18, lw=0, zorder=0, label=span)
    if shows_both_goals(result) and (usual := goal_of(result.decision_draws(None, "long_term")).value):
        top.axvline(
            usual, color=style.GREY, linestyle="-.", lw=1, label=f"Long-term goal, {format_number(usual)}"
        )
    for panel in {top, bottom}:
        overlays.shade_current(panel, current)
        overlays.outline(panel, ranges)
    style.number_axis(bottom, "x", "Spawners")
    if by_year:
        _draw_years(panels[-1], result, recent)
    return style.finish(top, result.stock.name, not posterior.convergence_failures, 3, above=bottom)


def _draw_curve(
    ax: Axes, result: "Assessment", outcomes: Outcomes, grid: Floats, broods: pd.DataFrame, recent: pd.Index
) -> None:
    posterior, early = outcomes.posterior, broods.drop(recent)
    style.counts(ax, early["spawners"], early["recruits"], "Earlier broods")
    label = f"Broods of {recent[0]}-{recent[-1]}"
    ax.plot(
        *broods.loc[recent].to_numpy().T, "o", color=style.RED, ms=4.5, zorder=3, clip_on=False, label=label
    )
    name, highest = "Average recruits" if outcomes.basis == "mean" else "Median recruits", 0.0
    if shows_both_goals(result):
        usual = Outcomes(result.decision_draws(None, "long_term"))
        middle = style.band(usual.recruits(grid), usual.weights, 0.9)[1]
        ax.plot(grid, middle, color=style.GREY, linewidth=1.6, linestyle="-.", label=f"{name}, long term")
        name, highest = f"{name} now", middle.max()
    if any(draws.curve.delays for _, draws in posterior.weighted()):
        name += ",\nat a constant escapement"
    # Where zeros hide the present, the fitted curve is not the present one.
    if not posterior.withheld:
        lower, median, upper = style.band(outcomes.recruits(grid), outcomes.weights, 0.9)
        ax.plot(grid, median, color=style.BLUE, linewidth=2, label=name)
        style.shade(ax, grid, lower, upper, "90% band for that curve")
        highest = max(highest, median.max())
    if not posterior.yield_obstacle:
        ax.plot(
            grid, grid * outcomes.replacement(), color=style.INK, linestyle="--", lw=0.8, label="Replacement"
        )
    ax.set(xlim=(0, grid[-1]), ylim=(0, 1.06 * max(broods["recruits"].max(), highest)))
    style.number_axis(ax, "y", style.recruits_label(result))


def _draw_years(ax: Axes, result: "Assessment", recent: pd.Index) -> None:
    """The legend above serves this panel too."""
    productivity(result, ax=ax)
    years, values = next(line for line in ax.lines if line.get_label() == "Each brood").get_data()
    late = np.isin(years, recent)
    ax.plot(np.asarray(years)[late], np.asarray(values)[late], "o", color=style.RED, markersize=4.5)
    ax.set_title("", loc="left")
    if legend := ax.get_legend():
        legend.remove()


def escapements(
    stock: Stock,
    goal: PercentileGoal | None,
    current: CurrentGoal | None = None,
    ranges: dict[str, Bounds] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    ax, counts = style.axes(ax), stock.escapements
    ax.vlines(counts.index, 0, counts, color=style.SKY, linewidth=1.2)
    style.counts(ax, counts.index, counts, "Escapement")
    if goal:
        span = f"Percentile range, {format_number(goal.lower)} to {format_number(goal.upper)}"
        colour, label = (style.ORANGE, span) if goal.advised else (style.GREY, f"{span}: not advised")
        ax.axhspan(goal.lower, goal.upper, color=colour, alpha=0.2, lw=0, zorder=0, label=label)
    overlays.outline(ax, ranges or {}, "y")
    ax.set_ylim(bottom=0)
    overlays.shade_by_year(ax, current)
    style.year_axis(ax, "Year")
    style.number_axis(ax, "y", "Spawners")
    return style.finish(ax, stock.name, True)


def against_goal(judged: "GoalEvaluation", *, ax: Axes | None = None) -> Axes:
    ax, years = style.axes(ax), judged.years
    ax.vlines(years.index, 0, years["spawners"], color=style.GREY, linewidth=0.6)
    for standing, (words, marker, colour) in _STANDINGS.items():
        if len(own := years.loc[years["standing"] == standing, "spawners"]):
            label = f"{words}: {len(own)} year{'s' if len(own) > 1 else ''}"
            ax.plot(own.index, own, marker, color=colour, markersize=5.5, clip_on=False, label=label)
    ax.set_ylim(bottom=0)
    overlays.shade_by_year(ax, judged.current)
    style.year_axis(ax, "Year")
    style.number_axis(ax, "y", "Spawners")
    return style.finish(ax, judged.stock.name, True, 3)


def embedded(result: Any, **marks: Any) -> str:
    return embed(partial(advice, result, **marks), height(result))
