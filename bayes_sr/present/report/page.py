"""The page as HTML that needs no other file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2

from bayes_sr.core.blocks import Block, Picture, Text
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message
from bayes_sr.present.plots.embedding import WIDTH, data_address, embed
from bayes_sr.present.report.content import Content, for_panel, is_wordy, scripts
from bayes_sr.storage.safe_writing import csv_bytes


def picture(
    caption: str,
    plot: Callable[..., Any],
    *arguments: Any,
    height: float = 3.5,
    width: float = WIDTH,
    **options: Any,
) -> Picture:
    # Drawn at once, so that a plot which these data cannot give says so here.
    address = embed(partial(plot, *arguments, **options), height, width)
    return Picture(caption, lambda: address)


def optional_picture(caption: str, plot: Callable[..., Any], result: Any, **options: Any) -> Block:
    """The picture, or the reason that these data cannot give it."""
    try:
        return picture(caption, plot, result, **options)
    except DataError as reason:
        return Text(Message(reason))


def render(content: Content) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # What a macro returns is markup already.
        finalize=lambda value: (
            for_panel(value) if type(value) is str or isinstance(value, Message) else value
        ),
    )
    environment.filters |= {
        "csv_address": lambda values: data_address("text/csv;charset=utf-8", csv_bytes(values)),
        "text_address": partial(data_address, "text/plain;charset=utf-8"),
        "wordy": lambda cells: [is_wordy(column) for _, column in cells.items()],
        "scripts": scripts,
    }
    return environment.get_template("page.html").render(**vars(content))
