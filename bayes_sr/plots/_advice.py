"""The one picture that goes with a goal."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayes_sr.classical.percentile import PercentileGoal
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.safe_goal import GOOD_YIELD, assurance, goal_of
from bayes_sr.display import format_number
from bayes_sr.fitting.members import check_fitted
from bayes_sr.plots import _style as style
from bayes_sr.plots._embed import embed as embed
from bayes_sr.stock import Stock

if TYPE_CHECKING:
    from bayes_sr.fitting.prediction import Predictor

HEIGHT = 4.4  # inches


def advice(result: "Predictor", *, ax: Axes | None = None) -> Axes:
    """The broods and the mean curve, above the chance of 80% of MSY at each escapement.

    The chance takes a panel from the bottom of ``ax``, and is left out where there is no goal.
    """
    check_fitted(result)
    posterior, broods = result.decision_draws(), result.stock.broods
    outcomes, goal = Outcomes(posterior, "mean"), goal_of(posterior)
    sure, largest = assurance(outcomes, goal), float(broods["spawners"].max())
    extent = 1.08 * largest
    if goal.value and sure.range:
        extent = max(extent, 1.1 * min(sure.range[1], 2 * goal.value))
    grid = extent * np.linspace(0.01, 1, 120) ** 1.5
    lower, median, upper = style.band(outcomes.recruits(grid), outcomes.weights, 0.9)

    top = bottom = style.axes(ax)
    style.counts(top, broods["spawners"], broods["recruits"], "Broods, as counted")
    top.plot(grid, median, color=style.BLUE, linewidth=2, label="Average recruits")
    style.shade(top, grid, lower, upper, "90% band for that average")
    if not posterior.yield_obstacle:
        top.plot(
            grid,
            grid * outcomes.replacement(),
            color=style.GREY,
            linestyle="--",
            linewidth=1,
            label="Replacement",
        )
    top.set(xlim=(0, extent), ylim=(0, 1.06 * max(broods["recruits"].max(), median.max())))
    style.number_axis(top, "y", style.recruits_label(result))
    if goal.value and sure.range:
        bottom = _panel_below(top)
        chances = outcomes.chance("yield", GOOD_YIELD, grid)
        bottom.plot(grid, chances, color=style.GREEN, linewidth=2)
        bottom.set(ylim=(0, 1.04), yticks=[0, 0.5, 1], ylabel=f"Chance of\n{GOOD_YIELD:.0%} of MSY")
        bottom.yaxis.set_major_formatter(PercentFormatter(1))
        low, high = sure.range
        span = f"Range, {format_number(low)} to {'no limit' if np.isinf(high) else format_number(high)}"
        for panel in (top, bottom):
            panel.axvline(
                goal.value, color=style.INK, linestyle=":", label=f"Goal, {format_number(goal.value)}"
            )
            panel.axvspan(low, min(high, extent), color=style.ORANGE, alpha=0.18, lw=0, zorder=0, label=span)
    style.number_axis(bottom, "x", "Spawners")
    return style.finish(top, result.stock.name, not posterior.caveats, 3, above=bottom)


def escapements(stock: Stock, goal: PercentileGoal, *, ax: Axes | None = None) -> Axes:
    ax, counts = style.axes(ax), stock.escapements
    ax.vlines(counts.index, 0, counts, color=style.SKY, linewidth=1.2)
    style.counts(ax, counts.index, counts, "Escapement")
    span = f"Percentile range, {format_number(goal.lower)} to {format_number(goal.upper)}"
    colour, label = (style.ORANGE, span) if goal.advised else (style.GREY, f"{span}: not advised")
    ax.axhspan(goal.lower, goal.upper, color=colour, alpha=0.2, lw=0, zorder=0, label=label)
    ax.set_ylim(bottom=0)
    style.year_axis(ax, "Year")
    style.number_axis(ax, "y", "Spawners")
    return style.finish(ax, stock.name, True)


def _panel_below(ax: Axes) -> Axes:
    if (place := ax.get_subplotspec()) is None:
        left, low, width, height = ax.get_position().bounds
        ax.set_position((left, low + 0.35 * height, width, 0.65 * height))
        panel = ax.figure.add_axes((left, low, width, 0.3 * height), sharex=ax)
    else:
        rows = place.subgridspec(2, 1, height_ratios=(2.2, 1))
        ax.set_subplotspec(rows[0])
        panel = ax.figure.add_subplot(rows[1], sharex=ax)
    ax.tick_params(labelbottom=False)
    panel.spines[["top", "right"]].set_visible(False)
    return panel


def embedded(result: "Predictor") -> tuple[str, str]:
    caption = "Each brood's recruits against its spawners, with the fitted curve."
    if goal_of(posterior := result.decision_draws()).value and not posterior.caveats:
        caption += (
            " Yield comes from the curve's height above replacement. Below: the chance of a good yield."
        )
    return embed(partial(advice, result), HEIGHT), caption
