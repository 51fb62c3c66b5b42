"""The first page: the table, the settings and what was read."""

import json
from typing import Any

import pandas as pd
from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session, reactive

import bayes_sr as sr
from bayes_sr.core.display import Display
from bayes_sr.core.errors import Answer, Question
from bayes_sr.core.formatting import format_years
from bayes_sr.core.labels import role_label
from bayes_sr.core.notes import at_level
from bayes_sr.core.screening import current_notes
from bayes_sr.present.app.controls import CONTROLS, control_id
from bayes_sr.present.app.pages import form
from bayes_sr.present.app.parts import (
    bullets,
    button,
    figure,
    fill,
    inherited_notice,
    needs_spawners,
    needs_table,
    notice,
    on,
    slot,
    table,
)
from bayes_sr.present.app.reading import FILES, Reading
from bayes_sr.present.app.settings import describe, describe_each
from bayes_sr.present.app.state import State


def layout() -> Tag:
    heading = tags.div(tags.h2("What was read"), button("go", "Get the goal", main=True), class_="heading")
    return tags.div(form.layout(), tags.section(heading, slot("in_force"), slot("read")), class_="data")


def connect(inputs: Inputs, session: Session, state: State) -> None:
    form.connect(inputs, session, state)
    turnover = state.turnover

    def own_settings() -> dict[str, object]:
        """Those made for this stock. The lists above them show which stock that is."""
        others = ("sheet", "stock", *turnover.inherited())
        return {key: value for key, value in state.controls()[0].items() if key not in others}

    def in_force() -> TagChild:
        cleared, own = "; ".join(turnover.cleared()), own_settings()
        return TagList(
            inherited_notice(state),
            cleared
            and notice(
                tags.strong("Cleared, since the table, the stock or the recipe changed. "), f"{cleared}."
            ),
            notice(tags.strong("Your settings. "), describe(own), " ", button("clear", "Clear the settings"))
            if own
            else None,
        )

    def read() -> TagChild:
        reading = state.reading.result()
        if state.source() is None:
            return _welcome()
        if faults := state.controls()[1]:
            return _unread("A setting cannot be used.", CONTROLS[next(iter(faults))].label)
        if reading and reading.question and not reading.missing:
            return _question(reading.fault, reading.question, is_joined())
        if reading and reading.fault and not reading.missing:
            why = (
                "The file cannot be read as it is."
                if reading.controls[0] == FILES
                else "Nothing has been read yet."
            )
            return _unread(why, reading.label)
        if reading and reading.stock:
            return _stock(reading.stock, reading, needs_spawners(state))
        if error := state.reading.error():
            return notice(error, kind="fault")
        if state.reading.state() == "cancelled":
            return notice("Reading was cancelled. ", button("start_reading", "Read the table"))
        return notice(tags.span("Reading… ", role="status"), button("cancel_reading", "Cancel"))

    def is_joined() -> bool:
        source = state.source()
        return len(state.controls()[0].get("sheet", ())) > 1 or bool(source and len(source.files) > 1)

    def answer() -> None:
        for key, entry in json.loads(inputs.answer()).items():
            session.send_input_message(key, {"value": entry})

    def cancel_reading() -> None:
        # A fit that has been asked for begins by reading the same table.
        for job in (state.reading, state.advice):
            job.cancel_on_request()

    on(inputs["clear"], lambda: turnover.clear(own_settings()))
    on(inputs.clear_inherited, lambda: turnover.clear(turnover.inherited()))
    on(inputs.keep_inherited, turnover.keep)
    on(inputs.answer, answer)
    on(inputs.start_reading, state.reading.start)
    on(inputs.cancel_reading, cancel_reading)

    @reactive.effect
    @reactive.event(inputs.go)
    async def go() -> None:
        page = "advice" if state.settings() and not needs_table(state) else None
        if needs_spawners(state):
            page = "forecast"
        elif page:
            state.advice.start()
        await session.send_custom_message("go", {"page": page})

    fill(session.output, "in_force", in_force)
    fill(session.output, "read", read)


def _welcome() -> TagList:
    example = pd.DataFrame(
        {"spawners": [12400, 26100], "recruits": [41800, 35200]}, pd.Index([2001, 2002], name="year")
    )
    return TagList(
        tags.p(
            "Choose your table as you keep it, or an example. It needs each year's spawners, and either the "
            "recruits that they produced, or the catch or run with its ages."
        ),
        table(example, "The simplest table (these figures are made up)"),
        tags.p("Your files stay on this machine, and the app deletes its copies when you close this tab."),
    )


def _unread(why: str, label: str) -> Tag:
    see = tags.a(f"See the message under “{label}”.", href="#", data_fault="")
    return notice(why, " ", see, kind="warning")


def _question(text: str | None, question: Question, is_joined: bool) -> TagList:
    def adds_counts(answer: Answer) -> bool:
        return any(
            one.role in ("spawners", "recruits")
            and isinstance(one.value, list | tuple)
            and len(one.value) > 1
            for one in answer.settings
        )

    # Two sheets or files that each have spawners are likelier to be two rivers than parts of one.
    answers = [one for one in question.answers if not (is_joined and adds_counts(one))]
    apart = (
        "Sheets or files that you choose together are joined as one stock. For different stocks, choose one."
    )
    return TagList(
        notice(
            tags.p(apart) if len(answers) < len(question.answers) else None,
            tags.p(text),
            tags.ul(*map(_answer, answers), class_="answers"),
            kind="warning",
        ),
        table(question.table.rename(columns=str.capitalize).rename_axis("Column"), "The table's columns"),
    )


def _answer(answer: Answer) -> Tag:
    """A button that gives the answer, or a link to the control that needs a value from the user."""
    values: dict[str, Any] = {
        control_id(one): [] if one.value is None else one.value for one in answer.settings
    }
    if key := next((key for key, value in values.items() if value is ...), None):
        control = tags.a(f"“{CONTROLS[key].label}”", href="#", data_fault=key)
        return tags.li(f"If {answer.meaning}, give ", control, ".")
    entries = json.dumps({key: CONTROLS[key].entry(value) for key, value in values.items()})
    label = "; ".join(describe_each(values))
    return tags.li(f"If {answer.meaning}: ", button("answer", label, data_value=entries))


def _stock(stock: sr.Stock, reading: Reading, no_spawners: Tag | None) -> TagList:
    alone = stock.has_only_escapements
    roles = [(tags.dt(role_label(role)), tags.dd(header)) for role, header in stock.columns.items()]
    warnings, assumed, details = (
        at_level(current_notes(stock), level) for level in ("warning", "assumption", "detail")
    )
    assumptions = [reading.worded(note) for note in assumed if note not in reading.hints.values()]
    timing = "" if alone or no_spawners else " Recruits are the offspring of their row's spawners."
    mends = " ".join(f"See the message under “{CONTROLS[key].label}”." for key in reading.hints)
    only = "This table gives no recruits, so it can have only a percentile goal. " + (
        mends or "For a curve, add recruits or the catch to the file, or join a file that has them."
    )
    return TagList(
        tags.h3(Display(stock).title),
        no_spawners,
        notice(only, kind="warning") if alone else None,
        notice(tags.strong("Warnings"), bullets(warnings), kind="warning") if warnings else None,
        tags.dl(*roles, aria_label="The column that plays each role"),
        tags.p(f"Left out: {format_years(stock.excluded)}.") if stock.excluded else None,
        TagList(tags.strong("Assumed"), bullets(assumptions)) if assumptions else None,
        figure(*reading.picture) if reading.picture else None,
        tags.details(tags.summary(f"Details ({len(details)})"), bullets(details)) if details else None,
        None
        if reading.counts is None
        else table(reading.counts, f"The counts, to check against your file.{timing}"),
    )
