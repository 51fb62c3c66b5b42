"""``random_walk``: ln alpha wanders."""

from typing import TYPE_CHECKING

from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.models.counted import Counted
from bayes_sr.models.outlook import Outlook
from bayes_sr.models.process.future import Shocks, latest_values, random_steps, within_reach
from bayes_sr.models.process.walk import Walk

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


class ProductivityWalk(Walk):
    name, moves, path = "random_walk", "log_alpha", "productivity"
    paths = {moves: path}

    def moved(self, start: Floats, walk: Floats) -> Floats:
        return start + walk

    def walked(self, start: Floats, values: Floats) -> Floats:
        return values - start

    def before_curve(self, b: "Builder") -> None:
        """Only the first few broods tell where the walk began: about a Kalman filter's steady variance."""
        step = b.values["sigma_walk"]
        b.level_variance = step * (step + b.values["sigma_process"])

    def after_counts(self, b: "Builder", error: Tensor) -> None:
        """Given the errors about the fixed curve, the walk's smoother is exact."""
        from bayes_sr.models.process.smoother import Smoother

        smoother = Smoother(b)
        b.paths["log_alpha"] = b.values["log_alpha"] + smoother.add_walk(smoother.starts(error))

    def future_paths(
        self, counted: Counted, samples: Samples, years: Ints, shocks: Shocks
    ) -> dict[str, Floats]:
        path, walk = samples[self.path], random_steps(counted, years, samples["sigma_walk"], shocks)
        return {self.moves: within_reach(latest_values(counted, path, years) + walk, path)}

    def ahead(
        self, outlook: Outlook, counted: Counted, samples: Samples, year: int | None, rng: Generator
    ) -> None:
        outlook.variance = outlook.variance + self.variance_ahead(outlook, counted, samples, year, rng)
