"""What a prior on a number of spawners says of S_MSY, where there are too few broods for a curve."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.core.curves import CURVES
from bayes_sr.core.intervals import interval
from bayes_sr.core.priors import by_quantity
from bayes_sr.models.capacity import basis_of, beta_times, capacity_among
from bayes_sr.models.defaults import PRODUCTIVITY, SIGMA_PROCESS
from bayes_sr.models.parameters import Unknown, choose_priors
from bayes_sr.models.process.parts import Process

_DRAWS = 20_000
# A lattice with these steps covers all the priors evenly, so the answer needs no seed.
_STEPS = (1 / _DRAWS, (5**0.5 - 1) / 2, 2**0.5, 3**0.5)


def s_msy_from_prior(priors: object, basis: str) -> tuple[list[float] | None, str]:
    """The 90% interval and median on Ricker's curve, for a usual salmon stock; and that curve's basis.

    It is the mean curve only if the prior is on that too. Otherwise the answer would rest on a guess at the
    variance.
    """
    given = by_quantity(priors) if isinstance(priors, Mapping) else {}
    if (name := capacity_among(ricker := CURVES["ricker"], given)) is None:
        return None, "median"
    process = Process.parse("ar1", ricker)
    unknowns = {name: given[name], "log_alpha": PRODUCTIVITY, "sigma_process": SIGMA_PROCESS}
    defaults = {key: Unknown(prior) for key, prior in unknowns.items()} | process.unknowns
    choices = choose_priors(ricker, defaults, {key: given[key] for key in given.keys() & defaults}, [])
    values = {
        key: choice.quantile((np.arange(_DRAWS) + 0.5) * step % 1)
        for (key, choice), step in zip(choices.items(), _STEPS, strict=True)
    }
    point = "S_MSY_mean" if basis == basis_of(name) == "mean" else "S_MSY"
    beta = beta_times(name, ricker, process, values) / values[name]
    s_msy = beta_times(point, ricker, process, values) / beta
    return interval(s_msy).tolist(), basis_of(point)
