"""Sentences that carry the option that mends them as data, so that each surface can give its own form of it.

A message says what is wrong in the field's words. Python adds an argument, the command a flag, and the app a
control's label. A page for a review panel adds nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeAlias


@dataclass(frozen=True)
class Setting:
    """An option of `core.options.OPTIONS`, and perhaps a value for it.

    Attributes
    ----------
    value
        ``...`` where the user must supply it. For ``columns``, None means that no column plays the role.
    role
        For ``columns``, the role of the column.
    is_subject
        Whether the sentence is about the option, and so wants its bare name.
    """

    option: str
    value: Any = ...
    role: str | None = None
    is_subject: bool = False


def named(option: str) -> Setting:
    """The option as the subject of a sentence."""
    return Setting(option, is_subject=True)


def column(role: str, header: Any = ...) -> Setting:
    return Setting("columns", header, role)


def code(text: str) -> Setting:
    """Something that only a user of Python can write."""
    return Setting("", text)


class RowPlace(str):
    """The piece of a message that says in which row of the user's file the fault is."""


class Remedy:
    """A whole sentence on what to set. A surface that lacks one of its settings leaves the sentence out."""

    def __init__(self, *parts: str | Setting) -> None:
        self.parts = parts


class Dialect:
    """How one surface writes a setting. This one is Python's."""

    def offers(self, setting: Setting) -> bool:
        return True

    def spell(self, setting: Setting) -> str:
        if not setting.option:
            return str(setting.value)
        if setting.is_subject:
            return setting.option
        if setting.role:
            header = "HEADER" if setting.value is ... else repr(setting.value)
            return f"columns={{{setting.role!r}: {header}}}"
        return f"{setting.option}={'...' if setting.value is ... else repr(setting.value)}"


PYTHON = Dialect()
Piece: TypeAlias = "str | Setting | Remedy | Exception"


class Message(str):
    """Text as Python words it, which keeps its pieces for other surfaces. They are joined as they stand."""

    parts: tuple[str | Setting | Remedy, ...]

    def __new__(cls, *pieces: Piece) -> Self:
        parts = tuple(_flattened(pieces))
        message = super().__new__(cls, _joined(parts, PYTHON))
        message.parts = parts
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts

    @property
    def settings(self) -> list[Setting]:
        """Every option that the message names, in order."""
        pieces = (piece for part in self.parts for piece in getattr(part, "parts", [part]))
        return [piece for piece in pieces if isinstance(piece, Setting) and piece.option]


def _flattened(pieces: Iterable[Piece]) -> Iterator[str | Setting | Remedy]:
    for piece in pieces:
        if isinstance(piece, Exception):
            piece = piece.args[0] if piece.args and isinstance(piece.args[0], Message) else str(piece)
        yield from piece.parts if isinstance(piece, Message) else [piece]


def _joined(parts: Iterable[str | Setting | Remedy], dialect: Dialect) -> str:
    text = ""
    for part in parts:
        if not isinstance(part, Remedy):
            text += dialect.spell(part) if isinstance(part, Setting) else part
        elif all(dialect.offers(piece) for piece in part.parts if isinstance(piece, Setting)):
            text += (" " if text else "") + _joined(part.parts, dialect)
    return text


def sentences(*pieces: "str | Exception") -> Message:
    """These in a row, with a space between them."""
    return Message(*[part for piece in pieces if piece for part in (" ", piece)][1:])


def worded(text: "str | Exception", dialect: Dialect) -> str:
    return _joined(_flattened([text]), dialect)


def packed(message: Message) -> list[Any]:
    """The message's pieces as JSON."""

    def pack(part: str | Setting | Remedy) -> Any:
        if isinstance(part, Setting):
            return {name: value for name, value in vars(part).items() if value is not ...}
        return [pack(piece) for piece in part.parts] if isinstance(part, Remedy) else part

    return [pack(part) for part in message.parts]


def unpacked(parts: list[Any]) -> Message:
    def unpack(part: Any) -> Any:
        if isinstance(part, dict):
            return Setting(**part)
        return Remedy(*map(unpack, part)) if isinstance(part, list) else part

    return Message(*map(unpack, parts))
