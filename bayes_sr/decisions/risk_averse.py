"""The escapement that maximises the expected logarithm of yield."""

from dataclasses import dataclass

import numpy as np

from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import check_probability
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.notes import Note
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import escapement, expected_yield
from bayes_sr.decisions.goal import why_none
from bayes_sr.decisions.optimum import Status, best_peak


@dataclass(frozen=True, repr=False)
class RiskAverseEscapement(Result):
    """The best escapement for someone to whom halving the yield is as bad as doubling it is good.

    Attributes
    ----------
    escapement
        The optimum; None where there is none.
    status
        As for `Escapement`.
    expected_yield
        The yield expected there.
    bayes_equivalent
        The risk-neutral optimum, for comparison.
    """

    escapement: float | None
    status: Status
    expected_yield: float | None
    bayes_equivalent: float | None
    notes: list[str]

    def _title(self) -> str:
        if self.escapement is None:
            return f"No risk-averse escapement: {why_none(self.status)}."
        return f"Risk-averse escapement: {format_number(self.escapement)} spawners."

    def _sections(self) -> list[Shown]:
        if self.escapement is None:
            return []
        return [
            f"Expected yield there: {format_number(self.expected_yield)}. The Bayes-equivalent goal is "
            f"{format_number(self.bayes_equivalent)} spawners. The risk avoided is a poor yield, not a "
            "depleted stock."
        ]


def risk_averse_escapement(posterior: Posterior, floor: float = 0.01) -> RiskAverseEscapement:
    """Maximise ``E ln(max(Y(q), 0) + floor * H)``: Y is a draw's mean yield, H the best expected yield."""
    floor = check_probability("floor", floor)
    neutral = escapement(posterior)
    if neutral.expected_yield is None:
        return RiskAverseEscapement(None, neutral.status, None, None, neutral.notes)
    weights, observed = posterior.draw_weights(), posterior.spawners

    def optimum(least: float) -> tuple[float | None, Status]:
        return best_peak(lambda q: weights @ np.log1p(np.maximum(posterior.yields(q), 0) / least), observed)

    goal, status = optimum(floor * neutral.expected_yield)
    notes = list(neutral.notes)
    if goal is None:
        notes.append(Note("no_goal", "The expected logarithm of yield has no peak."))
        return RiskAverseEscapement(None, status, None, neutral.bayes_equivalent, notes)
    if not observed.min() <= goal <= observed.max():
        text = "It lies outside the observed escapements, so it rests on the curve's form, not on data."
        notes.append(Note("beyond_data", text))
    if barren := float(weights @ (posterior.yields(np.array([goal]))[:, 0] <= 0)):
        stricter = format_number(optimum(floor * neutral.expected_yield / 10)[0])
        notes.append(
            f"In {format_share(barren)} of draws this escapement yields nothing, so the floor under the "
            f"logarithm matters: a floor one tenth as high gives {stricter}."
        )
    harvest = float(expected_yield(posterior, np.array([goal]))[0])
    return RiskAverseEscapement(goal, status, harvest, neutral.bayes_equivalent, notes)
