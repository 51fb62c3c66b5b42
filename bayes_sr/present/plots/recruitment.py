"""The curve's parameters, and the recruits that it predicts."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError, check_choice, check_counts
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.labels import parameter_label
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import check_fitted, members
from bayes_sr.present.plots import style as style


def joint_posterior(
    result: Assessment, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The regions that hold 50% and 90% of the joint posterior of two quantities (Wood Fig. 2).

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    x, y
        Parameters of one model, or rows of `reference_points`. By default a fit's first two parameters, and
        for a model average ``S_MSY_mean`` and ``U_MSY_mean``, which mean the same in every model.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    References
    ----------
    Wood, E. F. (1975). Bayesian analysis of the Ricker stock-recruitment model. IIASA RM-75-65.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.joint_posterior(fit, "log_alpha", "sigma_process")
    >>> ax.get_xlabel()
    'Log productivity, ln α'
    """
    fits = [fit for _, fit in members(result).values()]
    points = result.reference_points().draws
    weights = points.pop("weight").to_numpy()
    choices = {name: column.to_numpy() for name, column in points.items()}
    defaults = ["S_MSY_mean", "U_MSY_mean"]
    if len(fits) == 1:
        defaults = [*fits[0].decision_draws().weighted()[0][1].parameters, "sigma_process"]
        choices |= {name: values for name, values in fits[0].sampled.samples.items() if values.ndim == 1}
    x, y = (
        check_choice("quantity", name or usual, choices)
        for name, usual in zip((x, y), defaults, strict=False)
    )
    pairs = np.column_stack([choices[x], choices[y]])
    # A curve with no ceiling can put a reference point orders of magnitude past the rest.
    low, _, high = style.band(np.where(np.isnan(pairs), np.inf, pairs), weights, 0.98)
    logs = np.array([name in points and name[0] != "U" for name in (x, y)]) & (low > 0) & (high / 30 > low)
    with np.errstate(divide="ignore"):
        pairs[:, logs] = np.log(pairs[:, logs])

    def in_units(both: Sequence[Floats]) -> list[Floats]:
        return [np.exp(values) if log else values for values, log in zip(both, logs, strict=True)]

    finite = np.isfinite(pairs).all(1)
    if weights[finite].sum() < 0.5:
        raise DataError(f"Most draws have no finite {x} and {y}, so there is no density to plot.")
    ends = style.band(pairs[finite], weights[finite], 0.98)[[0, 2]]
    if not np.all(ends[1] > ends[0]):
        raise DataError(f"{x} and {y} must both vary to have a joint density.")
    # Cut to the draws, so that no region spills over a bound such as beta > 0.
    view = np.clip(
        ends + np.outer([-0.25, 0.25], ends[1] - ends[0]), pairs[finite].min(0), pairs[finite].max(0)
    )

    ax = style.axes(ax)
    centres, density = _smoothed(pairs[finite], weights[finite], view)
    ordered = np.sort(density.ravel())[::-1]
    for share, alpha in ((0.9, 0.3), (0.5, 0.8)):
        if ordered.sum() > share:
            levels = [ordered[np.searchsorted(ordered.cumsum(), share)], np.inf]
            ax.contourf(*in_units(centres), density, levels, colors=[style.SKY], alpha=alpha)
            ax.contour(*in_units(centres), density, levels[:1], colors=[style.BLUE], linewidths=0.8)
            ax.fill([], [], color=style.SKY, alpha=alpha, label=f"{share:.0%} of the posterior")
    shown = np.random.default_rng(0).choice(len(weights), 400, p=weights)
    ax.plot(
        *in_units(list(pairs[shown].T)), ".", color=style.INK, markersize=1.5, alpha=0.5, label="Some draws"
    )
    if not finite.all():
        ax.plot([], [], " ", label=f"Not shown: {format_share(weights[~finite].sum())} with no finite value")
    xlim, ylim = in_units(list(view.T))
    ax.set(xlim=xlim, ylim=ylim)
    style.number_axis(ax, "x", _quantity(x), log=logs[0])
    style.number_axis(ax, "y", _quantity(y), log=logs[1])
    return style.finish(ax, result.stock.name, result.converged, 2 if len(ax.lines) > 1 else 3)


def _quantity(name: str) -> str:
    if name.split("_")[0] in ("S", "U", "R", "MSY"):
        return f"{name.removesuffix('_mean')} ({'mean' if name.endswith('_mean') else 'median'} curve)"
    return parameter_label(name)


def _smoothed(pairs: Floats, weights: Floats, view: Floats) -> tuple[list[Floats], Floats]:
    """The probability of each cell of a grid, which is sheared to follow the correlation of the pairs."""
    seen = ((view[0] <= pairs) & (pairs <= view[1])).all(1)
    pairs, weights = pairs[seen], weights[seen]
    slope = np.polyfit(pairs[:, 0], pairs[:, 1], 1)[0]
    cells, *edges = np.histogram2d(pairs[:, 0], pairs[:, 1] - slope * pairs[:, 0], 70, weights=weights)
    x, rest = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in edges), indexing="ij")
    return [x, rest + slope * x], gaussian_filter(cells, 2)


def predictive_density(
    result: Assessment, spawners: ArrayLike | None = None, *, per_spawner: bool = True, ax: Axes | None = None
) -> Axes:
    """The predictive density of one brood's return, at up to five escapements (Wood Fig. 3).

    Parameters
    ----------
    result
        An `Advice`, a `Fit` or a `Comparison`.
    spawners
        By default the smallest, median and largest observed escapements.
    per_spawner
        Show recruits per spawner, as Wood does, and not recruits.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib axes.

    References
    ----------
    Wood, E. F. (1975). Bayesian analysis of the Ricker stock-recruitment model. IIASA RM-75-65.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> ax = sr.plots.predictive_density(fit, [500_000, 2_000_000])
    >>> ax.get_xlabel()
    'Recruits per spawner'
    """
    # It takes half a second to import, which few plots need.
    from scipy.stats import gaussian_kde

    check_fitted(result)
    if spawners is None:
        spawners = result.stock.broods["spawners"].quantile([0, 0.5, 1])
    escapements = check_counts("spawners", spawners)
    if len(escapements) > len(style.LINES):
        raise DataError(f"One plot has room for {len(style.LINES)} escapements, not {len(escapements)}.")
    logs = [np.log10(np.ravel(result.sample_recruits(s)) / (s if per_spawner else 1)) for s in escapements]
    ends = np.quantile(logs, [0.002, 0.998], axis=1)
    grid = np.linspace(ends.min(), ends.max(), 200)
    ax = style.axes(ax)
    for count, values, (colour, dashes) in zip(escapements, logs, style.LINES, strict=False):
        label = f"{format_number(count)} spawners"
        ax.plot(
            10**grid, gaussian_kde(values)(grid) / np.log(10), color=colour, linestyle=dashes, label=label
        )
    ax.set_ylim(bottom=0)
    style.number_axis(ax, "x", "Recruits per spawner" if per_spawner else "Recruits", log=True)
    style.number_axis(ax, "y", "Density of the logarithm")
    return style.finish(ax, result.stock.name, result.converged, 3)
