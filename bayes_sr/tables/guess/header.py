"""Which rows of a grid are its header, and what parts its cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from bayes_sr.core.errors import DataError
from bayes_sr.tables.guess.draft import Doubt, answer, question
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.age_headers import is_age
from bayes_sr.tables.parse.cells import to_number, to_year
from bayes_sr.tables.parse.grid import Cell, Grid, Row, collect_rows
from bayes_sr.tables.parse.headers import meaning
from bayes_sr.tables.parse.layout import (
    HEADER_ROWS,
    TALLEST,
    cell_at,
    joined_labels,
    table_under,
    turned,
    years_row,
)
from bayes_sr.tables.parse.source import Opening, Source, list_sources, read_grids
from bayes_sr.tables.parse.table import HeadedTable, numbered, same_header
from bayes_sr.tables.parse.text import DELIMITERS, split

_SAMPLE_CHARACTERS = 300_000


@dataclass(frozen=True)
class Header:
    """Rows ``first`` to ``last`` of a grid, joined into one label for each column.

    ``score`` is how many of year, spawners and returns it names, then how many columns it labels, and then
    how many roles it names beyond doubt.
    """

    first: int
    last: int
    labels: list[str]
    year: int | None
    score: tuple[int, int, int]
    is_over_years: bool

    @property
    def complete(self) -> bool:
        return self.score[0] == 3


def _header(rows: list[Row], first: int, last: int, options: Options) -> Header:
    labels = joined_labels([cells for _, cells in rows[first : last + 1]])
    ranks: dict[str, list[tuple[int, int]]] = {}
    for position, label in enumerate(labels):
        role, rank = meaning(label).role, meaning(label).rank
        for named_role, names in options.named.items():
            if any(same_header(label, name) for name in names if name):
                role, rank = named_role, -1
        if role is None and is_age(label):
            role, rank = "ages", position
        if role:
            ranks.setdefault(role, []).append((rank, position))
    has_spawners = bool(ranks.keys() & {"spawners", "stock", "indices"}) or {"run", "catch"} <= ranks.keys()
    has_spawners |= options.has_no_spawners
    has_returns = bool(ranks.keys() & {"recruits", "run", "catch", "harvest_rate", "ages", "smolts"})
    clear = sum([rank for rank, _ in found].count(min(found)[0]) == 1 for found in ranks.values())
    year = min(ranks["year"])[1] if "year" in ranks else None
    # A title, which is in the first column, labels nothing.
    score = (("year" in ranks) + has_spawners + has_returns, sum(map(bool, labels[1:])), clear)
    below = [] if year is None else [cells[year : year + 2] for _, cells in rows[last + 1 : last + 8]]
    # R's row names push the years one column along.
    dated = [c and (to_year(c[0]) is not None or (to_year(c[-1]) or 0) > 1700) for c in below]
    return Header(first, last, labels, year, score, any(dated))


def _headers_at(rows: list[Row], index: int, options: Options) -> Iterator[Header]:
    """Headers that include a row and have years under them, shortest first."""
    own = _header(rows, index, index, options)
    if own.year is None:
        return
    # Room for rows of units, and for R's row names, which push the years one column along.
    below = [cells[own.year : own.year + 2] for _, cells in rows[index + 1 : index + 8]]
    if below and not any(to_year(cell) is not None for cells in below for cell in cells):
        return
    for height in range(TALLEST):
        for first in range(index, max(index - height, 0) - 1, -1):
            block = rows[first : first + height + 1]
            if len(block) == height + 1 and not any(_has_data(cells, own.year) for _, cells in block):
                yield _header(rows, first, first + height, options)


def _has_data(cells: list[Cell], year: int) -> bool:
    """Whether a row holds a year, or a number too large to be an age."""
    return to_year(cell_at(cells, year)) is not None or any((to_number(cell) or 0) >= 100 for cell in cells)


def find_header(rows: list[Row], options: Options) -> Header | None:
    """The first header that names all that a stock needs, or else the nearest miss."""
    misses = []
    for index in range(min(len(rows), HEADER_ROWS)):
        best = max(_headers_at(rows, index, options), key=lambda header: header.score, default=None)
        if best and best.complete:
            return best
        header = best or _header(rows, index, index, options)
        # In long form, a row of data can name more counts than the header does.
        merit = (
            header.is_over_years,
            header.score[0],
            header.score[2],
            header.score[1],
            header.first - header.last,
        )
        misses.append((merit, header))
    return max(misses, key=lambda miss: miss[0])[1] if misses else None


def _either_way(grid: Grid, options: Options) -> tuple[Grid, Header | None]:
    """The grid, turned if its years run across the top and not down the side, and its header."""
    header = find_header(grid.rows, options)
    index = years_row(grid.rows)
    if index is None or (header and header.is_over_years and header.last < index and header.score[0] > 1):
        return grid, header
    grid = turned(grid)
    return grid, _header(grid.rows, index, index, options)


def header_of(grid: Grid, options: Options) -> Header | None:
    return _either_way(grid, options)[1]


def make_table(grid: Grid, options: Options) -> HeadedTable:
    grid, header = _either_way(grid, options)
    if header is None:
        raise DataError(f"{grid.source} is empty.")
    if header.year is None:
        text = "found no column for year."
        if not any(meaning(label).role for label in header.labels):
            text = "found no header row that names a year, spawners and recruits. Add one if there is none."
        doubt = Doubt(text, [answer("a column holds the years", year=...)])
        raise question(grid.source, numbered(header.labels), grid.rows[header.last + 1 :], [doubt], {})
    return table_under(grid, header.first, header.last, header.year)


def open_source(source: Source, options: Options) -> list[tuple[str, list[Grid]]]:
    """Each input's name and grids."""

    def lacks_year(grid: Grid) -> bool:
        return (header := find_header(grid.rows, options)) is not None and header.year is None

    sources = list_sources(source)
    opening = Opening(options.sheets, options.encoding, partial(_delimiter, options), lacks_year)
    return read_grids(sources, [opening] * len(sources))


def _delimiter(options: Options, name: str, text: str) -> str:
    sample = text[:_SAMPLE_CHARACTERS]

    def score(delimiter: str) -> tuple[int, bool, bool]:
        rows = []
        try:
            for row in islice(split(name, sample, delimiter), 3 * HEADER_ROWS):
                rows += collect_rows(name, [row])
        except DataError:
            # The fault is reported below, if this turns out to be the delimiter.
            pass
        header = _either_way(Grid(name, name, rows), options)[1]
        if header is None or len(header.labels) < 2:
            return 0, False, False
        return header.score[0], True, header.is_over_years

    scores = {}
    for delimiter in DELIMITERS:
        if delimiter in sample or delimiter == ",":
            scores[delimiter] = score(delimiter)
            if scores[delimiter][0] == 3:
                break

    def merit(delimiter: str) -> tuple[bool, bool, bool, bool, int]:
        named, is_parted, is_over_years = scores[delimiter]
        # Spaces also part the words of a title, so a real delimiter that finds the years beats them.
        is_real = is_parted and " " not in delimiter
        return is_real and is_over_years, named == 3, is_over_years, is_real, named

    return max(scores, key=merit)
