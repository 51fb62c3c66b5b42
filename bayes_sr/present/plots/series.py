"""Plots over the years."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayes_sr.core.errors import DataError, check_choice, check_probability
from bayes_sr.core.formatting import format_number, printable
from bayes_sr.core.zeros import failed_broods
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import Fit, check_fitted, members
from bayes_sr.models.fitting.year_effect import has_year_effect
from bayes_sr.models.model_data import generation_step
from bayes_sr.present.plots import overlays
from bayes_sr.present.plots import style as style
from bayes_sr.tables.goal_table import Current

_SERIES = (style.INK, style.BLUE, style.GREEN, style.ORANGE)


def spawners(
    result: Assessment, *, prob: float = 0.9, current: Current | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the counted spawners by year, beside the estimates of the true spawners.

    Each index is divided by its catchability, so that all counts are on one scale.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    prob
        The probability inside each interval of true spawners.
    current
        The goal in force, to shade, in any form that ``evaluate_goal`` takes.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.spawners(fit)
    >>> ax.get_ylabel()
    'Spawners'
    """
    check_fitted(result)
    draws, weights = result.average.by_brood("true_spawners")
    lower, median, upper = style.band(draws.to_numpy(), weights, check_probability("prob", prob))
    counted = counted_spawners(result.stock)
    ax = style.axes(ax)
    if (series := result.stock.counts) is None:
        style.counts(ax, counted.index, counted, "Counted")
    else:
        for (name, counts), colour, marker in zip(series.items(), cycle(_SERIES), cycle("osv^P")):
            by = result.stock.catchabilities.get(name)
            label = printable(f"{name} / {format_number(by)}" if by else str(name)).lstrip("_")
            ax.plot(counts.index, counts / (by or 1), marker, color=colour, mfc="white", ms=4.5, label=label)
    ax.errorbar(
        draws.columns,
        median,
        (median - lower, upper - median),
        fmt="D",
        color=style.RED,
        markersize=3,
        elinewidth=0.9,
        label=f"Corrected, with {100 * prob:g}% interval",
    )
    ax.set_ylim(bottom=0)
    overlays.shade_by_year(ax, in_force := overlays.checked(current, result.stock))
    style.mark_goal(ax, result, "y", in_force)
    style.year_axis(ax, "Year")
    style.number_axis(ax, "y", "Spawners")
    return style.finish(ax, result.stock.name, result.converged, 3)


def residuals(
    result: Assessment, *, against: str = "year", current: Current | None = None, ax: Axes | None = None
) -> Axes:
    """Each brood's posterior mean process error, against ``year`` or ``spawners``.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    against
        What to put on the horizontal axis: ``year`` or ``spawners``.
    current
        The goal in force, to shade against spawners, in any form that ``evaluate_goal`` takes.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.residuals(fit, against="spawners")
    >>> ax.get_xlabel()
    'Spawners'
    """
    check_fitted(result)
    errors = result.average.residuals()
    by_year = check_choice("axis", against, ("year", "spawners")) == "year"
    if by_year and current is not None:
        raise DataError("The current goal can be shaded only where the residuals are against spawners.")
    x = errors.index if by_year else result.stock.broods["spawners"].loc[errors.index]
    ax = style.axes(ax)
    ax.axhline(0, color=style.GREY, linewidth=1)
    ax.vlines(x, 0, errors, color=style.SKY, linewidth=1.2)
    ax.plot(x, errors, "o", color=style.BLUE, markersize=4)
    if by_year:
        style.year_axis(ax)
    else:
        overlays.shade_current(ax, overlays.checked(current, result.stock))
        style.number_axis(ax, "x", "Spawners")
    style.number_axis(ax, "y", "Residual:\nln(recruits / curve)")
    return style.finish(ax, result.stock.name, result.converged)


def regimes(result: Fit, *, ax: Axes | None = None) -> Axes:
    """Each brood's chance of the high regime, for a fit that has regimes.

    Parameters
    ----------
    result
        A `Fit` whose process is ``regime``, ``regime_capacity`` or ``regime_both``.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stock = sr.load_dataset("simulated_pink")
    >>> fit = sr.fit(stock, errors="none", process="regime", progress=False)
    >>> ax = sr.plots.regimes(fit)
    >>> ax.get_ylabel()
    'Chance of the high regime'
    """
    if not isinstance(result, Fit):
        raise DataError(f"Expected one fit with regimes, not {type(result).__name__}.")
    found, ax = result.regimes(), style.axes(ax)
    ax.bar(found.probability.index, found.probability, color=style.BLUE if found.found else style.GREY)
    ax.axhline(0.5, color=style.INK, linestyle=":", linewidth=1)
    ax.set(ylim=(0, 1), ylabel="Chance of the high regime")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.year_axis(ax)
    return style.finish(
        ax, ("" if found.found else "No clear regimes: ") + result.stock.name, result.converged
    )


def productivity(result: Assessment, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """Recruits per spawner over time, at the median escapement, so that every curve can be shown alike.

    The line is the curve of each year, level unless the model lets it move. Each point is the line shifted
    by that brood's residual. Neither includes the effects of covariates.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    prob
        The probability inside the band about the line.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.productivity(fit)
    >>> ax.get_xlabel()
    'Brood year'
    """
    check_fitted(result)
    prob, errors = check_probability("prob", prob), result.average.residuals()
    usual = float(result.stock.broods["spawners"].median())
    logs, weights = result.average.productivity()
    band = np.exp(style.band(logs[errors.index].to_numpy(), weights, prob))
    path = pd.DataFrame(band.T, errors.index, ["lower", "median", "upper"])
    ax = style.axes(ax)
    # The odd and even years of a two-year fish wander apart.
    wanders = any(
        fit.sampled.spec.process.paths and not fit.sampled.spec.process.switching
        for _, fit in members(result).values()
    )
    step = generation_step(path.index.to_numpy(), result.stock.lag) if wanders else 1
    is_pooled = any(has_year_effect(fit.sampled.samples) for _, fit in members(result).values())
    lines = list(path.groupby(path.index % step))
    for i, ((parity, line), (colour, dashes)) in enumerate(zip(lines, style.LINES, strict=False)):
        label = "With the year effect that the stocks share" if is_pooled else "Median curve"
        if len(lines) > 1:
            label += f", {'odd' if parity else 'even'} years"
        ax.plot(line.index, line["median"], color=colour, linestyle=dashes, linewidth=2, label=label)
        style.shade(ax, line.index, line["lower"], line["upper"], "" if i else f"{100 * prob:g}% band")
    style.counts(ax, path.index, np.exp(weights @ logs[errors.index].to_numpy() + errors), "Each brood")
    if failed := failed_broods(result.stock):
        # A zero has no place on a log scale.
        floor = ax.get_xaxis_transform()
        ax.plot(failed, [0.03] * len(failed), "x", color=style.RED, transform=floor, label="No fish returned")
        ax.text(
            failed[-1], 0.09, "No fish returned", color=style.RED, size="small", ha="right", transform=floor
        )
        ax.set_xlim(min(ax.get_xlim()[0], failed[0] - 1), max(ax.get_xlim()[1], failed[-1] + 1))
    style.year_axis(ax)
    style.number_axis(ax, "y", f"Recruits per spawner\nat {format_number(usual)} spawners", log=True)
    return style.finish(ax, result.stock.name, result.converged, 3)
