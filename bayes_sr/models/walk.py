"""Random walks in the curve's parameters.

Each is sampled as a standardised departure from its Kalman smoother, so that there is no funnel whether the
data fix it or the prior does.
"""

import pytensor.tensor as pt

from bayes_sr.arrays import Tensor
from bayes_sr.models.builder import Builder
from bayes_sr.models.chains import Backward, Pivots
from bayes_sr.models.coordinates import free_chain
from bayes_sr.models.densities import normal
from bayes_sr.models.process import memory


class _Smoother:
    """The normal posterior of a walk that adds ``effect`` times itself to log recruits."""

    def __init__(self, b: Builder, effect: Tensor = 1.0) -> None:
        self.b, self.previous = b, b["brood_previous"]
        self.sd = b.values["sigma_walk"] * pt.sqrt(b["brood_gap"])
        self.carried, scale = memory(b)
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
        walk = free_chain("walk", start, step, self.carry, self.previous, "brood_year")
        self.b.term("walk", normal(walk - self.b["brood_linked"] * walk[self.previous], self.sd, pt))
        return walk


def productivity_walk(b: Builder, error: Tensor) -> Tensor:
    """A walk in log_alpha, drawn last. Given the errors about the fixed curve, its smoother is exact."""
    smoother = _Smoother(b)
    return smoother.add_walk(smoother.gathered(smoother.pull(error)))


def capacity_walk(b: Builder) -> tuple[Tensor, Tensor]:
    """A walk in ln beta, and the factor by which it multiplies beta on average.

    The data fix beta's average, which leaves its first value and the walk on a curved ridge. So this walk is
    drawn first, from the frame's residuals, and the curve's parameters are then centred on it.
    """
    smoother = _Smoother(b, b["walk_effect"])
    by_level, by_data = smoother.pull(pt.ones_like(b["walk_wanted"])), smoother.pull(b["walk_wanted"])
    level, data, total = smoother.gathered(by_level), smoother.gathered(by_data), by_level.sum()
    # The smoother needs a level to start from. This stand-in for ln beta has a proper density, so it
    # integrates out and leaves the posterior and the marginal likelihood as they were.
    variance = 1 / (total - pt.sum(level**2 / smoother.precision))
    centre = variance * (by_data.sum() - pt.sum(level * data / smoother.precision))
    origin = b.latent("walk_origin", centre, pt.sqrt(variance), None)
    walk = smoother.add_walk(data - origin * level)
    b.term("walk_origin", normal(origin + pt.sum(by_level * walk) / total, 1 / pt.sqrt(total), pt))
    return walk, pt.sum(b["walk_share"] * pt.exp(walk))
