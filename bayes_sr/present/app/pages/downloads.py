"""The report with its tables and figures, the recipe and the saved result."""

import mimetypes
import re
from collections.abc import Callable
from typing import Any

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session, reactive, ui
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

import bayes_sr as sr
from bayes_sr.core.current_goal import check_current
from bayes_sr.core.formatting import listed
from bayes_sr.present.app import work
from bayes_sr.present.app.parts import (
    Launcher,
    bullets,
    button,
    fill,
    inherited_notice,
    link,
    mistyped,
    needs_advice,
    needs_table,
    notice,
    on,
    slot,
    text_box,
)
from bayes_sr.present.app.state import PLACES, State
from bayes_sr.present.report.content import SECTIONS

_LABELS = {
    "report.docx": "The report for Word",
    "report.html": "The report as a web page",
    "tables.xlsx": "Its tables for Excel",
    "tables.zip": "Its tables as CSV",
    "figures.zip": "Its figures",
    "advice.nc": "Download the saved result",
    "recipe.toml": "Download the recipe",
}
_MAIN = ("report.docx", "report.html", "advice.nc", "recipe.toml")


def layout() -> Tag:
    return tags.section(
        tags.h2("The report"),
        tags.p("It gives a review panel the goal, its evidence and the checks that a panel will ask for."),
        text_box(
            "recommended",
            "Such as 175000-355000, or a lower bound alone. It then leads the report, beside the advice.",
        ),
        text_box("about", "One to a line, such as “Author: A. Name”.", ui.input_text_area),
        text_box("last_review", "The report then shows what the later broods have changed."),
        tags.div(
            ui.input_checkbox_group("sections", "Sections to add", SECTIONS),
            ui.input_checkbox("with_forecast", "The forecast, as the Forecast page shows it"),
            ui.input_checkbox("with_projection", "The projection, as the Projection page shows it"),
            class_="sections",
        ),
        slot("report"),
        tags.h2("The recipe"),
        tags.p(
            "It records how the table was read, and every setting of the Data page. Give it to that page, "
            "under “A saved recipe”, to analyse next year's table in the same way."
        ),
        slot("recipe_file"),
        tags.h2("The saved result"),
        tags.p(
            "Every model's draws in one netCDF file, for a colleague to open with ", tags.code("sr.load"), "."
        ),
        slot("saved"),
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    output, worker = session.output, state.worker

    opened: set[str] = set()

    def attach() -> None:
        """What the user has seen goes into the report, until they untick it."""
        if (page := inputs.page()) in ("forecast", "projection") and page not in opened:
            opened.add(page)
            ui.update_checkbox(f"with_{page}", value=True)

    def obstacle() -> Tag | None:
        if any(job.state() == "running" for job in state.attached().values()):
            return tags.p("Waiting for the forecast or the projection…", role="status")
        return mistyped(state, *PLACES)

    def write() -> None:
        if not obstacle():
            state.ordered.set(state.reporting())
            state.report.start()

    @reactive.calc
    def recipe_file() -> work.Files | None:
        settings, stock = state.settings(), state.stock()
        if settings is None or stock is None:
            return None
        return work.Files({"recipe.toml": str(settings.kept_by(stock).recipe).encode()})

    on(inputs.page, attach)
    writing = Launcher(inputs, output, "report", state.report, lambda: worker.step(work.report), write)
    saving = Launcher(inputs, output, "saved", state.saved, lambda: worker.step(work.save))
    report_links = _serve(session, "report", state.report.result)
    saved_links, recipe_links = (
        _serve(session, "saved", state.saved.result),
        _serve(session, "recipe", recipe_file),
    )

    def report() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        wanted, waiting = state.reporting(), obstacle()
        lacking = [
            notice(f"The report has no {name}, since its page has none. ", link(name, "See why."))
            for name, job in state.attached().items()
            if job.error()
        ]
        if state.report.state() not in ("running", "done"):
            launch = writing.show("Write the report", "Writing the report")
            if state.report.error() and wanted != state.ordered():
                # The error was about goals or a year that the user has since corrected.
                launch = button("start_report", "Write the report", main=True)
            return waiting or TagList(inherited_notice(state), _contents(wanted), *lacking, launch)
        own = TagList(_contents(state.ordered()), *lacking, waiting)
        if not waiting and wanted != state.ordered():
            text = "This report is out of date, since you have changed what goes into it. "
            own.append(notice(text, button("start_report", "Write it again"), kind="warning"))
        if not (files := state.report.result()):
            return TagList(own, writing.show("Write the report", "Writing the report"))
        added = notice(
            tags.strong("The report opens with more warnings"), bullets(files.warnings), kind="warning"
        )
        title = tags.h3(f"{done.advice.stock.name}. {files.headline}.")
        return TagList(title, own, added if files.warnings else None, report_links(files, done.advice.stock))

    def recipe() -> TagChild:
        files, stock = recipe_file(), state.stock()
        return recipe_links(files, stock) if files and stock else needs_table(state)

    def saved() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        if files := state.saved.result():
            return saved_links(files, done.advice.stock)
        return saving.show("Save the result", "Saving the models")

    fill(output, "report", report)
    fill(output, "saved", saved)
    fill(output, "recipe_file", recipe)


def _contents(options: dict[str, Any]) -> Tag | None:
    """What the report has of the user's own."""
    parts = []
    if current := options.get("current"):
        parts.append(f"reviews the current goal of {check_current(current).latest} spawners")
    if ends := options.get("recommended"):
        parts.append(f"recommends {check_current(ends).latest} spawners")
    if ends := options.get("proposed"):
        parts.append(f"judges your range of {check_current(ends).latest} spawners")
    if year := options.get("last_review"):
        parts.append(f"shows what the broods after {year} have changed")
    if shown := [name for name in ("forecast", "projection") if name in options]:
        parts.append(f"has your {listed(shown)}")
    return tags.p(f"This report {listed(parts)}.") if parts else None


def _serve(
    session: Session, name: str, made: Callable[[], work.Files | None]
) -> Callable[[work.Files, sr.Stock], Tag]:
    """Answer for these files while they are current. Returns what draws their links."""

    def send(request: Request) -> Response:
        files, file = made(), request.query_params.get("file", "")
        if not files or files.token != request.query_params.get("token") or file not in files.contents:
            return PlainTextResponse("This file was withdrawn, since its settings have changed.", 410)
        headers = {"Content-Disposition": "attachment", "Cache-Control": "no-store"}
        kind = mimetypes.guess_type(file)[0] or "application/octet-stream"
        return Response(files.contents[file], headers=headers, media_type=kind)

    route = session.dynamic_route(name, send)

    def links(files: work.Files, stock: sr.Stock) -> Tag:
        stem = "_".join(re.findall(r"\w+", stock.name))[:60] or "stock"
        drawn = [
            tags.a(
                _LABELS[file],
                href=f"{route}&token={files.token}&file={file}",
                download=f"{stem}_{file}",
                class_="btn btn-primary" if file in _MAIN else "btn btn-outline-secondary",
            )
            for file in files.contents
        ]
        return tags.div(*drawn, class_="links")

    return links
