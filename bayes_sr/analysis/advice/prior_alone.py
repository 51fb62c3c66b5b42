"""What a prior on a number of spawners says of S_MSY, where there are too few broods for a curve."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.core.curves import CURVES
from bayes_sr.models.capacity import beta_times, capacity_among
from bayes_sr.models.defaults import PRODUCTIVITY
from bayes_sr.models.parameters import Unknown, choose_priors

_DRAWS = 20_000


def s_msy_from_prior(priors: object) -> tuple[float, float, float] | None:
    """The 90% interval and median on Ricker's median curve, with the productivity of a usual salmon stock."""
    given = priors if isinstance(priors, Mapping) else {}
    if (name := capacity_among(ricker := CURVES["ricker"], given)) is None:
        return None
    known = {key: prior for key, prior in given.items() if key in (name, "log_alpha")}
    choices = choose_priors(
        ricker, {name: Unknown(given[name]), "log_alpha": Unknown(PRODUCTIVITY)}, known, []
    )
    # A lattice covers both priors evenly, so the answer needs no seed.
    first = (np.arange(_DRAWS) + 0.5) / _DRAWS
    second = (np.arange(_DRAWS) * (5**0.5 - 1) / 2 + 0.5) % 1
    values = {"log_alpha": choices["log_alpha"].quantile(second)}
    s_msy = (
        choices[name].quantile(first) * beta_times("S_MSY", ricker, values) / beta_times(name, ricker, values)
    )
    lower, median, upper = np.quantile(s_msy, [0.05, 0.5, 0.95]).tolist()
    return lower, median, upper
