"""``random_walk_capacity``: ln beta wanders, which is Wood's changing equilibrium stock."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.models.counted import Counted
from bayes_sr.models.outlook import Outlook
from bayes_sr.models.process.future import Shocks, latest_values, random_steps, within_reach
from bayes_sr.models.process.walk import Walk

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

# Whole steps overshoot and swing, which puts creases in the sampler's coordinates.
_NEWTON_STEPS, _DAMPING = 4, 0.7
_NUDGE = 0.01


class CapacityWalk(Walk):
    name, moves, path = "random_walk_capacity", "beta", "beta_by_year"
    paths = {moves: path}
    stand_in = "random_walk"

    def moved(self, start: Floats, walk: Floats) -> Floats:
        return start * np.exp(walk)

    def walked(self, start: Floats, values: Floats) -> Floats:
        return np.log(values / start)

    def after_counts(self, b: "Builder", error: Tensor) -> None:
        """Centre the walk near its mode given all else, which a few Gauss-Newton steps find.

        Its effect on recruits grows with beta, so no one linearisation serves the whole posterior.
        """
        from bayes_sr.models.process.smoother import Smoother

        xp = b.xp

        def follow(walk: Tensor) -> Tensor:
            b.paths["beta"] = b.values["beta"] * xp.exp(walk)
            return b.log_median(b.log_spawners)

        log_recruits, mode = error + b.log_median(b.log_spawners), xp.zeros_like(error)
        for _ in range(_NEWTON_STEPS):
            height = follow(mode)
            effect = (follow(mode + _NUDGE) - height) / _NUDGE
            smoother = Smoother(b, effect)
            aim = smoother.mean(log_recruits - height + effect * mode)
            # The effect is exponential in the walk, so a long step is cut to about its logarithm.
            mode = mode + _DAMPING * xp.arcsinh(aim - mode)
        follow(smoother.add_walk(mode - smoother.carry * mode[smoother.previous]))

    def future_paths(
        self, counted: Counted, samples: Samples, years: Ints, shocks: Shocks
    ) -> dict[str, Floats]:
        beta, walk = samples[self.path], random_steps(counted, years, samples["sigma_walk"], shocks)
        # Under the reference prior beta may be negative, and a walk keeps its sign.
        capacity = -np.log(np.abs(beta))
        future = within_reach(latest_values(counted, capacity, years) + walk, capacity)
        return {self.moves: np.sign(beta[:, -1:]) * np.exp(-future)}

    def ahead(
        self, outlook: Outlook, counted: Counted, samples: Samples, year: int | None, rng: Generator
    ) -> None:
        variance = self.variance_ahead(outlook, counted, samples, year, rng)
        outlook.parameters["beta"] = self.moved(outlook.parameters["beta"], rng.normal(0, np.sqrt(variance)))
