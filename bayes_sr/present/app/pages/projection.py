"""What will happen to the stock under each fishing plan."""

from htmltools import HTML, Tag, TagChild, tags
from shiny import Inputs, Session, ui

from bayes_sr.core.options import OPTIONS
from bayes_sr.present.app.controls import PLAN_CONTROLS
from bayes_sr.present.app.parts import fill, link, mistyped, needs_advice, notice, slot
from bayes_sr.present.app.state import State


def _control(name: str) -> Tag:
    label, example = PLAN_CONTROLS[name]
    if name == "productivity":
        return ui.input_select(name, label, dict(OPTIONS[name].values))
    return ui.input_text(name, label, placeholder=example, autocomplete="off")


def layout() -> Tag:
    return tags.section(
        tags.h2("What will happen under this fishing plan?"),
        tags.p(
            "Your own rates and goals are set beside no fishing, the recent harvest rate, the advised goal "
            "and any current goal. Put a semicolon between several. If the table has no ages, give the age "
            "at return on ",
            link("data", "the Data page."),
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
            return mistyped(state, "current") or tags.p("Projecting…", role="status")
        return tags.div(HTML(made.html), class_="result")

    fill(session.output, "projection", projection)
