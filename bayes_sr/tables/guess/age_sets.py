"""Sets of columns whose headers read as ages, and the total age of each."""

from collections.abc import Container, Iterable
from dataclasses import replace

from bayes_sr.core.errors import DataError
from bayes_sr.core.notes import Note
from bayes_sr.tables.parse import words
from bayes_sr.tables.parse.age_headers import Age, AgeBlock, AgeHeader, age_header, are_plain
from bayes_sr.tables.parse.cells import is_number, is_remark, is_spreadsheet_error
from bayes_sr.tables.parse.grid import quote
from bayes_sr.tables.parse.table import HeadedTable

Headers = dict[int, AgeHeader]

_LONGEST_IN_FRESH_WATER = 4


def find_sets(table: HeadedTable, taken: Container[int]) -> list[AgeBlock]:
    """Every set of two or more columns whose headers differ only in an age. Young fish are in none."""
    found = {}
    for position, label in enumerate(table.labels):
        if position not in taken and not is_spreadsheet_error(label) and (header := age_header(label)):
            cells = [] if table.numeric[position] else table.entries(position)
            is_filled = any(map(is_number, cells)) or (len(cells) <= 2 and all(map(is_remark, cells)))
            if is_filled and not table.says(position).words & words.JUVENILES:
                found[position] = header
    for position, label in enumerate(table.labels):
        is_error = (is_spreadsheet_error(label) or label.upper() == "#N/A") and position not in taken
        if is_error and table.numeric[position] and found.keys() & {position - 1, position + 1}:
            raise DataError(
                f"{table.grid.source}: the header of column {position + 1}, among the ages, is the "
                f"spreadsheet error {quote(label)}. Type that column's age in its place, as text such as "
                "'age 4' or 'age 1.3'."
            )
    groups = _with_lone_headers(_families(found))
    return [_block(table, group) for group in groups if len(group) > 1 and _could_be_ages(group)]


def named_set(table: HeadedTable, positions: list[int]) -> AgeBlock:
    if not (found := {i: header for i in positions if (header := age_header(table.labels[i]))}):
        raise DataError(f"{table.grid.source}: found no age in the header {table.listing(positions[:1])}.")
    if len({header.at_sea for header in found.values()}) > 1:
        raise DataError(
            f"{table.grid.source}: only some of {table.listing(list(found))} are in sea winters. Write "
            "every age's header in the same way."
        )
    block = _block(table, _with_zeros(found))
    return replace(block, is_explicit=True, unaged=tuple(i for i in positions if i not in found))


def _with_zeros(found: Headers) -> Headers:
    """A spreadsheet shows the age 1.0 as 1. Beside 4, a 3 is a total age."""
    mended, singles = dict(found), {h.age.first for h in found.values() if h.age.second is None}
    for position, header in found.items():
        near = [found[i] for i in (position - 1, position + 1) if i in found]
        marks = [other.age.separator for other in near if other.family == header.family]
        if header.age.second is None and marks and all(marks) and set(range(header.age.first, 5)) - singles:
            mended[position] = replace(header, age=Age(header.age.first, marks[0], 0))
    return mended


def _has_age(group: Headers, header: AgeHeader) -> bool:
    return any((other.age, other.pooled) == (header.age, header.pooled) for other in group.values())


def _families(found: Headers) -> list[Headers]:
    """Sets of columns whose headers differ only in the age."""
    groups: list[Headers] = []
    latest: dict[tuple[str, bool, bool], Headers] = {}
    for position, header in _with_zeros(found).items():
        group = latest.get(key := (header.family, header.age.separator is not None, header.at_sea))
        if group is None or _has_age(group, header):
            groups.append(group := {})
            latest[key] = group
        group[position] = header
    return groups


def _with_lone_headers(groups: list[Headers]) -> list[Headers]:
    """Give a lone header to the set beside it, since a heading over a set joins only one of its headers."""
    owner = {position: group for group in groups for position in group}
    for group in (group for group in groups if len(group) == 1):
        ((position, header),) = group.items()
        for host in (owner[i] for i in (position + 1, position - 1) if i in owner):
            first, age = host[min(host)], header.age
            if age.separator == "-" and not first.age.separator and age.first < (age.second or 0):
                # Among total ages, 6-7 is two of them.
                header = replace(header, age=Age(age.first), pooled=(Age(age.second or 0),))
            is_alike = (
                are_plain(header.classes - first.classes - {"unknown"}) and header.at_sea == first.at_sea
            )
            is_set = len(host) > 1 or not (first.family and header.family) or first.family == header.family
            is_next = min(abs(age.first - other.age.first) for other in host.values()) <= 1
            fits = is_next or first.age.separator or age.separator
            if is_alike and is_set and fits and not (_has_age(host, header) or header.family.isdigit()):
                host[position], owner[position] = replace(header, classes=header.classes - {"unknown"}), host
                group.clear()
                break
    return [dict(sorted(group.items())) for group in groups if group]


def _pairs(headers: Iterable[AgeHeader]) -> list[tuple[int, int]]:
    return [(header.age.first, header.age.second) for header in headers if header.age.second is not None]


def _could_be_ages(group: Headers) -> bool:
    """x1 and x2 are not ages, and neither are the percentiles recruit20, recruit50 and recruit80."""
    headers = list(group.values())
    if not any(header.age.separator for header in headers) and _notation(headers) == "European":
        return max(_pairs(headers))[0] <= _LONGEST_IN_FRESH_WATER
    return all(
        h.age.second is not None or h.age.first > 1 or h.classes & {"age", "recruits"} for h in headers
    )


def _notation(headers: list[AgeHeader]) -> str | None:
    pairs, separators = _pairs(headers), {header.age.separator for header in headers}
    if len(pairs) < len(headers) and separators == {None}:
        return None
    youngest = 3 if separators & {".", ","} else 2
    if all(a >= b >= 1 and a >= youngest for a, b in pairs) and max(a for a, _ in pairs) >= 4:
        return "Gilbert-Rich"
    return "European"


def _total_age(age: Age, notation: str | None) -> int:
    """European 1.3 is one winter in fresh water and three at sea, after one in the gravel: age 5.

    Gilbert-Rich 5_2 is age 5, gone to sea in its second year. Among single digits, 10 is ten.
    """
    if age.second is None or notation == "Gilbert-Rich":
        return age.first
    return age.first + age.second + 1 if notation else 10 * age.first + age.second


def _mended(group: Headers) -> Headers:
    """Undo what a number format does to ages: 3 and 4 become 3.0 and 4.0, and 03 beside 12 becomes 3."""
    ages = [header.age for header in group.values()]
    if all(age.separator in (".", ",") and age.second == 0 for age in ages):
        return {position: replace(header, age=Age(header.age.first)) for position, header in group.items()}
    singles = [age.first for age in ages if age.second is None]
    if singles and len(singles) < len(ages) and max(singles) < 7 and not any(age.separator for age in ages):
        return {
            position: replace(header, age=Age(0, None, header.age.first))
            if header.age.second is None
            else header
            for position, header in group.items()
        }
    return group


def _block(table: HeadedTable, group: Headers) -> AgeBlock:
    group = _mended(group)
    headers, notes = list(group.values()), []
    notation = _notation(headers)
    ages, names = {}, {}
    for position, header in group.items():
        pool = {_total_age(age, notation) for age in (header.age, *header.pooled)}
        ages[position] = min(pool)
        if notation and header.age.second is not None and not header.pooled:
            fresh = header.age.first if notation == "European" else header.age.second - 1
            names[position] = f"{fresh}.{ages[position] - fresh - 1}"
        if header.pooled:
            text = f"{quote(table.headers[position])} was taken as age {min(pool)}"
            notes.append(Note("reading", text + (", the youngest that it pools." if len(pool) > 1 else ".")))
    if notation:
        last = max(ages, key=lambda position: ages[position])
        text = f"Ages are in {notation} notation: {quote(table.headers[last])} is age {ages[last]}."
        notes.insert(0, Note("reading", text))
    classes = frozenset().union(*(header.classes for header in headers))
    is_explicit = "age" in classes or any(header.age.separator or not header.family for header in headers)
    return AgeBlock(ages, classes, is_explicit, tuple(notes), (), names, all(h.at_sea for h in headers))
