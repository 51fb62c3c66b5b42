"""What the page opens with: the goal, how sure it is and its warnings, or why there is no goal."""

from dataclasses import dataclass

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.advice.statement import describe_lines
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.decisions.profiles import LEVELS, Outcomes
from bayes_sr.decisions.questions import Decisions
from bayes_sr.decisions.ranges import EscapementRange, describe_ends, describe_standard, range_from
from bayes_sr.decisions.safe_goal import (
    GOOD_YIELD,
    Assurance,
    assurance,
    describe_assurance,
    describe_yield,
    goal_of,
)
from bayes_sr.decisions.standing import Standing, headline, standing_of

_CHANCES = (0.9, 0.8, 0.7)


@dataclass(frozen=True)
class Verdict:
    """``goal`` is None unless the page may show one. ``ranges`` has the standard asked for first."""

    status: Standing
    headline: str
    sentences: list[str]
    notes: list[str]
    sure: Assurance
    goal: float | None = None
    ranges: tuple[EscapementRange, ...] = ()

    @property
    def recommends(self) -> bool:
        return self.status in ("goal", "provisional")


def reach_verdict(result: Decisions, converged: bool, level: float, prob: float) -> Verdict:
    posterior = result.decision_draws()
    outcomes, goal = Outcomes(posterior), goal_of(posterior)
    status, sure = standing_of(goal, converged and not posterior.caveats), assurance(outcomes, goal)
    if status == "not_converged":
        text = (
            "The draws do not describe the posterior, so this page gives no goal, range, reference point or "
            "forecast. What follows is only for finding the fault."
        )
        return Verdict(status, headline(status, None), [text], [*posterior.caveats, *posterior.doubts], sure)
    if isinstance(result, Advice):
        title, sentences = result._heading(), result._sentences()
    else:
        title, sentences = headline(status, goal.value), describe_lines(result, {"the goal": goal.value})
        sentences += describe_assurance(sure) if goal.value else []
        sentences += [describe_yield(outcomes, goal.value)] if goal.value else []
    if goal.value is None:
        return Verdict(status, title, sentences, goal.notes, sure)

    standards = dict.fromkeys([(level, prob), *((x, p) for x in LEVELS[::-1] for p in _CHANCES)])
    ranges = tuple(range_from(outcomes, goal.status, goal.notes, x, p, "yield") for x, p in standards)
    if not posterior.advised and not posterior.spawners.min() <= goal.value <= posterior.spawners.max():
        side = "larger" if goal.status == "extrapolated" else "smaller"
        peak = f"The fitted curve puts the peak of expected yield at {format_number(goal.value)} spawners."
        title = f"No firm goal: the best escapement seems {side} than any yet seen"
        sure = Assurance(sure.s_msy)
        return Verdict(
            "extrapolated",
            title,
            [peak, *describe_lines(result, {}), *describe_assurance(sure)],
            goal.notes,
            sure,
            goal.value,
            ranges,
        )

    asked, notes = ranges[0], list(goal.notes)
    is_own = (level, prob) != (GOOD_YIELD, 0.8)
    # Advice has judged its own goal, and only the user's standard can overrule that.
    if asked.lower is None and (is_own or not posterior.advised):
        if status == "goal" or is_own:
            notes.append(Note("weak_evidence", describe_standard(asked)))
        status, title = (
            "provisional",
            title.replace(headline(status, goal.value), headline("provisional", goal.value)),
        )
    elif is_own:
        sentences.append(f"Your standard gives {describe_ends(asked)}. {describe_standard(asked)}")
    return Verdict(status, title, sentences, notes, sure, goal.value, ranges)
