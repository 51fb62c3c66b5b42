"""What the random walks in the curve's parameters share."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.curves import Curve
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.models.counted import Counted
from bayes_sr.models.outlook import Outlook
from bayes_sr.models.parameters import Unknown
from bayes_sr.models.process.base import Continue, Part, Simulated


class Walk(Part):
    """The parameter ``moves`` takes a normal step each generation. The posterior has it as ``path``."""

    moves: ClassVar[str]
    path: ClassVar[str]
    unknowns = {"sigma_walk": Unknown(Prior("HalfNormal", sigma=0.25), near_zero=True)}
    has_memory = True
    patterns = ("trend",)

    def moved(self, start: Floats, walk: Floats) -> Floats:
        raise NotImplementedError

    def walked(self, start: Floats, values: Floats) -> Floats:
        """The inverse of `moved`."""
        raise NotImplementedError

    def variance_ahead(
        self, outlook: Outlook, counted: Counted, samples: Samples, year: int | None, rng: Generator
    ) -> Floats:
        """The variance of the steps from the last brood to ``year``. Without one, each draw picks a line."""
        if year is not None:
            steps = (year - counted.years[counted.latest_brood(year)]) // counted.step
            return np.asarray(steps * samples["sigma_walk"] ** 2)
        if len(rows := counted.latest_generation) > 1:
            # A brood belongs to one line or the other, never to their average.
            path = samples[self.path]
            outlook.parameters[self.moves] = path[np.arange(len(path)), rng.choice(rows, len(path))]
        return np.zeros_like(outlook.scale)

    def prior_paths(
        self, curve: Curve, counted: Counted, prior: Samples, rng: Generator
    ) -> dict[str, Floats]:
        walk = rng.normal(0, prior["sigma_walk"][:, None] * np.sqrt(counted.data["brood_gap"]))
        for row in np.flatnonzero(counted.data["brood_linked"]):
            walk[:, row] += walk[:, counted.data["brood_previous"][row]]
        return {self.path: self.moved(prior[self.moves][:, None], walk)}

    def simulate(self, broods: Simulated, first_step: int, rng: Generator) -> None:
        walk = broods.parameters["sigma_walk"][:, None] * rng.standard_normal(
            broods.paths["process_error"].shape
        )
        walk[:, :first_step] = 0
        for column in range(broods.memory, walk.shape[1]):
            walk[:, column] += walk[:, column - broods.memory]
        broods.paths[self.path] = self.moved(broods.parameters[self.moves][:, None], walk)

    def resume(self, broods: Simulated, fitted: Samples, continued: Continue) -> dict[str, Floats]:
        start = broods.parameters[self.moves][:, None]
        fresh, known = (self.walked(start, paths[self.path]) for paths in (broods.paths, fitted))
        return {self.path: self.moved(start, continued(fresh, known, 1.0, np.sqrt))}

    def assumptions(self, counted: Counted) -> list[str]:
        lines = ", averaged over the odd and even lines" * (len(set(counted.years % counted.step)) > 1)
        began = f"{self.moves} is where the walk began."
        return [f"{began} Goals and reference points are for the latest brood{lines}."]

    def doubts(self, counted: Counted, samples: Samples) -> list[str]:
        rows = counted.latest_generation
        if len(rows) < 2 or 0.05 < np.mean(np.diff(samples[self.path][:, rows]) > 0) < 0.95:
            return []
        first, second = counted.years[rows]
        text = "The odd and even years have drifted apart, and this is for their average."
        remedy = Remedy("Ask for each line, with ", code(f"year={first} and year={second}"), ".")
        return [Note("lines_apart", text, remedy)]
