"""The section on what will happen under the usual harvest rules."""

from dataclasses import replace

from bayes_sr.analysis.projection.project import project
from bayes_sr.analysis.simulation.managers import GoalRange
from bayes_sr.core.blocks import Block, Bullets, Section, Text, Warnings, captioned
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import at_level
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.present.plots.futures import embedded

_TITLE = "The next 20 years"


def future_section(
    result: Assessment, target: str | float, seed: int = 1, current: CurrentGoal | None = None
) -> Section:
    """The projection or, since it must never cost a user the report, the reason that there is none."""
    try:
        return Section(_TITLE, _blocks(result, target, seed, current))
    except DataError as reason:
        return no_future(reason)
    except Exception as fault:
        return no_future(f"The cause is a fault in the program ({type(fault).__name__}: {fault}).")


def no_future(reason: str | Exception) -> Section:
    return Section(_TITLE, [Text(sentences("There is no projection.", reason))])


def _blocks(result: Assessment, target: str | float, seed: int, current: CurrentGoal | None) -> list[Block]:
    # The manager aims anywhere within the goal's range.
    rule = current and GoalRange(current.latest.lower, current.latest.upper or current.latest.lower)
    rules = {"Current goal": rule} if rule else None
    future = project(result, rules, with_usual=True, target=target, seed=seed, progress=False)
    said, picture = Display(future), Display(future).picture
    assert picture is not None
    # The result's own notes are at the top of the page.
    posterior = result.decision_draws()
    elsewhere = {*result.notes, *posterior.warnings, *posterior.assumptions}
    own = [note for note in said.notes if note not in elsewhere]
    warnings, address = at_level(own, "warning"), embedded(future, current)
    return [
        Text(said.title),
        *([Warnings(warnings)] if warnings else []),
        *captioned(said.answer, "What each harvest rule brings"),
        replace(picture, draw=lambda: address),
        *said.more,
        Bullets(at_level(own, "assumption")),
    ]
