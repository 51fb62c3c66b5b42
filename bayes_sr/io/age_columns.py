"""Which columns are ages, and the total age of each."""

from dataclasses import dataclass

from bayes_sr.errors import DataError
from bayes_sr.io.cells import is_missing, is_number, is_percent
from bayes_sr.io.grid import listing, quote
from bayes_sr.io.headers import AgeHeader, age_header
from bayes_sr.io.layout import Table
from bayes_sr.io.options import Options
from bayes_sr.io.roles import Roles, locate
from bayes_sr.notes import Note


@dataclass(frozen=True)
class AgeColumns:
    """The total age of each column, by position, and the classes of the words in their headers."""

    ages: dict[int, int]
    classes: frozenset[str]
    notes: list[str]


def find_age_columns(table: Table, roles: Roles, options: Options) -> AgeColumns | None:
    notes: list[str] = []
    if "ages" in options.named:
        block = {}
        for name in options.named["ages"]:
            position = locate(table, "ages", name)
            if (header := age_header(table.labels[position], strict=False)) is None:
                raise DataError(f"{table.grid.source}: found no age in the header {quote(name)}.")
            block[position] = header
    else:
        blocks = _blocks(table, set(roles.positions.values()))
        counted = [block for block in blocks if not _are_shares(table, block)]
        best = counted or blocks
        if len(best) > 1 and "recruits" not in roles.positions:
            firsts = listing(table.headers[min(block)] for block in best)
            raise DataError(
                f"{table.grid.source} has several sets of age columns, starting at {firsts}. List the ones "
                "to use with columns={'ages': [HEADER, ...]} (--column ages=HEADER for each)."
            )
        block = best[0] if best else {}
    if not block:
        return None
    ages, notation = _total_ages(block)
    if min(ages.values()) < 1:
        raise DataError(f"{table.grid.source}: fish cannot return at age 0, as the age columns have it.")
    if notation:
        last = max(ages, key=lambda position: ages[position])
        notes.append(
            Note(
                "reading",
                f"Ages are in {notation} notation: {quote(table.headers[last])} is age {ages[last]}.",
            )
        )
    return AgeColumns(ages, frozenset().union(*(header.classes for header in block.values())), notes)


def _blocks(table: Table, taken: set[int]) -> list[dict[int, AgeHeader]]:
    """Sets of two or more columns whose headers differ only in the age."""
    found = {
        i: header for i, label in enumerate(table.labels) if i not in taken and (header := age_header(label))
    }
    blocks: list[dict[int, AgeHeader]] = []
    latest: dict[tuple[str, bool], dict[int, AgeHeader]] = {}
    for position, header in found.items():
        cells = [cell for cell in table.column(position) if not is_missing(cell)]
        if cells and not any(map(is_number, cells)):
            continue
        beside = [
            found[i] for i in (position - 1, position + 1) if i in found and found[i].family == header.family
        ]
        if header.second is None and header.first <= 3 and beside and all(h.separator for h in beside):
            # A spreadsheet shows the age 1.0 as 1.
            header = AgeHeader(header.family, header.first, beside[0].separator, 0, header.classes)
        family = header.family
        if position - 1 not in found and (after := found.get(position + 1)) and not after.family:
            # A heading over a block, such as "Return by age", joins only the first of its headers.
            family = ""
        block = latest.get(key := (family, header.separator is not None))
        if block is None or any((h.first, h.second) == (header.first, header.second) for h in block.values()):
            blocks.append(block := {})
            latest[key] = block
        block[position] = header
    # x1 and x2 are not ages.
    return [
        block
        for block in blocks
        if len(block) > 1
        and all(
            h.second is not None or h.first > 1 or h.classes & {"age", "recruits"} for h in block.values()
        )
    ]


def _are_shares(table: Table, block: dict[int, AgeHeader]) -> bool:
    if any(header.classes & {"percent", "share"} for header in block.values()):
        return True
    return any(is_percent(cell) for position in block for cell in table.column(position))


def _total_ages(block: dict[int, AgeHeader]) -> tuple[dict[int, int], str | None]:
    """Total ages, and the name of the notation if they had to be worked out.

    European 1.3 is one winter in fresh water and three at sea, after one in the gravel: age 5. Gilbert-Rich
    5_2 is age 5, gone to sea in its second year.
    """
    pairs = [(header.first, header.second) for header in block.values() if header.second is not None]
    if len(pairs) < len(block) and not any(header.separator for header in block.values()):
        # Among single digits, 10 is ten.
        return {i: h.first if h.second is None else 10 * h.first + h.second for i, h in block.items()}, None
    youngest = 3 if any(header.separator in (".", ",") for header in block.values()) else 2
    if all(a >= b >= 1 and a >= youngest for a, b in pairs) and max(a for a, _ in pairs) >= 4:
        return {position: header.first for position, header in block.items()}, "Gilbert-Rich"
    return {i: h.first if h.second is None else h.first + h.second + 1 for i, h in block.items()}, "European"
