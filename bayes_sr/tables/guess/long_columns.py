"""The columns that make a table long: they say which quantity, age or fishery a row is of."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.recipe import LongForm
from bayes_sr.tables.apply.long_form import gather, varies
from bayes_sr.tables.guess.names import FEWEST_REPEATS, count_repeats, label_columns, name_columns
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.age_headers import age_header, is_age
from bayes_sr.tables.parse.cells import decimal_mark, is_missing, to_year
from bayes_sr.tables.parse.grid import cell_text
from bayes_sr.tables.parse.groups import Group, group_rows
from bayes_sr.tables.parse.headers import COUNTS, is_amount, meaning
from bayes_sr.tables.parse.table import HeadedTable

_FRESH = {"fresh", "freshwater", "fw", "f", "river", "smolt"}
_OCEAN = {"ocean", "marine", "mar", "sea", "sw", "salt", "saltwater", "o"}
_AGE_WORDS = {"age", "ages", "winters", "euro", "european"}
_AGE_ASIDES = {"class", "group", "total", "water", "at", "return", "years", "in", "gilbert", "rich", "gr"}
_PARTS = {"gear", "fishery", "fisheries", "sector", "fleet", "sex"}
_MOST_LABELS = 300
_OLDEST = 30


@dataclass(frozen=True)
class Classes:
    """The columns that divide a year's fish.

    Attributes
    ----------
    ages
        A column of ages, or those of freshwater and of ocean age.
    years
        The columns of brood year and return year, if the table has both.
    parts
        Columns such as gear or sex, whose rows add up.
    """

    ages: tuple[int, ...] = ()
    years: tuple[int, ...] = ()
    parts: tuple[int, ...] = ()

    @property
    def positions(self) -> list[int]:
        return [*self.ages, *self.years, *self.parts]


def named_columns(table: HeadedTable, options: Options, role: str) -> list[int]:
    """Those of the role's columns that this table has. One of several joined tables need not have any."""
    return [
        found[0] for name in table.spelled_out(options.named.get(role, [])) if (found := table.find(name))
    ]


def long_form(table: HeadedTable, options: Options) -> LongForm | None:
    """How to gather the table's rows, if it has several for a year."""
    classes = find_classes(table, options)
    quantity = find_quantity(table, options, classes)
    if quantity is None and not divides_years(table, options, classes):
        return None
    amounts = [i for i, label in enumerate(table.labels) if is_amount(label)]
    settle_decimal(table, options, [*amounts, *(quantity or ())])
    within = [*classes.positions, *(quantity or ())[:1]]
    names = name_columns(table, options, within)
    stocks = group_rows(table, names)
    year = _gathering_year(table, options, classes, stocks, quantity is not None)
    others = [i for i, label in enumerate(table.labels) if label and i not in (year, *names, *within)]
    totalled = [i for count in COUNTS for i in named_columns(table, options, count)]
    if quantity:
        counts = [
            quantity[1],
            *(i for i in others if meaning(table.labels[i]).role in ("cv", "se", "variance")),
        ]
    else:
        groups = gather(stocks, year)
        varied = [i for i in others if table.numeric[i] and varies(groups, i)]
        counts = _measures(table, varied, [*totalled, *named_columns(table, options, "value")])
    units = [label for label in table.labels if quantity and label.casefold() in ("unit", "units")]
    return LongForm(
        gather_by=table.name(year),
        counts=table.names(counts),
        stock=table.names(names),
        quantity=table.name(quantity[0]) if quantity else None,
        unit=units[0] if units else None,
        age=table.names(classes.ages),
        sea_winters=len(classes.ages) == 1 and _are_sea_winters(table, classes.ages[0]),
        both_years=table.names(classes.years),
        parts=table.names(classes.parts),
        totalled=table.names(totalled),
    )


def settle_decimal(table: HeadedTable, options: Options, values: Iterable[int]) -> None:
    """Record the decimal mark of a table that is to be reshaped. ``values`` are columns that hold counts."""
    if table.rebuilt:
        return
    if not (mark := options.decimal):
        given = [i for role in options.named for i in named_columns(table, options, role)]
        roles = [i for i, label in enumerate(table.labels) if meaning(label).role or age_header(label)]
        mark, notes = decimal_mark(table.grid, table.rows, {*given, *roles, *values} - {table.year})
        table.notes += notes
    table.record(decimal=mark)


def _gathering_year(
    table: HeadedTable, options: Options, classes: Classes, stocks: dict[str, Group], has_quantity: bool
) -> int:
    """With both kinds of year, rows become broods, unless they hold counts that are by return year."""
    if not classes.years or named_columns(table, options, "year"):
        return table.year
    brood, back = classes.years
    by_brood = gather(stocks, brood)
    yearly = [
        i for i, label in enumerate(table.labels) if meaning(label).role in ("spawners", "run", "catch")
    ]
    return back if has_quantity or any(varies(by_brood, position) for position in yearly) else brood


def _measures(table: HeadedTable, varied: list[int], given: list[int]) -> list[int]:
    """Of the numbers that differ among a year's rows, those that count fish."""
    labels = table.labels
    found = [
        i
        for i in varied
        if i in given
        or meaning(labels[i]).role in (*COUNTS, "age_sample_size")
        or is_amount(labels[i])
        or is_age(f"{labels[i]} 4")
    ]
    return found or (varied if len(varied) == 1 else [])


def _are_sea_winters(table: HeadedTable, position: int) -> bool:
    headers = [age_header(cell_text(cell)) for cell in set(table.entries(position))]
    is_headed = meaning(table.labels[position]).words & _OCEAN and not any(
        h and h.age.second for h in headers
    )
    return bool(is_headed) or any(header.at_sea for header in headers if header)


def find_classes(table: HeadedTable, options: Options) -> Classes:
    taken = {table.year, *named_columns(table, options, "stock")}
    words = {i: meaning(label).words for i, label in enumerate(table.labels) if i not in taken}
    ages = named_columns(table, options, "age")
    if "age" not in options.named:

        def aged(kind: set[str]) -> list[int]:
            return [
                i
                for i, found in words.items()
                if found & _AGE_WORDS
                and found <= _AGE_WORDS | _AGE_ASIDES | kind
                and (not kind or found & kind)
            ][:1]

        fresh, ocean = aged(_FRESH), aged(_OCEAN)
        ages = (
            [*fresh, *ocean]
            if fresh and ocean
            else aged(set()) or [i for i in ocean if _are_sea_winters(table, i)]
        )
    parts = [i for i, found in words.items() if found & _PARTS and found <= _PARTS | {"type", "name"}]
    return Classes(tuple(ages), _both_years(table), tuple(parts))


def _both_years(table: HeadedTable) -> tuple[int, ...]:
    found = {i: says for i, label in enumerate(table.labels) if (says := meaning(label)).role == "year"}
    broods = sorted((i for i in found if "brood" in found[i].classes), key=lambda i: found[i].rank)
    # Not the year of an assessment, for one.
    others = [
        i
        for i, says in found.items()
        if i not in broods and (not says.qualifiers or "return" in says.classes)
    ]
    for brood, back in product(broods[:1], others):
        pairs = {(to_year(cells[brood]), to_year(cells[back])) for _, cells in table.rows}
        ages = [b - a for a, b in pairs if a is not None and b is not None]
        if 2 * sum(0 < age <= _OLDEST for age in ages) > len(ages):
            return brood, back
    return ()


def divides_years(table: HeadedTable, options: Options, classes: Classes) -> bool:
    """Whether a stock has several rows for a year, which the classes and nothing else tell apart."""
    if not classes.positions:
        return False
    labels = [*named_columns(table, options, "stock"), *label_columns(table, options)]
    if table.rebuilt:
        labels = table.rebuilt.names
    keys = [table.years] + [
        table.column(i)
        for i in labels
        if i not in classes.positions
        # Another spelling of the age is no name of a stock.
        and (
            meaning(table.labels[i]).role == "stock"
            or not all(is_age(cell_text(c)) for c in set(table.entries(i)))
        )
    ]
    before = count_repeats(keys)
    return (
        before >= FEWEST_REPEATS
        and 2 * count_repeats([*keys, *map(table.column, classes.positions)]) < before
    )


def find_quantity(table: HeadedTable, options: Options, classes: Classes) -> tuple[int, int] | None:
    """The column that names each row's quantity, such as escapement or catch, and the one with its value."""
    numbers = [
        i
        for i, is_numeric in enumerate(table.numeric)
        if is_numeric and i != table.year and i not in classes.positions
    ]
    found = named_columns(table, options, "quantity")
    if "quantity" not in options.named and not any(meaning(table.labels[i]).role in COUNTS for i in numbers):
        scores = {i: _counts_named(table, i) for i, is_numeric in enumerate(table.numeric) if not is_numeric}
        found = [max(scores, key=lambda i: scores[i])] if any(scores.values()) else []
        if table.layouts[0].years_across and not found:
            found = [i for i in scores if meaning(table.labels[i]).role != "stock"][:1]
    if not found or not numbers:
        return None
    values = named_columns(table, options, "value") or [i for i in numbers if is_amount(table.labels[i])]
    values = values or [i for i in numbers if table.labels[i] and meaning(table.labels[i]).role is None]
    if len(values) == 1:
        return found[0], values[0]
    if "quantity" not in options.named and count_repeats([table.years]) < FEWEST_REPEATS:
        return None
    raise DataError(
        f"{table.grid.source}: {table.listing(found)} names each row's quantity, but its value "
        f"could be in {table.listing(values or numbers)}.",
        Remedy("Choose with ", column("value"), "."),
        Remedy("If the table has a column for each quantity, give ", column("quantity", None), "."),
    )


def _counts_named(table: HeadedTable, position: int) -> int:
    """How many different counts a column's entries name."""
    entries = set(table.column(position))
    if len(entries) > _MOST_LABELS or meaning(table.labels[position]).role == "stock":
        return 0
    said = [meaning(cell_text(cell)) for cell in entries if not is_missing(cell)]
    counts = [says for says in said if says.role in COUNTS]
    roles = {says.role for says in counts}
    # "Spring run" and "Fall run" are names, and a comment may mention the catch.
    return len(roles) if len(roles) > 1 or any(not says.qualifiers for says in counts) else 0
