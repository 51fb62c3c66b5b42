"""What every plot shares: colours, axes that count fish, and a legend clear of the data."""

import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_number, printable
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import model_label
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.questions import Decisions

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and markers repeat every
# distinction, for printing in grey.
BLUE, SKY, ORANGE, RED, GREEN = "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73"
PURPLE, INK, GREY = "#CC79A7", "#222222", "#777777"
LINES = ((BLUE, "-"), (RED, "--"), (GREEN, "-."), (INK, ":"), (ORANGE, (0, (6, 1, 1, 1, 1, 1))))
NOW: dict[str, Any] = {"color": BLUE, "linewidth": 2}
EARLIER: dict[str, Any] = {"color": INK, "linewidth": 1.6, "linestyle": (0, (5, 2))}
FIGURE_SIZE = (6.8, 4.4)
UNCONVERGED = "NOT CONVERGED: do not rely on this plot"
_LEGEND_DROP = 0.5  # inches below the axes: past the tick labels and the axis label


def axes(ax: Axes | None, height: float = FIGURE_SIZE[1]) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=(FIGURE_SIZE[0], height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise DataError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def plain(value: float, position: int | None = None) -> str:
    """A tick's label, with thousands separators and no exponent to overlook."""
    return f"{value + 0.0:,.12g}".replace("-", "−")


class _Spaced(MaxNLocator):
    """As many round ticks as there is room to label in full."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        ax, (low, high) = self.axis.axes, self.axis.get_view_interval()
        width = ax.bbox.width / ax.figure.dpi * 72
        longest = max(len(plain(tick)) for tick in MaxNLocator(9).tick_values(low, high))
        self.set_params(nbins=int(min(9, max(1, width // (6.5 * longest + 16)))))
        # A label that overhung the right-hand end could be cut off by the edge of the figure.
        last = high - (high - low) * max(3.3 * longest - 14, 0) / width
        ticks = super().__call__()
        kept = [tick for tick in ticks if low <= tick <= last]
        return kept if len(kept) > 2 else ticks


def number_axis(ax: Axes, which: Literal["x", "y"], label: str, *, log: bool = False) -> None:
    """Label an axis of counts or ratios. Call it after drawing."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if log:
        ax.set(**{f"{which}scale": "log"})
        low, high = axis.get_view_interval()
        steps: tuple[float, ...] = (
            (1, 1.5, 2, 3, 5, 7) if high < 4 * low else (1, 2, 5) if high < 60 * low else (1,)
        )
        if which == "x" and high > 1e5 and len(steps) > 1:
            steps = steps[::2] if len(steps) > 3 else (1, 3)
        axis.set_major_locator(LogLocator(subs=steps, numticks=7 if len(steps) > 1 or high < 1e5 else 4))
        axis.set_minor_formatter(NullFormatter())
    elif which == "x":
        axis.set_major_locator(_Spaced(steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(plain))
    axis.set_label_text(label, parse_math=False)


def recruits_label(result: Decisions) -> str:
    return "Recruits (smolts)" if "smolt_unit" in result.stock.life else "Recruits"


def model_names(result: Any) -> dict[str, str]:
    """Each model's label. That is its curve alone, unless it shares the curve or the user named it."""
    curves = {name: model.spec.curve.name for name, model in result.average.models.items()}
    is_plain = len(set(curves.values())) == len(curves)
    return {
        name: model_label(curve if is_plain and model_label(name) != name else name)
        for name, curve in curves.items()
    }


def broods_of(result: Decisions) -> str:
    return f"broods to {result.stock.broods.index[-1]}"


def year_axis(ax: Axes, label: str = "Brood year") -> None:
    ax.xaxis.set_major_locator(_Spaced(integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.set_xlabel(label)


def label_rows(ax: Axes, names: Sequence[str]) -> None:
    """A name for each of the rows 0, 1, 2..., from the top down."""
    ax.set_yticks(range(len(names)), [shortened(name, 56) for name in names], parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)


def goal_name(beside: object) -> str:
    """Beside a goal of the user's, ours must say whose it is."""
    return "Advised goal" if beside else "Goal"


def range_name(beside: object) -> str:
    return "Advised range" if beside else "Range"


def mark_goal(ax: Axes, result: Decisions, which: Literal["x", "y"] = "x", beside: object = None) -> None:
    """A line at the goal, if there is one to trust and it is in view."""
    posterior = result.decision_draws()
    goal = goal_of(posterior)
    line, (low, high) = (ax.axvline, ax.get_xlim()) if which == "x" else (ax.axhline, ax.get_ylim())
    if goal.value is None or not low <= goal.value <= high:
        return
    name = goal_name(beside) if goal.is_recommended else "Extrapolated optimum"
    line(goal.value, color=INK, linestyle=":", linewidth=1.2, label=f"{name}, {format_number(goal.value)}")


def finish(ax: Axes, name: str, trusted: bool, columns: int = 2, above: Axes | None = None) -> Axes:
    """The title, with a warning on an unconverged fit, and the legend below the axes, or below ``above``."""
    title = shortened(name, 60) if trusted else f"{shortened(name, 60)}\n{UNCONVERGED}"
    ax.set_title(title, loc="left", fontsize="medium", color=INK if trusted else RED, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        lowest = above or ax
        # Fewer columns for a narrow panel: a letter is about half an em, and a handle eight letters.
        letter = 0.007 * FontProperties(size="small").get_size_in_points()
        room, lengths = (1.08 * ax.bbox.width / ax.figure.dpi + 0.3) / letter, list(map(len, labels))
        columns = min(columns, len(labels))
        while columns > 1 and sum(own.max() + 8 for own in np.array_split(lengths, columns)) > room:
            columns -= 1
        below = lowest.transAxes + ScaledTranslation(0, -_LEGEND_DROP, ax.figure.dpi_scale_trans)
        legend = lowest.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=columns,
            columnspacing=1.2,
            frameon=False,
            fontsize="small",
            handlelength=2.6,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return ax


def shortened(text: str, width: int) -> str:
    line = printable(" ".join(text.split()))
    return line if len(line) <= width else textwrap.wrap(line, width - 1)[0] + "…"


def literal(label: str) -> str:
    """A user's name as a legend's label. Matplotlib would leave out one that starts with an underscore."""
    return f" {label}" if label.startswith("_") else label


def band(draws: Floats, weights: Floats, prob: float) -> Floats:
    """The lower end, median and upper end of each column."""
    # No eye could tell more draws from these.
    rows = slice(None, None, max(len(draws) // 4000, 1))
    return interval(draws[rows], weights[rows], prob)


def shade(
    ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, label: str, alpha: float = 0.35
) -> None:
    ax.fill_between(x, lower, upper, color=SKY, alpha=alpha, linewidth=0, label=label)


def counts(ax: Axes, x: ArrayLike, y: ArrayLike, label: str) -> None:
    """Observations, as open circles."""
    ax.plot(x, y, "o", color=INK, markerfacecolor="white", markersize=4.5, markeredgewidth=0.9, label=label)


def split(ax: Axes, shares: list[float], *, across: bool = False, columns: int = 1) -> list[Axes]:
    """Panels in the place of ``ax``, which becomes the first. They are listed row by row."""
    shape = (1, len(shares)) if across else (len(shares), columns)
    count = shape[0] * shape[1]
    ratios: dict[str, Any] = {"width_ratios" if across else "height_ratios": shares}
    if (place := ax.get_subplotspec()) is None:
        left, bottom, right, top = ax.get_position().extents
        cells: Any = GridSpec(*shape, left=left, bottom=bottom, right=right, top=top, hspace=0.6, **ratios)
        ax.set_position(cells[0].get_position(ax.figure))
        panels = [ax.figure.add_axes(cells[i].get_position(ax.figure)) for i in range(1, count)]
    else:
        cells = place.subgridspec(*shape, **ratios)
        ax.set_subplotspec(cells[0])
        panels = [ax.figure.add_subplot(cells[i]) for i in range(1, count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return [ax, *panels]
