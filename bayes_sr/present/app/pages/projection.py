"""What will happen to the stock under each fishing plan."""

from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import Inputs, Session, ui

from bayes_sr.core.options import OPTIONS
from bayes_sr.present.app.controls import PLAN_CONTROLS
from bayes_sr.present.app.parts import fill, needs_advice, notice, slot
from bayes_sr.present.app.state import State

TITLE = "Projection"


def _control(name: str) -> Tag:
    label, example = PLAN_CONTROLS[name]
    if name == "productivity":
        return ui.input_select(name, label, dict(OPTIONS[name].values))
    return ui.input_text(name, label, placeholder=example, autocomplete="off")


def layout() -> Tag:
    return tags.section(
        tags.h2("What will happen under this fishing plan?"),
        tags.p(
            "Leave the first two boxes blank to compare no fishing, the recent harvest rate and the advised "
            "goal, and then any current goal that you have given. Put a semicolon between several rates or "
            "goals. Give ages at return only if the table has none."
        ),
        tags.div(*map(_control, PLAN_CONTROLS), class_="plans"),
        slot("projection"),
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    def projection() -> TagChild:
        if not state.advice.result():
            return needs_advice(state)
        if reason := state.projection.error():
            return notice(tags.strong("There is no projection. "), reason)
        if not (made := state.projection.result()):
            return tags.p("Projecting…", role="status")
        usual, *current = (tags.div(HTML(shown.html), class_="result") for shown in made)
        return TagList(usual, tags.h2("Under the current goal") if current else None, *current)

    fill(session.output, "projection", projection)
