"""How many fish will come back."""

from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import Inputs, Session, ui

from bayes_sr.present.app.parts import fill, link, mistyped, needs_table, notice, slot
from bayes_sr.present.app.state import State


def layout() -> Tag:
    year = ui.input_text("forecast_year", "Year of the run", placeholder="The next", autocomplete="off")
    heading = tags.div(tags.h2("How many fish will come back?"), year, class_="heading")
    return tags.section(heading, slot("forecast"))


def connect(inputs: Inputs, session: Session, state: State) -> None:
    def forecast() -> TagChild:
        if reason := state.forecast.error():
            return notice(tags.strong("There is no forecast. "), reason)
        if not (made := state.forecast.result()):
            return needs_table(state) or mistyped(state, "current") or tags.p("Forecasting…", role="status")
        done = state.advice.result()
        there = link("current", "the Current goal page.")
        if state.own("current"):
            caveat = notice("The goal here is the lower bound of the goal in force in the year of the run.")
        elif done is None or not done.advice.goal:
            caveat = notice("To set the run against a goal, get the advice or give the goal on ", there)
        elif done.advice.status == "provisional":
            caveat = notice("The goal used here is provisional: see the Advice page.", kind="warning")
        else:
            caveat = notice("The goal here is the advised goal. To use the goal in force, give it on ", there)
        return TagList(caveat, tags.div(HTML(made.html), class_="result"))

    fill(session.output, "forecast", forecast)
