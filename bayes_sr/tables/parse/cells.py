"""Numbers and years as people write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from bayes_sr.core.errors import DataError
from bayes_sr.core.fish import SPACES, number_pattern
from bayes_sr.core.messages import Remedy, RowPlace, Setting
from bayes_sr.core.notes import Note
from bayes_sr.tables.parse.grid import Cell, Grid, Row, quote

_MISSING = frozenset(
    {"", ".", "..", "...", "…", "?", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "\\n"}
    | {"nd", "n/d", "n.d.", "#n/d", "#nv", "no data", "unk", "unknown", "missing"}
)
_FOOTNOTE = "*†‡¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠ"
_NUMBERS = {
    mark: re.compile(f"[+-]?{number_pattern(mark, group)}", re.ASCII)
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = {
    ".": str.maketrans("", "", "," + SPACES),
    ",": str.maketrans(",", ".", "." + SPACES),
}
_YEAR = re.compile(rf"'?([12][,.{SPACES}]\d{{3}}|\d{{1,4}})(?:[.,]0+)?", re.ASCII)
_MARKED_YEAR = re.compile(rf"(\d{{4}}) ?(?:[{_FOOTNOTE}]+|[a-h](?:, ?[a-h])*|[(\[]\w[)\]])", re.ASCII)
_EXPONENT = re.compile(r"\d(?:[.,]\d+)?[eE]\+?0*3", re.ASCII)
_SEASON = re.compile(r"(\d{4}) ?[-–/] ?(\d\d|\d{4})", re.ASCII)
_DATE = re.compile(r"(\d{4})-\d\d-\d\d(?:[ T][\d:]+)?", re.ASCII)
_CODE = re.compile(r"9{2,}(\.9+)?|9{2,}8|8{3,}|(98){2,}")
# The only numbers that a remark may hold are small ones, and a year that is spoken of as one.
_REMARK = re.compile(
    r"(?=.*[^\W\d]{3})(?![=#])\D+(?:(?:\d|(?:(?<=in )|(?<=by )|(?<=due )|(?<=until ))[12]\d{3})(?!\d)\D*)?",
    re.IGNORECASE,
)
# A footnote's letters, alone in a cell or after a number and a space.
_LETTERS = re.compile(r"(?:^|(?<=[\d%]) +)(?:[a-h](?:, ?[a-h])*/?|[(\[][a-h][)\]])$")
_NO_COUNT = re.compile(r"\W*(no |not |incomplete|pending|unavailable|tbd)", re.IGNORECASE)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.casefold() in _MISSING or not cell.strip("-–—−"))


def is_missing_code(value: float | None) -> bool:
    """Whether a number is one of those that databases write for none, such as -99 or -989898."""
    return value is not None and value < 0 and bool(_CODE.fullmatch(f"{-value:.12g}"))


def is_remark(cell: Cell) -> bool:
    """Whether a cell holds words, and not a mistyped or qualified number such as ``85O`` or ``about 850``."""
    return isinstance(cell, str) and bool(_REMARK.fullmatch(cell) or _LETTERS.match(cell))


def tells_of_no_count(cell: Cell) -> bool:
    return bool(_LETTERS.match(str(cell)) or (is_remark(cell) and _NO_COUNT.match(str(cell))))


def is_spreadsheet_error(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("#") and cell.endswith(("!", "?"))


def has_footnote(cell: Cell) -> bool:
    return (
        isinstance(cell, str)
        and cell != ""
        and (cell[-1] in _FOOTNOTE or bool(not cell[-1].isdigit() and _LETTERS.search(cell)))
    )


def is_percent(cell: Cell) -> bool:
    return (
        isinstance(cell, str)
        and "%" in cell
        and _LETTERS.sub("", cell).rstrip(_FOOTNOTE + SPACES).endswith("%")
    )


def _bare(text: str) -> str:
    return _LETTERS.sub("", text).rstrip(_FOOTNOTE + SPACES).removesuffix("%").strip(SPACES).replace("−", "-")


def to_number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's value, with ``20%`` as 0.2; NaN if it is missing, and None if it is unreadable."""
    if isinstance(cell, float):
        value = cell
    elif not cell:
        return math.nan
    elif cell.isascii() and (cell.replace(".", "", 1) if decimal == "." else cell).isdigit():
        value = float(cell)
    elif is_missing(cell):
        return math.nan
    else:
        text = _bare(cell)
        # A workbook's percentages come in exponent form, with a point whatever the language.
        mark = "." if cell.endswith("%") and "e" in text and "," not in text else decimal
        if not _NUMBERS[mark].fullmatch(text):
            return None
        value = float(text.translate(_PLAIN[mark])) / (100 if is_percent(cell) else 1)
    return value if math.isfinite(value) else None


def same_value(first: Cell, second: Cell) -> bool:
    return first == second or (to_number(first) is not None and to_number(first) == to_number(second))


def with_point(cell: Cell, decimal: str) -> Cell:
    """The cell as it would be written with a decimal point."""
    if decimal == "." or isinstance(cell, float) or to_number(cell, decimal) is None or is_missing(cell):
        return cell
    return cell if cell.endswith("%") and "," not in cell else cell.translate(_PLAIN[decimal])


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not is_missing(cell) and (to_number(cell) is not None or to_number(cell, ",") is not None)


@lru_cache(maxsize=1024)
def plain_year(cell: Cell) -> int | None:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and 0 <= cell <= 9999 else None
    if _EXPONENT.fullmatch(cell):
        return plain_year(float(cell.replace(",", ".")))
    match = _YEAR.fullmatch(cell)
    return int(re.sub(r"\D", "", match[1])) if match else None


def to_year(cell: Cell) -> int | None:
    """A year, also from ``2015a``, the season ``2015/16`` or a date."""
    if (year := plain_year(cell)) is not None or isinstance(cell, float):
        return year
    if match := _MARKED_YEAR.fullmatch(cell) or _DATE.fullmatch(cell):
        return int(match[1])
    if (match := _SEASON.fullmatch(cell)) and str(int(match[1]) + 1).endswith(match[2]):
        return int(match[1])
    return None


def decimal_mark(grid: Grid, rows: list[Row], used: Iterable[int]) -> tuple[str, list[str]]:
    """The table's decimal mark, and a note if it was assumed.

    ``0,25`` and ``1,234.5`` can be read in only one way, and settle how ``1,234`` and ``1.234`` are read.
    """
    needed = set(used)
    votes: Counter[str] = Counter()
    unsure: list[tuple[int, int, str]] = []
    # The largest number in each column that has no mark.
    unmarked: dict[int, float] = {}
    for line, cells in rows:
        for position, cell in enumerate(cells):
            if not isinstance(cell, str) or not cell:
                continue
            if cell.isascii() and cell.isdigit():
                unmarked[position] = max(unmarked.get(position, 0), float(cell))
            elif cell[-4:-3] != "." and cell.replace(".", "", 1).isdigit():
                # The commonest case, spared the patterns.
                votes["."] += 1
            elif "." in cell or "," in cell:
                text = _bare(cell)
                marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                elif marks and position in needed:
                    unsure.append((line, position, text))
    mark = "," if votes[","] > votes["."] else "."
    if not unsure:
        return mark, []

    points = [cell for cell in unsure if "." in cell[2]]
    if mark == ",":
        # One slip such as 1,23 must not turn a column of thousands into decimals.
        settled = votes[","] >= (max(2, len(unsure) - len(points)) if grid.delimiter == "," else 2)
    elif votes["."]:
        settled = votes["."] >= 2 or grid.delimiter != ";"
    else:
        # 12.300 or 1.234 beside a bare 715 is how thousands are written, not decimals.
        grouped = any(
            position in unmarked and (text.endswith("0") or 1000 > unmarked[position] > 50 * float(text) > 0)
            for _, position, text in points
        )
        # Where commas do not part the cells, they may be the decimal mark.
        customary = grid.delimiter in (",", None) if points else grid.delimiter != ";"
        settled = customary and not grouped and len(points) in (0, len(unsure))
    line, _, text = (points or unsure)[0]
    if not settled:
        raise DataError(
            RowPlace(f"{grid.source}, row {line}"),
            f": the mark in {quote(text)} could be a decimal mark or a thousands separator.",
            Remedy(
                "Give the file's decimal mark as ",
                Setting("decimal", "."),
                " or ",
                Setting("decimal", ","),
                ".",
            ),
        )
    if votes[mark] or grid.delimiter == ",":
        return mark, []
    return mark, [
        Note(
            "reading",
            f"Numbers such as {quote(text)} were read with a decimal point ({to_number(text):g}).",
            Remedy("If the table has decimal commas, give ", Setting("decimal", ","), "."),
        )
    ]
