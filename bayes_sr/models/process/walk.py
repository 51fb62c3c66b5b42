"""Random walks in the curve's parameters. `smoother` has the coordinates that they are sampled in.

walk[t] ~ Normal(walk[t - 1], sigma_walk)
random_walk:           log_alpha[t] = log_alpha + walk[t]
random_walk_capacity:  beta[t] = beta * exp(walk[t])
"""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Samples, Tensor
from bayes_sr.core.densities import normal
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.parameters import ParameterSpec
from bayes_sr.models.process.base import ProcessComponent, Timeline
from bayes_sr.models.recruit_predictive import RecruitPredictive

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


class Walk(ProcessComponent):
    """The parameter ``moves`` takes a normal step each generation. The posterior has it as ``path``."""

    moves: ClassVar[str]
    path: ClassVar[str]
    # The sign of a step that is good for the stock.
    good: ClassVar[int]
    unknowns = {"sigma_walk": ParameterSpec(Prior("HalfNormal", sigma=0.25), near_zero=True)}
    has_memory = True
    patterns = ("trend",)

    def moved(self, start: Tensor, walk: Tensor, xp: Any = np) -> Tensor:
        raise NotImplementedError

    def coordinates(self, b: "Builder", error: Tensor) -> Tensor:
        """The walk as the sampler's unknown, with no density. ``error`` is about the fixed curve."""
        raise NotImplementedError

    def after_counts(self, b: "Builder", error: Tensor) -> None:
        walk = self.coordinates(b, error)
        steps = walk - b["brood_linked"] * walk[b["brood_previous"]]
        b.term("walk", normal(steps, b.values["sigma_walk"] * b.xp.sqrt(b["brood_gap"]), b.xp))
        b.paths[self.moves] = self.moved(b.values[self.moves], walk, b.xp)

    def carry_on(self, timeline: Timeline) -> dict[str, Floats]:
        values = timeline.values

        def next_value(last: Floats, years: float, column: int) -> Floats:
            sd = values["sigma_walk"] * np.sqrt(years / timeline.step)
            return np.asarray(self.moved(last, self.good * sd * timeline.shocks["drift"][:, column]))

        return {self.path: timeline.follow(values.get(self.path), next_value, start=values[self.moves])}

    def ahead(
        self,
        outlook: RecruitPredictive,
        counted: ModelData,
        samples: Samples,
        year: int | None,
        rng: Generator,
    ) -> None:
        if year is not None:
            super().ahead(outlook, counted, samples, year, rng)
        elif len(rows := counted.latest_generation) > 1:
            # A brood belongs to one line or the other, never to their average.
            path = samples[self.path]
            outlook.parameters[self.moves] = path[np.arange(len(path)), rng.choice(rows, len(path))]

    def assumptions(self, counted: ModelData) -> list[str]:
        has_lines = len(set(counted.years % counted.step)) > 1
        lines = ", averaged over the odd and even lines" if has_lines else ""
        began = f"{self.moves} is where the walk began."
        return [f"{began} Goals and reference points are for the latest brood{lines}."]

    def warnings(self, counted: ModelData, samples: Samples) -> list[str]:
        rows = counted.latest_generation
        if len(rows) < 2 or 0.05 < np.mean(np.diff(samples[self.path][:, rows]) > 0) < 0.95:
            return []
        first, second = counted.years[rows]
        text = "The odd and even years have drifted apart, and this is for their average."
        remedy = Remedy("Ask for each line, with ", code(f"year={first} and year={second}"), ".")
        return [Note("lines_apart", text, remedy)]


class ProductivityWalk(Walk):
    name, moves, path, good = "random_walk", "log_alpha", "productivity", 1
    paths = {moves: path}

    def moved(self, start: Tensor, walk: Tensor, xp: Any = np) -> Tensor:
        return start + walk

    def before_curve(self, b: "Builder") -> None:
        """For the sampler: only the first few broods tell where the walk began, as in a Kalman filter."""
        step = b.values["sigma_walk"]
        b.level_variance = step * (step + b.values["sigma_process"])

    def coordinates(self, b: "Builder", error: Tensor) -> Tensor:
        from bayes_sr.models.process.smoother import productivity_coordinates

        return productivity_coordinates(b, error)

    def ahead(
        self,
        outlook: RecruitPredictive,
        counted: ModelData,
        samples: Samples,
        year: int | None,
        rng: Generator,
    ) -> None:
        if year is None:
            super().ahead(outlook, counted, samples, year, rng)
        else:
            steps = (year - counted.years[counted.latest_brood(year)]) // counted.step
            outlook.variance = outlook.variance + steps * samples["sigma_walk"] ** 2


class CapacityWalk(Walk):
    """This is Wood's changing equilibrium stock."""

    name, moves, path, good = "random_walk_capacity", "beta", "beta_by_year", -1
    paths = {moves: path}
    stand_in = "random_walk"

    def moved(self, start: Tensor, walk: Tensor, xp: Any = np) -> Tensor:
        return start * xp.exp(walk)

    def coordinates(self, b: "Builder", error: Tensor) -> Tensor:
        from bayes_sr.models.process.smoother import capacity_coordinates

        return capacity_coordinates(b, error)
