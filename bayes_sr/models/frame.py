"""Where the sampler starts each parameter, and the size of its steps."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_sr.arrays import Floats
from bayes_sr.curves import Curve, shape_at
from bayes_sr.models.observation.harvest import harvest_frames
from bayes_sr.models.parameters import NEAR_ZERO, Choice, user_units


def sampler_frame(
    curve: Curve, choices: Mapping[str, Choice], data: Mapping[str, Any], scale: float, walks: str | None
) -> dict[str, Any]:
    """Every prior's numbers, with an origin and a unit for the sampler near the posterior's centre and width.

    These only guide the sampler. The curve's linear parameters come from a ridge regression, and each is
    sampled as a departure from what the earlier ones imply, since the general curve's are nearly collinear.
    """
    spawners, weight = np.exp(data["brood_log_spawners"]), data["brood_weight"]
    frames, factors = {}, {}
    for name, choice in choices.items():
        factors[name] = (
            user_units(curve, name, {}, scale)[1] if choice.user_units and name != "log_alpha" else 1
        )
        low, middle, high = choice.quantile([0.16, 0.5, 0.84]) if choice.prior else (-99.0, 0.5, 99.0)
        frames[name] = (float(middle), NEAR_ZERO.get(name, float(high - low) / 2))

    start = {name: frames[name][0] / factors[name] for name in curve.parameters}
    linear = [name for name, parameter in curve.parameters.items() if parameter.linear]
    shape = shape_at(curve, spawners, start)
    design = np.column_stack(
        [np.ones_like(shape)]
        + [shape_at(curve, spawners, start | {name: start[name] + 1}) - shape for name in linear]
    )
    residual = data["brood_log_recruits"] - shape
    ridge = np.diag([0.0] + [(factors[name] / frames[name][1]) ** 2 for name in linear])
    sigma = 0.6
    for _ in range(2):
        covariance = np.linalg.inv(design.T * weight @ design / sigma**2 + ridge)
        change = covariance @ (design.T * weight @ residual) / sigma**2
        sigma = max(float(np.sqrt(np.average((residual - design @ change) ** 2, weights=weight))), 0.02)
    root = np.linalg.cholesky(covariance[1:, 1:])
    slopes = np.eye(len(linear)) - np.linalg.inv(root / np.diag(root))

    frame: dict[str, Any] = {}
    for i, name in enumerate(linear):
        frames[name] = ((start[name] + change[i + 1]) * factors[name], root[i, i] * factors[name])
        frame |= {
            f"{name}_on_{other}": slopes[i, j] * factors[name] / factors[other]
            for j, other in enumerate(linear[:i])
        }
    if walks == "beta":
        fitted = {name: frames[name][0] / factors[name] for name in curve.parameters}
        # A walk in a beta of zero would have no effect, and its coordinates no scale.
        fitted["beta"] = max(abs(fitted["beta"]), frames["beta"][1] / factors["beta"] * ("beta" in linear))
        frame |= _capacity_frame(curve, fitted, spawners, residual - design @ change, weight)
    frames["sigma_process"] = (sigma, sigma / np.sqrt(2 * weight.sum()))
    if "log_spawners_mean" in choices:
        logs = data["brood_log_spawners"]
        spread = max(float(logs.std()), 0.1)
        offset = np.log(scale) * choices["log_spawners_mean"].user_units
        frames["log_spawners_mean"] = (logs.mean() + offset, spread / np.sqrt(len(logs)))
        frames["log_spawners_sd"] = (spread, spread / np.sqrt(2 * len(logs)))
    if "harvest_logit_mean" in choices:
        frames |= harvest_frames(data)
    for name, choice in choices.items():
        frame |= choice.data(*frames[name])
        if choice.plan.has_units:
            frame[f"{name}_unit"] = scale if choice.user_units else 1.0
    return frame | _level(data["brood_log_spawners"], data["brood_log_recruits"], weight)


def _level(log_spawners: Floats, log_recruits: Floats, weight: Floats) -> dict[str, Any]:
    """Two escapements with the data's mean and mean log. The curve's height there is free of its shape."""
    middle = np.average(log_spawners, weights=weight)
    spread = np.arccosh(max(np.average(np.exp(log_spawners - middle), weights=weight), 1.0))
    return {
        "level_low": np.exp(middle - spread),
        "level_high": np.exp(middle + spread),
        "level_start": np.average(log_recruits, weights=weight),
        "total_weight": weight.sum(),
    }


def _capacity_frame(
    curve: Curve, fitted: dict[str, float], spawners: Floats, residual: Floats, weight: Floats
) -> dict[str, Any]:
    """The effect of ln beta on log recruits, the walk that the residuals ask for, and each brood's say."""
    nudged = shape_at(curve, spawners, fitted | {"beta": 1.01 * fitted["beta"]})
    effects = (nudged - shape_at(curve, spawners, fitted)) / 0.01
    if not np.any(effects):
        # A user's curve can be deaf to beta where the frame starts. The walk then follows its prior.
        effects, residual = np.full_like(effects, 0.1), np.zeros_like(residual)
    # One effect for all years: each year's own trusts the linear approximation too far, and diverges more.
    effect = np.copysign(np.sqrt(np.mean(effects**2)), effects.mean())
    say = weight * effects**2
    return {"walk_effect": effect, "walk_wanted": residual / effect, "walk_share": say / say.sum()}
