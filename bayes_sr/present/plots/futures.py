"""The pictures of a projection: its fans, its rules, and catch against risk."""

import textwrap
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter

from bayes_sr.analysis.projection.trajectories import FISH
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.messages import Setting
from bayes_sr.present.plots import overlays
from bayes_sr.present.plots import style as style
from bayes_sr.present.plots.embedding import embed
from bayes_sr.tables.goal_table import Current

if TYPE_CHECKING:
    from bayes_sr.analysis.projection.rebuilding import RebuildingTable
    from bayes_sr.analysis.projection.result import Projection

MOST_FANS = 8
_YEARS_BEFORE = 30
_MARKERS = "osD^vP"
_RISKS = {
    "below_S_gen": "Share of years below S_gen",
    "target": "Chance of being short of the target in {year}",
    "quasi_extinction": "Chance of falling under {floor} spawners",
}


def _checked(future: Any) -> "Projection":
    if not hasattr(future, "chance_above"):
        raise DataError(f"Expected the result of project, not {type(future).__name__}.")
    return future  # type: ignore[no-any-return]


def _rows(
    future: "Projection", rules: "str | list[str] | None" = None
) -> list[tuple[str, "Projection", str]]:
    """The title, the line and the rule of each row of fans."""
    names = list(future.rules)[:MOST_FANS] if rules is None else [rules] if isinstance(rules, str) else rules
    if not 0 < len(names) <= MOST_FANS:
        raise DataError(f"One picture holds the fans of 1 to {MOST_FANS} rules, not {len(names)}.")
    return [
        (f"{line.title()} years: {rule}" if line else rule, one, check_choice("rule", rule, future.rules))
        for line, one in (future.lines or {"": future}).items()
        for rule in names
    ]


def height(future: "Projection", rules: "str | list[str] | None" = None) -> float:
    """In inches."""
    return 1.2 + 1.75 * len(_rows(future, rules))


def projection(
    future: "Projection",
    rules: "str | list[str] | None" = None,
    *,
    current: Current | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Fans of spawners and of catch that continue the counts, with a row for each rule and line.

    Parameters
    ----------
    future
        The result of `project`.
    rules
        The names of up to eight rules. By default, the first eight.
    current
        The goal in force, to shade, in any form that ``evaluate_goal`` takes.
    ax
        The axes whose place the panels take. By default, those of a new figure.

    Returns
    -------
    The first panel.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> future = sr.project(fit, years=10, draws=200)
    >>> sr.plots.projection(future, "No fishing").get_ylabel()
    'Spawners (log scale)'
    """
    rows = _rows(_checked(future), rules)
    top = style.axes(ax, height(future, rules))
    panels = style.split(top, [1] * len(rows), columns=2)
    first: dict[str, list[Axes]] = {}
    for (title, one, rule), *pair in zip(rows, panels[::2], panels[1::2], strict=True):
        for panel, what, shared in zip(
            pair, ("spawners", "catch"), first.setdefault(one.name, pair), strict=True
        ):
            panel.sharey(shared)
            _fan(panel, one, rule, what)
            panel.tick_params(labelbottom=pair[0] is panels[-2])
        words = style.shortened(title, 42)
        pair[0].text(0, 1.03, words, transform=pair[0].transAxes, fontweight="bold", parse_math=False)
    for (_, one, _), spawners, catch in zip(rows, panels[::2], panels[1::2], strict=True):
        _scale(spawners, catch, one, [rule for _, line, rule in rows if line is one])
    for panel in panels:
        style.year_axis(panel, "Year" if panel in panels[-2:] else "")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        panel.set_xlim(_first_shown(future) - 1, future.years[-1] + 0.5)
    in_force = overlays.checked(current, future.setup.stock)
    for panel in panels[::2]:
        overlays.shade_by_year(panel, in_force)
    is_cut = rules is None and len(future.rules) > MOST_FANS
    name = f"{future.name} (the first {MOST_FANS} rules)" if is_cut else future.name
    style.finish(top, name, future.converged, 2, above=panels[-2])
    top.set_title(
        top.get_title("left"),
        loc="left",
        pad=20,
        fontsize="medium",
        color=style.INK if future.converged else style.RED,
        parse_math=False,
    )
    return top


def _first_shown(future: "Projection") -> int:
    return int(max(future.history.index[0], future.years[0] - _YEARS_BEFORE))


def _history(future: "Projection", what: str) -> pd.Series:
    return future.history[what].loc[_first_shown(future) :].dropna()


def _fan(ax: Axes, future: "Projection", rule: str, what: str) -> None:
    # Not from `future.draws`, so that a report need not import xarray.
    draws, years = future.futures.fish[FISH.index(what), future.futures.rules.index(rule)], future.years
    # One year alone would give a band no width.
    x = years if len(years) > 1 else years + np.array([-0.4, 0.4])
    for prob, alpha in ((future.prob, 0.3), (0.5, 0.55)):
        lower, upper = np.quantile(draws, [(1 - prob) / 2, (1 + prob) / 2], axis=0)
        style.shade(ax, x, lower, upper, f"{100 * prob:g}% of futures", alpha)
    ax.plot(x, np.median(draws, axis=0) * np.ones(len(x)), color=style.BLUE, linewidth=1.6, label="Median")
    if future.recent:
        recent = future.recent.by_year.loc[rule, what].to_numpy() * np.ones(len(x))
        ax.plot(x, recent, "-.", color=style.INK, linewidth=1, label="Median, recent")
    past = _history(future, what)
    ax.plot(past.index, past, "o-", color=style.INK, markersize=2.5, linewidth=0.7, label="Counted")
    if what == "catch":
        return
    if (zeros := past.index[past == 0]).size:
        ax.plot(
            zeros,
            [0.03] * len(zeros),
            "x",
            color=style.RED,
            transform=ax.get_xaxis_transform(),
            label="None counted",
        )
    for name, level, colour, dashes in (
        ("Target", future.level(), style.GREEN, "--"),
        ("S_gen", future.level("S_gen"), style.RED, ":"),
    ):
        if np.isfinite(level):
            ax.axhline(level, color=colour, linestyle=dashes, linewidth=1.1, label=name)


def _scale(spawners: Axes, catch: Axes, future: "Projection", rules: list[str]) -> None:
    """Every rule of a line has the same scales."""
    bands, past = future.by_year.loc[rules], _history(future, "spawners")
    levels = [level for level in (future.level(), future.level("S_gen")) if np.isfinite(level)]
    known = [*past[past > 0], *levels] or [future.history["spawners"].max()]
    lowest = max(min(*known, bands["spawners_lower"].min()), min(known) / 100)
    spawners.set_ylim(lowest / 1.4, 1.4 * max(*known, bands["spawners_upper"].max()))
    style.number_axis(spawners, "y", "Spawners (log scale)", log=True)
    if np.divide(*spawners.get_ylim()) < 1 / 20:
        spawners.yaxis.set_major_locator(LogLocator(numticks=6))
    most = (
        max([bands["catch_upper"].max(), *_history(future, "catch")]) or future.history["spawners"].median()
    )
    catch.set_ylim(-0.02 * most, 1.05 * most)
    style.number_axis(catch, "y", "Catch")


def harvest_rules(future: "Projection", *, ax: Axes | None = None) -> Axes:
    """The harvest rate that each rule aims for at each size of run, above the runs that have been counted.

    Parameters
    ----------
    future
        The result of `project`. Rates by year and managers who learn have no such line, and are named.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> future = sr.project(fit, years=10, draws=200)
    >>> sr.plots.harvest_rules(future).get_ylabel()
    'Harvest rate'
    """
    lines = _checked(future).lines or {"": future}
    runs = future.history["run"].dropna()
    extent = max(
        [np.quantile(future.draws["run"], 0.95), *runs.quantile([0.95]).dropna(), *future.rule_sizes]
    )
    ax, grid, looks = style.axes(ax), np.linspace(0, 1.25 * extent, 400)[1:], cycle(style.LINES)
    rates = {name: one.intended_rates(grid) for name, one in lines.items()}
    for rule in future.rules:
        own = {name: table[rule] for name, table in rates.items()}
        first = next(iter(own.values()))
        for line, curve in ({"": first} if all(first.equals(one) for one in own.values()) else own).items():
            label = style.shortened(rule, 40) + (f", {line} years" if line else "")
            if curve.isna().all():
                ax.plot([], [], " ", label=style.literal(f"{label} (not set by the run)"))
            else:
                colour, dashes = next(looks)
                ax.plot(
                    grid, curve, color=colour, linestyle=dashes, linewidth=1.8, label=style.literal(label)
                )
    if len(runs):
        ax.plot(runs, [-0.045] * len(runs), "|", color=style.GREY, label="Runs that were counted")
    ax.set(xlim=(0, grid[-1]), ylim=(-0.08, 1), ylabel="Harvest rate")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.number_axis(ax, "x", "Run, as the manager sees it")
    return style.finish(ax, future.name, future.converged)


def catch_and_risk(future: "Projection", risk: str = "below_S_gen", *, ax: Axes | None = None) -> Axes:
    """The average yearly catch against a risk, with a point and an interval for each rule.

    Parameters
    ----------
    future
        The result of `project`. Two lines are drawn side by side.
    risk
        ``below_S_gen``, the share of years below it; ``target``, the chance of being short of the target in
        the last year; or ``quasi_extinction``.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    The axes, or the first of two.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> future = sr.project(fit, years=10, draws=200)
    >>> sr.plots.catch_and_risk(future).get_xlabel()
    'Share of years below S_gen'
    """
    lines = _checked(future).lines or {"": future}
    if check_choice("risk", risk, _RISKS) == "quasi_extinction" and future.quasi_extinction is None:
        raise DataError(
            "This projection has no quasi-extinction level. Project again with ",
            Setting("quasi_extinction"),
            ".",
        )
    top = style.axes(ax)
    for panel, (line, one) in zip(
        style.split(top, [1] * len(lines), across=True), lines.items(), strict=True
    ):
        table = one.table.assign(
            target=1 - one.table["p_target"], quasi_extinction=one.table["p_quasi_extinction"]
        )
        for (rule, row), (colour, _), marker in zip(
            table.iterrows(), cycle(style.LINES), cycle(_MARKERS), strict=False
        ):
            panel.vlines(
                row[risk], row["catch_lower"], row["catch_upper"], color=colour, alpha=0.45, linewidth=3
            )
            label = style.literal(style.shortened(str(rule), 40))
            panel.plot(
                row[risk], row["catch"], marker, color=colour, markersize=8, clip_on=False, label=label
            )
        words = _RISKS[risk].format(year=one.years[-1], floor=f"{one.quasi_extinction or 0:,.12g}")
        panel.set(
            xlim=(0, min(max(1.2 * table[risk].max(), 0.1), 1)),
            xlabel=textwrap.fill(words, 90 // len(lines) - 12),
        )
        panel.set_ylim(bottom=0)
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        style.number_axis(panel, "y", f"Average yearly catch,\nwith {100 * one.prob:g}% interval")
        panel.set_title(
            f"{line.title()} years" if line else "", loc="right", fontsize="medium", fontweight="bold"
        )
    return style.finish(top, future.name if len(lines) == 1 else "", future.converged, 3)


def rebuilding(
    found: "RebuildingTable", label: str, recent: pd.DataFrame | None, *, ax: Axes | None = None
) -> Axes:
    ax, table = style.axes(ax), found.table
    for value, (colour, _), marker in zip(table.columns[::-1], cycle(style.LINES), cycle(_MARKERS)):
        ax.plot(table[value], marker=marker, color=colour, clip_on=False, label=f"{value:g}")
        if recent is not None:
            ax.plot(recent[value], ":", marker=marker, color=colour, markerfacecolor="white", markersize=4)
    if recent is not None:
        ax.plot([], [], ":", color=style.GREY, label="At recent productivity")
    ax.set(ylim=(0, 1), xlabel="Harvest rate")
    ax.set_ylabel(textwrap.fill(label.removesuffix("."), 50), fontsize="small", parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.finish(ax, found.name, found.converged, 6)
    legend = ax.get_legend()
    assert legend is not None
    legend.set_title(style.shortened(table.columns.name, 60))
    legend.get_title().set_fontsize("small")
    legend.get_title().set_parse_math(False)
    return ax


def embedded_table(found: "RebuildingTable") -> str:
    return embed(found.plot, style.FIGURE_SIZE[1])


def embedded(future: "Projection", current: Current | None = None) -> str:
    return embed(partial(projection, future, current=current), height(future))
