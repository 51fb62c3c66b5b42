"""What the commands print. Results go to standard output, and notes and errors to standard error."""

import json
import math
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from bayes_sr.core.blocks import Block, Bullets, Heading, Table, Text, Warnings, unfolded
from bayes_sr.core.display import Result, blocks_of, printed_blocks
from bayes_sr.core.errors import DataError, Question
from bayes_sr.core.formatting import format_table, printable
from bayes_sr.core.inputs import protect_inputs
from bayes_sr.core.messages import Message, worded
from bayes_sr.core.notes import as_note, ranked
from bayes_sr.present.cli.flags import RUNNING
from bayes_sr.storage.safe_writing import check_outputs, write_bytes

_WIDEST_TEXT = 110


def to_json(value: Any) -> Any:
    """The value in JSON's own types. A table becomes a list of rows, and NaN or infinity becomes null."""
    if isinstance(value, pd.DataFrame):
        labelled = any(value.index.names) or not isinstance(value.index, pd.RangeIndex)
        return to_json((value.reset_index() if labelled else value).to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return to_json(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, Message):
        return worded(value, RUNNING.get())
    return value if isinstance(value, str | int | float | None) else str(value)


def print_json(value: Mapping[str, Any]) -> None:
    print(json.dumps(to_json(value), allow_nan=False, indent=2))


def _wrap(text: str, stream: TextIO, first: str = "", rest: str = "") -> None:
    text = worded(text, RUNNING.get())
    # A pipe gets whole lines, so that they can be searched.
    if stream.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDEST_TEXT)
        text = textwrap.fill(
            printable(text), width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
        )
    else:
        text = first + printable(text)
    print(text, file=stream, flush=True)


def print_text(text: str) -> None:
    _wrap(text, sys.stdout)


def print_notes(notes: Iterable[str]) -> None:
    sys.stdout.flush()
    for note in notes:
        _wrap(note, sys.stderr, "Warning: " if as_note(note).level == "warning" else "Note: ", "  ")


def print_error(error: Exception) -> None:
    message: str = Message(error)
    if isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        message = f"There is not enough memory for this job. {error}"
    _wrap(message, sys.stderr, "Error: ", "  ")
    if isinstance(error, Question):
        print(
            "",
            *map(printable, error.table.reset_index().to_string(index=False).split("\n")),
            sep="\n",
            file=sys.stderr,
        )


def print_table(table: pd.DataFrame) -> None:
    """The table with its index, its numbers rounded. Text is never markup, and nothing is cut off."""
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    labelled = any(table.index.names) or not isinstance(table.index, pd.RangeIndex)
    for name in table.index.names if labelled else ():
        drawn.add_column(RichText(printable(str(name or ""))), overflow="fold")
    cells = format_table(table)
    for name, column in cells.items():
        is_words = any(cell[:2].isalpha() and not cell.endswith("%") for cell in column)
        drawn.add_column(
            RichText(printable(str(name))),
            justify="left" if is_words else "right",
            overflow="fold",
            max_width=70,
        )
    for label, *row in cells.itertuples(name=None):
        labels = (label if isinstance(label, tuple) else (label,)) if labelled else ()
        drawn.add_row(*(RichText(printable(str(cell))) for cell in (*labels, *row)))
    # Wider than any table, since Rich would rather fold a number than pass the terminal's edge.
    console = Console(width=10_000, markup=False, highlight=False, emoji=False)
    too_wide = sys.stdout.isatty() and console.measure(drawn).maximum > shutil.get_terminal_size().columns
    if too_wide and labelled and table.shape[1] > 3:
        half = (table.shape[1] + 2) // 2
        print_table(table.iloc[:, :half])
        print()
        print_table(table.iloc[:, half:])
    else:
        console.print(drawn)


def print_result(result: Result, details: bool = False) -> None:
    # The command has read the table too, so it says what that assumed or left out.
    read = [note for note in ranked(result.notes) if note.kind != "model"]
    print_blocks(blocks_of(result) if details else printed_blocks(result, "give --details", read))


def print_blocks(blocks: Iterable[Block]) -> None:
    for block in unfolded(blocks):
        match block:
            case Heading(text) | Text(text):
                print_text(text)
                print()
            case Table(_, caption):
                if caption:
                    print_text(f"{caption}:")
                print_table(block.values if block.shown is None else block.shown)
                print()
            case Warnings(notes):
                print_notes(notes)
                print(file=sys.stderr)
            case Bullets(notes):
                print_notes(notes)


def check_plot(path: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse, before the work, a picture that could not be written after it."""
    if path is not None and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise DataError(f"--plot takes a file name that ends in .png, .svg or .pdf, not {str(path)!r}.")
    protect_inputs(*inputs)
    check_outputs(path, kind="picture")


def write_plot(path: Path, draw: Callable[..., Any], height: float) -> None:
    from bayes_sr.present.plots.embedding import image

    write_bytes(path, image(draw, height, path.suffix.lower()[1:], titled=True), "picture")
