"""The Python and the commands that repeat the analysis."""

from itertools import chain

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session

import bayes_sr as sr
from bayes_sr.present.app.parts import fill, mistyped, needs_advice, notice, slot
from bayes_sr.present.app.script import Script, for_powershell, needs_new_powershell
from bayes_sr.present.app.state import PLACES, State
from bayes_sr.present.app.work import judges

_OLD_POWERSHELL = (
    "These need PowerShell 7.3 or later. The Windows PowerShell that comes with Windows would change a "
    "name that has a double quotation mark or ends in a backslash, so use the Python there."
)


def layout() -> Tag:
    return tags.section(tags.h2("Repeat this analysis"), slot("code"))


def connect(inputs: Inputs, session: Session, state: State) -> None:
    def code() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        if fault := mistyped(state, *PLACES):
            return fault
        forecast, projection = state.forecast.result(), state.projection.result()
        script = Script(
            done.settings,
            state.judged(),
            list(judges(done.advice)),
            state.reporting(),
            done.comparing,
            forecast.asked if forecast else None,
            projection.asked if projection else None,
        )
        where = "" if done.settings.source.example else " Run them in the folder that holds your files."
        return TagList(
            tags.p(
                f"The Python and the commands each give these pages' numbers, with bayes_sr {sr.__version__} "
                f"on this machine.{where} Activate the Python environment that has bayes_sr first."
            ),
            _listing("python", "Python", script.python()),
            _listing(
                "powershell",
                "Commands for PowerShell, on Windows",
                "\n".join(script.commands(for_powershell)),
            ),
            notice(_OLD_POWERSHELL, kind="warning") if needs_new_powershell(chain(*script.words())) else None,
            _listing("commands", "Commands for bash or zsh, on Linux or macOS", "\n".join(script.commands())),
            tags.p("For a Word document, add ", tags.code("--out review.docx"), " to the last command."),
            _listing(
                "recipe_text", "The recipe: the reading and the settings", str(done.advice.stock.recipe)
            ),
        )

    fill(session.output, "code", code)


def _listing(name: str, title: str, text: str) -> TagList:
    copy = tags.button(
        "Copy", type="button", class_="btn btn-outline-secondary", data_copy=name, aria_label=f"Copy: {title}"
    )
    # The keyboard must be able to scroll it.
    listing = tags.pre(text, id=name, tabindex="0", role="group", aria_label=title)
    return TagList(tags.div(tags.h3(title), copy, class_="heading"), listing)
