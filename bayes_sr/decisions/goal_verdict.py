"""Whether the data give a reason to change a goal. benchmarks/current_goal.py measures these rules.

A goal that is too low risks the stock, and one that is too high only forgoes catch. So less evidence is asked
for raising a goal than for lowering it.
"""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from bayes_sr.core.current_goal import Bounds
from bayes_sr.core.formatting import format_chance, format_number, listed
from bayes_sr.core.labels import ADVISED, CLASSIC, model_label
from bayes_sr.core.notes import of_kind
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal import GOOD_YIELD, Goal, why_none
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import is_failing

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
    "unclear": "The data give no firm reason to lower {}, but it may be higher than yield needs",
    "rebuild": "The stock needs rebuilding, and the data give no reason to lower {}",
    "unknown": "The data cannot say whether to change {}",
    "two_lines": "Odd and even years differ, so each line is judged by itself against {}",
}


_MAY_BE_LOW = "The data give no firm reason to raise {}, but it may be too low"
_REBUILD_AND_RAISE = "The stock needs rebuilding, and the data give a reason to raise {}"
# What another model would say.
_WOULD: dict[Verdict, str] = {
    "keep": "would keep it",
    "raise": "would raise it",
    "lower": "would lower it",
    "unclear": "would doubt it",
    "rebuild": "would rebuild the stock",
}


class Finding(NamedTuple):
    """``opening`` is the headline, with a place for the goal, if it is not the verdict's usual one."""

    verdict: Verdict
    reason: str
    opening: str | None = None


def headline(finding: Finding, bounds: Bounds, by_model: Mapping[str, Verdict]) -> str:
    text = (finding.opening or _HEADLINES[finding.verdict]).format(f"the current goal of {bounds} spawners")
    dissent: dict[Verdict, list[str]] = {}
    for name, verdict in by_model.items():
        if name != ADVISED and verdict not in (finding.verdict, "unknown"):
            whose = "the classic analysis" if name == CLASSIC else f"the {model_label(name)} curve alone"
            dissent.setdefault(verdict, []).append(whose)
    if not dissent:
        return text
    others = "; ".join(f"{listed(names)} {_WOULD[verdict]}" for verdict, names in dissent.items())
    return f"{text}. That depends on the model: {others}"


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
            # A collapse is the first thing to say, even where the goal is too low as well.
            return Finding("raise", " ".join([*trouble, reason]), _REBUILD_AND_RAISE if trouble else None)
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
    # A fit whose goal is recommended has a range.
    low, high = goal.range or (middle, middle)
    if middle <= high:
        good = Outcomes(present).chance("yield", GOOD_YIELD, np.array([middle]))[0]
        text = (
            f"The chance is {format_chance(good)} that {place} gives at least {GOOD_YIELD:.0%} of the "
            f"maximum sustained yield (MSY){when}. The chance that its lower bound lets too few fish spawn "
            f"for that yield is {format_chance(_too_few(present, bounds.lower))}."
        )
        # A lower bound that stands alone is meant to be exceeded.
        if middle >= low or bounds.upper is None:
            return Finding("keep", text)
        return Finding("unclear", f"{text} The advised range starts at {format_number(low)}.", _MAY_BE_LOW)
    text = (
        f"The advised range ends at {format_number(high)}. The chance is {format_chance(too_many)} that "
        f"{place} lets so many fish spawn that it gives {_SHORT}{when}."
    )
    if too_many < _TO_LOWER:
        return Finding("unclear", f"{text} A reason to lower a goal needs a chance of {_TO_LOWER:.0%}.")
    # The curve may blame crowding for these broods, but a fall in survival would look the same.
    failing = ["recent broods have returned poorly"] * is_failing(stock)
    if doubts := [*failing, *_doubts_about_lowering(present, others, goal, middle)]:
        why = "; and because ".join(doubts)
        return Finding("unclear", f"{text} That is no firm reason to lower it, because {why}.")
    return Finding("lower", f"{text} A high goal forgoes catch, and does not risk the stock.")


def _doubts_about_lowering(
    present: Posterior, others: list[Posterior], goal: Goal, middle: float
) -> Iterator[str]:
    yield from dict.fromkeys(_AGAINST_LOWERING[note.kind] for note in of_kind(goal.notes, *_AGAINST_LOWERING))
    for usual in others:
        if (chance := _too_many(usual, middle)) < _TO_LOWER:
            yield f"in long-term average conditions the chance is only {format_chance(chance)}"
    if (ricker := present.by_curve().get("ricker")) and (chance := _too_many(ricker[1], middle)) <= 0.5:
        yield f"on Ricker's curve alone, which most agencies use, the chance is only {format_chance(chance)}"
