"""Text files: their encoding, and the ways in which their lines might part into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note

# The last two are runs of spaces: two or more first, since headers may hold single ones.
DELIMITERS = ("\t", ";", ",", "|", "  ", " ")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SPACED = {"  ": re.compile(r"\S+(?: \S+)*"), " ": re.compile(r'"[^"]*"|\S+')}
_DATA_LINE = re.compile(r"\n[^\n]{0,200}?\b\d{4}\"?\s?[,;\t|]\s?\"?\d")
# Those of the countries that count salmon come first, since a short text fits several equally well.
_CODE_PAGES = ("cp1251", "cp932", "cp949", "gb18030", "cp1250", "cp850", "mac_roman")
_SAMPLE_BYTES = 100_000


def decode(source: str, data: bytes, encoding: str | None) -> tuple[str, str | None, list[str]]:
    """The text, with newlines; its encoding, unless that showed for itself; and a note if it was a guess."""
    notes: list[str] = []
    stated = encoding
    if encoding is None and data.startswith(codecs.BOM_UTF8):
        # Marked as UTF-8, but a later edit may have left bytes that are not.
        mended = data.decode("utf-8", "replace").encode()
        if mended != data:
            notes.append(
                Note(
                    "detail",
                    "Some letters are not valid UTF-8, and were replaced by a question mark in a diamond.",
                )
            )
        data = mended
    encoding = encoding or _marked_encoding(data)
    if encoding is None and b"\0" not in data.rstrip(b"\0"):
        encoding = "utf-8"
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            encoding = stated = _legacy_encoding(data)
            notes.append(
                Note(
                    "detail",
                    f"The file is not UTF-8, and was read as {encoding}.",
                    Remedy("If names look wrong, give ", Setting("encoding"), "."),
                )
            )
    if encoding is None:
        raise DataError(f"{source} is neither text nor an .xlsx workbook. Save it as CSV or .xlsx.")
    try:
        text = data.decode(encoding)
    except (LookupError, TypeError):
        raise DataError(
            "Unknown ", named("encoding"), f" {encoding!r}. Usual ones are utf-8, cp1252 and utf-16."
        ) from None
    except UnicodeError:
        raise DataError(
            f"{source} is not valid {encoding} text. Save it as UTF-8.",
            Remedy("Or give ", Setting("encoding"), "."),
        ) from None
    # Old DOS programs end a file with control-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n"), stated, notes


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows by a zero in every other byte.
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_encoding(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about a code page, and would drown the few words that do.
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", data[: 10 * _SAMPLE_BYTES])))
    # A few accents or dashes cannot tell Western code pages apart, so the commonest is taken. Other
    # alphabets show as runs of high bytes.
    if not re.search(rb"[\x80-\xff]{4}", words) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    matches = from_bytes(words[:_SAMPLE_BYTES], cp_isolation=list(_CODE_PAGES))
    best = min(matches, key=lambda m: (round(m.chaos, 1), _CODE_PAGES.index(m.encoding)), default=None)
    return "latin-1" if best is None else best.encoding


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
