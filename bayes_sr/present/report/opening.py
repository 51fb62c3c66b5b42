"""What the page opens with: the result's own goal and words, and any standard that the user asked for."""

from dataclasses import dataclass

from bayes_sr.core.notes import Note
from bayes_sr.decisions.goal import GOOD_YIELD, Goal
from bayes_sr.decisions.profiles import LEVELS, Outcomes
from bayes_sr.decisions.ranges import EscapementRange, describe_ends, describe_standard, range_from
from bayes_sr.models.fitting.assessment import Assessment, opening

_CHANCES = (0.9, 0.8, 0.7)


@dataclass(frozen=True)
class PageOpening:
    """``ranges`` has a range for each usual standard, with the one asked for first. They need a goal."""

    goal: Goal
    headline: str
    sentences: list[str]
    ranges: tuple[EscapementRange, ...] = ()
    has_own_standard: bool = False


def opening_of(result: Assessment, level: float, prob: float) -> PageOpening:
    goal, headline, said = opening(result)
    if goal.status == "not_converged":
        text = (
            "The draws do not describe the posterior, so this page gives no goal, range, reference point or "
            "forecast. What follows is only for finding the fault."
        )
        return PageOpening(goal, goal.headline, [text])
    if goal.value is None:
        return PageOpening(goal, headline, said)
    standards = dict.fromkeys([(level, prob), *((x, p) for x in LEVELS[::-1] for p in _CHANCES)])
    outcomes = Outcomes(result.decision_draws())
    ranges = tuple(range_from(outcomes, goal.optimum_status, goal.notes, x, p, "yield") for x, p in standards)
    is_own, asked = (level, prob) != (GOOD_YIELD, 0.8) and goal.is_recommended, ranges[0]
    if is_own and asked.lower is None:
        goal, headline, said = opening(result, [Note("weak_evidence", describe_standard(asked))])
    elif is_own:
        said.append(f"Your standard gives {describe_ends(asked)}. {describe_standard(asked)}")
    return PageOpening(goal, headline, said, ranges, is_own)
