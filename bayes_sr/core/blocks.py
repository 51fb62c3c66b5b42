"""The blocks that every display is made of, and their rendering as text and as a fragment of HTML."""

import html
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

import pandas as pd

from bayes_sr.core.formatting import format_table, printable
from bayes_sr.core.messages import PYTHON, Dialect, worded

_WIDTH = 100


@dataclass(frozen=True)
class Text:
    """A report starts the paragraph with ``lead``, in bold."""

    kind: ClassVar[str] = "text"
    text: str
    lead: str = ""


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


@dataclass(frozen=True)
class Warnings:
    kind: ClassVar[str] = "warnings"
    items: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """A report writes ``values`` to ``name``.csv in full. Every display shows ``shown``, if there is one."""

    kind: ClassVar[str] = "table"
    name: str
    caption: str
    values: pd.DataFrame
    shown: pd.DataFrame | None = None
    number: int = 0

    @property
    def cells(self) -> pd.DataFrame:
        return format_table(self.values if self.shown is None else self.shown)


class Sheet(Table):
    """A table that a report writes to its files, and does not print."""

    kind: ClassVar[str] = "sheet"


@dataclass(frozen=True)
class Picture:
    """``draw`` gives the image's address. Only a display that can show the image pays for drawing it."""

    kind: ClassVar[str] = "picture"
    caption: str
    draw: Callable[[], str]
    number: int = 0


@dataclass(frozen=True)
class Equation:
    """Only a report shows one. In its text, ``_{...}`` is a subscript and ``^{...}`` a superscript."""

    kind: ClassVar[str] = "equation"
    text: str
    number: int = 0


@dataclass(frozen=True)
class Attachment:
    """A sentence about a file that a report keeps beside its tables, and that its page links to."""

    kind: ClassVar[str] = "attachment"
    text: str
    name: str
    content: bytes


@dataclass(frozen=True)
class Section:
    """Blocks under a title, which a page folds away."""

    kind: ClassVar[str] = "section"
    title: str
    blocks: "Sequence[Block]"


Block: TypeAlias = Text | Heading | Bullets | Warnings | Table | Picture | Equation | Attachment | Section


def unfolded(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        yield from unfolded(block.blocks) if isinstance(block, Section) else [block]


def captioned(blocks: Iterable[Block], caption: str) -> list[Block]:
    """The blocks, with this caption on any table that has none."""
    return [replace(b, caption=b.caption or caption) if isinstance(b, Table) else b for b in blocks]


def texts_in(blocks: Iterable[Block]) -> list[str]:
    return [block.text for block in blocks if isinstance(block, Text)]


def tables_in(blocks: Iterable[Block]) -> dict[str, pd.DataFrame]:
    return {block.name: block.values for block in unfolded(blocks) if isinstance(block, Table)}


def as_text(blocks: Iterable[Block]) -> str:
    return printable("\n\n".join(filter(None, map(_text, blocks))))


def _text(block: Block) -> str:
    match block:
        case Heading(text):
            return text
        case Text(text):
            return textwrap.fill(text, _WIDTH)
        case Bullets(items) | Warnings(items):
            lines = (
                textwrap.fill(item, _WIDTH, initial_indent="- ", subsequent_indent="  ") for item in items
            )
            return "\n".join([*(["Warnings"] if isinstance(block, Warnings) else []), *lines])
        case Table(_, caption):
            return (f"{caption}:\n" if caption else "") + str(block.cells.to_string())
        case Section(title, blocks):
            return f"{title}\n{as_text(blocks)}"
    return ""


def as_html(blocks: Iterable[Block], dialect: Dialect = PYTHON) -> str:
    def said(text: str) -> str:
        return html.escape(worded(text, dialect))

    def one(block: Block) -> str:
        match block:
            case Heading(text):
                return f"<p><strong>{said(text)}</strong></p>"
            case Text(text) | Equation(text) | Attachment(text):
                return f"<p>{said(text)}</p>"
            case Bullets(items):
                return "<ul>" + "".join(f"<li>{said(item)}</li>" for item in items) + "</ul>"
            case Warnings(items):
                return one(Heading("Warnings")) + one(Bullets(items))
            case Table(_, caption):
                return (one(Text(f"{caption}:")) if caption else "") + str(block.cells.to_html())
            case Picture(caption, draw):
                return (
                    f'<img src="{said(draw())}" alt="{said(caption)}" style="width: 42em; max-width: 100%">'
                )
            case Section(title, inner):
                return f"<details><summary>{said(title)}</summary>{''.join(map(one, inner))}</details>"

    # The classes stop a notebook from typesetting a user's dollar signs as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "".join(map(one, blocks)) + "</div>"
