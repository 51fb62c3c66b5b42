"""Pieces of HTML that the pages share. A string given to a tag is escaped."""

import time
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, reactive, render, ui

from bayes_sr.present.app.controls import in_labels
from bayes_sr.present.app.job import Job
from bayes_sr.present.app.settings import describe
from bayes_sr.present.app.state import LABELS_ELSEWHERE, PLACES, State


def slot(name: str) -> Tag:
    """A place that `fill` keeps up to date. It takes the focus when a control inside it goes."""
    return ui.output_ui(name, tabindex="-1")


def fill(output: Outputs, name: str, content: Callable[[], TagChild]) -> None:
    # A hidden page is kept current too, so that opening it never shows an old result.
    output(id=name, suspend_when_hidden=False)(render.ui(content))


def button(action: str, label: str, main: bool = False, **attributes: str) -> Tag:
    """A click sets the input named ``action``, however often the button is drawn again."""
    kind = "btn-primary" if main else "btn-outline-secondary"
    return tags.button(label, {**attributes}, type="button", class_=f"btn {kind}", data_action=action)


def on(event: Callable[[], object], act: Callable[[], object]) -> None:
    @reactive.effect
    @reactive.event(event)
    def _() -> None:
        act()


def notice(*content: TagChild, kind: str = "plain") -> Tag:
    return tags.div(*content, class_=f"notice {kind}", role="alert" if kind == "fault" else None)


def text_box(name: str, help: str, kind: Callable[..., Tag] = ui.input_text) -> Tag:
    box = kind(name, LABELS_ELSEWHERE[name], autocomplete="off", width="100%")
    return tags.div(box, tags.small(help), class_="form text-box")


def inherited_notice(state: State) -> Tag | None:
    if not (values := state.turnover.inherited()):
        return None
    return notice(
        tags.strong("Some settings were kept from before. Do they suit this stock? "),
        describe(values),
        tags.div(button("keep_inherited", "Keep them"), " ", button("clear_inherited", "Clear them")),
        kind="warning",
    )


def mistyped(state: State, *names: str) -> Tag | None:
    """Why what was typed for one of these options, on any page, cannot be used."""
    faults = (
        f"{PLACES[name]} cannot be used. {why}" for name, why in state.faults().items() if name in names
    )
    return notice(fault, kind="fault") if (fault := next(faults, None)) else None


def link(page: str, text: str) -> Tag:
    return tags.a(text, href="#", data_page=page)


def bullets(items: Iterable[str]) -> Tag:
    return tags.ul(*(tags.li(in_labels(item)) for item in items))


def figure(address: str, caption: str) -> Tag:
    return tags.figure(tags.img(src=address, alt=caption), tags.figcaption(caption, aria_hidden="true"))


def table(cells: pd.DataFrame, caption: str) -> Tag:
    head = tags.tr(*(tags.th(str(name), scope="col") for name in [cells.index.name or "", *cells.columns]))
    rows = [
        tags.tr(tags.th(str(label), scope="row"), *(tags.td(str(cell)) for cell in row))
        for label, *row in cells.itertuples(name=None)
    ]
    whole = tags.table(tags.thead(head), tags.tbody(*rows), aria_label=caption)
    # The keyboard must be able to scroll it.
    scrolled = tags.div(whole, class_="scroll", tabindex="0", role="group", aria_label=caption)
    return tags.figure(tags.figcaption(caption), scrolled)


def needs_table(state: State) -> Tag | None:
    if state.stock() or state.reading.state() == "running":
        return None
    text = "The table has not been read. " if state.source() else "There is no table yet. "
    return notice(text, link("data", "Go to the Data page."))


def needs_spawners(state: State) -> Tag | None:
    if not (stock := state.stock()) or not stock.has_only_returns:
        return None
    text = "This table has no spawners, so it serves only to forecast runs. "
    return notice(text, link("forecast", "Go to the Forecast page."))


def needs_advice(state: State) -> Tag | None:
    if state.advice.result():
        return None
    text = "This needs the advice first. "
    if state.advice.state() == "withdrawn":
        text = "The settings have changed, so this needs new advice. "
    return (
        needs_table(state) or needs_spawners(state) or notice(text, link("advice", "Go to the Advice page."))
    )


class Launcher:
    """A long job's button, and then its progress with a way to cancel it."""

    def __init__(
        self,
        inputs: Inputs,
        output: Outputs,
        name: str,
        job: Job[Any, Any],
        step: Callable[[], str],
        start: Callable[[], None] | None = None,
    ) -> None:
        self._name, self._job = name, job
        on(inputs[f"start_{name}"], start or job.start)
        on(inputs[f"cancel_{name}"], job.cancel_on_request)

        def ticking(text: Callable[[], str]) -> Any:
            def current() -> str:
                if job.state() != "running":
                    return ""
                reactive.invalidate_later(0.5)
                return text()

            return render.text(current)

        output(id=f"{name}_step")(ticking(step))
        output(id=f"{name}_clock")(ticking(lambda: f"{time.monotonic() - job.began:.0f} s"))

    def show(self, label: str, doing: str) -> Tag:
        """For a job that is not done."""
        name, state = self._name, self._job.state()
        if state == "running":
            words = tags.div(
                tags.div(tags.strong(doing), " ", ui.output_text(f"{name}_clock", inline=True)),
                tags.div(ui.output_text(f"{name}_step"), role="status"),
                tags.small("The first use of a model takes a few seconds more."),
            )
            spinner = tags.div(class_="spinner-border", aria_hidden="true")
            return tags.div(spinner, words, button(f"cancel_{name}", "Cancel"), class_="working")
        said = {
            "failed": notice(self._job.error(), kind="fault"),
            "cancelled": notice("The work was cancelled."),
            "withdrawn": notice("The table or its settings changed, so the earlier work was withdrawn."),
        }
        return tags.div(said.get(state), button(f"start_{name}", label, main=True))
