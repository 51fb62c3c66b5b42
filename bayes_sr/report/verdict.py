"""What the page opens with: the goal, its range and its caveats, or why there is no goal."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from bayes_sr.decisions.escapement import Escapement, escapement
from bayes_sr.decisions.optimum import SEARCH_LIMIT
from bayes_sr.decisions.profiles import LEVELS, Outcomes
from bayes_sr.decisions.questions import Decisions
from bayes_sr.decisions.ranges import GoalRange, describe_ends, describe_standard, range_from
from bayes_sr.decisions.reference_points import interval
from bayes_sr.decisions.status import describe_status
from bayes_sr.display import format_number

Standing = Literal["goal", "provisional", "extrapolated", "no_optimum", "no_surplus", "not_converged"]
_CHANCES = (0.9, 0.8, 0.7)


@dataclass(frozen=True)
class Verdict:
    """``goal`` is None unless the page may show one. ``ranges`` has the standard asked for first."""

    status: Standing
    headline: str
    sentences: list[str]
    caveats: list[str]
    goal: float | None = None
    ranges: tuple[GoalRange, ...] = ()

    @property
    def recommends(self) -> bool:
        return self.status in ("goal", "provisional")


def reach_verdict(
    result: Decisions, converged: bool, level: float, prob: float, concerns: Iterable[str]
) -> Verdict:
    posterior = result._posterior()
    if not converged or posterior.caveats:
        advice = (
            "The draws do not describe the posterior, so this page gives no goal, range, reference point or "
            "forecast. What follows is only for finding the fault."
        )
        return Verdict(
            "not_converged", "No goal: the fit did not converge", [advice], list(posterior.caveats)
        )
    found = escapement(posterior)
    # The page has a list of its own for what was assumed.
    reasons, caveats = [note for note in found.notes if note not in posterior.assumptions], list(concerns)
    if found.bayes_equivalent is None:
        if found.status == "no_surplus":
            return Verdict("no_surplus", "No goal: the stock shows no surplus to harvest", reasons, caveats)
        return Verdict("no_optimum", "No goal: the data do not show a best escapement", reasons, caveats)

    goal, outcomes = found.bayes_equivalent, Outcomes(posterior, "mean")
    standards = dict.fromkeys([(level, prob), *((x, p) for x in LEVELS[::-1] for p in _CHANCES)])
    ranges = tuple(range_from(outcomes, found, x, p, "yield") for x, p in standards)
    lower, _, upper = interval(outcomes.points["S_MSY"], outcomes.weights, 0.9)
    far = upper > SEARCH_LIMIT * posterior.spawners.max()
    limit = "far past any observed escapement" if far else format_number(upper)
    spread = (
        "S_MSY, the escapement that gives the maximum sustained yield, has a 90% interval from "
        f"{format_number(lower)} to {limit}."
    )
    caveats += [note for note in ranges[0].notes if note not in found.notes]
    if not posterior.spawners.min() <= goal <= posterior.spawners.max():
        side = "larger" if found.status == "extrapolated" else "smaller"
        peak = f"The fitted curve puts the peak of expected yield at {format_number(goal)} spawners. {spread}"
        headline = f"No firm goal: the best escapement seems {side} than any yet seen"
        return Verdict("extrapolated", headline, [*reasons, peak], caveats, goal, ranges)

    status = result.stock_status()
    terms = "S_gen is the escapement that would rebuild to S_MSY in one generation"
    terms += "." if status.p_above_u_msy is None else ", and U_MSY is the harvest rate at S_MSY."
    sentences = [
        *_range_sentences(ranges, goal),
        f"{_yield_sentence(found)} {spread}",
        f"{describe_status(status)} {terms}",
    ]
    caveats += [note for note in status.notes if note.startswith("S_gen")]
    if ranges[0].lower is None or found.provisional:
        why = "on weak evidence" if found.provisional else "with no range that meets the standard"
        headline = f"Provisional goal: {format_number(goal)} spawners, {why}"
        return Verdict("provisional", headline, [*reasons, *sentences], caveats, goal, ranges)
    return Verdict(
        "goal", f"Recommended goal: {format_number(goal)} spawners", sentences, caveats, goal, ranges
    )


def _yield_sentence(found: Escapement) -> str:
    return f"The goal maximises expected yield, at {format_number(found.expected_yield)} from each brood."


def _range_sentences(ranges: tuple[GoalRange, ...], goal: float) -> list[str]:
    asked = shown = ranges[0]
    if asked.lower is not None:
        sentences = [f"Goal range: {describe_ends(asked)}. {describe_standard(asked)}"]
    else:
        sentences = [f"The goal is too uncertain for a range. {describe_standard(asked)}"]
        # The weakest standard, since one that is barely met gives a narrow range that would look precise.
        shown = min(ranges, key=lambda found: (found.lower is None, found.level, found.prob))
        if shown.lower is not None:
            sentences.append(f"A weaker standard gives {describe_ends(shown)}. {describe_standard(shown)}")
    if shown.lower is not None and shown.upper is not None and not shown.lower <= goal <= shown.upper:
        sentences[-1] += (
            " The goal lies outside this range: it has the highest yield on average, while the range is "
            "where a good yield is surest."
        )
    return sentences
