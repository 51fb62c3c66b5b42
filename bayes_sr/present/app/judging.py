"""The user's own goals: how their text is read, and what the advice says of them."""

import math
from dataclasses import dataclass

import pandas as pd

import bayes_sr as sr
from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import are_whole
from bayes_sr.present.app.work import Advised, Range

# By the advice's status, why it may be unable to judge a range.
NO_JUDGE = {
    "no_curve": "no curve can be fitted",
    "not_converged": "the fit did not converge",
    "no_yield": "recruits and spawners cannot be compared as a yield",
    "two_lines": "neither line has a curve that can be trusted",
}


@dataclass(frozen=True, eq=False)
class Judge:
    """Advice that can judge a range, the conditions that it is for, and its name on the Code page."""

    advice: sr.Advice
    conditions: str = ""
    code: str = "advice"


@dataclass(frozen=True, eq=False)
class Risks:
    conditions: str
    cells: pd.DataFrame
    notes: list[str]


def judges(advice: sr.Advice) -> list[Judge]:
    """A range needs no goal to be judged, but it does need a sound curve and a yield."""
    found = [Judge(advice)]
    if advice.status == "two_lines":
        found = [
            Judge(line, f" in {name} years", f"advice.lines[{name!r}]")
            for name, line in (advice.lines or {}).items()
        ]
    return [_with_period(judge) for judge in found if judge.advice.status not in NO_JUDGE]


def _with_period(judge: Judge) -> Judge:
    """Where the present differs from the long term, a range's risks must say which they are for."""
    advice, conditions = judge.advice, judge.conditions
    if advice.status == "recent_zeros":
        conditions += " in long-term average conditions"
        return Judge(advice.long_term, conditions, f"{judge.code}.long_term")
    if advice.change and advice.change.direction:
        conditions += " in present conditions"
    return Judge(advice, conditions, judge.code)


def first_range(advice: sr.Advice) -> Range | None:
    """Where a range starts: as advised now or for the long term, or else at the middle half of the counts."""
    if not (able := judges(advice)):
        return None
    counts = able[0].advice.stock.escapements
    lower, upper = counts.quantile([0.25, 0.75])
    for one in (able[0].advice.long_term, able[0].advice):
        if one.goal and one.range:
            lower, upper = (
                one.range[0] or one.goal / 2,
                one.range[1] if math.isfinite(one.range[1]) else 2 * one.goal,
            )
    ends = [float(f"{end:.3g}") for end in (lower, upper)]
    lower, upper = (float(max(round(end), 1)) for end in ends) if are_whole(counts) else ends
    return lower, upper


def judge_range(done: Advised, ends: Range) -> list[Risks]:
    found = []
    for judge in judges(done.advice):
        judged = judge.advice.evaluate_range(*ends)
        cells = next(block.cells for block in Display(judged).answer if isinstance(block, Table))
        said = [*done.advice.notes, *judge.advice.notes]
        conditions = f"{judge.conditions} ({judged.basis} curve)"
        found.append(Risks(conditions, cells, [note for note in judged.notes if note not in said]))
    return found
