"""From a model's outputs to the posterior's named quantities, in the user's units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Floats, Samples, Tensor
from bayes_sr.core.curves import is_per_spawner, parameter_names, rescaled
from bayes_sr.models.counting import factor, sigma_for
from bayes_sr.models.design import StockDesign


def in_user_units(design: StockDesign, values: Mapping[str, Tensor], xp: Any = np) -> dict[str, Tensor]:
    """The posterior's named quantities. Draws, if there are any, run down the first axis."""
    scale, curve = design.scale, design.spec.curve
    named = rescaled(curve, {name: values[name] for name in parameter_names(curve)}, scale, xp)
    named |= {name: value for name, value in values.items() if name not in named}
    named |= {
        name: values[name] + np.log(scale)
        for name, choice in design.choices.items()
        if choice.unknown.log_count
    }
    for name, path in design.spec.process.paths.items():
        if path not in values:
            continue
        if name == "log_alpha":
            shift = 0.0 if is_per_spawner(curve) else (named[name] - values[name])[..., None]
            named[path] = values[path] + shift
        else:
            named[path] = values[path] * scale ** curve.parameters[name].units

    size, sigma = factor(design.counting.kind, values, xp), design.counting.sigma
    by_year = not isinstance(sigma, float)
    named["sigma_obs"] = size[..., None] * sigma_for(sigma, design.years, "", []) if by_year else size * sigma

    log_spawners = named.pop("log_spawners")
    named["true_spawners"] = scale * xp.exp(log_spawners)
    named["true_recruits"] = scale * xp.exp(named.pop("log_recruits"))
    counted = np.where(design.stock.table["spawners"].reindex(design.years).isna(), np.nan, 0.0)
    named["observation_error"] = counted + design.data["brood_log_spawners"] - log_spawners
    named = design.spec.observation.in_fish(design, named, xp)
    return with_states(design, named) if xp is np else named


def with_states(design: StockDesign, samples: Samples) -> dict[str, Floats]:
    """The draws, with those of any hidden states."""
    curve, process = design.spec.curve, design.spec.process
    part = process.summed_out
    return part.draw_states(curve, process.law(samples), design, samples) if part else dict(samples)
