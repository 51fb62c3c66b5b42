"""What a report has found, and its first page: the recommendation, the reason, the warnings and a figure."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from bayes_sr import plots
from bayes_sr.core.blocks import Block, Picture, Text, Warnings, texts_in
from bayes_sr.core.current_goal import Bounds, CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_chance, format_number, listed
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import Note, at_level, of_kind
from bayes_sr.decisions.benchmarks import Benchmarks
from bayes_sr.decisions.goal import GOOD_YIELD, Goal
from bayes_sr.decisions.goal_evaluation import GoalEvaluation
from bayes_sr.decisions.profiles import LEVELS, Outcomes
from bayes_sr.decisions.ranges import EscapementRange, describe_ends, describe_standard, range_from
from bayes_sr.models.fitting.prediction import Predictor, opening, shows_both_goals
from bayes_sr.present.plots.goal import height
from bayes_sr.present.report.content import Content, for_panel
from bayes_sr.present.report.page import picture

_CHANCES = (0.9, 0.8, 0.7)
_NOT_CONVERGED = (
    "The draws do not describe the posterior, so this report gives no goal, range or reference point from "
    "them. What follows is only for finding the fault."
)
# In inches, for the widest font that Word may be given: the page below its title, a line, a paragraph's gap.
_PAGE, _LINE, _GAP = 8.55, 0.18, 0.08
_LETTERS_IN_A_LINE = 82
# Figure 1 may shrink to this share of its height, to make room for warnings.
_SHRINK = 0.68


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

    result: Predictor
    request: Request
    goal: Goal
    headline: str
    said: list[str]
    ranges: tuple[EscapementRange, ...]
    current: GoalEvaluation | None
    recommended: GoalEvaluation | None

    @property
    def has_own_standard(self) -> bool:
        return (self.request.level, self.request.prob) != (GOOD_YIELD, 0.8) and self.goal.is_recommended

    @property
    def leading(self) -> int:
        """How many of ``said`` the first page has. It gives way to a verdict or a recommendation."""
        is_shared = self.current or self.recommended
        return 1 if is_shared and self.goal.status != "no_curve" else len(self.said)


def findings_of(result: Predictor, request: Request) -> Findings:
    goal, headline, _ = opening(result)
    units, ranges = of_kind(result.notes, "unit"), ()
    said = [text for text in texts_in(Display(result).answer) if text not in units]
    if goal.status == "not_converged":
        headline, said = goal.headline, [_NOT_CONVERGED]
    elif goal.value is not None:
        asked = request.level, request.prob
        standards = dict.fromkeys([asked, *((level, prob) for level in LEVELS[::-1] for prob in _CHANCES)])
        outcomes = Outcomes(result.decision_draws())
        ranges = tuple(range_from(outcomes, goal.place, goal.notes, *one, "yield") for one in standards)
        if asked != (GOOD_YIELD, 0.8) and goal.is_recommended:
            standard = describe_standard(ranges[0])
            if ranges[0].lower is None:
                goal, headline, _ = opening(result, [Note("weak_evidence", standard)])
            else:
                said[0] += f" The standard asked for gives {describe_ends(ranges[0])}. {standard}"
    current = result.evaluate_goal(request.current) if request.current else None
    recommended = result.evaluate_goal(CurrentGoal((request.recommended,))) if request.recommended else None
    return Findings(result, request, goal, headline, said, ranges, current, recommended)


def first_page(
    found: Findings, lines: Mapping[str, Findings], notes: Iterable[str]
) -> tuple[Content, list[Note]]:
    """The content with no section yet, and the warnings that the page has no room for."""
    result, request = found.result, found.request
    answers = _answers(found)
    if lines:
        answers = answers[: 1 + bool(found.current and found.recommended)] + [
            sentences(f"{name.title()} years.", *_answers(line, is_line=True)) for name, line in lines.items()
        ]
    headline, *texts = answers
    # "990 spawners" must not be read as single fish.
    texts = [*of_kind(notes, "unit"), *texts]
    warnings = [note for note in at_level(notes, "warning") if note not in texts]
    caption = _caption(found)
    about = [f"{label}: {text}" for label, text in request.about.items()]
    room = _PAGE - 1.45 * _inches(headline, 0.72) - sum(map(_inches, [*about, *texts, caption]))
    tallest, shown = height(result), 0
    for warning in warnings:
        if shown and room - _inches(warning) < _SHRINK * tallest:
            break
        room, shown = room - _inches(warning), shown + 1
    answer: list[Block] = [*map(Text, texts)]
    if rest := warnings[shown:]:
        more = "One more warning follows" if len(rest) == 1 else f"{len(rest)} more warnings follow"
        answer.append(Warnings([*warnings[:shown], f"{more} the table of contents."]))
    elif warnings:
        answer.append(Warnings(warnings))
    figure: Picture = picture(
        caption,
        plots.advice,
        result,
        current=request.current,
        proposed=request.proposed,
        recommended=request.recommended and request.recommended[1:],
        height=min(max(room, _SHRINK * tallest), tallest),
    )
    subtitle = "Escapement goal review" if request.current else "Escapement goal report"
    title = result.stock.name, subtitle, found.goal.status, headline.removesuffix(".")
    return Content(*title, answer, [figure], [], about=request.about), rest


def _inches(text: str, width: float = 1.0) -> float:
    return _GAP + _LINE * math.ceil(len(for_panel(text)) / (width * _LETTERS_IN_A_LINE))


def _answers(found: Findings, is_line: bool = False) -> list[str]:
    """The headline and its paragraphs. The author's range leads, then the verdict, and then the advice."""
    current, recommended, said = found.current, found.recommended, found.said[: found.leading]
    if not (current or recommended):
        return [f"{found.headline}.", *(said[:1] if is_line else said)]
    answers: list[str] = []
    if recommended:
        answers += [] if is_line else [f"Recommended goal: {recommended.current.latest} spawners"]
        answers += [] if recommended.lines else [_side_by_side(found, recommended)]
    if current:
        verdict, reason = Display(current).headline, "" if current.lines else current.reason
        answers += [sentences(verdict, reason)] if recommended else [verdict, reason]
    return [*answers, sentences(_advice(found), *said[:1]), *said[1:]]


def _advice(found: Findings) -> str:
    """Beside another goal, the model's own must say whose it is."""
    goal, result = found.goal, found.result
    if not goal.is_recommended:
        return f"{found.headline}."
    text = f"The advised goal, “the goal” from here on, is {format_number(goal.value)} spawners"
    if shows_both_goals(result) and (usual := getattr(result, "long_term", result).goal):
        text += f" at present, and {format_number(usual)} in the long term"
    if goal.is_beyond_data:
        return f"{text}. It is not firm, since it lies outside the escapements yet seen."
    return f"{text}. It is provisional." if goal.status == "provisional" else f"{text}."


def _side_by_side(found: Findings, recommended: GoalEvaluation) -> str:
    if recommended.table is None:
        return "This is the author's recommendation. No curve gives its risks in present conditions."
    others = {"the current goal": (found.current, "current"), "the advised range": (recommended, "advised")}
    said = ["This is the author's recommendation."]
    for figure, place, words in (
        (
            "p_yield",
            "overall",
            f"Across it, the chance of at least {GOOD_YIELD:.0%} of the maximum sustained yield (MSY) averages",
        ),
        ("p_overfishing", "lower", "At its lower bound, the chance of overfishing is"),
    ):
        if f"current_{place}" not in recommended.table:
            continue
        beside = [
            f"{format_chance(judged.table.loc[figure, column])} for {name}"
            for name, (judged, whose) in others.items()
            if judged and judged.table is not None and (column := f"{whose}_{place}") in judged.table
        ]
        chance = format_chance(recommended.table.loc[figure, f"current_{place}"])
        said.append(f"{words} {chance}, against {listed(beside)}." if beside else f"{words} {chance}.")
    return " ".join(said)


def _caption(found: Findings) -> str:
    shown = Display(found.result).picture
    assert shown is not None
    return shown.caption
