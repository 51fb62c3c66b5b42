"""The sampler's coordinates for a random walk: standardised departures from its Kalman smoother.

There is then no funnel, whether the data fix the walk or its prior does.
"""

import pytensor.tensor as pt
from numpy.random import Generator

from bayes_sr.arrays import Floats, Tensor
from bayes_sr.densities import normal
from bayes_sr.engine.chains import Backward, Onward, Pivots
from bayes_sr.models.builder import Builder


def _draw_walk(rng: Generator, sd: Floats, linked: Floats, previous: Floats) -> Floats:
    return Onward.loop(rng.normal(0, sd), linked, previous.astype(int))


class Smoother:
    """The normal posterior of a walk that adds ``effect`` times itself to log recruits."""

    def __init__(self, b: Builder, effect: Tensor = 1.0) -> None:
        self.b, self.previous = b, b["brood_previous"]
        self.sd = b.values["sigma_walk"] * pt.sqrt(b["brood_gap"])
        self.carried: Tensor | None = b.memory[0] if b.memory else None
        scale = b.memory[1] if b.memory else b.by_brood(b.values["sigma_process"])
        self.information = b["brood_weight"] * (effect / scale) ** 2
        coupling = passed_back = b["brood_linked"] / self.sd**2
        if self.carried is not None:
            coupling = coupling + self.information * self.carried
            passed_back = passed_back + self.information * self.carried**2
        own = 1 / self.sd**2 + self.information
        self.precision = Pivots()(pt.inc_subtensor(own[self.previous], passed_back), coupling, self.previous)
        self.carry = coupling / self.precision

    def pull(self, wanted: Tensor) -> Tensor:
        """The log likelihood's slope in each year's walk, where ``wanted`` would fit the data exactly."""
        if self.carried is None:
            return self.information * wanted
        pull = self.information * (wanted - self.carried * wanted[self.previous])
        return pt.inc_subtensor(pull[self.previous], -self.carried * pull)

    def gathered(self, pull: Tensor) -> Tensor:
        """Each year's pull, with what reaches it from later years."""
        return Backward()(pull, self.carry, self.previous)

    def add_walk(self, gathered: Tensor) -> Tensor:
        start, step = gathered / self.precision, 1 / pt.sqrt(self.precision)
        walk = self.b.chain(
            "walk", start, step, self.carry, (_draw_walk, self.sd, self.b["brood_linked"], self.previous)
        )
        self.b.term("walk", normal(walk - self.b["brood_linked"] * walk[self.previous], self.sd, pt))
        return walk
