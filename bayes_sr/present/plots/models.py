"""How far the answer depends on the model and on the data."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayes_sr.analysis.reviewing.refits import AS_FITTED, MATERIAL
from bayes_sr.analysis.reviewing.results import Review
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.models.fitting.result import all_fits
from bayes_sr.present.plots import overlays
from bayes_sr.present.plots import style as style
from bayes_sr.tables.goal_table import Current

if TYPE_CHECKING:
    from bayes_sr.analysis.comparing.comparison import Comparison

_WEIGHTS = {"stacking_weight": "Stacking weight", "posterior_probability": "Posterior probability"}
_SERIES = {"drop_one": "Brood left out", "retrospective": "Last brood used"}


def model_weights(models: "Comparison", *, ax: Axes | None = None) -> Axes:
    """Each model's stacking weight and, where it has one, its posterior probability.

    Parameters
    ----------
    models
        A `Comparison`, or an `Advice`, whose models are then shown.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> models = sr.compare(sr.load_dataset("simulated_pink"), ["ricker", "power"], progress=False)
    >>> ax = sr.plots.model_weights(models)
    >>> ax.get_xlabel()
    'Weight'
    """
    models = getattr(models, "models", models)
    if not hasattr(models, "fits"):
        raise DataError(f"Model weights need the result of compare, not {type(models).__name__}.")
    table = models.table.reindex(columns=list(_WEIGHTS)).dropna(axis=1, how="all")
    ax, height = style.axes(ax), 0.76 / table.shape[1]
    for i, (name, colour) in enumerate(zip(table, (style.BLUE, style.ORANGE), strict=False)):
        places = np.arange(len(table)) - 0.38 + (i + 0.5) * height
        bars = ax.barh(places, table[name], 0.92 * height, color=colour, label=_WEIGHTS[name])
        ax.bar_label(bars, [format_share(share) for share in table[name]], padding=3, fontsize="small")
    style.label_rows(ax, list(table.index))
    ax.set(xlim=(0, 1.15), xticks=np.linspace(0, 1, 6), xlabel="Weight")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return style.finish(ax, models.stock.name, models.converged)


def sensitivity(
    review: Review, check: str | None = None, *, current: Current | None = None, ax: Axes | None = None
) -> Axes:
    """The goal in each case that a review tried.

    Parameters
    ----------
    review
        The result of `review`, with at least one check that refits the goal.
    check
        One check to show in full. By default all are shown, ``drop_one`` and ``retrospective`` by their
        lowest and highest goals, and ``expansion`` in the units of the index.
    current
        The goal in force, to shade, in any form that ``evaluate_goal`` takes.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    References
    ----------
    Sands, N. J. (1995). Spawner-recruit analysis and evaluation of escapement goals. Alaska Department of
    Fish and Game, Regional Information Report 1J95-21.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> found = sr.review(fit, checks=["added_brood"], progress=False)
    >>> ax = sr.plots.sensitivity(found)
    >>> ax.get_xlabel()
    'Goal (spawners)'
    """
    if not isinstance(review, Review):
        raise DataError(f"A sensitivity plot needs the result of review, not {type(review).__name__}.")
    tables = {name: found.table for name, found in review.checks.items() if "goal" in found.table}
    if not tables:
        raise DataError("This review has no check that refits the goal.")
    if check is not None:
        tables = {check: tables[check_choice("check with goals", check, tables)]}
    # For an age model, added_brood starts from another fit: that of the brood table.
    baseline = tables[min(tables, key=lambda name: name == "added_brood")].loc[AS_FITTED, "goal"]
    ax = style.axes(ax)
    if check in _SERIES:
        cases = tables[check].drop(AS_FITTED)
        years, goals = cases.index.to_numpy(int), cases["goal"].to_numpy(float)
        ax.plot(years, goals, "o", color=style.BLUE, markersize=4.5)
        if (missing := np.isnan(goals)).any():
            # Along the top, in room made for them, so that they cannot be read as goals
            edge = ax.get_xaxis_transform()
            ax.set_ymargin(0.2)
            ax.plot(
                years[missing], [0.97] * missing.sum(), "x", color=style.RED, transform=edge, label="No goal"
            )
        style.year_axis(ax, _SERIES[check])
        style.number_axis(ax, "y", "Goal (spawners)")
    else:
        _rows(ax, pd.concat([_labelled(name, table, baseline) for name, table in tables.items()]))
    if np.isfinite(baseline):
        line, span = (ax.axhline, ax.axhspan) if check in _SERIES else (ax.axvline, ax.axvspan)
        alone = any(fit.sampled.record.pooled_with for fit in all_fits(review.reviewed).values())
        label = f"{'Fitted alone' if alone else 'As fitted'}, {format_number(baseline)}"
        line(baseline, color=style.INK, linestyle=":", label=label)
        ends = baseline * (1 - MATERIAL), baseline * (1 + MATERIAL)
        span(*ends, color=style.SKY, alpha=0.18, linewidth=0, label=f"Within {MATERIAL:.0%}")
    in_force = overlays.checked(current, next(iter(all_fits(review.reviewed).values())).stock)
    overlays.shade_current(ax, in_force, "y" if check in _SERIES else "x")
    return style.finish(ax, review.name, review.converged, 3)


def _labelled(name: str, table: pd.DataFrame, baseline: float) -> pd.Series:
    goals = table["goal"].drop(AS_FITTED)
    if name in _SERIES:
        found = goals.dropna()
        extremes = [found.idxmin(), found.idxmax()] if len(found) else []
        goals = goals.loc[list(dict.fromkeys([*extremes, *goals.index[goals.isna()][:1]]))]
        return goals.rename(lambda year: f"{_SERIES[name]}: {year}")
    if name == "added_brood":
        own = table["goal"][:1].set_axis(["Brood table, with none added"])
        goals = goals.rename("Add {}".format)
        return goals if np.allclose(own, baseline, equal_nan=True) else pd.concat([own, goals])
    return goals.rename(lambda label: label[0].upper() + label[1:])


def _rows(ax: Axes, goals: pd.Series) -> None:
    ax.plot(goals.to_numpy(float), range(len(goals)), "o", color=style.BLUE, markersize=5)
    for row in np.flatnonzero(goals.isna()).tolist():
        ax.text(
            0.02,
            row,
            "no goal",
            color=style.RED,
            size="small",
            va="center",
            backgroundcolor="white",
            transform=ax.get_yaxis_transform(),
        )
    style.label_rows(ax, list(goals.index))
    ax.tick_params("y", labelsize="small")
    ax.set_axisbelow(True)
    ax.grid(axis="y", color="#DDDDDD", linewidth=0.5)
    style.number_axis(ax, "x", "Goal (spawners)")
