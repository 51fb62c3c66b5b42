"""The goal, and a range that the user can move."""

import math

from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import Inputs, Session, reactive

import bayes_sr as sr
from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Display
from bayes_sr.core.notes import at_level, of_kind
from bayes_sr.present.app import work
from bayes_sr.present.app.controls import in_labels
from bayes_sr.present.app.parts import Launcher, bullets, button, fill, needs_table, notice, on, slot, table
from bayes_sr.present.app.settings import describe
from bayes_sr.present.app.state import State
from bayes_sr.present.app.work import Advised

TITLE = "Advice"


def layout() -> Tag:
    return tags.div(
        slot("advice"), tags.section(slot("grounds"), slot("range"), slot("risks")), class_="advice"
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    launcher = Launcher(
        inputs, session.output, "advice", state.advice, lambda: state.worker.step(work.advise)
    )

    def advice() -> TagChild:
        if done := state.advice.result():
            return tags.div(HTML(done.html), class_=f"result {done.advice.status}")
        return needs_table(state) or launcher.show("Get the goal", "Fitting the models")

    def grounds() -> TagChild:
        return _grounds(done) if (done := state.advice.result()) else None

    def movers() -> TagChild:
        if not (done := state.advice.result()) or not (first := done.first_range):
            return None
        with reactive.isolate():
            ends = state.typed_range() or [f"{end:.12g}" for end in first]
        return _movers(done, first, list(ends))

    def move() -> None:
        if done := state.advice.result():
            lower, upper = map(str, inputs.ends())
            state.moved.set((done.advice.stock.name, (lower, upper)))

    def risks() -> TagChild:
        try:
            proposed = state.proposed()
        except sr.DataError as error:
            return notice(str(error), kind="fault")
        if error_text := state.risks.error():
            return notice(error_text, kind="fault")
        if not (done := state.advice.result()) or not state.judged():
            return None
        if not (judged := state.risks.result()):
            return tags.p("Judging the range…", role="status")
        cells = next(block.cells for block in Display(judged).answer if isinstance(block, Table))
        own = [note for note in judged.notes if note not in done.advice.notes]
        return TagList(
            table(cells, "Your range, which goes into the report" if proposed else "The range above"),
            notice(bullets(own), kind="warning" if at_level(own, "warning") else "plain") if own else None,
        )

    on(inputs.ends, move)
    on(inputs.first_range, lambda: state.moved.set(None))
    for name, content in (("advice", advice), ("grounds", grounds), ("range", movers), ("risks", risks)):
        fill(session.output, name, content)


def _grounds(done: Advised) -> Tag | None:
    """What the user chose, and the one assumption that they are likeliest to know better than we do."""
    counting = of_kind(done.advice.notes, "assumed_counting_error", "counting_error")
    if done.advice.percentile:
        counting = at_level(done.advice.percentile.notes, "assumption")
    said = [
        *counting,
        *([f"Your settings. {describe(done.settings.values)}"] if done.settings.values else []),
    ]
    link = tags.a("Change the settings on the Data page.", href="#", data_page="data")
    return notice(*(tags.p(in_labels(text)) for text in said), link) if said else None


def _movers(done: Advised, first: work.Range, ends: list[str]) -> TagList:
    top = max(1.5 * first[1], float(done.advice.stock.escapements.max()))
    step = 10 ** math.floor(math.log10(top / 100))
    rows = [
        tags.div(
            tags.label(label, for_=f"{name}_end"),
            # Shiny would bind a box with an id as an input of its own, and keep its value after it had gone.
            tags.input(
                type="number",
                id=f"{name}_end",
                value=end,
                min="0",
                step="any",
                class_="form-control",
                data_first=f"{start:.12g}",
                data_shiny_no_bind_input="",
            ),
            tags.input(
                type="range",
                min=f"{step:g}",
                max=f"{top:.12g}",
                step=f"{step:g}",
                value=end,
                class_="form-range",
                aria_label=f"{label}, slider",
            ),
            class_="end",
        )
        for name, label, end, start in zip(
            ("lower", "upper"), ("Lower end", "Upper end"), ends, first, strict=True
        )
    ]
    return TagList(
        tags.h2("Try a goal range"),
        tags.p("Move either end, or type the range that is now in force, to see its risks."),
        *rows,
        button("first_range", "Reset the range"),
    )
