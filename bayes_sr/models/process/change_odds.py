"""How much likelier AR(1) errors are under each kind of change than about a steady curve.

The errors are normal with a tridiagonal precision, so a normal step or drift integrates out exactly, and
every brood's step together costs one running sum. All odds are logs of likelihood ratios.
"""

import math

import pytensor.tensor as pt

from bayes_sr.core.arrays import Tensor
from bayes_sr.engine.recursions import BackwardSum, ConditionalPrecision, ForwardSum
from bayes_sr.models.builder import Builder


class Errors:
    """The errors about the steady curve. Their precision has ``diagonal``, and ``-coupling`` beside it."""

    def __init__(self, b: Builder, error: Tensor) -> None:
        assert b.memory is not None
        self.b, self.error, self.previous = b, error, b["brood_previous"]
        carried, weight = b.memory[0], b["brood_weight"]
        # The precision of an error that inherits nothing, and the share of its variance that is new if it
        # does.
        alone, new = (1 - b.values["phi"] ** 2) / b.values["sigma_process"] ** 2, 1 - carried**2
        inherits = weight * b["change_inherits"]
        self.coupling = alone * inherits * carried / new
        shared = self.coupling * carried
        self.diagonal = self._passed_back(alone * weight + shared, shared)
        self.pull = self._times(error)
        self.squares = pt.sum(error * self.pull)
        sizes = weight.sum() * pt.log(alone / (2 * math.pi)) - pt.sum(inherits * pt.log(new))
        self.log_density = (sizes - self.squares) / 2

    def _passed_back(self, own: Tensor, to_previous: Tensor) -> Tensor:
        return pt.inc_subtensor(own[self.previous], to_previous)

    def _times(self, values: Tensor) -> Tensor:
        """The precision times a vector."""
        own = self.diagonal * values - self.coupling * values[self.previous]
        return self._passed_back(own, -self.coupling * values)

    def _from_each_brood(self, values: Tensor) -> Tensor:
        """For each brood, the sum over it and all later ones."""
        return pt.cumsum(values[::-1])[::-1]

    def step_odds(self, lean: float) -> Tensor:
        """For a step in log productivity at each brood, which leaves the record's average as it was.

        The step's prior mean is ``lean`` times its sd.
        """
        after, variance = self.b["change_after"], self.b.values["sigma_step"] ** 2
        level = self._passed_back(self.diagonal - self.coupling, -self.coupling)
        # The step's own size in the precision, with the term for its overlap with the average.
        own, overlap = map(
            self._from_each_brood, (self._passed_back(self.diagonal, -2 * self.coupling), level)
        )
        precision = 1 / variance + own - 2 * after * overlap + after**2 * level.sum()
        pull = self._from_each_brood(self.pull) - after * self.pull.sum() + lean / self.b.values["sigma_step"]
        size = pull / precision
        self.b.output("change_step_mean", size, "brood_year")
        self.b.output("change_step_sd", 1 / pt.sqrt(precision), "brood_year")
        return (pull * size - lean**2 - pt.log(variance * precision)) / 2

    def switch_odds(self, first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
        """For the errors being ``first`` before each brood and ``second`` from it on, and the reverse."""
        gap = first - second
        own = self._passed_back(self.diagonal * gap**2, -2 * self.coupling * gap * gap[self.previous])

        def switching(errors: Tensor, lost: Tensor) -> Tensor:
            pull = self._times(errors)
            whole = (self.squares - pt.sum(errors * pull)) / 2
            return whole + self._from_each_brood(lost * pull - own / 2)

        return switching(first, gap), switching(second, -gap)

    def drift_odds(self) -> Tensor:
        """For a random walk in log productivity along each line, whose average is zero."""
        b, previous, linked = self.b, self.previous, self.b["brood_linked"]
        step, gap = b.values["sigma_walk"], b["brood_gap"]
        tie = linked / gap * step**-2
        coupling = self.coupling + tie
        precision = ConditionalPrecision()(self._passed_back(self.diagonal + tie, tie), coupling, previous)
        carry = coupling / precision
        pull, ones = (BackwardSum()(values, carry, previous) for values in (self.pull, pt.ones_like(tie)))
        start, unit = pull / precision, ones / precision
        odds = pt.sum(
            pull * start - pt.log(precision * (1 + linked * (gap - 1)))
        ) / 2 - linked.sum() * pt.log(step)
        response = 0.0
        for line, absent in ((1 - b["change_line"], 0.0), (b["change_line"], b["change_one_line"])):
            # The posterior density of that line's average at zero. An absent line's counts as one.
            count = line.sum() + absent
            mean = pt.sum(line * ones * start) / count
            spread = pt.sum(line * ones * unit) / count**2 + absent
            odds = odds - (mean**2 / spread + pt.log(spread)) / 2
            response = response + line / (count * spread)
        b.output("change_drift_odds", odds, None)
        b.output("change_drift_start", start, "brood_year")
        b.output("change_drift_sd", 1 / pt.sqrt(precision), "brood_year")
        b.output("change_drift_carry", carry, "brood_year")
        b.output("change_drift_pull", response * ForwardSum()(unit, carry, previous), "brood_year")
        return odds
