"""One brood's recruits given its true spawners."""

from dataclasses import dataclass

from numpy.random import Generator

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import Curve
from bayes_sr.core.densities import ErrorDistribution


@dataclass
class RecruitPredictive:
    """For each draw, a curve and an error about it.

    While a process's parts fill it in, ``shift`` and ``variance`` are the mean and variance of a normal
    change in log productivity that is still to be added.
    """

    curve: Curve
    parameters: dict[str, Floats]
    scale: Floats
    law: ErrorDistribution
    shift: Floats | float = 0.0
    variance: Floats | float = 0.0

    def noise(self, rng: Generator) -> Floats:
        return self.scale * self.law.noise(len(self.scale), rng)
