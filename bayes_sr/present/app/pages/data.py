"""The first page: the table, the settings and what was read."""

import pandas as pd
from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session, reactive

import bayes_sr as sr
from bayes_sr.core.formatting import format_count, format_years
from bayes_sr.core.labels import role_label
from bayes_sr.core.notes import at_level
from bayes_sr.present.app.controls import CONTROLS
from bayes_sr.present.app.pages import form
from bayes_sr.present.app.parts import bullets, button, figure, fill, needs_table, notice, slot, table
from bayes_sr.present.app.reading import hints
from bayes_sr.present.app.settings import describe
from bayes_sr.present.app.state import State

TITLE = "Data"


def layout() -> Tag:
    heading = tags.div(tags.h2("What was read"), button("go", "Get the goal", main=True), class_="heading")
    return tags.div(form.layout(), tags.section(heading, slot("in_force"), slot("read")), class_="data")


def connect(inputs: Inputs, session: Session, state: State) -> None:
    form.connect(inputs, session, state)
    # Settings that were made for an earlier table, or for another of its stocks.
    inherited: reactive.Value[dict[str, object]] = reactive.Value({})
    last: tuple[object, object] = (None, None)

    @reactive.effect
    def note_inherited() -> None:
        nonlocal last
        source, values = state.source(), state.controls()[0]
        if last[0] and (source != last[0] or last[1] not in (None, values.get("stock"))):
            inherited.set({key: value for key, value in values.items() if key != "stock"})
        last = source or last[0], values.get("stock")

    def in_force() -> TagChild:
        if not (values := state.controls()[0]):
            return None
        if any(inherited().get(key) == value for key, value in values.items()):
            lead, kind = "Some settings were kept from before. Do they suit this stock? ", "warning"
        else:
            lead, kind = "Your settings. ", "plain"
        return notice(tags.strong(lead), describe(values), " ", button("clear", "Clear them"), kind=kind)

    def read() -> TagChild:
        reading = state.reading.result()
        if state.source() is None:
            return _welcome()
        if faults := state.controls()[1]:
            return _unread("A setting cannot be understood.", CONTROLS[next(iter(faults))].label)
        if reading and reading.fault:
            return _unread("Nothing has been read yet.", reading.label)
        if reading and reading.stock and reading.picture:
            return _stock(reading.stock, reading.picture)
        error = state.reading.error()
        return notice(error, kind="fault") if error else tags.p("Reading…", role="status")

    @reactive.effect
    @reactive.event(inputs.go)
    async def go() -> None:
        if ready := bool(state.settings()) and not needs_table(state):
            state.advice.start()
        await session.send_custom_message("go", {"page": "advice" if ready else None})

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
    link = tags.a(f"See the message under “{label}”.", href="#", data_fault="")
    return notice(why, " ", link, kind="warning")


def _stock(stock: sr.Stock, picture: tuple[str, str]) -> TagList:
    alone = stock.has_only_escapements
    years = (stock.escapements if alone else stock.broods).index
    title = f"{stock.name}: {len(years)} {'escapements' if alone else 'broods'}, {years[0]}-{years[-1]}"
    roles = [(tags.dt(role_label(role)), tags.dd(header)) for role, header in stock.columns.items()]
    warnings, assumed, details = (
        at_level(stock.notes, level) for level in ("warning", "assumption", "detail")
    )
    assumed = [note for note in assumed if note not in hints(stock).values()]
    timing = "Recruits are the offspring of their row's spawners." * (not alone)
    only = "This table gives no recruits, so it can have only a percentile goal."
    only += "".join(f" See the message under “{CONTROLS[key].label}”." for key in hints(stock))
    return TagList(
        tags.h3(title),
        notice(only, kind="warning") if alone else None,
        notice(tags.strong("Warnings"), bullets(warnings), kind="warning") if warnings else None,
        tags.dl(*roles, aria_label="The column that plays each role"),
        tags.p(f"Left out: {format_years(stock.excluded)}.") if stock.excluded else None,
        TagList(tags.strong("Assumed"), bullets(assumed)) if assumed else None,
        figure(*picture),
        tags.details(tags.summary(f"Details ({len(details)})"), bullets(details)) if details else None,
        table(_counts(stock), f"The counts, to check against your file. {timing}"),
    )


def _counts(stock: sr.Stock) -> pd.DataFrame:
    cells = stock.table.map(format_count).rename(columns=role_label).rename_axis("Year")
    used = (stock.escapements if stock.has_only_escapements else stock.broods).index
    cells["Used"] = [
        "yes" if year in used else "left out" if year in stock.excluded else "no" for year in cells.index
    ]
    return cells.drop(columns="Recruits") if stock.has_only_escapements else cells
