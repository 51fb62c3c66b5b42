"""A plot as an image that a page or a notebook can hold."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from bayes_sr.present.plots.style import UNCONVERGED

WIDTH = 7.0  # inches
# A fixed salt makes the same fit give the same file.
_STYLE: Any = ["default", {"font.size": 9, "svg.hashsalt": "bayes-sr", "savefig.dpi": 150}]


def data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def image(
    draw: Callable[..., Any], height: float, form: str = "svg", *, titled: bool = False, width: float = WIDTH
) -> bytes:
    """Call ``draw(ax=...)``, whatever the user's matplotlib settings, and without touching pyplot."""
    with matplotlib.style.context(_STYLE), warnings.catch_warnings():
        # Only the title could hold such letters.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width, height), layout="constrained")
        ax = draw(ax=figure.add_subplot())
        if not titled:
            warning = UNCONVERGED if UNCONVERGED in ax.get_title("left") else ""
            ax.set_title(warning, loc="left", color="#B3400A")
        drawing = io.BytesIO()
        figure.savefig(
            drawing, format=form, metadata={"Date": None, "Creator": None} if form == "svg" else None
        )
    return drawing.getvalue()


def embed(draw: Callable[..., Any], height: float, width: float = WIDTH) -> str:
    return data_address("image/svg+xml", image(draw, height, width=width))
