"""Which columns name a row's stock."""

from collections.abc import Hashable, Sequence
from itertools import groupby

from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.cells import is_missing
from bayes_sr.tables.parse.grid import cell_text
from bayes_sr.tables.parse.groups import filled, is_merged
from bayes_sr.tables.parse.headers import meaning
from bayes_sr.tables.parse.table import HeadedTable

# Rows that differ in these are of different stocks, even if they share no year.
_SPECIES = {"species", "sp", "spp"}
_SERIES = {"river", "system", "stream", "creek", "watershed", "lake", "race", "run", "timing", "season"}
# A column of numbers tells stocks apart only under such a header.
_NUMBERED = {
    "id",
    "code",
    "version",
    "scenario",
    "variant",
    "series",
    "assessment",
    "area",
    "district",
    "cuid",
}
# Fewer repeated years than this are more likely slips than a second stock.
FEWEST_REPEATS = 3
# Trying each of these against the rest takes time as their square.
_MOST_LABELS = 20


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
    return sum(1 for _ in groupby(cells)) > distinct and count_repeats([table.years, *texts]) < FEWEST_REPEATS


def label_columns(table: HeadedTable, options: Options) -> list[int]:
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
    found = [position for position in label_columns(table, options) if position not in within]
    labels = {position: _labels(table, position) for position in found}

    def repeats(positions: list[int]) -> int:
        return count_repeats([*keys, *(labels[position] for position in positions)])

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
    if before >= FEWEST_REPEATS and 2 * (fewest := repeats(found)) < before:
        names += [position for position in found if position not in names]
        for position in reversed(names[needed:]):
            rest = [other for other in names if other != position]
            if repeats(rest) - fewest < FEWEST_REPEATS and 2 * repeats(rest) < before:
                names = rest
    return names


def count_repeats(columns: Sequence[Sequence[Hashable]]) -> int:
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
    return is_label and len(sizes) == len(series) and min(sizes) >= FEWEST_REPEATS
