"""Which rows belong to which stock."""

import unicodedata
from dataclasses import dataclass, field
from difflib import get_close_matches

from bayes_sr.errors import DataError
from bayes_sr.io.cells import to_year
from bayes_sr.io.grid import Row, cell_text, listing, quote
from bayes_sr.io.layout import Table
from bayes_sr.io.roles import Roles
from bayes_sr.notes import Note

# Among more one-row stocks than this, they are not slips of the keyboard.
_MOST_STRAYS = 20


@dataclass
class Group:
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def group_rows(table: Table, roles: Roles) -> dict[str, Group]:
    """Each stock's rows, by name, in the table's order."""
    if not roles.names:
        return {table.grid.name: Group(table.rows)}
    notes: list[str] = []
    columns = [_names(table, position, position == roles.names[0], notes) for position in roles.names]
    groups: dict[str, Group] = {}
    for row, *parts in zip(table.rows, *columns, strict=True):
        groups.setdefault(" ".join(filter(None, parts)), Group(notes=list(notes))).rows.append(row)
    _join_spellings(groups, roles.positions["year"])
    strays = [name for name, group in groups.items() if len(group.rows) <= 2]
    others = [name for name, group in groups.items() if len(group.rows) > 2]
    for stray in strays if len(strays) <= _MOST_STRAYS else ():
        for name in get_close_matches(stray[:100], others, n=1, cutoff=0.7):
            groups[name].notes.append(
                Note(
                    "left_out",
                    f"Row {groups[stray].rows[0][0]} is named {quote(stray)}, and was taken as another stock. If "
                    "that is a slip, correct it.",
                )
            )
    return groups


def _names(table: Table, position: int, is_needed: bool, notes: list[str]) -> list[str]:
    names = [
        unicodedata.normalize("NFC", " ".join(cell_text(cell).split())) for cell in table.column(position)
    ]
    written = [name for name in names if name]
    if len(written) == len(names):
        return names
    header = quote(table.headers[position])
    # Merged cells leave a name only in its stock's first row.
    if len(set(written)) == 1 or (names[0] and len(set(written)) == len(written)):
        notes.append(Note("filled_in", f"Blanks in {header} were given the name above them."))
        latest = written[0]
        return [latest := name or latest for name in names]
    if is_needed:
        line = table.rows[names.index("")][0]
        raise DataError(f"{table.grid.source}, row {line}, column {header}: the stock's name is blank.")
    return names


def _join_spellings(groups: dict[str, Group], year: int) -> None:
    """Kenai and KENAI are one stock, unless they have a year in common."""
    spellings: dict[str, list[str]] = {}
    for name in groups:
        spellings.setdefault(name.casefold().rstrip(". "), []).append(name)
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
