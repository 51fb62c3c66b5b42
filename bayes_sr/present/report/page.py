"""The page as HTML that needs no other file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2

from bayes_sr.core.blocks import Picture
from bayes_sr.core.messages import Message
from bayes_sr.present.plots.embedding import WIDTH, data_address, embed
from bayes_sr.present.report.content import Content, for_panel, rows_of, terms_of, typeset, wordy
from bayes_sr.storage.safe_writing import csv_bytes


def picture(
    caption: str,
    plot: Callable[..., Any],
    *arguments: Any,
    height: float = 3.5,
    width: float = WIDTH,
    **options: Any,
) -> Picture:
    address = embed(partial(plot, *arguments, **options), height, width)
    return Picture(caption, lambda: address)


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
        "rows": rows_of,
        "wordy": wordy,
        "typeset": typeset,
        "terms": terms_of,
    }
    return environment.get_template("page.html").render(**vars(content), every=list(content.blocks()))
