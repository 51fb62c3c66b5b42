"""How results show themselves, as text and as HTML."""

import html
import math
import re
import textwrap
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import pandas as pd

from bayes_sr.notes import Note, as_note, at_level, of_kind

FIRST_WARNINGS = 3
# With one of these, the figures cannot be read until the warnings have been.
_READ_FIRST = ("zero_counts", "changing", "lines_apart", "no_goal", "left_out_disagrees")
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


def format_count(value: float) -> str:
    """Unrounded enough to be checked against the file."""
    return "-" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"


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


def fold_notes(notes: Iterable[str]) -> tuple[list[Note], dict[str, list[Note]]]:
    """The warnings that go beside the answer, and the other notes under their headings."""
    notes = list(notes)
    warnings = at_level(notes, "warning")
    groups = {
        "More warnings": warnings[FIRST_WARNINGS:],
        "Assumed": at_level(notes, "assumption"),
        "Details": at_level(notes, "detail"),
    }
    return warnings[:FIRST_WARNINGS], {heading: group for heading, group in groups.items() if group}


def warns_first(warnings: Iterable[str]) -> bool:
    return bool(of_kind(warnings, *_READ_FIRST))


class Result:
    """A result that shows its answer, then its worst warnings, and the rest below or folded away."""

    notes: list[str]

    def __post_init__(self) -> None:
        if isinstance(self.notes, list):
            self.notes[:] = map(as_note, self.notes)

    def _title(self) -> str:
        raise NotImplementedError

    def _sections(self) -> list[pd.DataFrame | str]:
        """The answer, and how sure it is."""
        return []

    def _more(self) -> list[pd.DataFrame | str]:
        """What lies behind the answer."""
        return []

    def _picture(self) -> tuple[str, str] | None:
        """An image's address, and what it shows."""
        return None

    def _shown_notes(self) -> list[str]:
        return self.notes

    def __repr__(self) -> str:
        first, rest = fold_notes(self._shown_notes())
        parts = [self._title(), *map(_as_text, self._sections())]
        if first:
            parts.insert(1 if warns_first(first) else len(parts), _text_list("Warnings", first))
        parts += [*map(_as_text, self._more()), *(_text_list(*group) for group in rest.items())]
        return printable("\n\n".join(parts))

    def _repr_html_(self) -> str:
        first, rest = fold_notes(self._shown_notes())
        parts = [f"<p><strong>{html.escape(self._title())}</strong></p>", *map(_as_html, self._sections())]
        if first:
            warnings = f"<p><strong>Warnings</strong></p>{_html_list(first)}"
            parts.insert(1 if warns_first(first) else len(parts), warnings)
        if picture := self._picture():
            address, caption = map(html.escape, picture)
            parts.append(f'<img src="{address}" alt="{caption}" style="width: 42em; max-width: 100%">')
        folded = {"The figures behind it": "".join(map(_as_html, self._more()))}
        folded |= {f"{heading} ({len(notes)})": _html_list(notes) for heading, notes in rest.items()}
        parts += [
            f"<details><summary>{name}</summary>{part}</details>" for name, part in folded.items() if part
        ]
        # The classes stop a notebook from typesetting a user's dollar signs as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">' + "".join(parts) + "</div>"


def _as_text(section: pd.DataFrame | str) -> str:
    return textwrap.fill(section, 100) if isinstance(section, str) else str(format_table(section).to_string())


def _as_html(section: pd.DataFrame | str) -> str:
    return (
        f"<p>{html.escape(section)}</p>" if isinstance(section, str) else str(format_table(section).to_html())
    )


def _text_list(heading: str, notes: Iterable[str]) -> str:
    bullets = (textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in notes)
    return "\n".join([heading, *bullets])


def _html_list(notes: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{html.escape(note)}</li>" for note in notes) + "</ul>"
