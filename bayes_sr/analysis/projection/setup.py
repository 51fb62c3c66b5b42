"""All that a projection was asked, checked and made ready."""

from dataclasses import dataclass, replace

from bayes_sr.analysis.projection.populations import Fishery, Prospects
from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.analysis.simulation.productivity import Scenario
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.benchmarks import Benchmark, read_benchmark


@dataclass(frozen=True, eq=False)
class Setup:
    """The request.

    Attributes
    ----------
    plans
        A list for each population.
    floor
        The quasi-extinction level, if there is one.
    notes
        On any line or usual rule that was left out.
    """

    stock: Stock
    populations: list[Prospects]
    plans: list[list[FishingPlan]]
    fishery: Fishery
    scenario: Scenario
    target: Benchmark
    floor: float | None
    prob: float
    notes: list[Note]

    def of_line(self, line: str) -> "Setup":
        if not self.populations[0].line:
            return self
        number = [one.line for one in self.populations].index(line)
        return replace(self, populations=[self.populations[number]], plans=[self.plans[number]])


def level_of(target: object, stock: Stock) -> Benchmark:
    """A number of spawners, or a share of a reference point."""
    return read_benchmark("target", target, stock)
