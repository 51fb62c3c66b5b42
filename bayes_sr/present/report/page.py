"""The parts of a page, and the page as HTML that needs no other file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2

from bayes_sr.core.blocks import Block, Picture, Text
from bayes_sr.core.display import warns_first
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import printable
from bayes_sr.present.plots.embedding import embed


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
        loader=jinja2.PackageLoader("bayes_sr.present.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template("page.html").render(warns_first=warns_first, **context)
