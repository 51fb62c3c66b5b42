"""Yield, profiles and status."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import PercentFormatter

from bayes_sr.analysis.estimates import yearly_draws
from bayes_sr.analysis.reviewing.refits import Refitter
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.formatting import format_number
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import quantity_label
from bayes_sr.decisions.escapement import escapement, expected_yield, point_estimate
from bayes_sr.decisions.goal import GOOD_YIELD
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import KINDS, Outcomes, column_name, useful_extent
from bayes_sr.decisions.questions import Decisions, benchmark_outcomes
from bayes_sr.decisions.ranges import EscapementRange
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import check_fitted
from bayes_sr.present.plots import overlays
from bayes_sr.present.plots import style as style
from bayes_sr.tables.goal_table import Current

_PROFILES = {
    "yield": ("Chance of that yield", "{}% of MSY or more"),
    "overfishing": ("Chance of overfishing", "Overfishing: under {}% of MSY"),
    "recruitment": ("Chance of those recruits", "{}% of maximum or more"),
}


def yield_curves(
    result: Assessment, *, uncorrected: bool = True, current: Current | None = None, ax: Axes | None = None
) -> Axes:
    """Plot expected yield by escapement, with and without the uncertainty in the parameters.

    The band is the 90% interval of the sustained yield. The lines follow Ludwig and Walters's Figs. 5 and 6.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    uncorrected
        Also refit with the counts of spawners taken as exact, and draw that pair of curves. A model that the
        user extended cannot be refitted, and has the one pair.
    current
        The goal in force, to shade, in any form that ``evaluate_goal`` takes.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    References
    ----------
    Ludwig, D. and Walters, C. J. (1981). Measurement errors and uncertainty in parameter estimates for stock
    and recruitment. Can. J. Fish. Aquat. Sci. 38: 711-720.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.yield_curves(fit, uncorrected=False)
    >>> ax.get_ylabel()
    'Expected yield'
    """
    check_fitted(result)
    posterior, exact = result.decision_draws(), result.spawner_cvs() is None
    posterior.require_present()
    in_force = overlays.checked(current, result.stock)
    pairs = {"Uncorrected" if exact else "Corrected": posterior}
    if uncorrected and not exact and not (refitter := Refitter(result)).leading.sampled.refit_obstacle:
        if refitter.unpooled:
            # Otherwise the effect of pooling would be drawn as that of counting error.
            pairs = {"Pooled": posterior, "Corrected, alone": refitter.baseline}
        label = "Uncorrected, alone" if refitter.unpooled else "Uncorrected"
        pairs[label] = refitter.posterior(result.stock, **refitter.counting_error(0.0))
    largest = float(posterior.spawners.max())
    extent = max(
        useful_extent(Outcomes(posterior)),
        1.3 * (escapement(result.decision_draws()).bayes_equivalent or 0),
        overlays.reach(in_force),
    )
    grid = extent * np.linspace(0.02, 1, 120) ** 1.5
    ax = style.axes(ax)
    lower, _, upper = style.band(posterior.yields(grid), posterior.draw_weights(), 0.9)
    style.shade(ax, grid, lower, upper, "90% interval of sustained yield", 0.3)
    peaks = []
    marked = result.converged and goal_of(posterior).value is not None
    colours = (style.BLUE, style.GREY, style.ORANGE) if len(pairs) > 2 else (style.BLUE, style.ORANGE)
    for (label, draws), colour, width in zip(pairs.items(), colours, (2.4, 1.1, 1.1), strict=False):
        averaged = expected_yield(draws, grid)
        ax.plot(grid, averaged, color=colour, linewidth=width, label=f"{label}, over the posterior")
        plugged = expected_yield(point_estimate(draws), grid)
        ax.plot(grid, plugged, "--", color=colour, linewidth=width, label=f"{label}, at the estimates")
        peaks += [averaged.max(), plugged.max()]
        if (goal := escapement(draws)).bayes_equivalent is not None and marked:
            ax.plot([goal.bayes_equivalent], [goal.expected_yield or 0], "o", color=colour, markersize=6)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.axvspan(
        largest, extent, color=style.GREY, alpha=0.12, linewidth=0, label="Past the largest escapement"
    )
    ax.set_xlim(0, extent)
    if 0 < max(peaks) < np.inf:
        # The band may run off the top, so that the lines stay readable.
        top = float(np.clip(upper.max(), max(peaks), 2 * max(peaks)))
        ax.set_ylim(max(ax.get_ylim()[0], -0.2 * top), 1.08 * top)
    overlays.shade_current(ax, in_force)
    style.mark_goal(ax, result, beside=in_force)
    style.number_axis(ax, "x", "Spawners")
    style.number_axis(ax, "y", "Expected yield")
    return style.finish(ax, result.stock.name, result.converged, 3)


def profiles(
    result: Decisions,
    kind: str = "yield",
    *,
    goal_range: EscapementRange | None = None,
    current: Current | None = None,
    recommended: tuple[float, float | None] | None = None,
    earlier: Decisions | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One probability profile at 70, 80 and 90%, above a tick for each observed escapement.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    kind
        ``yield``, ``overfishing`` or ``recruitment``.
    goal_range
        A result of ``goal_range()`` to shade, in place of the goal's own range. The profile is then drawn on
        that range's basis.
    current
        The goal in force, to shade, in any form that ``evaluate_goal`` takes.
    recommended
        A range to outline, as (lower, upper).
    earlier
        An earlier result for this stock, such as that of the last review. Its profile at 80% is drawn
        dashed, in place of the profiles at 70 and 90%.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.profiles(fit, "yield", goal_range=fit.goal_range())
    >>> ax.get_xlabel()
    'Spawners'
    """
    check_fitted(result)
    axis_label, line_label = _PROFILES[check_choice("profile", kind, KINDS)]
    if goal_range is not None and not isinstance(goal_range, EscapementRange):
        raise DataError(f"goal_range must be a result of goal_range(), not {type(goal_range).__name__}.")
    basis, posterior = goal_range.basis if goal_range else None, result.decision_draws()
    found, in_force = result.profiles(basis=basis), overlays.checked(current, result.stock)
    ranges = overlays.outlines(result.stock, recommended=recommended)
    if found.table.index[-1] < (farthest := overlays.farthest(in_force, ranges)):
        found = result.profiles(np.linspace(0, farthest, 201)[1:], basis=basis)
    ax, spawners = style.axes(ax), found.table.index
    if earlier is None:
        for level, (colour, dashes) in zip(found.levels, style.LINES, strict=False):
            label = line_label.format(round(100 * level))
            ax.plot(spawners, found.table[column_name(kind, level)], color=colour, ls=dashes, label=label)
    else:
        check_fitted(earlier)
        before = earlier.profiles(spawners, levels=[GOOD_YIELD], basis=found.basis)
        for one, table, look in ((result, found.table, style.NOW), (earlier, before.table, style.EARLIER)):
            label = f"{line_label.format(round(100 * GOOD_YIELD))}, with {style.broods_of(one)}"
            ax.plot(spawners, table[column_name(kind, GOOD_YIELD)], label=label, **look)
    extent = spawners[-1]
    lower, upper = (
        (goal_range.lower, goal_range.upper) if goal_range else goal_of(posterior).range or (None, None)
    )
    if lower is not None and upper is not None and not posterior.convergence_failures:
        ends = f"{format_number(lower)} to {'no limit' if np.isinf(upper) else format_number(upper)}"
        label = f"{style.range_name(in_force or ranges)}, {ends}"
        ax.axvspan(lower, min(upper, extent), color=style.SKY, alpha=0.2, lw=0, label=label)
    ticks = np.full(len(posterior.spawners), -0.03)
    ax.plot(posterior.spawners, ticks, "|", color=style.INK, markersize=6, label="Observed escapements")
    ax.set(xlim=(0, extent), ylim=(-0.06, 1.02), ylabel=axis_label)
    overlays.shade_current(ax, in_force)
    overlays.outline(ax, ranges)
    style.mark_goal(ax, result, beside=in_force or ranges)
    style.number_axis(ax, "x", "Spawners")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return style.finish(ax, result.stock.name, not posterior.convergence_failures, 3)


def kobe(
    result: Assessment, *, basis: str | None = None, current: Current | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each year's spawners relative to S_MSY against its harvest rate relative to U_MSY.

    S_MSY is for long-term conditions, and U_MSY for present ones. The last year's intervals include the
    counting error and the uncertainty in both reference points.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`, for a stock whose harvest rates are known.
    basis
        The curve that yields and reference points are taken from: ``mean`` or ``median``. The default is
        ``mean``, unless `advise` was given the other.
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
    >>> ax = sr.plots.kobe(fit)
    >>> ax.get_ylabel()
    'Harvest rate / U_MSY (mean curve)'
    """
    check_fitted(result)
    result.decision_draws().require_yield()
    result.decision_draws().require_present()
    if not isinstance(result, Assessment) or goal_of(result.decision_draws()).value is None:
        raise DataError("A Kobe plot needs S_MSY and U_MSY, from a fit that supports an optimum.")
    spawners = result.average.pooled(lambda model: yearly_draws(model)["escapement"])
    rates = result.average.pooled(lambda model: yearly_draws(model)["harvest_rate"]).dropna(axis=1)
    if (years := rates.columns.intersection(spawners.columns[spawners.min() > 0]).sort_values()).empty:
        raise DataError("A Kobe plot needs harvest rates: a table with a catch, a run, ages or a lag.")
    now, usual = Outcomes(result.decision_draws(), basis), benchmark_outcomes(result, basis)
    points, reach, in_force = [], [], overlays.checked(current, result.stock)
    for draws, best in (
        (spawners[years].to_numpy(float), usual.points["S_MSY"]),
        (rates[years].to_numpy(float), now.points["U_MSY"]),
    ):
        points.append(style.band(draws, now.weights, 0.5)[1] / interval(best, now.weights, 0.5)[1])
        with np.errstate(divide="ignore", invalid="ignore"):
            reach.append(interval(draws[:, -1] / best, now.weights, 0.9)[[0, 2]])
    x, y = points
    s_msy = float(interval(usual.points["S_MSY"], now.weights, 0.5)[1])
    right, top = max(1.08 * max(x.max(), 2), overlays.reach(in_force) / s_msy), 1.08 * max(y.max(), 1.3)
    ax = style.axes(ax)
    # Darker is worse, in grey as in colour.
    shades = ListedColormap(["#EAF4FB", "#FBEBC8", "#F0C4A4"])
    ax.pcolormesh([0, 1, right], [0, 1, top], [[1, 0], [2, 1]], cmap=shades, zorder=0)
    ax.axhline(1, color=style.GREY, linewidth=0.8)
    ax.axvline(1, color=style.GREY, linewidth=0.8)
    ax.plot(x, y, color=style.GREY, linewidth=0.4)
    style.counts(ax, x, y, "Each year")
    ax.plot(x[0], y[0], "s", color=style.INK, markersize=7, label=str(years[0]))
    reach = [np.minimum(ends, edge) for ends, edge in zip(reach, (right, top), strict=True)]
    ax.plot(reach[0], [y[-1]] * 2, [x[-1]] * 2, reach[1], color=style.BLUE, linewidth=1.6)
    label = f"{years[-1]}, with 90% intervals"
    ax.plot(x[-1], y[-1], "D", color=style.BLUE, markersize=7, label=label)
    ax.set(xlim=(0, right), ylim=(0, top))
    overlays.shade_current(ax, in_force, per=s_msy)
    style.number_axis(ax, "x", f"Spawners / {quantity_label('S_MSY', basis=now.basis)}")
    style.number_axis(ax, "y", f"Harvest rate / {quantity_label('U_MSY', basis=now.basis)}")
    return style.finish(ax, result.stock.name, not result.decision_draws().convergence_failures, 3)
