"""What tells a table's rows apart: the names of stocks, and in long form a quantity, an age or a fishery."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, product

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.recipe import LongForm
from bayes_sr.tables.apply.long_form import gather, varies
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.age_headers import age_header, is_age
from bayes_sr.tables.parse.cells import decimal_mark, is_missing, to_year
from bayes_sr.tables.parse.grid import cell_text
from bayes_sr.tables.parse.groups import Group, filled, group_rows, is_merged
from bayes_sr.tables.parse.headers import COUNTS, is_amount, meaning
from bayes_sr.tables.parse.table import HeadedTable

# Rows that differ in these are of different stocks, even if they share no year.
_SPECIES = {"species", "sp", "spp"}
_SERIES = {"river", "system", "stream", "creek", "watershed", "lake", "race", "run", "timing", "season"}
# A column of numbers tells stocks apart only under such a header.
_NUMBERED = {"id", "code", "cuid", "version", "scenario", "variant", "series", "assessment"}
_NUMBERED |= {"area", "district"}
# Fewer repeated years than this are more likely slips than a second stock.
_FEWEST_REPEATS = 3
# Trying each of these against the rest takes time as their square.
_MOST_LABELS = 20
_FRESH = {"fresh", "freshwater", "fw", "f", "river", "smolt"}
_OCEAN = {"ocean", "marine", "mar", "sea", "sw", "salt", "saltwater", "o"}
_AGE_WORDS = {"age", "ages", "winters", "euro", "european"}
_AGE_ASIDES = {"class", "group", "total", "water", "at", "return", "years", "in", "gilbert", "rich", "gr"}
_AGE_ASIDES |= {"tot", "ttl"}
_PARTS = {"gear", "fishery", "fisheries", "sector", "fleet", "sex"}
_MOST_QUANTITIES = 300
_OLDEST = 30


def counts_spawners(table: HeadedTable, position: int, options: Options) -> bool:
    """Whether a column "Stock" is the spawners: no other is, and its numbers are not those of stocks."""
    if (
        meaning(table.labels[position]).classes - {"neutral", "mass"} != {"stock"}
        or not table.numeric[position]
    ):
        return False
    others = [i for i, label in enumerate(table.labels) if meaning(label).role == "spawners"]
    if "spawners" in options.named or any(table.numeric[i] for i in others):
        return False
    cells = table.entries(position)
    distinct = len(set(cells))
    if 3 * distinct > len(cells):
        return True
    # Rounded counts repeat too. But a stock's number fills a block of rows, or tells a year's rows apart.
    texts = [table.column(i) for i, is_numeric in enumerate(table.numeric) if not is_numeric]
    return sum(1 for _ in groupby(cells)) > distinct and _repeats([table.years, *texts]) < _FEWEST_REPEATS


def _label_columns(table: HeadedTable, options: Options) -> list[int]:
    """The columns that could name stocks, likeliest first: they hold a few labels, each many times."""
    named = {
        i for names in options.named.values() for name in table.spelled_out(names) for i in table.find(name)
    }
    ranks = {}
    for position, label in enumerate(table.labels):
        says, is_numeric = meaning(label), table.numeric[position]
        if position == table.year or position in named or not label:
            continue
        if says.role == "stock" and not counts_spawners(table, position, options):
            rank = says.rank
        elif says.role in ("use", "omit") or (is_numeric and not says.words & _NUMBERED):
            continue
        else:
            rank = 5 if says.words & (_SPECIES | _SERIES) else 6
        labels = set(table.column(position))
        distinct = sum(not is_missing(cell) for cell in labels)
        # One label throughout names a stock only under a stock's header.
        is_useful = distinct and (rank < 4 or len(labels) > 1)
        if is_useful and (2 * distinct <= len(table.rows) or (rank < 5 and not is_numeric)):
            ranks[position] = (is_numeric, rank)
    return sorted(ranks, key=lambda position: ranks[position])[:_MOST_LABELS]


def name_columns(table: HeadedTable, options: Options, within: Sequence[int] = ()) -> list[int]:
    """The columns that together name stocks. In long form, a stock's rows also differ ``within``."""
    if table.rebuilt:
        return table.rebuilt.names
    if "stock" in options.named:
        return [table.locate("stock", name) for name in table.spelled_out(options.named["stock"])]
    keys: list[Sequence[Hashable]] = [table.years, *map(table.column, within)]
    found = [position for position in _label_columns(table, options) if position not in within]
    labels = {position: _labels(table, position) for position in found}

    def repeats(positions: list[int]) -> int:
        return _repeats([*keys, *(labels[position] for position in positions)])

    def is_name(position: int) -> bool:
        says = meaning(table.labels[position])
        if says.role != "stock" or says.rank >= 4:
            return False
        return says.rank < 2 or len(set(labels[position]) - {""}) == 1 or repeats([position]) < repeats([])

    names = list(filter(is_name, found))[:1]
    for position in found:
        if position not in names and _parts_stocks(table, position, [labels[i] for i in [*names, position]]):
            names.append(position)
    before, needed = repeats(names), len(names)
    # Most repeats must go, or one slip in typing would split a stock in two.
    if before >= _FEWEST_REPEATS and 2 * (fewest := repeats(found)) < before:
        names += [position for position in found if position not in names]
        for position in reversed(names[needed:]):
            rest = [other for other in names if other != position]
            if repeats(rest) - fewest < _FEWEST_REPEATS and 2 * repeats(rest) < before:
                names = rest
    return names


def _repeats(columns: Sequence[Sequence[Hashable]]) -> int:
    return len(columns[0]) - len(set(zip(*columns, strict=True)))


def _labels(table: HeadedTable, position: int) -> list[str]:
    cells = table.column(position)
    cells = filled(cells) if is_merged(cells) else cells
    texts = {
        cell: "" if is_missing(cell) else " ".join(cell_text(cell).casefold().split()) for cell in set(cells)
    }
    return [texts[cell] for cell in cells]


def _parts_stocks(table: HeadedTable, position: int, labels: list[list[str]]) -> bool:
    """Whether the last of ``labels`` is a species, river or run that divides a stock of the others."""
    says = meaning(table.labels[position])
    if table.numeric[position] or not says.words & (_SPECIES | _SERIES):
        return False
    rows = [row for row in zip(*labels, strict=True) if row[-1]]
    series = set(rows)
    if len(series) == len({row[:-1] for row in series}):
        return False
    if says.words & _SPECIES:
        return True
    # An early or late run that comes and goes over the years is a remark on one stock.
    sizes = [sum(1 for _ in block) for _, block in groupby(rows)]
    is_label = says.role == "stock" or says.words <= _SERIES | {"type", "name"}
    return is_label and len(sizes) == len(series) and min(sizes) >= _FEWEST_REPEATS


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
    classes = _find_classes(table, options)
    quantity = _find_quantity(table, options, classes)
    if quantity is None and not _divides_years(table, options, classes):
        return None
    settle_decimal(table, options, [*possible_counts(table, options), *(quantity or ())])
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


def settle_decimal(table: HeadedTable, options: Options, used: Iterable[int]) -> None:
    """Record the table's decimal mark. It must be beyond doubt in the columns that are ``used``."""
    if table.rebuilt:
        return
    if not (mark := options.decimal):
        mark, notes = decimal_mark(table.grid, table.rows, set(used) - {table.year})
        table.notes += notes
    table.record(decimal=mark)


def possible_counts(table: HeadedTable, options: Options) -> list[int]:
    """The columns that may turn out to be used, once a table is reshaped or joined."""
    given = [i for role in options.named for i in named_columns(table, options, role)]
    labels = enumerate(table.labels)
    return given + [i for i, label in labels if meaning(label).role or age_header(label) or is_amount(label)]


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


def _find_classes(table: HeadedTable, options: Options) -> Classes:
    taken = {table.year, *named_columns(table, options, "stock")}
    said = {i: meaning(label).words for i, label in enumerate(table.labels) if i not in taken}

    def aged(kind: set[str]) -> list[int]:
        allowed = _AGE_WORDS | _AGE_ASIDES | kind
        return [i for i, own in said.items() if own & _AGE_WORDS and own <= allowed and own & (kind or own)][
            :1
        ]

    ages, fresh, ocean = named_columns(table, options, "age"), aged(_FRESH), aged(_OCEAN)
    if "age" not in options.named:
        winters = [i for i in ocean if _are_sea_winters(table, i)]
        ages = [*fresh, *ocean] if fresh and ocean else aged(set()) or winters
    parts = [i for i, own in said.items() if own & _PARTS and own <= _PARTS | {"type", "name"}]
    # Beside the total age, the rows of each freshwater age are added.
    parts += [i for i in fresh if ages and i not in ages]
    return Classes(tuple(ages), _both_years(table), tuple(parts or _idle_labels(table, options, ages)))


def _idle_labels(table: HeadedTable, options: Options, ages: list[int]) -> list[int]:
    """Labels, such as a kind of sample, that part rows whose counts are the same. They name no stock."""
    if ages or "stock" in options.named or _repeats([table.years]) < _FEWEST_REPEATS:
        return []
    labels = _label_columns(table, options)
    names = [i for i in labels if meaning(table.labels[i]).role == "stock"]
    if not (others := [i for i in labels if i not in names]):
        return []
    counts = [i for i, label in enumerate(table.labels) if meaning(label).role in COUNTS and table.numeric[i]]
    counts += [i for count in COUNTS for i in named_columns(table, options, count)]
    keys: list[Sequence[Hashable]] = [table.years, *map(table.column, names)]
    are_same = _FEWEST_REPEATS <= _repeats(keys) == _repeats([*keys, *map(table.column, counts)])
    has_ages = sum(map(is_age, table.labels)) > 1
    return others if counts and are_same and not has_ages else []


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


def _divides_years(table: HeadedTable, options: Options, classes: Classes) -> bool:
    """Whether a stock has several rows for a year, which the classes and nothing else tell apart."""
    if not classes.positions:
        return False
    labels = [*named_columns(table, options, "stock"), *_label_columns(table, options)]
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
    before = _repeats(keys)
    return before >= _FEWEST_REPEATS and 2 * _repeats([*keys, *map(table.column, classes.positions)]) < before


def _find_quantity(table: HeadedTable, options: Options, classes: Classes) -> tuple[int, int] | None:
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
    if "quantity" not in options.named and _repeats([table.years]) < _FEWEST_REPEATS:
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
    if len(entries) > _MOST_QUANTITIES or meaning(table.labels[position]).role == "stock":
        return 0
    said = [meaning(cell_text(cell)) for cell in entries if not is_missing(cell)]
    counts = [says for says in said if says.role in COUNTS]
    roles = {says.role for says in counts}
    # "Spring run" and "Fall run" are names, and a comment may mention the catch.
    return len(roles) if len(roles) > 1 or any(not says.qualifiers for says in counts) else 0
