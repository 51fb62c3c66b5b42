"""Whether the data give a reason to change the goal that is in force."""

from htmltools import HTML, Tag, TagChild, tags
from shiny import Inputs, Session

from bayes_sr.present.app.parts import fill, needs_advice, notice, slot, text_box
from bayes_sr.present.app.state import State


def layout() -> Tag:
    return tags.section(
        tags.h2("Is there a reason to change the current goal?"),
        text_box(
            "current",
            "Give a range such as 70000-150000, or a lower bound alone, in the table's unit. If the goal has "
            "changed, give the year that each took effect: 1990: 52000-106000; 2009: 70000-150000.",
        ),
        slot("verdict"),
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    def verdict() -> TagChild:
        if not state.advice.result():
            return needs_advice(state)
        if reason := state.faults().get("current") or state.verdict.error():
            return notice(reason, kind="fault")
        if not state.own("current"):
            return notice(
                "The goal that you give here is also shaded in the pictures, is used for the forecast and "
                "the projection, and opens the report."
            )
        if not (html := state.verdict.result()):
            return tags.p("Judging the goal…", role="status")
        return tags.div(HTML(html), class_="result")

    fill(session.output, "verdict", verdict)
