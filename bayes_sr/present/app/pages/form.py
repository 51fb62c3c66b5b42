"""The left of the Data page: the files and the settings, with each message beside its control."""

from pathlib import Path
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Session, reactive, ui

import bayes_sr as sr
from bayes_sr.present.app import controls
from bayes_sr.present.app.controls import CONTROLS, NO_COLUMN, RECIPE, Control, choice, chosen_name, in_labels
from bayes_sr.present.app.parts import button, fill, on, slot
from bayes_sr.present.app.reading import FILES
from bayes_sr.present.app.settings import EXAMPLES, Source, check_sizes, delete_all_but, keep_uploads
from bayes_sr.present.app.state import State
from bayes_sr.tables.outline import Outline
from bayes_sr.tables.parse.grid import MAX_FILE_BYTES


def layout() -> Tag:
    examples = {"": "None"} | {name: name.replace("_", " ").capitalize() for name in EXAMPLES}
    upload = ui.input_file(FILES, "Your table: CSV or Excel", multiple=True, button_label="Choose files…")
    recipe = ui.input_file(RECIPE.id, RECIPE.label, accept=".toml", button_label="Choose a recipe…")
    return tags.div(
        _field(FILES, tags.div(upload, slot("chosen")), "Several files are joined by year."),
        ui.input_checkbox("join", "Add the next files to these"),
        ui.input_select("example", "Or an example", examples),
        *map(_control, (controls.SHEET, controls.STOCK, *controls.USUAL, controls.BASIS)),
        _fold(
            "Correct a column",
            *map(_control, controls.MAIN_COLUMNS),
            _fold("Other roles", *map(_control, controls.OTHER_COLUMNS)),
        ),
        _fold("More about the table", *map(_control, controls.READING)),
        _fold("A saved recipe", _field(RECIPE.id, tags.div(recipe, slot("chosen_recipe")), RECIPE.help)),
        _fold("A prior from habitat", *map(_control, controls.HABITAT)),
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
    help = control.help or ("If none is ticked, it is worked out." if control.several else "")
    return _field(control.id, drawn, help, hidden=control in (controls.SHEET, controls.STOCK))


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
    return found | {value: f"{chosen_name(value)} (not found)" for value in kept}


def connect(inputs: Inputs, session: Session, state: State) -> None:
    _connect_source(inputs, session, state)
    _connect_recipe(inputs, session, state)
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
                    chosen = None if key in reading.missing else inputs[key]()
                choices = _choices(control, names, chosen)
                if control.several:
                    ui.update_checkbox_group(key, choices=choices, selected=list(chosen or ()), inline=True)
                else:
                    ui.update_select(key, choices=choices, selected=chosen or "")
        with reactive.isolate():
            state.turnover.clear(reading.missing, say=True)

    @reactive.effect
    async def place_messages() -> None:
        values, _ = state.controls()
        visible = {
            "sheet": bool(offered().sheets or "sheet" in values),
            "stock": len(offered().stocks) > 1 or "stock" in values,
        }
        await session.send_custom_message("fields", {"messages": _messages(state), "visible": visible})


def _messages(state: State) -> dict[str, Any]:
    """The kind and the text of what is said beside each control."""
    found: dict[str, Any] = {}
    reading = state.reading.result()
    if reading and reading.stock:
        found |= {f"column_{role}": ["read", f"Now: {text}"] for role, text in reading.stock.columns.items()}
        found["stock"] = ["read", f"Now: {reading.stock.name}" if state.recipe() else ""]
        found |= {key: ["hint", in_labels(note)] for key, note in reading.hints.items()}
    elif reading and reading.fault and not reading.missing:
        first, *others = reading.controls
        see = f"This could mend it too: see the message under “{reading.label}”."
        found |= {key: ["hint", see] for key in others}
        found[first] = ["fault", reading.fault]
        if reading.question:
            found = {first: ["fault", "See the question under “What was read”."]}
    return found | {key: ["fault", text] for key, text in state.controls()[1].items()}


def _connect_source(inputs: Inputs, session: Session, state: State) -> None:
    def use(source: Source | None) -> None:
        state.source.set(source)
        delete_all_but(source, state.uploads)
        if not (source and source.example):
            ui.update_select("example", selected="")

    def files() -> tuple[Path, ...]:
        return source.files if (source := state.source()) else ()

    def earlier() -> tuple[Path, ...]:
        return files() if inputs.join() else ()

    def refuse() -> None:
        try:
            check_sizes(inputs.too_large())
        except sr.DataError as error:
            use(Source(earlier(), refusal=str(error)))

    def remove() -> None:
        # By its folder, so that a second click cannot take the next file.
        rest = tuple(path for path in files() if path.parent.name != inputs.remove())
        use(Source(rest) if rest else None)

    def take_example() -> None:
        if inputs.example() in EXAMPLES:
            use(Source(example=inputs.example()))
        elif (source := state.source()) and source.example:
            use(None)

    def chosen() -> TagChild:
        return _chosen(state.source(), "remove")

    on(inputs[FILES], lambda: use(keep_uploads(inputs[FILES](), state.uploads, earlier())))
    on(inputs["remove"], remove)
    on(inputs["too_large"], refuse)
    on(inputs["example"], take_example)
    fill(session.output, "chosen", chosen)


def _connect_recipe(inputs: Inputs, session: Session, state: State) -> None:
    def take() -> None:
        state.use_recipe(keep_uploads(inputs[RECIPE.id]()[:1], state.recipes))

    def chosen_recipe() -> TagChild:
        return _chosen(state.recipe(), "remove_recipe")

    on(inputs[RECIPE.id], take)
    on(inputs.remove_recipe, lambda: state.use_recipe(None))
    fill(session.output, "chosen_recipe", chosen_recipe)


def _chosen(source: Source | None, action: str) -> Tag | None:
    rows = [
        tags.li(
            tags.span(path.name),
            button(action, "Remove", data_value=path.parent.name, aria_label=f"Remove {path.name}"),
        )
        for path in (source.files if source else ())
    ]
    return tags.ul(*rows, class_="chosen") if rows else None
