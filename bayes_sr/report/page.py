"""The parts of a page, and the page as HTML that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import jinja2
import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from bayes_sr.display import format_table, printable
from bayes_sr.errors import DataError
from bayes_sr.io.write import csv_bytes
from bayes_sr.plots._style import UNCONVERGED

_WIDTH = 7.0  # inches
# A fixed salt makes the same fit give the same file.
_STYLE: Any = ["default", {"font.size": 9, "svg.hashsalt": "bayes-sr"}]


def _data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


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
        return _data_address("text/csv;charset=utf-8", csv_bytes(self.values))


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
    """Draw one of the plots, whatever the user's matplotlib settings, and without touching pyplot."""
    with matplotlib.style.context(_STYLE), warnings.catch_warnings():
        # Only the title could hold such letters, and the page has its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((_WIDTH, height), layout="constrained")
        ax = plot(*arguments, ax=figure.add_subplot(), **options)
        ax.title.set_text("")
        warning = UNCONVERGED if UNCONVERGED in ax.get_title("left") else ""
        ax.set_title(warning, loc="left", color="#B3400A")
        drawing = io.BytesIO()
        figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(caption, _data_address("image/svg+xml", drawing.getvalue()))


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
    return environment.get_template("page.html").render(**context)
