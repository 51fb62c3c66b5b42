"""The Python and the commands that repeat the analysis."""

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session

import bayes_sr as sr
from bayes_sr.present.app.parts import fill, needs_advice, notice, slot
from bayes_sr.present.app.script import Script
from bayes_sr.present.app.state import State

TITLE = "Code"


def layout() -> Tag:
    return tags.section(tags.h2("Repeat this analysis"), slot("code"))


def connect(inputs: Inputs, session: Session, state: State) -> None:
    def code() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        try:
            proposed = state.proposed()
        except sr.DataError as error:
            return notice(f"The range on the Advice page cannot be judged. {error}", kind="fault")
        forecasts = forecast.options if (forecast := state.forecast.result()) else None
        plans = projection.plans if (projection := state.projection.result()) else None
        script = Script(
            done.settings, done.advice.goal, state.judged(), proposed, done.comparing, forecasts, plans
        )
        where = "" if done.settings.source.example else " Run it in the folder that holds your files."
        return TagList(
            tags.p(
                f"Either gives these pages' numbers, with bayes_sr {sr.__version__} on this machine.{where}"
            ),
            _listing("python", "Python", script.python()),
            _listing("commands", "Commands, for bash or zsh", "\n".join(script.commands())),
            _listing("recipe", "The recipe: how the table was read", str(done.advice.stock.recipe)),
            tags.p(
                "To read next year's table in the same way, save this as a .toml file and give it as the "
                "recipe."
            ),
        )

    fill(session.output, "code", code)


def _listing(name: str, title: str, text: str) -> TagList:
    copy = tags.button(
        "Copy", type="button", class_="btn btn-outline-secondary", data_copy=name, aria_label=f"Copy: {title}"
    )
    return TagList(tags.div(tags.h3(title), copy, class_="heading"), tags.pre(text, id=name))
