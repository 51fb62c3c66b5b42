"""Which rows belong to which stock."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import pairwise

from bayes_sr.core.notes import Note
from bayes_sr.tables.parse.cells import to_year
from bayes_sr.tables.parse.grid import Cell, Row, cell_text, listing, quote
from bayes_sr.tables.parse.headers import meaning
from bayes_sr.tables.parse.table import HeadedTable

# Among more one-row stocks than this, they are not slips of the keyboard.
_MOST_STRAYS = 20


@dataclass
class Group:
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def group_rows(table: HeadedTable, names: list[int]) -> dict[str, Group]:
    """Each stock's rows, by name, in the table's order. ``names`` are the columns that name them."""
    if not names:
        return {table.grid.name: Group(table.rows)}
    notes: list[str] = []
    groups: dict[str, Group] = {}
    for row, parts in zip(table.rows, row_names(table, names, notes), strict=True):
        name = " ".join(filter(None, parts)) or table.grid.name
        groups.setdefault(name, Group(notes=list(notes))).rows.append(row)
    _join_spellings(groups, table.year)
    strays = [name for name, group in groups.items() if len(group.rows) <= 2]
    others = [name for name, group in groups.items() if len(group.rows) > 2]
    for stray in strays if len(strays) <= _MOST_STRAYS else ():
        for name in get_close_matches(stray[:100], others, n=1, cutoff=0.7):
            _, line = table.origin(groups[stray].rows[0][0], names[0])
            text = f"Row {line} is named {quote(stray)}, and was taken as another stock."
            groups[name].notes.append(Note("left_out", f"{text} If that is a slip, correct it."))
    return groups


def row_names(table: HeadedTable, names: list[int], notes: list[str]) -> list[tuple[str, ...]]:
    """The parts of each row's name."""
    columns = [_names(table, position, position == names[0], notes) for position in names]
    return list(zip(*columns, strict=True)) if names else [()] * len(table.rows)


def _names(table: HeadedTable, position: int, is_first: bool, notes: list[str]) -> list[str]:
    cells = table.column(position)
    # A version's label may be blank, but a stock's name may not.
    is_needed = is_first and meaning(table.labels[position]).role == "stock"
    if "" in cells and not table.rebuilt:
        if is_merged(cells) or (is_needed and len(set(cells)) == 2):
            header = quote(table.headers[position])
            notes.append(Note("filled_in", f"Blanks in {header} were given the name above them."))
            cells = filled(cells)
        elif is_needed:
            raise table.fault(table.rows[cells.index("")][0], position, "the stock's name is blank.")
    texts = {cell: unicodedata.normalize("NFC", " ".join(cell_text(cell).split())) for cell in set(cells)}
    return [texts[cell] for cell in cells]


def _join_spellings(groups: dict[str, Group], year: int) -> None:
    """Kenai and KENAI are one stock, unless they have a year in common."""
    spellings: dict[str, list[str]] = {}
    for name in groups:
        spellings.setdefault(re.sub(r"\.+(?= |$)", "", name.casefold()).rstrip(), []).append(name)
    for names in (names for names in spellings.values() if len(names) > 1):
        years = [{to_year(cells[year]) for _, cells in groups[name].rows} for name in names]
        if len(set().union(*years)) < sum(map(len, years)):
            note = Note(
                "reading", f"{listing(names)} have years in common, and were taken as different stocks."
            )
            for name in names:
                groups[name].notes.append(note)
            continue
        kept = groups[max(names, key=lambda name: len(groups[name].rows))]
        kept.notes.append(Note("reading", f"{listing(names)} were taken as one stock."))
        for name in names:
            if groups[name] is not kept:
                kept.rows += groups.pop(name).rows


def is_merged(cells: Sequence[Cell]) -> bool:
    """Whether a name is written only in the first row of its block, as merged cells leave it."""
    return cells[0] != "" and "" in cells and not any(a == b != "" for a, b in pairwise(cells))


def filled(cells: Sequence[Cell]) -> list[Cell]:
    latest = next((cell for cell in cells if cell != ""), "")
    return [latest := cell if cell != "" else latest for cell in cells]
