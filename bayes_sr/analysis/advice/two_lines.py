"""Whether one goal can serve both lines of a two-year fish."""

from collections.abc import Mapping

from bayes_sr.analysis.advice.statement import Statement
from bayes_sr.core.notes import Note
from bayes_sr.decisions.data_warnings import lines_apart, unequal_sizes
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.reference_points import chance_higher

# Lines differ if one's S_MSY is this sure to be the larger.
_SURE = 0.9
_IN_TROUBLE = ("no_surplus", "recent_zeros")


def why_apart(lines: Mapping[str, Statement]) -> Note | None:
    difference = unequal_sizes({name: line.stock for name, line in lines.items()}) or _difference(lines)
    return lines_apart(difference) if difference else None


def _difference(lines: Mapping[str, Statement]) -> str | None:
    troubled = [
        name
        for name, line in lines.items()
        if line.status in _IN_TROUBLE or (line.change and line.change.direction == "fallen")
    ]
    if len(troubled) == 1:
        return f"only the {troubled[0]} years have declined"
    if not all(line.goal for line in lines.values()):
        return None
    odd, even = (Outcomes(line.decision_draws()) for line in lines.values())
    chance = chance_higher(odd.points["S_MSY"], odd.weights, even.points["S_MSY"], even.weights)
    if abs(chance - 0.5) >= _SURE - 0.5:
        return f"the {'odd' if chance > 0.5 else 'even'} years need more spawners"
    return None
