"""A table's reading while it is being worked out, and the question that its doubts become."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import filterfalse, islice
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.core.errors import Answer, Question
from bayes_sr.core.messages import Piece, Setting, column
from bayes_sr.core.notes import Note
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.cells import is_missing, is_percent, to_number, to_year
from bayes_sr.tables.parse.grid import Row, cell_text
from bayes_sr.tables.parse.groups import group_rows
from bayes_sr.tables.parse.layout import cell_at
from bayes_sr.tables.parse.series import Series, usable_counts
from bayes_sr.tables.parse.table import HeadedTable

_VALUES_SHOWN = 3
# No fish is this old, so no sum by age reaches across a gap of this many years.
_GAP = 30


class Doubt(NamedTuple):
    """What is unsure, and the answers. ``is_ranked`` says that the evidence favours the first."""

    text: str
    answers: Sequence[Answer]
    is_ranked: bool = False


def answer(meaning: str, *settings: Setting, **roles: Any) -> Answer:
    """``roles`` are headers by role: a list, None, or ``...`` for the user to fill in."""
    given = {role: h[0] if isinstance(h, list) and len(h) == 1 else h for role, h in roles.items()}
    return Answer(meaning, (*(column(role, headers) for role, headers in given.items()), *settings))


def question(
    source: str, headers: list[str], rows: list[Row], doubts: list[Doubt], draft: dict[str, list[str]]
) -> Question:
    def first_values(position: int) -> list[str]:
        cells = filterfalse(is_missing, (cell_at(cells, position) for _, cells in rows))
        return [cell_text(cell) for cell in islice(cells, _VALUES_SHOWN)]

    first, *later = (doubt.text for doubt in doubts)
    return Question.of(
        " ".join([f"{source}: {first}", *(text[0].upper() + text[1:] for text in later)]),
        answers=[one for doubt in doubts for one in doubt.answers],
        is_ranked=doubts[0].is_ranked,
        columns={header: first_values(i) for i, header in enumerate(headers) if header},
        draft=draft,
    )


class Draft:
    """One reading for all of a table's stocks. Their rows lie end to end, so a sum is tried on all at once.

    Attributes
    ----------
    columns, evidence, doubts
        By role: the positions of its columns, why it has them, and what is still unsure.
    candidates
        The columns whose headers fit each role.
    set_aside
        The columns of a run or catch that the broods have no use for.
    factors
        What brings each count to the spawners' unit.
    choices
        The recipe's other fields.
    timing
        ``brood`` or ``return``, if the user or the year's header says which kind of year a row is.
    """

    def __init__(self, table: HeadedTable, options: Options, names: list[int]) -> None:
        self.table, self.options, self.named = table, options, options.named
        self.groups = group_rows(table, names)
        self.columns: dict[str, list[int]] = {"stock": names} if names else {}
        self.evidence: dict[str, str] = {}
        self.doubts: dict[str, Doubt] = {}
        self.candidates: dict[str, list[int]] = {}
        self.set_aside: dict[str, list[int]] = {}
        self.age_columns: set[int] = set()
        self.factors: dict[str, float] = {}
        self.choices: dict[str, Any] = {"lag": None if options.lag is None else int(options.lag)}
        self.timing: str | None = None
        self._values: dict[int, Series] = {}

    def take(self, role: str, positions: list[int], evidence: str) -> None:
        self.columns[role], self.evidence[role] = positions, "named" if role in self.named else evidence
        self.doubts.pop(role, None)

    def drop(self, role: str) -> None:
        for record in (self.columns, self.evidence, self.doubts):
            record.pop(role, None)

    def doubt(self, role: str, text: str, *answers: Answer, is_ranked: bool = False) -> None:
        self.doubts.setdefault(role, Doubt(text, answers, is_ranked))

    def question(self, *doubts: Doubt) -> Question:
        table = self.table
        sure = {role: table.names(found) for role, found in self.columns.items() if role not in self.doubts}
        headers = table.names(range(len(table.labels)))
        shown = [name if table.labels[i] or table.numeric[i] else "" for i, name in enumerate(headers)]
        return question(table.grid.source, shown, table.rows, list(doubts), sure)

    def say(self, kind: str, *pieces: Piece) -> None:
        self.table.notes.append(Note(kind, *pieces))

    def names(self, role: str) -> list[str]:
        return self.table.names(self.columns[role])

    def header(self, role: str) -> str:
        return self.table.listing(self.columns[role])

    def words(self, role: str) -> frozenset[str]:
        """Those of the role's headers, with their classes."""
        said = [self.table.says(position) for position in self.columns.get(role, [])]
        return frozenset().union(*(says.words | says.classes for says in said))

    def has(self, *roles: str) -> bool:
        return any(role in self.columns for role in roles)

    def has_run(self) -> bool:
        return self.has("run", "catch", "harvest_rate")

    def spare(self) -> list[int]:
        """The columns of numbers that have no role, and are in no set of ages."""
        used = self.age_columns.union(*self.columns.values())
        return [i for i, is_numeric in enumerate(self.table.numeric) if is_numeric and i not in used]

    @cached_property
    def _places(self) -> dict[int, Row]:
        """Each row, by its place in a series."""
        places, place, year = {}, -_GAP, self.columns["year"][0]
        for group in self.groups.values():
            dated = {found: row for row in group.rows if (found := to_year(row[1][year])) is not None}
            before = -_GAP
            for now in sorted(dated):
                place, before = place + min(now - before, _GAP), now
                places[place] = dated[now]
        return places

    def values(self, position: int) -> Series:
        """A column's counts, with NaN for anything else. A cell's fault is left for its own stock."""
        if position not in self._values:
            values, mark = self.total([]), self.table.decimal
            read = [to_number(cells[position], mark) for _, cells in self._places.values()]
            values[list(self._places)] = np.array(read, dtype=float)
            self._values[position] = usable_counts(values)
        return self._values[position]

    def percent_signs(self, position: int) -> Series:
        """1 where a cell has a % sign."""
        signs = self.total([])
        signs[list(self._places)] = [is_percent(cells[position]) for _, cells in self._places.values()]
        return signs

    def total(self, positions: Iterable[int]) -> Series:
        if not (parts := [self.values(position) for position in positions]):
            return np.full(max(self._places, default=0) + 1, np.nan)
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    def count(self, role: str) -> Series:
        return self.factors.get(role, 1) * self.total(self.columns.get(role, []))

    def share(self, role: str) -> Series:
        values = self.count(role)
        return values / 100 if (values > 1).sum() > (values <= 1).sum() else values

    def first_returns(self) -> Series:
        """The spawners, less any hatchery fish and repeat spawners among them."""
        spawners, is_natural = self.count("spawners"), self.choices.get("natural_spawners")
        for origin in ("repeat",) if is_natural else ("hatchery", "repeat"):
            others = [
                self.count(f"{origin}_spawners"),
                self.count("spawners") * self.share(f"{origin}_share"),
            ]
            spawners = spawners - np.nansum(others, axis=0)
        if self.has("natural_share") and not is_natural:
            spawners = spawners - self.count("spawners") * (1 - self.share("natural_share"))
        return spawners

    def run(self) -> Series:
        """The run as given, or else from the spawners and their catch."""
        run, spawners = self.count("run"), self.first_returns()
        if self.has("harvest_rate"):
            rate = self.share("harvest_rate")
            return spawners / np.where(rate < 1, 1 - rate, np.nan)
        return np.where(np.isnan(run), spawners + self.count("catch"), run)
