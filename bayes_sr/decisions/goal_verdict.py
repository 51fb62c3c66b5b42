"""Whether the data give a reason to change a goal. benchmarks/current_goal.py measures these rules.

A goal that is too low risks the stock, and one that is too high only forgoes catch. So less evidence is asked
for raising a goal than for lowering it.
"""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from bayes_sr.core.current_goal import Bounds
from bayes_sr.core.formatting import format_chance, format_number
from bayes_sr.core.notes import of_kind
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal import GOOD_YIELD, Goal, why_none
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import is_failing
from bayes_sr.decisions.regret import only, ricker_weights

Verdict = Literal["keep", "raise", "lower", "unclear", "rebuild", "unknown", "two_lines"]

# The chances of losing over a fifth of MSY, from too few spawners and from too many, that are a reason.
_TO_RAISE, _TO_LOWER = 0.5, 0.8
# With any of these warnings, the curve is no ground for a change either way.
_AGAINST_JUDGING = {
    "mixed_units": "the counts may be in mixed units",
    "odd_productivity": "the recruits are out of all proportion to the spawners",
    "doubtful_reading": "the table may have been misread",
    "cycle": "the curve takes every year alike, and this stock follows a cycle",
}
# With any of these, it is no ground for letting fewer fish spawn.
_AGAINST_LOWERING = {
    "zero_counts": "the counts include zeros, which the curve cannot allow for",
    "left_out_disagrees": "the broods that were left out tell another story",
}
_SHORT = f"under {GOOD_YIELD:.0%} of the maximum sustained yield (MSY)"
_NO_GOAL = "No goal for yield can be set at present"
_HEADLINES: dict[Verdict, str] = {
    "keep": "The data give no reason to change {}",
    "raise": "The data give a reason to raise {}",
    "lower": "The data give a reason to lower {}",
    "unclear": "The data give no firm reason to change {}",
    "rebuild": "The stock needs rebuilding, and the data give no reason to lower {}",
    "unknown": "The data cannot say whether to change {}",
    "two_lines": "Odd and even years differ, so each line is judged by itself against {}",
}


class Finding(NamedTuple):
    verdict: Verdict
    reason: str


def headline(finding: Finding, bounds: Bounds) -> str:
    text = _HEADLINES[finding.verdict].format(f"the current goal of {bounds} spawners")
    # A collapse is the first thing to say, even where the goal is too low as well.
    if finding.verdict == "raise" and finding.reason.startswith(_NO_GOAL):
        return f"The stock needs rebuilding, and t{text[1:]}"
    return text


def _middle(bounds: Bounds) -> float:
    return (bounds.lower + (bounds.upper or bounds.lower)) / 2


def _too_few(posterior: Posterior, spawners: float) -> float:
    return float(Outcomes(posterior).chance("overfishing", GOOD_YIELD, np.array([spawners]))[0])


def _too_many(posterior: Posterior, spawners: float) -> float:
    good = float(Outcomes(posterior).chance("yield", GOOD_YIELD, np.array([spawners]))[0])
    return max(1 - good - _too_few(posterior, spawners), 0.0)


def find_verdict(views: Mapping[str, Posterior], bounds: Bounds, stock: Stock) -> Finding:
    """``views`` are the draws for the present and then, if it differs, for the long term, each by name."""
    goals = {when: goal_of(posterior) for when, posterior in views.items()}
    present = next(iter(goals.values()))
    if present.status in ("not_converged", "no_yield"):
        return Finding("unknown", f"The goal cannot be judged, because {why_none(present.status)}.")
    if warned := of_kind(present.notes, *_AGAINST_JUDGING):
        return Finding("unknown", f"The goal cannot be judged, because {_AGAINST_JUDGING[warned[0].kind]}.")
    trouble = []
    if present.status in ("no_surplus", "recent_zeros"):
        trouble = [f"{_NO_GOAL}, because {why_none(present.status)}."]
    for when, posterior in views.items():
        if reason := _reason_to_raise(posterior, goals[when], bounds, f" in {when}" * (len(views) > 1)):
            return Finding("raise", " ".join([*trouble, reason]))
    if trouble:
        return Finding("rebuild", trouble[0])
    if not present.is_recommended:
        return Finding("unknown", "The data do not show a best escapement to judge the goal against.")
    return _keep_or_lower(views, present, bounds, stock)


def _reason_to_raise(posterior: Posterior, goal: Goal, bounds: Bounds, when: str) -> str | None:
    largest = float(posterior.spawners.max())
    is_open = not goal.is_recommended and goal.place in ("no_optimum", "extrapolated")
    # Past the largest escapement, only the prior would be speaking.
    needed = goal.range[0] if goal.range else largest if is_open else 0.0
    if bounds.lower >= needed or (chance := _too_few(posterior, bounds.lower)) <= _TO_RAISE:
        return None
    text = (
        f"The chance is {format_chance(chance)} that the current goal's lower bound lets too few fish "
        f"spawn{when}, and so gives {_SHORT}."
    )
    if goal.range:
        which = "The advised range" + " for those conditions" * bool(when)
        return f"{text} {which} starts at {format_number(needed)}."
    return (
        f"{text} The data cannot say how far to raise the goal: the best escapement may lie beyond the "
        f"largest yet seen, {format_number(largest)}."
    )


def _keep_or_lower(views: Mapping[str, Posterior], goal: Goal, bounds: Bounds, stock: Stock) -> Finding:
    (present, *others), middle = views.values(), _middle(bounds)
    place = f"the current goal's {'middle' if bounds.upper else 'lower bound'}, {format_number(middle)},"
    too_many, when = _too_many(present, middle), " in present conditions" * bool(others)
    if too_many <= 0.5 or (goal.range and middle <= goal.range[1]):
        good = Outcomes(present).chance("yield", GOOD_YIELD, np.array([middle]))[0]
        return Finding(
            "keep",
            f"The chance is {format_chance(good)} that {place} gives at least {GOOD_YIELD:.0%} of the "
            f"maximum sustained yield (MSY){when}. The chance that its lower bound lets too few fish spawn "
            f"for that yield is {format_chance(_too_few(present, bounds.lower))}.",
        )
    own = place.replace("the current goal's", "its")
    text = (
        f"higher than yield needs: the chance is {format_chance(too_many)} that {own} lets so many fish "
        f"spawn that it gives {_SHORT}{when}."
    )
    # The curve may blame crowding for these broods, but a fall in survival would look the same.
    failing = ["recent broods have not been replacing themselves"] * is_failing(stock)
    if doubts := [*failing, *_doubts_about_lowering(present, others, goal, middle)]:
        why = "; and because ".join(doubts)
        return Finding(
            "unclear", f"The current goal may be {text} That is no firm reason to lower it, because {why}."
        )
    if too_many < _TO_LOWER:
        needs = f"A reason to lower a goal needs a chance of {_TO_LOWER:.0%}."
        return Finding("unclear", f"The current goal may be {text} {needs}")
    return Finding(
        "lower", f"The current goal is {text} A high goal forgoes catch, and does not risk the stock."
    )


def _doubts_about_lowering(
    present: Posterior, others: list[Posterior], goal: Goal, middle: float
) -> Iterator[str]:
    yield from dict.fromkeys(_AGAINST_LOWERING[note.kind] for note in of_kind(goal.notes, *_AGAINST_LOWERING))
    for usual in others:
        if (chance := _too_many(usual, middle)) < _TO_LOWER:
            yield f"in long-term average conditions the chance is only {format_chance(chance)}"
    if (ricker := ricker_weights(present)) and (chance := _too_many(only(present, ricker), middle)) <= 0.5:
        yield f"on Ricker's curve alone, which most agencies use, the chance is only {format_chance(chance)}"
