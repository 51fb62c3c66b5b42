"""A prior against its posterior."""

import numpy as np
from matplotlib.axes import Axes

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_share
from bayes_sr.core.labels import quantity_label
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.prior_share import learning
from bayes_sr.models.fitting.result import members
from bayes_sr.present.plots import overlays, style
from bayes_sr.tables.goal_table import Current


def prior_and_posterior(
    result: Assessment, name: str | None = None, *, current: Current | None = None, ax: Axes | None = None
) -> Axes:
    """One parameter's prior and posterior, with the share of what is known that comes from the prior.

    Parameters
    ----------
    result
        Advice, a fit or a comparison.
    name
        The parameter. By default it is the number of spawners that you gave a prior on, or else
        ``log_alpha`` where that is recruits per spawner, or else ``sigma_process``.
    current
        The goal in force, to shade where the parameter is a number of spawners.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), errors="none", progress=False)
    >>> sr.plots.prior_and_posterior(fit).get_xlabel()
    'log_alpha'
    """
    # It takes half a second to import, which few plots need.
    from scipy.stats import gaussian_kde

    found = learning([(weight, fit.sampled) for weight, fit in members(result).values()], name)
    if current is not None and not found.is_count:
        raise DataError(f"The current goal cannot be shaded, since {found.name} is not a number of spawners.")
    ax, scaled = style.axes(ax), np.log if found.is_count else np.asarray
    ends = np.quantile(scaled(np.array([found.prior, found.posterior])), [0.005, 0.995], axis=1)
    grid = np.linspace(ends.min(), ends.max(), 400)
    x = np.exp(grid) if found.is_count else grid
    before, after = (gaussian_kde(scaled(values))(grid) for values in (found.prior, found.posterior))
    ax.plot(x, before, "--", color=style.GREY, label=f"Prior: {format_share(found.share)} of what is known")
    ax.plot(x, after, color=style.BLUE, linewidth=2, label="Posterior: the prior and the counts")
    ax.fill_between(x, after, color=style.SKY, alpha=0.35, linewidth=0)
    ax.set(ylim=(0, None), yticks=[], ylabel="Probability density")
    overlays.shade_current(ax, overlays.checked(current, result.stock))
    style.number_axis(ax, "x", quantity_label(found.name), log=found.is_count)
    return style.finish(ax, result.stock.name, result.converged)
