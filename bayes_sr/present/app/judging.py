"""A range that the user moves."""

import math

import bayes_sr as sr
from bayes_sr.core.blocks import as_html
from bayes_sr.core.formatting import are_whole
from bayes_sr.present.app.controls import LABELS
from bayes_sr.present.app.work import Advised, Range
from bayes_sr.present.proposed import proposed_risks

# By the advice's status, why it may be unable to judge a range.
NO_JUDGE = {
    "no_curve": "no curve can be fitted",
    "not_converged": "the fit did not converge",
    "no_yield": "recruits and spawners cannot be compared as a yield",
    "two_lines": "neither line has a curve that can be trusted",
}


def judges(advice: sr.Advice) -> dict[str, sr.Advice]:
    """What can judge a range, by its name on the Code page. That takes a sound curve and a yield."""
    found = {"advice": advice}
    if advice.status == "two_lines":
        found = {f"advice.lines[{name!r}]": line for name, line in (advice.lines or {}).items()}
    return dict(
        (f"{name}.long_term", one.long_term) if one.status == "recent_zeros" else (name, one)
        for name, one in found.items()
        if one.status not in NO_JUDGE
    )


def first_range(advice: sr.Advice) -> Range | None:
    """Where a range starts: as advised now or for the long term, or else at the middle half of the counts."""
    if not (judge := next(iter(judges(advice).values()), None)):
        return None
    counts = judge.stock.escapements
    lower, upper = counts.quantile([0.25, 0.75])
    for one in (judge.long_term, judge):
        if one.goal and one.range:
            lower, upper = (
                one.range[0] or one.goal / 2,
                one.range[1] if math.isfinite(one.range[1]) else 2 * one.goal,
            )
    ends = [float(f"{end:.3g}") for end in (lower, upper)]
    lower, upper = (float(max(round(end), 1)) for end in ends) if are_whole(counts) else ends
    return lower, upper


def judge_range(done: Advised, ends: Range) -> str:
    return as_html(proposed_risks(done.advice, ends), LABELS)
