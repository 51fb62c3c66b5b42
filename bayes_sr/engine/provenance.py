"""Whether draws came from a model, by the log density that their sampler recorded."""

from typing import Any

import numpy as np
import pytensor
from pytensor.graph.replace import clone_replace

_CHECKED = 8
# With these steps beside it, a sampler's record is from before the rest of the draw was made.
_OTHER_STEPS = ("accepted", "p_jump", "nstep_in")


def gives_recorded_density(model: Any, posterior: Any, statistics: Any) -> bool | None:
    """None if the sampler kept no such record."""
    name = next((name for name in ("lp", "logp") if name in statistics), None)
    if (
        name is None
        or statistics[name].ndim != 2
        or model.discrete_value_vars
        or any(step in statistics for step in _OTHER_STEPS)
    ):
        return None
    slots = [value.type() for value in model.free_RVs]
    coordinates = [
        transform.forward(value, *value.owner.inputs)
        if (transform := model.rvs_to_transforms[value])
        else value
        for value in model.free_RVs
    ]
    coordinates = clone_replace(coordinates, dict(zip(model.free_RVs, slots, strict=True)))
    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
    locate = pytensor.function(slots, coordinates, allow_input_downcast=True, **options)
    density = model.compile_fn(model.logp(), inputs=model.value_vars, point_fn=False, **options)
    gaps = []
    for i, draw in enumerate(np.linspace(0, posterior.sizes["draw"] - 1, _CHECKED, dtype=int)):
        at = {"chain": i % posterior.sizes["chain"], "draw": draw}
        point = locate(*(posterior[value.name].isel(at).to_numpy() for value in model.free_RVs))
        gaps.append(density(*point) - statistics[name].isel(at).item())
    # Samplers may differ by a constant, which does not change the posterior.
    return bool(np.ptp(gaps) < 1e-3)
