"""Finding the table in a grid: its header, its rows of data, and what lies around them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.notes import Note
from bayes_sr.tables.age_headers import is_age
from bayes_sr.tables.cells import is_missing, is_missing_code, is_number, to_number, to_year
from bayes_sr.tables.grid import Cell, Grid, Row, cell_text, listing, quote
from bayes_sr.tables.headers import COUNTS, meaning
from bayes_sr.tables.options import Options, same_header
from bayes_sr.tables.table import HeadedTable

HEADER_ROWS = 100
_TALLEST = 3
_SUMMARY = re.compile(
    r"(?<![a-z])(totals?|sum|means?|averages?|avg|ave|medians?|min(imum)?|max(imum)?|sd|st\.?d?\.? ?dev|cv"
    r"|geomean|moyenne)(?![a-z])|\b(count|n)\b|^\d{4} ?(-|–|to) ?\d{2,4}$|(?<!\d)\d\d?[- ]?(yr|year)",
    re.IGNORECASE,
)
_UNIT_CLASSES = {"thousand", "million", "mass", "neutral", "age"}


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


def _label(cell: Cell) -> str:
    text = " ".join(cell_text(cell).split())
    # pandas' name for a column that had none.
    return "" if re.fullmatch(r"Unnamed: \d+\w*", text) else text


def _at(cells: list[Cell], position: int) -> Cell:
    return cells[position] if position < len(cells) else ""


def _join(block: list[list[Cell]]) -> list[str]:
    """One label for each column of a header of several rows."""
    labels, merged = [], ""
    for position in range(max(map(len, block))):
        *above, below = (_label(_at(cells, position)) for cells in block)
        heading = " ".join(filter(None, above))
        # A merged "Spawners" over "Wild", "Hatchery" and "Total" is stored only above the first.
        if heading:
            merged = heading if below and meaning(heading).role in COUNTS else ""
        elif below and meaning(below).role in (None, "cv", "se", "variance") and not is_age(below):
            above = [merged]
        else:
            merged = ""
        labels.append(" ".join(dict.fromkeys(filter(None, [*above, below]))))
    return labels


def _header(rows: list[Row], first: int, last: int, options: Options) -> Header:
    labels = _join([cells for _, cells in rows[first : last + 1]])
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
    for height in range(_TALLEST):
        for first in range(index, max(index - height, 0) - 1, -1):
            block = rows[first : first + height + 1]
            if len(block) == height + 1 and not any(_has_data(cells, own.year) for _, cells in block):
                yield _header(rows, first, first + height, options)


def _has_data(cells: list[Cell], year: int) -> bool:
    """Whether a row holds a year, or a number too large to be an age."""
    return to_year(_at(cells, year)) is not None or any((to_number(cell) or 0) >= 100 for cell in cells)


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


def make_table(grid: Grid, options: Options) -> HeadedTable:
    header = find_header(grid.rows, options)
    if header is None:
        raise DataError(f"{grid.source} is empty.")
    if header.year is None:
        if not any(meaning(label).role for label in header.labels):
            raise DataError(
                f"{grid.source}: found no header row that names a year, spawners and recruits (or catch, "
                f"or run). Row {grid.rows[header.first][0]} has {listing(header.labels)}. Add a header.",
                Remedy("Or name each column, as in ", column("year"), "."),
            )
        raise DataError(
            f"{grid.source}: found no column for year among {listing(filter(None, header.labels))}.",
            Remedy("Name it with ", column("year"), "."),
        )
    labels, year, rows = header.labels, header.year, grid.rows[header.last + 1 :]
    if grid.delimiter and _has_row_names(rows, len(labels), year):
        labels, year = ["", *labels], year + 1
    block = [cells for _, cells in grid.rows[header.first : header.last + 1]]
    data, skipped = _data_rows(grid, rows, year, block)
    if not data:
        raise DataError(f"{grid.source} has no row with a year in column {quote(labels[year])}.")
    notes = list(grid.notes)
    if skipped := [line for line, _ in grid.rows[: header.first]] + skipped:
        notes.append(Note("detail", f"Rows skipped as titles, totals or footnotes: {format_years(skipped)}."))
    if grid.delimiter:
        notes += _check_widths(grid, data, labels, year)
    width = max(len(labels), *(len(cells) for _, cells in data))
    padded = [(line, cells + [""] * (width - len(cells))) for line, cells in data]
    units = _units([cells for line, cells in rows[:_TALLEST] if line < data[0][0]], len(labels))
    title = " ".join(_label(cell) for _, cells in grid.rows[: header.first] for cell in cells)
    return HeadedTable(grid, labels + [""] * (width - len(labels)), padded, year, notes, units, title)


def _units(rows: list[list[Cell]], width: int) -> dict[int, str]:
    """What the rows between the header and the data say, such as "thousands" or "age 3"."""
    units = {}
    for position in range(width):
        text = re.sub(r"[][()]", "", " ".join(_label(_at(cells, position)) for cells in rows)).strip()
        if text and not is_number(text) and meaning(text).classes <= _UNIT_CLASSES:
            units[position] = text
    return units


def _has_row_names(rows: list[Row], width: int, year: int) -> bool:
    """R's write.table gives its row names no header, so each row is one cell longer than the header."""
    longer = [cells for _, cells in rows if len(cells) == width + 1]
    shifted = sum(1700 < (to_year(cells[year + 1]) or 0) < 2200 for cells in longer)
    unshifted = sum(1700 < (to_year(cells[year]) or 0) < 2200 for cells in longer)
    if 2 * shifted > len(rows) and unshifted < shifted:
        return True
    numbered = all(cells[0] == str(number) for number, cells in enumerate(longer, start=1))
    return len(longer) == len(rows) and numbered and all(to_year(cells[year + 1]) for cells in longer)


def _data_rows(
    grid: Grid, rows: list[Row], year: int, header: list[list[Cell]]
) -> tuple[list[Row], list[int]]:
    """The rows of data, and the lines of the others.

    A row of numbers amid the data stays even without a good year, to be refused with its own stock.
    """
    years = [to_year(_at(cells, year)) for _, cells in rows]
    calendar = 2 * sum(y is not None and y >= 1000 for y in years) > sum(y is not None for y in years)
    dated = [y is not None and (y >= 1000 or not calendar) for y in years]
    inside = [index for index, is_dated in enumerate(dated) if is_dated] or [-1]
    repeats = [[_label(cell).casefold() for cell in cells if cell != ""] for cells in header]
    data, skipped = [], []
    for index, (line, cells) in enumerate(rows):
        label = cell_text(_at(cells, year))
        is_comment = label.startswith("#") or cell_text(cells[0]).startswith("# ")
        if is_comment or (not dated[index] and is_missing_code(to_number(label))):
            skipped.append(line)
        elif dated[index]:
            data.append((line, cells))
        elif [_label(cell).casefold() for cell in cells if cell != ""] in repeats:
            skipped.append(line)
        elif inside[0] < index < inside[-1] and _is_header(cells) and not _SUMMARY.search(label):
            raise DataError(
                f"{grid.source}, row {line}: a second table with other columns starts here. Put each table "
                "in a file or sheet of its own."
            )
        elif _is_misdated(cells, year, inside[0] < index < inside[-1]):
            data.append((line, cells))
        elif not all(map(is_missing, cells)):
            skipped.append(line)
    return data, skipped


def _is_header(cells: list[Cell]) -> bool:
    roles = [meaning(cell).role for cell in cells if isinstance(cell, str) and cell]
    return "year" in roles and len(roles) > 1 and not any((to_number(cell) or 0) >= 100 for cell in cells)


def _is_misdated(cells: list[Cell], year: int, amid_data: bool) -> bool:
    if not any(is_number(cell) for position, cell in enumerate(cells) if position != year):
        return False
    # The label of a summary is among the texts that come before its first number.
    labels = [*cells[: year + 1], *takewhile(lambda cell: not is_number(cell), cells[year:])]
    if any(isinstance(cell, str) and _SUMMARY.search(cell) for cell in labels):
        return False
    # At either end, only what looks like a mistyped year counts.
    return amid_data or bool(re.fullmatch(r"[^\s]?\d[^\s]{1,6}", cell_text(_at(cells, year))))


def _check_widths(grid: Grid, rows: list[Row], labels: list[str], year: int) -> list[str]:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    width, uniform = len(labels), len({len(cells) for _, cells in rows}) == 1
    short = []
    for line, cells in rows:
        if len(cells) == width:
            continue
        problem = f"{grid.source}, row {line} has {len(cells)} cells under {width} headers."
        if grid.delimiter == " ":
            if sum(map(is_number, cells)) > 1:
                raise DataError(
                    f"{problem} Where spaces part the cells, write NA for a blank and put quotes round a "
                    "name."
                )
        elif len(cells) < width:
            short.append(line)
        elif any(map(is_number, cells[width:])) or (not uniform and _may_be_split(cells, year)):
            raise DataError(f"{problem} Put quotes round any value that holds {grid.delimiter!r}.")
    note = f"Rows that end early were taken as blank from there on: {format_years(short)}."
    return [Note("reading", note)] if short else []


def _may_be_split(cells: list[Cell], year: int) -> bool:
    """Whether two neighbours could be the halves of an unquoted 46,441."""
    others = ",".join(cell_text(cell) for position, cell in enumerate(cells) if position != year)
    return bool(re.search(r"(^|,)\d{1,3},\d{3}(\.\d+)?(,|$)", others))
