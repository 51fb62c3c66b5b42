"""The risks of a proposed range, as the command and the report show them."""

from dataclasses import replace
from typing import Any

from bayes_sr.core.blocks import Block, Bullets, Table, Text, captioned
from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import sentences
from bayes_sr.decisions.goal import GOOD_YIELD


def proposed_risks(result: Any, ends: tuple[float, float], level: float = GOOD_YIELD) -> list[Block]:
    """The range's yield and risks, without the notes that the result has already; or why it has none."""
    if not result.converged:
        return [Text("The proposed range cannot be judged, because the fit did not converge.")]
    if result.status == "two_lines":
        return [
            replace(block, name=f"{name}_{block.name}") if isinstance(block, Table) else block
            for name, line in result.lines.items()
            for block in (Text(f"{name.title()} years."), *proposed_risks(line, ends, level))
        ]
    if result.status == "recent_zeros":
        return [Text("In long-term average conditions."), *proposed_risks(result.long_term, ends, level)]
    try:
        judged = Display(result.evaluate_range(*ends, level=level))
    except DataError as reason:
        return [Text(sentences("The proposed range cannot be judged.", reason))]
    said = {*result.notes, *Display(result).notes}
    change = getattr(result, "change", None)
    return [
        *([Text("In present conditions.")] if change and change.direction else []),
        *captioned(judged.answer[::-1], judged.title),
        Bullets([note for note in judged.notes if note not in said]),
    ]
