"""Text files: their encoding, and the ways in which their lines might part into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from charset_normalizer import from_bytes

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note

# The last two are runs of spaces: two or more first, since headers may hold single ones.
DELIMITERS = ("\t", ";", ",", "|", "  ", " ")

_SPACED = {"  ": re.compile(r"\S+(?: \S+)*"), " ": re.compile(r'"[^"]*"|\S+')}
_DATA_LINE = re.compile(r"\n[^\n]{0,200}?\b\d{4}\"?\s?[,;\t|]\s?\"?\d")
# A table has too few words to tell code pages apart: offered more, the library takes French for Japanese.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
# Any bytes pass for cp1252, but no Western word has four accented letters in a row.
_ANOTHER_ALPHABET = re.compile("[¡-ÿ]{4}")
_SAMPLE_BYTES = 100_000


def decode(source: str, data: bytes, encoding: str | None) -> tuple[str, str | None, list[str]]:
    """The text, with newlines; its encoding, unless that showed for itself; and a note if it was a guess."""
    notes: list[str] = []
    if encoding is not None:
        text = _decoded_as(source, data, encoding)
    else:
        # A file that is marked as UTF-8 may have been edited since in cp1252.
        data = data.removeprefix(codecs.BOM_UTF8)
        # A recipe's line that names its table's encoding must not be taken for the recipe's own.
        found = from_bytes(data, cp_isolation=_ENCODINGS, preemptive_behaviour=False).best()
        if found is None or (found.encoding == "cp1252" and _ANOTHER_ALPHABET.search(str(found))):
            raise DataError(
                f"{source} is neither text in Unicode or a Western code page, nor an .xlsx workbook. Save it "
                "as CSV in UTF-8, or as .xlsx.",
                Remedy("Or give its ", named("encoding"), ", such as cp1251 or cp932."),
            )
        text = str(found)
        if found.encoding == "cp1252":
            encoding, remedy = found.encoding, Remedy("If names look wrong, give ", Setting("encoding"), ".")
            notes.append(Note("detail", f"The file is not UTF-8, and was read as {encoding}.", remedy))
    # Old DOS programs end a file with control-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n"), encoding, notes


def _decoded_as(source: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except (LookupError, TypeError):
        raise DataError(
            "Unknown ", named("encoding"), f" {encoding!r}. Usual ones are utf-8, cp1252 and utf-16."
        ) from None
    except UnicodeError:
        raise DataError(
            f"{source} is not valid {encoding} text. Save it as UTF-8.",
            Remedy("Or give ", Setting("encoding"), "."),
        ) from None


def split(source: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells."""
    if delimiter in _SPACED:
        yield from _split_spaced(text, _SPACED[delimiter])
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_DATA_LINE.search(cell) for cell in cells):
                raise DataError(f"{source}, row {line}: a quotation mark opens and swallows the rows below.")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{source}, row {line}: {error}. Is a quotation mark left open?") from None


def _split_spaced(text: str, token: re.Pattern[str]) -> Iterator[tuple[int, list[str]]]:
    spans = _aligned_columns(text[:_SAMPLE_BYTES], token)
    for line, content in enumerate(io.StringIO(text), start=1):
        found = list(token.finditer(content.expandtabs()))
        cells = [match.group().strip('"') for match in found]
        if 0 < len(found) < len(spans):
            # Only its place on the line tells which column a short row's cell belongs to.
            under = [[i for i, (a, b) in enumerate(spans) if m.start() < b and a < m.end()] for m in found]
            if all(len(places) == 1 for places in under) and len({p[0] for p in under}) == len(found):
                placed = {places[0]: cell for places, cell in zip(under, cells, strict=True)}
                cells = [placed.get(position, "") for position in range(len(spans))]
        yield line, cells


def _aligned_columns(text: str, token: re.Pattern[str]) -> list[tuple[int, int]]:
    """Where on the line each column lies, if the full rows of numbers line up."""
    rows = []
    for content in text.expandtabs().split("\n"):
        found = list(token.finditer(content))
        if 2 * sum(match.group()[-1].isdigit() for match in found) > len(found):
            rows.append([match.span() for match in found])
    widths = [width for width, count in Counter(map(len, rows)).items() if count >= 2]
    full = [row for row in rows if len(row) == max(widths, default=0)]
    spans = [(min(a for a, _ in cells), max(b for _, b in cells)) for cells in zip(*full, strict=True)]
    return spans if all(spans[i][1] < spans[i + 1][0] for i in range(len(spans) - 1)) else []
