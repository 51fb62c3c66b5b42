"""``random_walk_capacity``: ln beta wanders, which is Wood's changing equilibrium stock."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from bayes_sr.arrays import Floats, Samples
from bayes_sr.curves import shape_at
from bayes_sr.densities import normal
from bayes_sr.models.counted import Counted
from bayes_sr.models.outlook import Outlook
from bayes_sr.models.process.base import RoughFit
from bayes_sr.models.process.walk import Walk

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


class CapacityWalk(Walk):
    name, moves, path = "random_walk_capacity", "beta", "beta_by_year"
    paths = {moves: path}
    stand_in = "random_walk"

    def moved(self, start: Floats, walk: Floats) -> Floats:
        return start * np.exp(walk)

    def walked(self, start: Floats, values: Floats) -> Floats:
        return np.log(values / start)

    def frame(self, rough: RoughFit) -> dict[str, Any]:
        """The effect of ln beta on log recruits, the walk that residuals ask for, and each brood's say."""
        # A walk in a beta of zero would have no effect, and its coordinates no scale.
        beta = max(abs(rough.estimates["beta"]), rough.errors["beta"] * rough.curve.parameters["beta"].linear)
        low, high = (
            shape_at(rough.curve, rough.spawners, rough.estimates | {"beta": x * beta}) for x in (1, 1.01)
        )
        effects, residuals = (high - low) / 0.01, rough.residuals
        if not np.any(effects):
            # A user's curve can be deaf to beta where the frame starts. The walk then follows its prior.
            effects, residuals = np.full_like(effects, 0.1), np.zeros_like(residuals)
        # One effect for all years: each year's own trusts the linearisation too far, and diverges more.
        effect = np.copysign(np.sqrt(np.mean(effects**2)), effects.mean())
        say = rough.weight * effects**2
        return {"walk_effect": effect, "walk_wanted": residuals / effect, "walk_share": say / say.sum()}

    def before_curve(self, b: "Builder") -> None:
        """The data fix beta's average, which leaves its first value and the walk on a curved ridge.

        So the walk is drawn first, from the frame's residuals, and the curve is then centred on it.
        """
        from bayes_sr.models.process.smoother import Smoother

        xp, smoother = b.xp, Smoother(b, b["walk_effect"])
        by_level, by_data = smoother.pull(xp.ones_like(b["walk_wanted"])), smoother.pull(b["walk_wanted"])
        level, data, total = smoother.gathered(by_level), smoother.gathered(by_data), by_level.sum()
        # The smoother needs a level to start from. This stand-in for ln beta has a proper density, so it
        # integrates out and leaves the posterior and the marginal likelihood as they were.
        variance = 1 / (total - xp.sum(level**2 / smoother.precision))
        centre = variance * (by_data.sum() - xp.sum(level * data / smoother.precision))
        origin = b.latent("walk_origin", centre, xp.sqrt(variance), None)
        walk = smoother.add_walk(data - origin * level)
        b.term("walk_origin", normal(origin + xp.sum(by_level * walk) / total, 1 / xp.sqrt(total), xp))
        # Until there is a beta, the path holds the factor that multiplies it.
        b.paths["beta"], b.drift["beta"] = xp.exp(walk), xp.sum(b["walk_share"] * xp.exp(walk))

    def after_curve(self, b: "Builder") -> None:
        b.paths["beta"] = b.values["beta"] * b.paths["beta"]

    def ahead(
        self, outlook: Outlook, counted: Counted, samples: Samples, year: int | None, rng: Generator
    ) -> None:
        variance = self.variance_ahead(outlook, counted, samples, year, rng)
        outlook.parameters["beta"] = self.moved(outlook.parameters["beta"], rng.normal(0, np.sqrt(variance)))
