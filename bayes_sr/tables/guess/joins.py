"""What each of several tables gives to their join."""

from dataclasses import dataclass

from bayes_sr.core.errors import DataError
from bayes_sr.tables.apply.join import join
from bayes_sr.tables.guess.age_columns import find_blocks
from bayes_sr.tables.guess.long_columns import named_columns, settle_decimal
from bayes_sr.tables.guess.names import name_columns
from bayes_sr.tables.guess.roles import find_candidates, timing_of
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.age_headers import is_age
from bayes_sr.tables.parse.headers import COUNTS, is_amount, meaning
from bayes_sr.tables.parse.table import HeadedTable, same_header

_STAND_INS = {"indices": "spawners", "smolts": "recruits"}


@dataclass
class Offer:
    """A table, and the counts that it seems to give."""

    table: HeadedTable
    counts: set[str]


def offered(table: HeadedTable, options: Options) -> set[str]:
    """The counts that a table seems to give, with ``ages`` if it has any."""
    blocks = (
        []
        if "ages" in options.named
        else [b for b in find_blocks(table, options, {table.year}) if b.is_plain]
    )
    candidates = find_candidates(table, options, {i for block in blocks for i in block.ages})
    found = {role for role in (*COUNTS, "harvest_rate") if role in candidates and role not in options.named}
    found |= {role for role in (*COUNTS, "harvest_rate", "ages") if named_columns(table, options, role)}
    found |= {count for role, count in _STAND_INS.items() if named_columns(table, options, role)}
    return found | ({"ages"} if blocks else set())


def named_count(table: HeadedTable) -> str | None:
    """The count that a file or sheet is named for."""
    role = meaning(table.grid.name).role
    return role if role in COUNTS else None


def _names(tables: list[HeadedTable], options: Options) -> list[list[int]]:
    """Each table's columns of names. One that names stocks in any table does so in all that have it."""
    if "stock" in options.named:
        found = [t.rebuilt.names if t.rebuilt else named_columns(t, options, "stock") for t in tables]
        if options.named["stock"] and not any(found):
            tables[0].locate("stock", options.named["stock"][0])
        return found
    own = [name_columns(table, options) for table in tables]
    labels = [table.labels[i] for table, names in zip(tables, own, strict=True) for i in names]
    return [
        list(
            dict.fromkeys(
                i for label in labels for i, other in enumerate(table.labels) if same_header(label, other)
            )
        )
        for table in tables
    ]


def _label(part: Offer, position: int, parts: list[Offer]) -> str:
    """A label that means in the join what it meant in its own table, where "Total" or "CV" was enough."""
    table, label = part.table, part.table.labels[position]
    subject = named_count(table)
    amounts = [i for i, other in enumerate(table.labels) if is_amount(other) and table.numeric[i]]
    amounts = [i for i in amounts if "total" in meaning(table.labels[i]).classes] or amounts
    counts = part.counts & set(COUNTS)
    if subject and not counts and amounts == [position]:
        return f"{label} {subject}"
    if meaning(label).role in ("cv", "se", "variance") and (len(counts) == 1 or (subject and not counts)):
        return f"{min(counts, default=subject)} {label}"
    # Sheets of catch and of escapement may each have their own ages.
    whose = min(counts) if len(counts) == 1 else subject
    if (
        is_age(label)
        and whose in ("spawners", "catch")
        and sum("ages" in other.counts for other in parts) > 1
    ):
        return f"{whose} {label}"
    return label


def _year_label(parts: list[Offer], options: Options) -> str:
    """That of the table with the returns, since spawners are the same by either kind of year."""
    for part in parts:
        if part.table.year in named_columns(part.table, options, "year"):
            return part.table.labels[part.table.year]
    carriers = [part for part in parts if part.counts & {"recruits", "ages"}]
    carriers = carriers or [part for part in parts if part.counts - {"spawners"}] or parts[:1]
    tables = {timing_of(part.table, part.table.year, options): part.table for part in reversed(carriers)}
    if {"brood", "return"} <= tables.keys():
        if any("recruits" in part.counts and part.table is tables["brood"] for part in parts) and not any(
            "recruits" in part.counts and part.table is tables["return"] for part in parts
        ):
            # Beside recruits, the sums will show that the ages are by return year.
            return tables["brood"].labels[tables["brood"].year]
        raise DataError(
            f"{tables['brood'].grid.source} gives returns by brood year, and {tables['return'].grid.source} "
            "by return year. Leave one of them out."
        )
    table = tables.get("brood") or tables.get("return") or tables[None]
    return table.labels[table.year]


def joined(tables: list[HeadedTable], options: Options, name: str | None) -> HeadedTable:
    """The join of the tables, with the choices for each recorded in its layout."""
    for table in tables:
        settle_decimal(table, options, [i for i, label in enumerate(table.labels) if is_amount(label)])
    parts = [Offer(table, offered(table, options)) for table in tables]
    for part, names in zip(parts, _names(tables, options), strict=True):
        table = part.table
        labels = {i: _label(part, i, parts) for i in range(len(table.labels))}
        table.record(
            stock=table.names(names),
            for_every_stock=not (names or part.counts - {"ages", "harvest_rate"} or named_count(table)),
            rename={table.headers[i]: label for i, label in labels.items() if label != table.labels[i]},
        )
    return join(tables, _year_label(parts, options), name)
