"""What a result says about itself: sentences that code can sort by kind, and displays by level."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from bayes_sr.core.formatting import listed
from bayes_sr.core.messages import Message, Piece

Level: TypeAlias = Literal["warning", "assumption", "detail"]

# A warning could change the decision. They are listed worst first.
_WARNINGS = (
    "not_written",
    "not_converged",
    "no_yield",
    "stock_left_out",
    "mixed_units",
    "odd_productivity",
    "suspect_count",
    "doubtful_reading",
    "prior_conflict",
    "zero_counts",
    "stated_covariate",
    "changing",
    "lines_apart",
    "cycle",
    "no_goal",
    "not_replacing",
    "left_out_disagrees",
    "not_advised",
    "overfishing",
    "beyond_data",
    "weak_evidence",
    "counting_error_conflict",
    "model_dependence",
    "unstable",
    "few_broods",
    "prior_led",
)
# An assumption is something that was chosen for the user.
_ASSUMPTIONS = (
    "earlier_release",
    "assumed_counting_error",
    "reading",
    "no_recruits",
    "splice",
    "zero_escapement",
    "left_out",
    "filled_in",
    "unit",
    "model",
)
_DETAILS = (
    "review",
    "counting_error",
    "requested",
    "draws",
    "sampling",
    "detail",
)
KINDS: dict[str, Level] = {
    **dict.fromkeys(_WARNINGS, "warning"),
    **dict.fromkeys(_ASSUMPTIONS, "assumption"),
    **dict.fromkeys(_DETAILS, "detail"),
}


class Note(Message):
    """A sentence about a result. It is a ``str``, with three attributes more.

    Attributes
    ----------
    kind
        What it is about, for code to test. The wording may change; the kind does not.
    level
        ``warning`` if it could change the decision, ``assumption`` if something was chosen for the user, and
        otherwise ``detail``.
    settings
        The options that it names, each with its ``option`` and any ``value``.
    """

    kind: str
    level: Level

    def __new__(cls, kind: str, *pieces: Piece) -> "Note":
        note = super().__new__(cls, *pieces)
        note.kind, note.level = kind, KINDS[kind]
        return note

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.kind, *self.parts


def as_note(text: str) -> Note:
    """Plain text, such as a user's own note on a `Stock`, is a detail."""
    return text if isinstance(text, Note) else Note("detail", text)


def about(subject: str, note: str) -> Note:
    """The note, saying which model or stock it is about."""
    return Note(as_note(note).kind, f"{subject}: ", note)


def of_kind(notes: Iterable[str], *kinds: str) -> list[Note]:
    return [note for note in map(as_note, notes) if note.kind in kinds]


def at_level(notes: Iterable[str], level: Level) -> list[Note]:
    return [note for note in ranked(notes) if note.level == level]


def ranked(notes: Iterable[str]) -> list[Note]:
    """Each note once: warnings, worst first, then assumptions, then details."""
    order = list(KINDS)
    return sorted(dict.fromkeys(map(as_note, notes)), key=lambda note: order.index(note.kind))


def gathered(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each model's or line's notes once, in any order. One that some lack names those that have it."""
    holders: dict[str, list[str]] = {}
    for name in sorted(notes):
        for note in notes[name]:
            holders.setdefault(note, []).append(name)
    return [
        note if len(names) == len(notes) else about(listed(names), note) for note, names in holders.items()
    ]
