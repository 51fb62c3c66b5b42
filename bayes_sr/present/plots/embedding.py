"""A plot as an image that a page or a notebook can hold."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from bayes_sr.present.plots.style import UNCONVERGED

WIDTH = 7.0  # inches
PRINT_DPI = 300
_NO_STAMP = {"svg": {"Date": None, "Creator": None}}
# A fixed salt makes the same fit give the same file.
_STYLE: Any = ["default", {"font.size": 9, "svg.hashsalt": "bayes-sr", "savefig.dpi": 150}]


def data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.style.context(_STYLE), warnings.catch_warnings():
        # Only the title could hold such letters.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _figure(draw: Callable[..., Any], height: float, width: float, titled: bool) -> Figure:
    """Call ``draw(ax=...)``, whatever the user's matplotlib settings, and without touching pyplot."""
    with _styled():
        figure = Figure((width, height), layout="constrained")
        ax = draw(ax=figure.add_subplot())
        if not titled:
            warning = UNCONVERGED if UNCONVERGED in ax.get_title("left") else ""
            ax.set_title(warning, loc="left", color="#B3400A")
    return figure


def _saved(figure: Figure, form: str, **options: Any) -> bytes:
    with _styled():
        figure.savefig(drawing := io.BytesIO(), format=form, metadata=_NO_STAMP.get(form), **options)
    return drawing.getvalue()


def image(
    draw: Callable[..., Any], height: float, form: str = "svg", *, titled: bool = False, width: float = WIDTH
) -> bytes:
    return _saved(_figure(draw, height, width, titled), form)


class Drawing(str):
    """The address that holds a figure as SVG. It keeps the figure, which a document needs in other forms."""

    svg: bytes
    inches: tuple[float, float]
    _figure: Figure

    @classmethod
    def of(cls, figure: Figure) -> "Drawing":
        drawing = cls(data_address("image/svg+xml", svg := _saved(figure, "svg")))
        drawing.svg, drawing._figure = svg, figure
        drawing.inches = figure.get_figwidth(), figure.get_figheight()
        return drawing

    @cached_property
    def png(self) -> bytes:
        return _saved(self._figure, "png", dpi=PRINT_DPI)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        # Another process needs only the address.
        return str, (str(self),)


def embed(draw: Callable[..., Any], height: float, width: float = WIDTH) -> Drawing:
    return Drawing.of(_figure(draw, height, width, False))
