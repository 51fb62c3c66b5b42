"""How results show themselves, as text and as HTML."""

import html
import math
import re
import textwrap
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def format_number(value: Any) -> str:
    """Three significant figures with thousands separators; a dash for a value that does not exist."""
    if value is None:
        return "-"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}"
    number = float(value)
    if math.isnan(number):
        return "-"
    rounded = float(f"{number:.3g}")
    if 100 <= abs(rounded) < 1e12:
        return f"{rounded:,.0f}"
    return f"{number:#.3g}" if number else "0"


def format_years(years: Iterable[int]) -> str:
    """Years with consecutive runs joined: ``1960-1963, 1970``."""
    runs: list[list[int]] = []
    for year in sorted({int(year) for year in years}):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def format_table(table: pd.DataFrame) -> pd.DataFrame:
    """The table with every cell as text."""
    text = table.astype(object).map(format_number)
    if "r_hat" in table:
        # The threshold is 1.01, so three figures would hide which side of it a value is on.
        text["r_hat"] = ["-" if math.isnan(value) else f"{value:.3f}" for value in table["r_hat"]]
    return text


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a file's contents cannot drive a terminal."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


class Result:
    """A result whose repr shows a title, tables, plain sentences and its notes."""

    notes: list[str]

    def _title(self) -> str:
        raise NotImplementedError

    def _sections(self) -> list[pd.DataFrame | str]:
        return []

    def _shown_notes(self) -> list[str]:
        return self.notes

    def __repr__(self) -> str:
        parts = [self._title()]
        for section in self._sections():
            is_text = isinstance(section, str)
            parts.append(textwrap.fill(section, 100) if is_text else format_table(section).to_string())
        if notes := self._shown_notes():
            bullets = [
                textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in notes
            ]
            parts.append("\n".join(["Notes", *bullets]))
        return printable("\n\n".join(parts))

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{html.escape(self._title())}</strong></p>"]
        for section in self._sections():
            is_text = isinstance(section, str)
            parts.append(f"<p>{html.escape(section)}</p>" if is_text else format_table(section).to_html())
        if notes := self._shown_notes():
            parts.append("<ul>" + "".join(f"<li>{html.escape(note)}</li>" for note in notes) + "</ul>")
        # The classes stop a notebook from typesetting a user's dollar signs as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">' + "".join(parts) + "</div>"
