"""The parts of a page, and the page as HTML that needs no other file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import jinja2
import pandas as pd

from bayes_sr.display import format_table, printable, warns_first
from bayes_sr.errors import DataError
from bayes_sr.io.write import csv_bytes
from bayes_sr.plots._embed import data_address, embed


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str
    flag: str = ""


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """``values`` go to ``name``.csv in full. The page shows ``shown``, if given, with numbers rounded."""

    kind: ClassVar[str] = "table"
    name: str
    caption: str
    values: pd.DataFrame
    shown: pd.DataFrame | None = None

    @property
    def cells(self) -> pd.DataFrame:
        return format_table(self.values if self.shown is None else self.shown)

    @property
    def wordy(self) -> list[bool]:
        """For each column, whether it holds phrases, which read better from the left."""
        return [bool(column.str.len().max() > 30) for _, column in self.cells.items()]

    @property
    def address(self) -> str:
        return data_address("text/csv;charset=utf-8", csv_bytes(self.values))


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    caption: str
    address: str


Block = Text | Heading | Bullets | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)


def picture(
    caption: str, plot: Callable[..., Any], *arguments: Any, height: float = 3.5, **options: Any
) -> Picture:
    return Picture(caption, embed(partial(plot, *arguments, **options), height))


def optional_picture(caption: str, plot: Callable[..., Any], result: Any) -> Block:
    """The picture, or the reason that these data cannot give it."""
    try:
        return picture(caption, plot, result)
    except DataError as reason:
        return Text(str(reason))


def render(**context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_sr.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template("page.html").render(warns_first=warns_first, **context)
