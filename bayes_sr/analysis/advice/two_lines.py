"""Whether one goal can serve both lines of a two-year fish."""

from collections.abc import Mapping

from bayes_sr.analysis.advice.statement import Statement
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import geometric_mean
from bayes_sr.decisions.reference_points import chance_higher

# Lines differ if one's returns are this many times the other's, or its S_MSY is this sure to be the larger.
_UNEQUAL, _SURE = 2.0, 0.9
_IN_TROUBLE = ("no_surplus", "recent_zeros")


def why_apart(lines: Mapping[str, Statement]) -> Note | None:
    if difference := _difference(lines):
        text = f"Odd and even years are separate populations, and they differ: {difference}."
        return Note("lines_apart", f"{text} One goal or one status for both would be wrong for each.")
    return None


def _difference(lines: Mapping[str, Statement]) -> str | None:
    has_broods = all(len(line.stock.broods) for line in lines.values())
    sizes = {
        name: geometric_mean(line.stock.broods["recruits"] if has_broods else line.stock.escapements)
        for name, line in lines.items()
    }
    small, large = sorted(sizes, key=sizes.__getitem__)
    if sizes[large] >= _UNEQUAL * sizes[small]:
        return (
            f"a typical {'brood returns' if has_broods else 'escapement is'} {format_number(sizes[large])} "
            f"in {large} years, and {format_number(sizes[small])} in {small} years"
        )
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
