"""The left of the Data page: the files and the settings, with each message beside its control."""

from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Session, reactive, ui

import bayes_sr as sr
from bayes_sr.app import controls
from bayes_sr.app.controls import CONTROLS, NO_COLUMN, Control, choice, named
from bayes_sr.app.parts import fill, on, slot
from bayes_sr.app.reading import FILES, named_controls
from bayes_sr.app.source import EXAMPLES, Source, check_sizes, delete_all_but, keep_uploads
from bayes_sr.app.state import State
from bayes_sr.io.grid import MAX_FILE_BYTES
from bayes_sr.io.outline import Outline


def layout() -> Tag:
    examples = {"": "None"} | {name: name.replace("_", " ").capitalize() for name in EXAMPLES}
    upload = ui.input_file(FILES, "Your table: CSV or Excel", multiple=True, button_label="Choose files…")
    return tags.div(
        _field(FILES, tags.div(upload, slot("chosen")), "Several files are joined by year."),
        ui.input_checkbox("join", "Add the next files to these"),
        ui.input_select("example", "Or an example", examples),
        *map(_control, (controls.SHEET, controls.STOCK, *controls.USUAL)),
        _fold(
            "Correct a column",
            *map(_control, controls.MAIN_COLUMNS),
            _fold("Other roles", *map(_control, controls.OTHER_COLUMNS)),
        ),
        _fold("More about the table", *map(_control, controls.READING)),
        _fold("More about the model", *map(_control, controls.MODEL)),
        class_="form",
        data_limit=MAX_FILE_BYTES,
    )


def _fold(title: str, *content: TagChild) -> Tag:
    return tags.details(tags.summary(title), *content)


def _field(key: str, control: Tag, help: str, hidden: bool = False) -> Tag:
    said = tags.div(tags.div(class_="message", aria_live="polite"), tags.small(help), id=f"{key}_said")
    return tags.div(control, said, id=f"{key}_field", class_="field", hidden=hidden)


def _control(control: Control) -> Tag:
    if control.several:
        drawn = ui.input_checkbox_group(control.id, control.label, _choices(control, (), ()), inline=True)
    elif control.offers or control.choices:
        drawn = ui.input_select(control.id, control.label, dict(control.choices or _choices(control, (), ())))
    else:
        drawn = ui.input_text(control.id, control.label, autocomplete="off")
    return _field(control.id, drawn, control.help, hidden=control in (controls.SHEET, controls.STOCK))


def _choices(control: Control, names: tuple[str, ...], chosen: Any) -> dict[str, str]:
    """What the file offers, and whatever is chosen, so that a bad file loses no setting."""
    found = {}
    if control is controls.STOCK:
        found[""] = f"Choose one of {len(names)}" if len(names) > 1 else "The only one"
    elif not control.several:
        found[""] = "Work it out"
    if control.target == "columns":
        found[NO_COLUMN] = "No column"
    found |= {choice(name): name for name in names}
    kept = [value for value in ([chosen] if isinstance(chosen, str) else chosen or ()) if value not in found]
    return found | {value: f"{named(value)} (not found)" for value in kept}


def connect(inputs: Inputs, session: Session, state: State) -> None:
    _connect_source(inputs, session, state)
    offered = reactive.Value(Outline())
    shown: dict[str, tuple[str, ...]] = {}

    @reactive.effect
    def offer_choices() -> None:
        if not (reading := state.reading.result()):
            return
        offered.set(reading.outline)
        for key, control in CONTROLS.items():
            # A list that is drawn again loses the focus, so only those that differ are.
            if control.offers and (names := getattr(reading.outline, control.offers)) != shown.get(key, ()):
                shown[key] = names
                with reactive.isolate():
                    chosen = inputs[key]()
                choices = _choices(control, names, chosen)
                if control.several:
                    ui.update_checkbox_group(key, choices=choices, selected=list(chosen or ()), inline=True)
                else:
                    ui.update_select(key, choices=choices, selected=chosen or "")

    @reactive.effect
    async def place_messages() -> None:
        values, _ = state.controls()
        visible = {
            "sheet": bool(offered().sheets or "sheet" in values),
            "stock": len(offered().stocks) > 1 or "stock" in values,
        }
        await session.send_custom_message("fields", {"messages": _messages(state), "visible": visible})

    def clear() -> None:
        for key, control in CONTROLS.items():
            session.send_input_message(key, {"value": [] if control.several else ""})

    on(inputs["clear"], clear)


def _messages(state: State) -> dict[str, Any]:
    """The kind and the text of what is said beside each control."""
    found: dict[str, Any] = {}
    reading = state.reading.result()
    if reading and reading.stock:
        found |= {f"column_{role}": ["read", f"Now: {text}"] for role, text in reading.stock.columns.items()}
        for note in reading.stock.notes:
            if getattr(note, "kind", None) in ("no_recruits", "no_yield"):
                found |= {key: ["hint", str(note)] for key in named_controls(note)[:1]}
    elif reading:
        first, *others = reading.controls
        label = CONTROLS[first].label if first in CONTROLS else "Your table"
        found |= {
            key: ["hint", f"This could mend it too: see the message under {label!r}."] for key in others
        }
        found[first] = ["fault", reading.fault]
    return found | {key: ["fault", text] for key, text in state.controls()[1].items()}


def _connect_source(inputs: Inputs, session: Session, state: State) -> None:
    def use(source: Source | None) -> None:
        state.source.set(source)
        delete_all_but(source, state.uploads)
        if not (source and source.example):
            ui.update_select("example", selected="")

    def upload() -> None:
        earlier = source.files if (source := state.source()) and inputs.join() else ()
        use(keep_uploads(inputs[FILES](), state.uploads, earlier))

    def refuse() -> None:
        try:
            check_sizes(inputs.too_large())
        except sr.DataError as error:
            use(Source(refusal=str(error)))

    def take_example() -> None:
        if inputs.example() in EXAMPLES:
            use(Source(example=inputs.example()))
        elif (source := state.source()) and source.example:
            use(None)

    def chosen() -> TagChild:
        files = source.files if (source := state.source()) else ()
        return tags.ul(*(tags.li(path.name) for path in files), class_="chosen") if files else None

    on(inputs[FILES], upload)
    on(inputs["too_large"], refuse)
    on(inputs["example"], take_example)
    fill(session.output, "chosen", chosen)
