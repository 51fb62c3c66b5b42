"""``shared``: Ludwig and Walters's model, in which one error multiplies a year's run and its spawners."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.models.counted import Counted
from bayes_sr.models.observation.base import RecruitsError
from bayes_sr.models.observation.grids import Brood, Grid, normal_grid
from bayes_sr.models.observation.lines import Lines, spawners_error

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


class Shared(Lines):
    name = "shared"
    settings = {"cv": 0.2}

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        # L&W 1.13 also weights the counting errors. That suits a mode, but once those errors are integrated
        # out, a brood of no weight would still push sigma up instead of fading away.
        error = spawners_error(b, 1.0)
        return (
            b["brood_log_spawners"] - error[b["brood_parent"]],
            b["brood_log_recruits"] - error[b["brood_child"]],
        )

    def recruits_error(self, counted: Counted) -> RecruitsError:
        return lambda sigma, year, rng: sigma * rng.standard_normal(len(sigma))

    def returns(
        self, brood: Brood, parents: Grid, error: tuple[Floats, Floats], onward: Floats | float
    ) -> tuple[Grid, Floats | float]:
        errors, weights = normal_grid(error[1], np.hypot(brood.recruits_sharpness, onward))
        errors = errors + error[0][:, None]
        return (errors, weights * brood.density(parents, brood.log_count("recruits") - errors)), 0.0
