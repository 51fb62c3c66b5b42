"""One brood's recruits given its true spawners."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import Curve, History
from bayes_sr.core.densities import ErrorDistribution


@dataclass
class RecruitPredictive:
    """For each draw, a curve, the brood's history and an error about the curve.

    While a process's parts fill it in, ``shift`` and ``variance`` are the mean and variance of a normal
    change in log productivity that is still to be added.
    """

    curve: Curve
    parameters: dict[str, Floats]
    scale: Floats
    law: ErrorDistribution
    history: History
    shift: Floats | float = 0.0
    variance: Floats | float = 0.0

    def log_median(self, spawners: Floats) -> Floats:
        """The draws run along the last axis."""
        return np.asarray(self.curve.log_recruits(spawners, self.parameters, np, self.history))

    def noise(self, rng: Generator) -> Floats:
        return self.scale * self.law.noise(len(self.scale), rng)
