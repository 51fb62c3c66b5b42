"""The fitted curve among the broods."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import check_probability
from bayes_sr.core.formatting import format_share, format_years
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import check_fitted
from bayes_sr.present.plots import overlays
from bayes_sr.present.plots import style as style
from bayes_sr.tables.goal_table import Current

# Where a label may go, in points from its brood and in order of preference, and the room that it needs.
_SIDES = np.array([(0, 7), (8, 0), (-8, 0), (0, -8), (7, 6), (-7, 6), (7, -6), (-7, -6)], dtype=float)
_CLEAR = 11.0


def curve(
    result: Assessment,
    *,
    prob: float = 0.9,
    log: bool = False,
    current: Current | None = None,
    earlier: Assessment | None = None,
    each: bool | None = None,
    labels: bool = True,
    goal: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot the median curve with its two bands, and each brood as counted and as corrected.

    It follows Ludwig and Walters's Figs. 1 and 4.

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    prob
        The probability in each band: the inner for the curve, the outer for one brood's recruits.
    log
        Use logarithmic axes.
    current
        The goal in force, to shade, in any form that ``evaluate_goal`` takes.
    earlier
        An earlier result for this stock, such as that of the last review. Its curve is drawn dashed, and the
        broods that it lacked are marked.
    each
        Draw each model's own curve, as well as their average. By default this is done for a `Comparison`.
    labels
        Label each brood with the last two digits of its year.
    goal
        Mark the result's goal.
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
    >>> ax = sr.plots.curve(fit, log=True)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('Spawners', 'Recruits')
    """
    check_fitted(result)
    prob, broods = check_probability("prob", prob), result.stock.broods
    in_force = overlays.checked(current, result.stock)
    corrected = _corrected(result).reindex(broods.index)
    both = pd.concat([broods, corrected])
    low, high = both["spawners"].min(), max(both["spawners"].max(), overlays.reach(in_force) / 1.1)
    grid = np.geomspace(0.8 * low, 1.2 * high, 80) if log else 1.1 * high * np.linspace(0.03, 1, 80) ** 1.5
    outcomes = Outcomes(result.decision_draws(), "median")
    lower, median, upper = style.band(outcomes.recruits(grid), outcomes.weights, prob)
    predicted = result.predict(grid, prob=prob)
    each = isinstance(result, Comparison) if each is None else each

    ax = style.axes(ax)
    share, name = f"{100 * prob:g}%", "Average of the curves" if each else "Median curve"
    if any(draws.curve.delays for _, draws in outcomes.posterior.weighted()):
        name += " at a constant escapement"
    ax.plot(grid, median, label=f"{name}, {style.broods_of(result)}" if earlier else name, **style.NOW)
    if earlier is not None:
        check_fitted(earlier)
        label = f"Median curve, {style.broods_of(earlier)}"
        ax.plot(grid, _median_curve(earlier.decision_draws(), grid), label=label, **style.EARLIER)
    if each:
        _draw_each(ax, outcomes.posterior, style.model_names(result), grid)
    style.shade(ax, grid, lower, upper, f"{share} band: the curve", 0.3 if each else 0.5)
    style.shade(ax, grid, predicted["lower"], predicted["upper"], f"{share} band: one brood", 0.15)
    if not result.stock.yield_obstacle:
        ax.plot(grid, grid * outcomes.replacement(), "--", color=style.GREY, lw=1, label="Replacement")
    _draw_broods(ax, broods[["spawners", "recruits"]], corrected, earlier)
    if log:
        ax.set(xscale="log", yscale="log", xlim=(grid[0], grid[-1]))
    else:
        # The outer band may run off the top, so that the broods stay readable.
        top = both["recruits"].max()
        ax.set(xlim=(0, grid[-1]), ylim=(0, 1.05 * np.clip(predicted["upper"].max(), top, 1.35 * top)))
    overlays.shade_current(ax, in_force)
    if goal:
        style.mark_goal(ax, result, beside=in_force)
    if labels:
        _label_years(ax, broods[["spawners", "recruits"]])
    style.number_axis(ax, "x", "Spawners", log=log)
    style.number_axis(ax, "y", style.recruits_label(result), log=log)
    return style.finish(ax, result.stock.name, result.converged, 3)


def _median_curve(posterior: Posterior, grid: Floats) -> Floats:
    outcomes = Outcomes(posterior, "median")
    return np.asarray(style.band(outcomes.recruits(grid), outcomes.weights, 0.5)[1])


def _draw_each(ax: Axes, posterior: Posterior, names: dict[str, str], grid: Floats) -> None:
    for name, (colour, dashes) in zip(posterior.models, cycle(style.LINES[1:]), strict=False):
        label = style.literal(f"{style.shortened(names[name], 30)} ({format_share(posterior.weights[name])})")
        own = _median_curve(posterior.only({name: 1.0}), grid)
        ax.plot(grid, own, color=colour, linestyle=dashes, linewidth=1.5, label=label)


def _draw_broods(
    ax: Axes, counted: pd.DataFrame, corrected: pd.DataFrame, earlier: Assessment | None
) -> None:
    style.counts(ax, counted["spawners"], counted["recruits"], "Counted")
    if earlier is not None and len(added := counted.drop(earlier.stock.broods.index, errors="ignore")):
        label = f"Added since: {style.shortened(format_years(added.index), 24)}"
        ax.plot(*added.to_numpy().T, "s", color=style.ORANGE, mec=style.INK, mew=0.8, ms=6, label=label)
    if not np.allclose(counted, corrected, rtol=1e-3):
        joins = LineCollection(list(np.stack([counted, corrected], axis=1)), color=style.INK, linewidth=0.6)
        ax.add_collection(joins)
        ax.plot(*corrected.to_numpy().T, "D", color=style.RED, markersize=3, label="Corrected")


def _label_years(ax: Axes, broods: pd.DataFrame) -> None:
    """Put each label on the side of its point that is farthest from the other points and labels."""
    points = ax.transData.transform(broods.to_numpy()) * 72 / ax.figure.dpi
    taken, digits = list(points), 2 if np.ptp(broods.index) < 100 else 4
    sides = _SIDES * [1 + 0.2 * (digits - 2), 1]
    for place, (year, *where) in enumerate(broods.itertuples()):
        others = np.delete(taken, place, axis=0)
        room = np.linalg.norm(points[place] + sides[:, None] - others, axis=2).min(axis=1)
        side = sides[np.minimum(room, _CLEAR).argmax()]
        taken.append(points[place] + side)
        ax.annotate(
            str(year)[-digits:],
            (where[0], where[1]),
            side,
            textcoords="offset points",
            ha="center",
            va="center",
            size=6.5,
            color=style.INK,
            in_layout=False,
        )


def _corrected(result: Assessment) -> pd.DataFrame:
    columns = {}
    for name in ("spawners", "recruits"):
        draws, weights = result.average.by_brood(f"true_{name}")
        columns[name] = pd.Series(style.band(draws.to_numpy(), weights, 0.5)[1], draws.columns)
    return pd.DataFrame(columns)
