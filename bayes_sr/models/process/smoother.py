"""The sampler's coordinates for a random walk: standardised departures from its Kalman smoother.

There is then no funnel, whether the data fix the walk or its prior does.
"""

import pytensor.tensor as pt
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.engine.recursions import BackwardSum, ConditionalPrecision, ForwardSum
from bayes_sr.models.builder import Builder

# Whole steps overshoot and swing, which puts creases in the sampler's coordinates.
_NEWTON_STEPS, _DAMPING = 4, 0.7
_NUDGE = 0.01


def productivity_coordinates(b: Builder, error: Tensor) -> Tensor:
    """Given the errors about the fixed curve, the walk's smoother is exact."""
    smoother = Smoother(b)
    return smoother.walk(smoother.starts(error))


def capacity_coordinates(b: Builder, error: Tensor) -> Tensor:
    """Centre the walk near its mode given all else, which a few Gauss-Newton steps find.

    Its effect on recruits grows with beta, so no one linearisation serves the whole posterior.
    """

    def follow(walk: Tensor) -> Tensor:
        b.paths["beta"] = b.values["beta"] * pt.exp(walk)
        return b.log_median(b.log_spawners)

    log_recruits, mode = error + b.log_median(b.log_spawners), pt.zeros_like(error)
    for _ in range(_NEWTON_STEPS):
        height = follow(mode)
        effect = (follow(mode + _NUDGE) - height) / _NUDGE
        smoother = Smoother(b, effect)
        aim = smoother.mean(log_recruits - height + effect * mode)
        # The effect is exponential in the walk, so a long step is cut to about its logarithm.
        mode = mode + _DAMPING * pt.arcsinh(aim - mode)
    return smoother.walk(mode - smoother.carry * mode[smoother.previous])


def _draw_walk(rng: Generator, sd: Floats, linked: Floats, previous: Floats) -> Floats:
    return ForwardSum.loop(rng.normal(0, sd), linked, previous.astype(int))


class Smoother:
    """The normal posterior of a walk that adds ``effect`` times itself to log recruits."""

    def __init__(self, b: Builder, effect: Tensor = 1.0) -> None:
        self.b, self.previous, self.effect = b, b["brood_previous"], effect
        self.sd = b.values["sigma_walk"] * pt.sqrt(b["brood_gap"])
        self.carried: Tensor | None = b.memory[0] if b.memory else None
        scale = b.memory[1] if b.memory else b.by_brood(b.values["sigma_process"])
        self.information = b["brood_weight"] / scale**2
        coupling = passed_back = b["brood_linked"] / self.sd**2
        if self.carried is not None:
            inherited = self.carried * (effect[self.previous] if pt.as_tensor(effect).ndim else effect)
            coupling = coupling + self.information * effect * inherited
            passed_back = passed_back + self.information * inherited**2
        own = 1 / self.sd**2 + self.information * effect**2
        self.precision = ConditionalPrecision()(
            pt.inc_subtensor(own[self.previous], passed_back), coupling, self.previous
        )
        self.carry = coupling / self.precision

    def starts(self, error: Tensor) -> Tensor:
        """Each year's mean were the year before at zero, given the errors about the curve with no walk."""
        if self.carried is None:
            pull = self.information * error
        else:
            pull = self.information * (error - self.carried * error[self.previous])
            pull = pt.inc_subtensor(pull[self.previous], -self.carried * pull)
        return BackwardSum()(self.effect * pull, self.carry, self.previous) / self.precision

    def mean(self, error: Tensor) -> Tensor:
        return ForwardSum()(self.starts(error), self.carry, self.previous)

    def walk(self, start: Tensor) -> Tensor:
        prior = (_draw_walk, self.sd, self.b["brood_linked"], self.previous)
        return self.b.chain("walk", start, 1 / pt.sqrt(self.precision), self.carry, prior)
