"""The report, its tables and the saved result."""

import mimetypes
import re
from collections.abc import Callable
from typing import Any

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

import bayes_sr as sr
from bayes_sr.core.formatting import format_count
from bayes_sr.present.app import work
from bayes_sr.present.app.job import Job
from bayes_sr.present.app.parts import Launcher, bullets, fill, needs_advice, notice, slot
from bayes_sr.present.app.state import State

TITLE = "Downloads"
_LABELS = {
    "report.html": "Download the report",
    "tables.zip": "Download its tables",
    "advice.nc": "Download the saved result",
}


def layout() -> Tag:
    return tags.section(
        tags.h2("The report"),
        tags.p(
            "One page for a review panel, with the goal, its evidence and the checks that a panel will ask "
            "for. Its tables come as CSV files too."
        ),
        slot("report"),
        tags.h2("The saved result"),
        tags.p(
            "Every model's draws in one netCDF file, for a colleague to open with ", tags.code("sr.load"), "."
        ),
        slot("saved"),
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    output, worker = session.output, state.worker
    writing = Launcher(inputs, output, "report", state.report, lambda: worker.step(work.report))
    saving = Launcher(inputs, output, "saved", state.saved, lambda: worker.step(work.save))
    report_links, saved_links = _serve(session, "report", state.report), _serve(session, "saved", state.saved)

    def report() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        try:
            ends = state.proposed()
        except sr.DataError as error:
            return notice(f"The range on the Advice page cannot be judged. {error}", kind="fault")
        own = ends and tags.p(
            "It also judges your range, {} to {} spawners.".format(*map(format_count, ends))
        )
        if not (files := state.report.result()):
            return TagList(own, writing.show("Write the report", "Writing the report"))
        added = notice(
            tags.strong("The report opens with more warnings"), bullets(files.warnings), kind="warning"
        )
        title = tags.h3(f"{done.advice.stock.name}. {files.headline}.")
        return TagList(title, own, added if files.warnings else None, report_links(files, done.advice.stock))

    def saved() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        if files := state.saved.result():
            return saved_links(files, done.advice.stock)
        return saving.show("Save the result", "Scoring and saving the models")

    fill(output, "report", report)
    fill(output, "saved", saved)


def _serve(session: Session, name: str, job: Job[Any, work.Files]) -> Callable[[work.Files, sr.Stock], Tag]:
    """Answer for a job's files while they are current. Returns what draws their links."""

    def send(request: Request) -> Response:
        files, file = job.result(), request.query_params.get("file", "")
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
                class_="btn btn-primary",
            )
            for file in files.contents
        ]
        return tags.div(*drawn, class_="links")

    return links
