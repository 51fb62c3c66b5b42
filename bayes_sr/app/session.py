"""What happens when a tab opens."""

from shiny import Inputs, Outputs, Session

from bayes_sr.app.layout import PAGES
from bayes_sr.app.state import State


def server(inputs: Inputs, output: Outputs, session: Session) -> None:
    state = State(inputs)
    session.on_ended(state.close)
    for page in PAGES.values():
        page.connect(inputs, session, state)
