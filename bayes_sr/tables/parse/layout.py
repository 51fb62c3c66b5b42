"""The table under a header: its labels, its rows of data, and what lies around them."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.notes import Note
from bayes_sr.tables.parse.age_headers import is_age
from bayes_sr.tables.parse.cells import is_missing, is_missing_code, is_number, to_number, to_year
from bayes_sr.tables.parse.grid import Cell, Grid, Row, cell_text, collect_rows, listing, quote
from bayes_sr.tables.parse.headers import COUNTS, meaning
from bayes_sr.tables.parse.table import HeadedTable

HEADER_ROWS = 100
TALLEST = 3
_SUMMARY = re.compile(
    r"(?<![a-z])(totals?|sum|means?|averages?|avg|ave|medians?|min(imum)?|max(imum)?|sd|st\.?d?\.? ?dev|cv"
    r"|geomean|moyenne)(?![a-z])|\b(count|n)\b|^\d{4} ?(-|–|to) ?\d{2,4}$|(?<!\d)\d\d?[- ]?(yr|year)",
    re.IGNORECASE,
)
# An assessment's output has rows for years that were never observed. Stock Synthesis writes the short forms.
_MODELLED = {"VIRG", "INIT", "FORE", "forecast", "Forecast", "projected", "Projected", "unfished", "Unfished"}
_UNIT_CLASSES = {"thousand", "million", "mass", "neutral", "age"}


def label_of(cell: Cell) -> str:
    text = " ".join(cell_text(cell).split())
    # pandas' name for a column that had none.
    return "" if re.fullmatch(r"Unnamed: \d+\w*", text) else text


def cell_at(cells: list[Cell], position: int) -> Cell:
    return cells[position] if position < len(cells) else ""


def joined_labels(block: list[list[Cell]]) -> list[str]:
    """One label for each column of a header of several rows."""
    labels, merged = [], ""
    for position in range(max(map(len, block))):
        *above, below = (label_of(cell_at(cells, position)) for cells in block)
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


def _headed_year(cell: Cell) -> Cell:
    """R and databases put a letter before a header that is a year."""
    return match[1] if (match := re.fullmatch(r"(?:[XYxy]|[Yy]r|[Yy]ear)[_ .]?(\d{4})", str(cell))) else cell


def years_row(rows: list[Row]) -> int | None:
    """The first row that is a few labels and then nothing but calendar years, in order."""
    for index, (_, written) in enumerate(rows[:HEADER_ROWS]):
        # A row of data ends the search, which then costs nothing in an ordinary table.
        if (to_year(written[0]) or 0) > 1700 and index >= TALLEST:
            return None
        cells = list(map(_headed_year, written))
        years = [year for cell in cells if 1700 < (year := to_year(cell) or 0) < 2200]
        steps = [after - before for before, after in pairwise(years)]
        in_order = len(steps) > 1 and (0 < min(steps) <= 2 or -2 <= max(steps) < 0)
        if in_order and sum(map(is_number, cells)) <= len(years) and to_year(cells[0]) is None:
            return index
    return None


def turned(grid: Grid) -> Grid:
    """A grid whose years run across the top, as one with a row for each of its values."""
    if (index := years_row(grid.rows)) is None:
        raise DataError(f"{grid.source} has no row of years across the top.")
    line, top = grid.rows[index][0], list(map(_headed_year, grid.rows[index][1]))
    dated = [position for position, cell in enumerate(top) if (to_year(cell) or 0) > 1700]
    labels, year = [label_of(cell) for cell in top[: dated[0]]], "year"
    if meaning(labels[-1]).role == "year":
        labels[-1], year = "", labels[-1]
    header: list[Cell] = [year, *labels[:-1], labels[-1] or "quantity", "value"]
    below = [(at, cells) for at, cells in grid.rows[index + 1 :] if any(map(is_number, cells[dated[0] :]))]
    values = ((at, [top[i], *cells[: dated[0]], cell_at(cells, i)]) for at, cells in below for i in dated)
    notes = [*grid.notes, Note("reading", f"The years run across the top, in row {line}.")]
    if others := [cell for i, cell in enumerate(top) if i > dated[0] and i not in dated and cell != ""]:
        notes.append(Note("left_out", f"Columns that name no year were not read: {listing(others)}."))
    rows = [*grid.rows[:index], (line, header), *collect_rows(grid.source, values)]
    return replace(grid, rows=rows, notes=notes, layout=replace(grid.layout, years_across=True))


def table_under(grid: Grid, first: int, last: int, year: int) -> HeadedTable:
    """The table whose header is these of the grid's rows, with its years at this position."""
    block = [cells for _, cells in grid.rows[first : last + 1]]
    labels, rows = joined_labels(block), grid.rows[last + 1 :]
    if grid.delimiter and _has_row_names(rows, len(labels), year):
        labels, year = ["", *labels], year + 1
    data, skipped = _data_rows(grid, rows, year, block)
    modelled = {line for line, cells in data if not _MODELLED.isdisjoint(cells)}
    if not (data := [row for row in data if row[0] not in modelled]):
        raise DataError(f"{grid.source} has no row with a year in column {quote(labels[year])}.")
    notes = list(grid.notes)
    if modelled:
        text = "Rows left out, since they are labelled as a forecast or as the unfished state"
        notes.append(Note("left_out", f"{text}: {format_years(modelled)}."))
    if skipped := [line for line, _ in grid.rows[:first]] + skipped:
        notes.append(Note("detail", f"Rows skipped as titles, totals or footnotes: {format_years(skipped)}."))
    if grid.delimiter:
        notes += _check_widths(grid, data, labels, year)
    width = max(len(labels), *(len(cells) for _, cells in data))
    padded = [(line, cells + [""] * (width - len(cells))) for line, cells in data]
    units = _units([cells for line, cells in rows[:TALLEST] if line < data[0][0]], len(labels))
    title = " ".join(label_of(cell) for _, cells in grid.rows[:first] for cell in cells)
    table = HeadedTable(grid, labels + [""] * (width - len(labels)), padded, year, notes, units, title)
    lines = [line for line, _ in grid.rows[first : last + 1]]
    table.layouts = [replace(grid.layout, header_rows=lines, year=table.name(year))]
    return table


def _units(rows: list[list[Cell]], width: int) -> dict[int, str]:
    """What the rows between the header and the data say, such as "thousands" or "age 3"."""
    units = {}
    for position in range(width):
        text = re.sub(r"[][()]", "", " ".join(label_of(cell_at(cells, position)) for cells in rows)).strip()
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
    years = [to_year(cell_at(cells, year)) for _, cells in rows]
    calendar = 2 * sum(y is not None and y >= 1000 for y in years) > sum(y is not None for y in years)
    dated = [y is not None and (y >= 1000 or not calendar) for y in years]
    inside = [index for index, is_dated in enumerate(dated) if is_dated] or [-1]
    repeats = [[label_of(cell).casefold() for cell in cells if cell != ""] for cells in header]
    data, skipped = [], []
    for index, (line, cells) in enumerate(rows):
        label = cell_text(cell_at(cells, year))
        is_comment = label.startswith("#") or cell_text(cells[0]).startswith("# ")
        if is_comment or (not dated[index] and is_missing_code(to_number(label))):
            skipped.append(line)
        elif dated[index]:
            data.append((line, cells))
        elif [label_of(cell).casefold() for cell in cells if cell != ""] in repeats:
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
    return amid_data or bool(re.fullmatch(r"[^\s]?\d[^\s]{1,6}", cell_text(cell_at(cells, year))))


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
