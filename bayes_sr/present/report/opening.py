"""What a report has found, and its first page: the recommendation, the reason, the warnings and a figure."""

import math
import textwrap
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

from bayes_sr import plots
from bayes_sr.analysis.reviewing.results import Review
from bayes_sr.core.blocks import Block, Bullets, Section, Text, Warnings, texts_in
from bayes_sr.core.current_goal import Bounds, CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_chance, format_number, listed
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import Note, at_level, of_kind
from bayes_sr.decisions.goal import GOOD_YIELD, Goal
from bayes_sr.decisions.goal_evaluation import GoalEvaluation
from bayes_sr.decisions.profiles import LEVELS, Outcomes
from bayes_sr.decisions.ranges import EscapementRange, describe_ends, describe_standard, range_from
from bayes_sr.decisions.status import Benchmarks
from bayes_sr.models.fitting.assessment import Assessment, opening, shows_both_goals
from bayes_sr.present.plots.goal import height
from bayes_sr.present.report.content import Content, for_panel
from bayes_sr.present.report.page import picture

_CHANCES = (0.9, 0.8, 0.7)
_NOT_CONVERGED = (
    "The draws do not describe the posterior, so this report gives no goal, range or reference point from "
    "them. What follows is only for finding the fault."
)
# The figure, the place in a range, and the words of each risk that the first page gives for a recommendation.
_COMPARED = (
    (
        "p_yield",
        "overall",
        f"On average across it, the chance of {GOOD_YIELD:.0%} of the maximum sustained yield (MSY) is",
    ),
    ("p_overfishing", "lower", "At its lower bound, the chance of overfishing is"),
)
# In inches, for the widest font that Word may be given: the room below the title, a line, and a paragraph's
# gap. The room is a little more than the page has, because Word shows a figure at 93% of its size.
_PAGE, _LINE, _GAP = 8.95, 0.172, 0.085
_LETTERS_IN_A_LINE, _LETTERS_IN_A_HEADLINE = 80, 58
# The least height of the first figure, with its panel of productivity by year and without.
_WHOLE_FIGURE, _SHORT_FIGURE = 4.6, 3.3


@dataclass(frozen=True)
class Request:
    """The arguments of `write_report`, checked."""

    level: float = GOOD_YIELD
    prob: float = 0.8
    proposed: tuple[float, float] | None = None
    benchmarks: Benchmarks | None = None
    current: CurrentGoal | None = None
    last_review: int | None = None
    recommended: Bounds | None = None
    about: Mapping[str, str] = field(default_factory=dict)
    sections: Collection[str] = ()
    progress: bool = False


@dataclass(frozen=True, eq=False)
class Findings:
    """A result's answers to a request.

    Attributes
    ----------
    said
        What the result says of its goal, starting with the range.
    ranges
        A range for each usual standard, with the one asked for first. They need a goal.
    current, recommended
        The current goal and the author's, each judged in the same way.
    """

    result: Assessment
    request: Request
    goal: Goal
    headline: str
    said: list[str]
    ranges: list[EscapementRange]
    current: GoalEvaluation | None
    recommended: GoalEvaluation | None

    @property
    def has_own_standard(self) -> bool:
        return (self.request.level, self.request.prob) != (GOOD_YIELD, 0.8) and self.goal.is_recommended

    @property
    def leading(self) -> int:
        """How many of ``said`` the first page has. It gives way to a verdict or a recommendation."""
        return 1 if (self.current or self.recommended) and self.goal.status != "no_curve" else len(self.said)


def findings_of(result: Assessment, request: Request) -> Findings:
    goal, headline, _ = opening(result)
    ranges: list[EscapementRange] = []
    said = [text for text in texts_in(Display(result).answer) if text not in of_kind(result.notes, "unit")]
    if goal.status == "not_converged":
        headline, said = goal.headline, [_NOT_CONVERGED]
    elif goal.value is not None:
        asked, outcomes = (request.level, request.prob), Outcomes(result.decision_draws())
        standards = dict.fromkeys([asked, *product(LEVELS[::-1], _CHANCES)])
        ranges = [range_from(outcomes, goal.optimum_status, goal.notes, *one, "yield") for one in standards]
        if asked != (GOOD_YIELD, 0.8) and goal.is_recommended and ranges[0].lower is None:
            goal, headline, _ = opening(result, [Note("weak_evidence", describe_standard(ranges[0]))])
    current = result.evaluate_goal(request.current) if request.current else None
    recommended = result.evaluate_goal(CurrentGoal((request.recommended,))) if request.recommended else None
    return Findings(result, request, goal, headline, said, ranges, current, recommended)


def first_page(
    found: Findings, lines: Mapping[str, Findings], notes: list[Note], reviews: Iterable[Review]
) -> tuple[Content, bool]:
    """The first page, and whether it had no room for productivity by year.

    The figure gives way to the warnings. Any that still do not fit are the content's one section.
    """
    result, request, about = found.result, found.request, dict(found.request.about)
    headline, *texts = _answers(found)
    if lines:
        texts = [sentences(f"{name.title()} years.", *_answers(line, True)) for name, line in lines.items()]
    # "990 spawners" must not be read as single fish.
    texts = [*of_kind(notes, "unit"), *texts]
    made = [check.concern for one in reviews for check in one.checks.values() if check.concern is not None]
    if any(made) and (found.goal.value or lines):
        texts.append(
            f"Of {len(made)} checks, {sum(made)} raised a concern: see “What the answer depends on”."
        )
    warnings = [note for note in at_level(notes, "warning") if note not in texts]
    title, caption = about.pop("Title", result.stock.name), getattr(Display(result).picture, "caption", "")
    room = _PAGE - _inches(headline, _LETTERS_IN_A_HEADLINE, 1.25) - sum(map(_inches, [*texts, caption]))
    room -= sum(_inches(f"{label}: {text}") - _GAP for label, text in about.items())
    room -= 2 * _LINE * (len(title) // 42)
    shown = 0
    while shown < len(warnings) and (not shown or room - _inches(warnings[shown]) >= _SHORT_FIGURE):
        room, shown = room - _inches(f"Warning. {warnings[shown]}") + _GAP / 2, shown + 1
    answer: list[Block] = [*map(Text, texts), Warnings(warnings[:shown])]
    sections = [Section("More warnings", [Warnings(warnings[shown:])])] if warnings[shown:] else []
    if sections:
        answer.append(Bullets(["More warnings follow the table of contents."]))
    # Each line's long legend takes the room of a panel.
    by_year = room >= _WHOLE_FIGURE and not lines
    is_cut = height(result, by_year) < height(result)
    if is_cut:
        caption = "Each brood's recruits against its spawners, with the fitted curve."
        caption += " Under it is the chance of a good yield." if found.goal.range else ""
    figure = picture(
        caption,
        plots.advice,
        result,
        current=request.current,
        proposed=request.proposed,
        recommended=request.recommended and request.recommended[1:],
        by_year=by_year,
        height=min(max(room, _SHORT_FIGURE), height(result, by_year)),
    )
    subtitle = "Escapement goal review" if request.current else "Escapement goal report"
    heading = title, subtitle, found.goal.status, headline.removesuffix(".")
    return Content(*heading, answer, [figure], sections, about=about), is_cut


def _inches(text: str, letters: int = _LETTERS_IN_A_LINE, size: float = 1.0) -> float:
    return size * (_GAP + _LINE * len(textwrap.wrap(for_panel(text), letters)))


def _answers(found: Findings, is_line: bool = False) -> list[str]:
    """The headline and its paragraphs. The author's range leads, then the verdict, and then the advice."""
    current, recommended, goal = found.current, found.recommended, found.goal
    answers, said = [], found.said[: 1 if is_line else found.leading]
    if recommended:
        if not is_line:
            answers.append(f"Recommended goal: {recommended.current.latest} spawners")
        answers.append(_side_by_side(recommended, current))
    if current:
        # Beside a recommendation, the verdict's reason is with the risks.
        answers += [Display(current).headline] if recommended else [Display(current).headline, current.reason]
    if not answers:
        answers = [f"{found.headline}.", *said]
    elif goal.is_recommended:
        answers.append(_advice(found))
    else:
        # That reason has given the percentile range already.
        is_given = not recommended and not goal.range and getattr(found.result, "percentile", None)
        is_given = is_given and found.result.percentile.advised  # type: ignore[attr-defined]
        answers += [sentences("" if is_given else f"{found.headline}.", *said[:1]), *said[1:]]
    if found.has_own_standard and (asked := found.ranges[0]).lower is not None:
        answers.append(f"The standard asked for gives {describe_ends(asked)}. {describe_standard(asked)}")
    return answers


def _advice(found: Findings) -> str:
    """Beside another goal, the model's own must say whose it is."""
    goal, result = found.goal, found.result
    assert goal.range
    assert goal.confidence is not None
    kind = "not firm" if goal.is_beyond_data else "provisional" if goal.status == "provisional" else ""
    text = f"The advised goal (“the goal” below) is {format_number(goal.value)} spawners"
    text += " at present" if shows_both_goals(result) else ""
    text += f", and is {kind}." if kind else "."
    text += (
        f" It has a chance of {format_chance(goal.confidence)} of giving {GOOD_YIELD:.0%} of MSY, and its "
        f"range is {format_number(goal.range[0])} to {bounded(goal.range[1])}."
    )
    if shows_both_goals(result) and (usual := getattr(result, "long_term", result).goal):
        text += f" The long-term goal is {format_number(usual)}."
    return text


def _side_by_side(recommended: GoalEvaluation, current: GoalEvaluation | None) -> str:
    others = {"the current goal": (current, "current"), "the advised range": (recommended, "advised")}
    said = ["This is the author's recommendation."]
    if current and current.current.latest[1:] == recommended.current.latest[1:]:
        said = ["The author recommends keeping the current goal."]
        del others["the current goal"]
    if recommended.table is None:
        return f"{said[0]} No curve gives its risks in present conditions."
    if recommended.long_term_table is not None:
        said.append("These risks are for present conditions.")
    for figure, place, words in _COMPARED:
        beside = [
            f"{format_chance(judged.table.loc[figure, column])} for {name}"
            for name, (judged, whose) in others.items()
            if judged and judged.table is not None and (column := f"{whose}_{place}") in judged.table
        ]
        if (column := f"current_{place}") in recommended.table:
            chance = format_chance(recommended.table.loc[figure, column])
            said.append(f"{words} {chance}, against {listed(beside)}." if beside else f"{words} {chance}.")
            if place == "overall":
                ends = recommended.table.loc[figure, ["current_lower", "current_upper"]].map(format_chance)
                said.append("It is {} at the lower bound, and {} at the upper.".format(*ends))
    return " ".join(said)


def bounded(value: float) -> str:
    return "no limit" if math.isinf(value) else format_number(value)
