"""Where the sampler starts each parameter, and the size of its steps. Nothing here changes the posterior."""

from collections.abc import Container, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.curves import shape_at
from bayes_sr.models.capacity import capacity_among
from bayes_sr.models.model_data import history_from
from bayes_sr.models.parameters import ResolvedPrior, user_units
from bayes_sr.models.spec import Spec
from bayes_sr.models.survival import survival_frames

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

_NEAR_ZERO_STEP = 0.1


def sampler_frame(
    spec: Spec, choices: Mapping[str, ResolvedPrior], data: Mapping[str, Any], scale: float
) -> dict[str, Any]:
    """Every prior's numbers, with an origin and a unit for the sampler near the posterior's centre and width.

    These only guide the sampler. The curve's linear parameters come from a ridge regression, and each is
    sampled as a departure from what the earlier ones imply, since the general curve's are nearly collinear.
    """
    curve, spawners, weight = spec.curve, np.exp(data["brood_log_spawners"]), data["brood_weight"]
    frames, factors = {}, {}
    for name, choice in choices.items():
        factors[name] = (
            user_units(curve, name, {}, scale)[1] if choice.user_units and name != "log_alpha" else 1
        )
        low, middle, high = choice.bulk if choice.prior else (-99.0, 0.5, 99.0)
        is_scale = choice.unknown.near_zero and name not in curve.delays
        frames[name] = (float(middle), _NEAR_ZERO_STEP if is_scale else float(high - low) / 2)

    start = {name: frames[name][0] / factors[name] for name in curve.parameters}
    linear = [name for name, parameter in curve.parameters.items() if parameter.linear]
    history = history_from(curve, data)
    shape, *moved = (
        curve.log_recruits(spawners, {"log_alpha": 0.0, **start, **change}, np, history)
        for change in [{}, *({name: start[name] + 1} for name in linear)]
    )
    design = np.column_stack([np.ones_like(shape), *(own - shape for own in moved)])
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
    for part in spec.process.parts:
        frame |= part.frame(spawners)
    frames["sigma_process"] = (sigma, sigma / np.sqrt(2 * weight.sum()))
    for name, (origin, step) in (_observation_frames(data, choices) | survival_frames(data)).items():
        frames[name] = (origin + np.log(scale) * choices[name].user_units, step)
    if capacity := capacity_among(curve, choices):
        # Between the prior and the largest escapement, which is seldom a factor of e from either capacity.
        low, middle, high = np.log(choices[capacity].bulk)
        share = 1 / (1 + ((high - low) / 2) ** 2)
        origin = np.exp(share * middle + (1 - share) * np.log(scale))
        frames[capacity] = (origin, origin * np.sqrt(1 - share))
        frames["log_alpha"] = frames["log_alpha"] if capacity == "S_max" else (max(change[0], 0.3), 0.2)
    for name, choice in choices.items():
        frame |= choice.data(*frames[name])
        if choice.plan.has_units:
            frame[f"{name}_unit"] = scale if choice.user_units else 1.0
    return frame | _level(
        data["brood_log_spawners"] + np.log(history.output), data["brood_log_recruits"], weight
    )


def _observation_frames(data: Mapping[str, Any], names: Container[str]) -> dict[str, tuple[float, float]]:
    """The start and step of each parameter that an observation model adds."""
    if "log_spawners_mean" in names:
        logs = data["brood_log_spawners"]
        spread = max(float(logs.std()), 0.1)
        return {
            "log_spawners_mean": (logs.mean(), spread / np.sqrt(len(logs))),
            "log_spawners_sd": (spread, spread / np.sqrt(2 * len(logs))),
        }
    if "maturity_concentration" in names:
        # From the data, since a published model's priors are too vague to start from.
        return _harvest_frames(data, "node") | {
            "maturity_concentration": (20.0, 6.0),
            "log_early_recruits_mean": (float(data["node_log_run"].mean()), 0.3),
            "log_early_recruits_sd": (0.6, 0.25),
        }
    return _harvest_frames(data, "brood")


def _harvest_frames(data: Mapping[str, Any], prefix: str) -> dict[str, tuple[float, float]]:
    """Those of the distribution of harvest rates, from a ridge regression."""
    if f"{prefix}_harvest_logit" not in data:
        return {}
    fished = data[f"{prefix}_harvest_open"] > 0
    if len(y := data[f"{prefix}_harvest_logit"][fished]) < 4:
        return {}
    if f"{prefix}_harvest_run" not in data:
        mean, spread = float(expit(y).mean()), max(float(expit(y).std()), 0.03)
        total = mean * (1 - mean) / spread**2
        return {
            "harvest_rate_mean": (mean, spread / np.sqrt(len(y))),
            "harvest_rate_concentration": (total, total * np.sqrt(2 / len(y))),
        }
    x = data[f"{prefix}_harvest_run"][fished]
    slope = x @ y / (x @ x + 0.25)
    spread = max(float(np.std(y - slope * x)), 0.15)
    return {
        "harvest_logit_mean": (float(y.mean()), spread / np.sqrt(len(y))),
        "harvest_logit_sd": (spread, spread / np.sqrt(len(y))),
        "harvest_logit_slope": (float(slope), spread / np.sqrt(x @ x + spread**2)),
    }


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


def productivity_frame(b: "Builder") -> tuple[Tensor, Tensor]:
    """log_alpha's start and precision: the curve's height amid the data, which its shape hardly moves."""
    values = {name: b.values[name] for name in b.curve.parameters}
    low, high = (shape_at(b.curve, b[level], values, b.xp) for level in ("level_low", "level_high"))
    independent_broods = b["total_weight"] * (1 - b.correlation) ** 2 + 1 - b.correlation**2
    precision = 1 / (b.values["sigma_process"] ** 2 / independent_broods + b.level_variance)
    return b["level_start"] - (low + high) / 2, precision


def year_effect_frame(b: "Builder", surprise: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and sd of each year's effect, given how far its broods lie from their curves."""
    xp, calendar, zeros = b.xp, b["brood_calendar"], b["calendar_zeros"]
    information = b["brood_weight"] / b.by_brood(b.values["sigma_process"]) ** 2
    precision = xp.inc_subtensor((zeros + 1 / b.values["sigma_year"] ** 2)[calendar], information)
    pull = xp.inc_subtensor(zeros[calendar], information * surprise)
    return pull / precision, 1 / xp.sqrt(precision)
