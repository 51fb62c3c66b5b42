"""What a design's draws are judged by, and short runs for refits."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.engine.convergence import Run, sample_until_converged
from bayes_sr.engine.nuts import SamplerSettings, run_nuts
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import StockDesign, in_user_units

QUICK = SamplerSettings(draws=250, tune=150, chains=2, target_accept=0.85)
_FEWEST_DRAWS, _ONE_CHAIN = 150, 0.75


def parameter_draws(design: StockDesign, samples: Samples) -> dict[str, Floats]:
    """Each reported parameter's draws, by its label. States by year and constants are not parameters."""
    labelled: dict[str, Floats] = {}
    for name, values in samples.items():
        if values.ndim == 2 and not (dim := design.dims_of(name, 1)[0]).endswith("year"):
            pairs = zip(design.coords[dim], values.T, strict=True)
            labelled |= {f"{name}[{label}]": column for label, column in pairs}
        elif values.ndim == 1 and (name != "sigma_obs" or np.ptp(values) > 0):
            labelled[name] = values
    return labelled


def sample_design(design: StockDesign, settings: SamplerSettings, seed: int, cores: int | None) -> Run:
    """The run's outputs are in the user's units."""
    judged, named = partial(parameter_draws, design), partial(in_user_units, design)
    return sample_until_converged(bind(design), settings, seed, cores, judged, named)


def quick_share(weight: float) -> SamplerSettings:
    """The models of an average share one refit's draws by ``weight``, which gives it as small an error."""
    draws = max(math.ceil(weight * QUICK.draws * QUICK.chains), _FEWEST_DRAWS)
    return QUICK if weight > _ONE_CHAIN else replace(QUICK, chains=1, draws=draws)


def quick_samples(
    design: StockDesign, seed: int, settings: SamplerSettings = QUICK
) -> tuple[dict[str, Floats], int]:
    """Short chains on one core, for the many refits of a score or a simulation. Also counts divergences."""
    target = bind(design)
    chains = run_nuts(target, settings, seed, 1)
    return in_user_units(design, target.evaluate(chains.points)[1]), int(chains.statistics["diverging"].sum())
