"""The goal, and a range that the user can move."""

import math

from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import Inputs, Session, reactive

from bayes_sr.core.fish import typed_ends
from bayes_sr.core.formatting import are_whole
from bayes_sr.core.notes import at_level, of_kind
from bayes_sr.present.app import work
from bayes_sr.present.app.controls import in_labels
from bayes_sr.present.app.parts import (
    Launcher,
    button,
    fill,
    inherited_notice,
    link,
    mistyped,
    needs_spawners,
    needs_table,
    notice,
    on,
    slot,
)
from bayes_sr.present.app.settings import describe
from bayes_sr.present.app.state import State
from bayes_sr.present.app.work import NO_JUDGE, Advised, first_range


def layout() -> Tag:
    return tags.div(
        slot("advice"), tags.section(slot("grounds"), slot("range"), slot("risks")), class_="advice"
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    launcher = Launcher(
        inputs, session.output, "advice", state.advice, lambda: state.worker.step(work.advise)
    )
    moved = state.turnover.moved

    def advice() -> TagChild:
        if done := state.advice.result():
            above, below = (HTML(part) for part in done.html)
            return tags.div(above, slot("picture"), below, class_=f"result {done.advice.status}")
        return (
            needs_table(state) or needs_spawners(state) or launcher.show("Get the goal", "Fitting the models")
        )

    def picture() -> TagChild:
        if not (done := state.advice.result()) or not done.picture:
            return None
        if reason := state.picture.error():
            return notice(reason, kind="fault")
        # The plain picture holds the place while the user's goals are drawn, so that the page does not jump.
        address, caption = state.picture.result() or done.picture
        return tags.img(src=address, alt=caption, aria_busy=str(state.picture.state() == "running").lower())

    def grounds() -> TagChild:
        done = state.advice.result()
        return TagList(inherited_notice(state), mistyped(state, "current"), _grounds(done)) if done else None

    def movers() -> TagChild:
        if not (done := state.advice.result()):
            return None
        if not (first := first_range(done.advice)):
            why = NO_JUDGE[done.advice.status]
            return notice(f"The yield and risks of a range cannot be given, since {why}.")
        with reactive.isolate():
            ends = moved() or [f"{end:.12g}" for end in first]
        return _movers(done, first, list(ends))

    def move() -> None:
        if state.advice.result():
            lower, upper = map(str, inputs.ends())
            moved.set((lower, upper))

    def risks() -> TagChild:
        if error_text := state.faults().get("proposed") or state.risks.error():
            return notice(error_text, kind="fault")
        if not state.judged():
            return None
        if not (judged := state.risks.result()):
            return tags.p("Judging the range…", role="status")
        own = tags.p(tags.strong("Your range goes into the report.")) if state.own("proposed") else None
        return TagList(own, HTML(judged))

    on(inputs.ends, move)
    on(inputs.first_range, lambda: moved.set(None))
    contents = {"advice": advice, "picture": picture, "grounds": grounds, "range": movers, "risks": risks}
    for name, content in contents.items():
        fill(session.output, name, content)


def _grounds(done: Advised) -> Tag | None:
    """What the user chose, and the one assumption that they are likeliest to know better than we do."""
    counting = of_kind(done.advice.notes, "assumed_counting_error", "counting_error")
    if done.advice.percentile:
        counting = at_level(done.advice.percentile.notes, "assumption")
    values, unused = done.settings.values, done.unused
    said: list[str] = [*counting]
    if used := {key: value for key, value in values.items() if key not in unused}:
        said.append(f"Your settings. {describe(used)}")
    if unused:
        why = "a curve was fitted" if done.advice.fits else "no curve was fitted"
        said.append(f"Not used, since {why}. {describe({key: values[key] for key in unused})}")
    change = link("data", "Change the settings on the Data page.")
    return notice(*(tags.p(in_labels(text)) for text in said), change) if said else None


def _movers(done: Advised, first: work.Range, ends: list[str]) -> TagList:
    counts = done.advice.stock.escapements
    top = max(1.5 * first[1], float(counts.max()))
    step = max(10 ** math.floor(math.log10(top / 100)), are_whole(counts))
    rows = [
        tags.div(
            tags.label(label, for_=f"{name}_end"),
            # Shiny would bind a box with an id as an input of its own, and keep its value after it had gone.
            tags.input(
                type="text",
                inputmode="decimal",
                autocomplete="off",
                id=f"{name}_end",
                value=end,
                class_="form-control",
                data_first=f"{start:.12g}",
                data_shiny_no_bind_input="",
            ),
            tags.input(
                type="range",
                min=f"{step:g}",
                max=f"{top:.12g}",
                step=f"{step:g}",
                value=next(iter(typed_ends(end)), start),
                class_="form-range",
                aria_label=f"{label}, slider",
            ),
            class_="end",
        )
        for name, label, end, start in zip(
            ("lower", "upper"), ("Lower end", "Upper end"), ends, first, strict=True
        )
    ]
    why = "odd and even years differ" if done.advice.status == "two_lines" else "there is no goal"
    start = "" if done.advice.goal else f" The range that you start from is not advice, since {why}."
    return TagList(
        tags.h2("Try a goal range"),
        tags.p(
            f"Move either end to see the range in the picture, and its risks below.{start} To judge the goal "
            "in force, use ",
            link("current", "the Current goal page"),
            ".",
        ),
        *rows,
        button("first_range", "Reset the range"),
    )
