"""What a result shows, and in what order: the answer, the worst warnings, and the details folded away."""

import html
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.blocks import (
    Block,
    Bullets,
    Heading,
    Picture,
    Section,
    Table,
    Text,
    Warnings,
    as_html,
    as_text,
)
from bayes_sr.core.formatting import for_stdout, format_number, printable
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import Note, as_note, at_level, of_kind, ranked

FIRST_WARNINGS = 3
# With one of these, the figures cannot be read until the warnings have been.
_READ_FIRST = ("zero_counts", "changing", "lines_apart", "no_goal", "left_out_disagrees")
# The assumptions that even the shortest display states.
_IN_VIEW = ("earlier_release", "assumed_counting_error")
# A sentence, or a table with no caption, stands for its block.
Shown: TypeAlias = "str | pd.DataFrame | Block"


class Result:
    """A result fills in these methods. Every surface shows it through `Display`, and calls none of them."""

    notes: list[str]
    # Text cannot fold, so a long result prints its opening alone, and has the rest in ``details``.
    _is_printed_briefly: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if isinstance(self.notes, list):
            self.notes[:] = map(as_note, self.notes)

    def _title(self) -> str:
        raise NotImplementedError

    def _subject(self) -> str:
        """What the result is about, if its title does not say."""
        return ""

    def _sections(self) -> list[Shown]:
        """The answer, and how sure it is."""
        return []

    def _after_warnings(self) -> list[Shown]:
        """What follows the warnings, and is not folded away."""
        return []

    def _more(self) -> list[Shown]:
        """What lies behind the answer."""
        return []

    def _picture(self) -> Picture | None:
        return None

    def _shown_notes(self) -> list[str]:
        return self.notes

    def __repr__(self) -> str:
        return for_stdout(as_text(printed_blocks(self, "print the result's .details")))

    def _repr_html_(self) -> str:
        return as_html(blocks_of(self))


@dataclass(frozen=True)
class Display:
    """Each part of what a result shows. A part is worked out when it is asked for."""

    _result: Result

    @property
    def headline(self) -> str:
        return self._result._title()

    @property
    def title(self) -> str:
        return sentences(self._result._subject(), self.headline)

    @property
    def answer(self) -> list[Block]:
        return as_blocks(self._result._sections())

    @property
    def more(self) -> list[Block]:
        return as_blocks(self._result._more())

    @property
    def picture(self) -> Picture | None:
        return self._result._picture()

    @property
    def notes(self) -> list[str]:
        return self._result._shown_notes()


def as_blocks(parts: Iterable[Shown]) -> list[Block]:
    return [
        Text(part)
        if isinstance(part, str)
        else Table("", "", part)
        if isinstance(part, pd.DataFrame)
        else part
        for part in parts
    ]


def arranged(
    answer: list[Block], notes: Iterable[str], worst: int = FIRST_WARNINGS
) -> tuple[list[Block], list[Section]]:
    """The answer with its ``worst`` warnings, and the other notes under their headings."""
    notes = list(notes)
    warnings = at_level(notes, "warning")
    first: list[Block] = [Warnings(warnings[:worst])] if warnings else []
    groups = {
        "More warnings": warnings[worst:],
        "Assumed": at_level(notes, "assumption"),
        "Details": at_level(notes, "detail"),
    }
    folded = [Section(f"{name} ({len(own)})", [Bullets(own)]) for name, own in groups.items() if own]
    return first + answer if of_kind(warnings[:worst], *_READ_FIRST) else answer + first, folded


def blocks_of(result: Result) -> list[Block]:
    shown = Display(result)
    (opening, folded), picture, more = arranged(shown.answer, shown.notes), shown.picture, shown.more
    opening += as_blocks(result._after_warnings())
    behind = [Section("The figures behind it", more)] if more else []
    return [Heading(shown.title), *opening, *([picture] if picture else []), *behind, *folded]


def printed_blocks(result: Result, how: str, also: Iterable[str] = ()) -> list[Block]:
    """What a terminal shows. ``how`` says how to ask for the rest, and ``also`` are notes to keep in view."""
    if not result._is_printed_briefly:
        return blocks_of(result)
    shown = Display(result)
    notes = ranked(shown.notes)
    opening = arranged(shown.answer, notes, len(notes))[0] + as_blocks(result._after_warnings())
    kept = [note for note in notes if note.level == "assumption" and (note.kind in _IN_VIEW or note in also)]
    rest = sum(note.level != "warning" and note not in kept for note in notes)
    more = f" and {rest} more note{'s' if rest > 1 else ''}" if rest else ""
    return [Heading(shown.title), *opening, Bullets([*kept, f"For the figures behind this{more}, {how}."])]


def in_full(result: Result) -> str:
    return for_stdout(as_text(blocks_of(result)))


class Predictions(pd.DataFrame):  # type: ignore[misc]
    """An ordinary DataFrame, displayed with the notes in its ``attrs``."""

    @property
    def _constructor(self) -> type["Predictions"]:
        return Predictions

    def __repr__(self) -> str:
        notes = (printable(f"{_heading_of(note)}: {note}") for note in self.attrs.get("notes", ()))
        return for_stdout("\n".join([super().__repr__(), *notes]))

    def _repr_html_(self) -> str | None:
        table: str | None = super()._repr_html_()
        notes = self.attrs.get("notes", ())
        return table and table + "".join(
            f"<p><strong>{_heading_of(note)}:</strong> {html.escape(note)}</p>" for note in notes
        )


def _heading_of(note: str) -> str:
    return "Assumed" if isinstance(note, Note) and note.level == "assumption" else "Warning"


def from_zero(spawners: Floats, bands: Callable[[Floats], dict[str, Floats]]) -> pd.DataFrame:
    """The table of a closed form that takes logs of spawners. At zero it has their limits."""
    limits = {
        name: np.where((spawners == 0) & (values < 1e-12), 0.0, values)
        for name, values in bands(np.maximum(spawners, 1e-300)).items()
    }
    return pd.DataFrame({"spawners": spawners, **limits})


def with_warnings(table: pd.DataFrame, seen: Floats | None, caveats: Iterable[str] = ()) -> pd.DataFrame:
    """The table, warning of any of its ``spawners`` that lie outside the escapements ``seen``."""
    notes = list(caveats)
    if seen is not None and not table["spawners"].between(seen.min(), seen.max()).all():
        text = (
            f"Outside the observed escapements ({format_number(seen.min())} to {format_number(seen.max())}), "
            "a prediction rests on the curve's form and not on data."
        )
        notes.append(Note("beyond_data", text))
    shown = Predictions(table)
    shown.attrs["notes"] = notes
    return shown
