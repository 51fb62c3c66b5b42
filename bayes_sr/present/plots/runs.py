"""The picture that goes with a forecast of a run."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from bayes_sr.core.formatting import format_number
from bayes_sr.present.plots import style as style
from bayes_sr.present.plots.embedding import embed

if TYPE_CHECKING:
    from bayes_sr.analysis.forecast.result import RunForecast

HEIGHT = 3.8  # inches
_YEARS = 30


def runs(forecast: "RunForecast", *, ax: Axes | None = None) -> Axes:
    ax, record, interval = style.axes(ax), forecast.record.tail(_YEARS), f"{100 * forecast.prob:g}% interval"
    lower, median, upper = forecast.table.loc["total", ["lower", "median", "upper"]]
    if len(record):
        ax.vlines(record.index, record["lower"], record["upper"], color=style.SKY, alpha=0.5, linewidth=4)
        label = f"Earlier forecasts, with {interval}s"
        ax.plot(record.index, record["median"], "_", color=style.BLUE, markeredgewidth=1.5, label=label)
        style.counts(ax, record.index, record["run"], "Runs, as counted")
    ax.vlines(forecast.year, lower, upper, color=style.ORANGE, linewidth=5)
    label = f"{forecast.year}: {format_number(median)} ({format_number(lower)} to {format_number(upper)})"
    ax.plot(forecast.year, median, "D", color=style.RED, markersize=6, label=label)
    if forecast.run is not None:
        label = f"The run that came, {format_number(forecast.run)}"
        ax.plot(forecast.year, forecast.run, "*", color=style.INK, markersize=10, zorder=4, label=label)
    if forecast.goal is not None:
        ax.axhline(
            forecast.goal, color=style.INK, linestyle=":", label=f"Goal, {format_number(forecast.goal)}"
        )
    ax.set_xlim(min([forecast.year - 4, *record.index]) - 1, forecast.year + 1)
    style.year_axis(ax, "Year of return")
    style.number_axis(ax, "y", "Run (log scale)", log=True)
    return style.finish(ax, forecast.name, True)


def embedded(forecast: "RunForecast") -> str:
    return embed(forecast.plot, HEIGHT)
