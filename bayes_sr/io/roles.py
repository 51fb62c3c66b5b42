"""Which column plays which role."""

from dataclasses import dataclass, field
from itertools import filterfalse, islice

from bayes_sr.errors import DataError
from bayes_sr.io.cells import is_missing, is_number, to_year
from bayes_sr.io.grid import listing, quote
from bayes_sr.io.headers import COUNTS, meaning
from bayes_sr.io.layout import Table
from bayes_sr.io.options import ROLES, Options, same_header
from bayes_sr.notes import Note

_BARE_ERRORS = ("cv", "se", "variance")


@dataclass
class Roles:
    """The position of each role's column.

    Attributes
    ----------
    timing
        ``brood`` or ``return``, if the year's header or the user says which kind of year a row is.
    names
        The columns that together name a row's stock.
    more_catch
        Columns to add to the catch.
    """

    positions: dict[str, int] = field(default_factory=dict)
    timing: str | None = None
    names: list[int] = field(default_factory=list)
    more_catch: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def option_hint(role: str) -> str:
    return f"columns={{'{role}': HEADER}} (--column {role}=HEADER)"


def locate(table: Table, role: str, name: str) -> int:
    found = [i for i, header in enumerate(table.headers) if header == name]
    found = found or [i for i, header in enumerate(table.headers) if same_header(header, name)]
    if len(found) != 1:
        raise DataError(
            f"{table.grid.source} has {'several columns' if found else 'no column'} {quote(name)} for "
            f"{role}. Its columns are {listing(filter(None, table.headers), 40)}."
        )
    return found[0]


def is_numeric(table: Table, position: int) -> bool:
    """Whether at least half of the first two hundred entries are numbers."""
    cells = list(islice(filterfalse(is_missing, (cells[position] for _, cells in table.rows)), 200))
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)


def assign_roles(table: Table, options: Options) -> Roles:
    roles = Roles()
    taken: dict[int, str] = {}
    for role, names in options.named.items():
        for position in (locate(table, role, name) for name in names):
            if taken.setdefault(position, role) != role:
                raise DataError(
                    f"Column {quote(table.headers[position])} cannot be {taken[position]} and {role}."
                )
            if role != "ages" and roles.positions.setdefault(role, position) != position:
                roles.more_catch.append(position)
    candidates: dict[str, list[int]] = {}
    for position, label in enumerate(table.labels):
        if position not in taken and (found := meaning(label).role):
            candidates.setdefault(found, []).append(position)

    def choose(role: str, among: list[int]) -> None:
        if role not in options.named and among:
            roles.positions[role] = _best(table, role, among, roles.notes)

    choose("year", candidates.get("year", []))
    if "year" not in roles.positions:
        raise missing_role(table, "year")
    roles.timing = _timing(table, roles.positions["year"], options)
    _stock_as_count(table, candidates, options)
    _returns_by_return_year(table, roles, candidates)
    _drop_parts(table, roles, candidates)
    for role in (*COUNTS, "age_sample_size", "weight", "use", "omit"):
        choose(role, candidates.get(role, []))
    if not roles.positions.keys() & {"recruits", "run", "catch"}:
        choose("harvest_rate", candidates.get("harvest_rate", []))
    if "spawners" not in roles.positions and not {"run", "catch"} <= roles.positions.keys():
        raise missing_role(table, "spawners")
    _place_bare_errors(table, roles, candidates, options)
    for role in ROLES:
        count = role.partition("_")[0]
        if count in COUNTS and role != count:
            # The CV of hatchery spawners is not that of all spawners.
            own = (
                meaning(table.labels[roles.positions[count]]).qualifiers
                if count in roles.positions
                else set()
            )
            choose(role, [i for i in candidates.get(role, []) if meaning(table.labels[i]).qualifiers <= own])
    roles.names = _name_columns(table, roles, candidates, options)
    return roles


def missing_role(table: Table, role: str, what: str | None = None) -> DataError:
    return DataError(
        f"{table.grid.source}: found no column for {what or role} among "
        f"{listing(filter(None, table.headers), 40)}. Name it with {option_hint(role)}."
    )


def _leaders(table: Table, among: list[int]) -> list[int]:
    """The best-ranked columns, counting columns with the same contents once."""
    best = min(meaning(table.labels[position]).rank for position in among)
    leaders = [position for position in among if meaning(table.labels[position]).rank == best]
    return list({tuple(table.column(position)): position for position in reversed(leaders)}.values())[::-1]


def _best(table: Table, role: str, among: list[int], notes: list[str]) -> int:
    if len(among) > 1:
        # "Sp" may hold the species, and a template's column may be empty.
        among = [position for position in among if is_numeric(table, position)] or among
    leaders = _leaders(table, among)
    if len(leaders) > 1:
        raise DataError(
            f"{table.grid.source}: {listing(table.headers[i] for i in leaders)} are equally good columns for "
            f"{role}. Choose one with {option_hint(role)}."
            + (
                " If they are parts of the catch, name them all, to have them added."
                if role == "catch"
                else ""
            )
        )
    header = table.headers[leaders[0]]
    if others := [table.headers[position] for position in among if position != leaders[0]]:
        notes.append(Note("reading", f"{quote(header)} was taken as {role}, rather than {listing(others)}."))
    elif meaning(header).qualifiers and role in COUNTS:
        notes.append(Note("reading", f"{quote(header)} was taken as {role}."))
    return leaders[0]


def _timing(table: Table, year: int, options: Options) -> str | None:
    for timing in ("brood", "return"):
        if f"{timing}_year" in (options.columns or {}):
            return timing
    classes = meaning(table.labels[year]).classes
    if "brood" in classes:
        return "brood"
    return "return" if classes & {"return", "run", "catch", "calendar"} else None


def _stock_as_count(table: Table, candidates: dict[str, list[int]], options: Options) -> None:
    """A column "Stock" is the spawners if it holds counts and no other is. "Sp" and "Run" may be names."""
    for role in ("spawners", "run"):
        for position in list(candidates.get(role, [])):
            if table.labels[position].casefold() not in ("sp", "run"):
                continue
            cells = [cell for cell in table.column(position) if not is_missing(cell)]
            if cells and not any(map(is_number, cells)):
                candidates[role].remove(position)
                candidates.setdefault("group", []).append(position)
    if candidates.get("spawners") or "spawners" in options.named:
        return
    for position in list(candidates.get("stock", [])):
        classes = meaning(table.labels[position]).classes
        if classes - {"neutral"} == {"stock"} and is_numeric(table, position):
            cells = [cell for cell in table.column(position) if not is_missing(cell)]
            # A stock's number repeats down its rows; a count seldom does.
            if 3 * len(set(cells)) > len(cells):
                candidates["stock"].remove(position)
                candidates.setdefault("spawners", []).append(position)


def _returns_by_return_year(table: Table, roles: Roles, candidates: dict[str, list[int]]) -> None:
    """In rows of return years, "return" is the run."""
    if roles.timing != "return":
        return
    year = quote(table.headers[roles.positions["year"]])
    for role in [role for role in candidates if role.startswith("recruits")]:
        for position in list(candidates[role]):
            classes = meaning(table.labels[position]).classes
            if "return" in classes and "brood" not in classes:
                candidates[role].remove(position)
                candidates.setdefault(role.replace("recruits", "run"), []).append(position)
    for position in candidates.get("recruits", []):
        if "recruits" not in roles.positions and "brood" not in meaning(table.labels[position]).classes:
            raise DataError(
                f"{table.grid.source}: recruits are by brood year, but {year} says that rows are return "
                f"years. If {quote(table.headers[position])} came back in the row's year, name it with "
                f"{option_hint('run')}; if it was spawned then, with {option_hint('recruits')}."
            )


def _drop_parts(table: Table, roles: Roles, candidates: dict[str, list[int]]) -> None:
    """Pass over "sport catch" or "inriver run" where another column gives the whole return."""

    def has_whole(role: str) -> bool:
        return role in roles.positions or any(
            meaning(table.labels[i]).rank < 2 for i in candidates.get(role, [])
        )

    for role, other in (("run", "catch"), ("catch", "run")):
        has_recruits = "recruits" in roles.positions or candidates.get("recruits")
        if not has_whole(role) and (has_recruits or has_whole(other)):
            candidates.pop(role, None)


def _place_bare_errors(
    table: Table, roles: Roles, candidates: dict[str, list[int]], options: Options
) -> None:
    """A column headed only "CV" or "SE" belongs to the count on its left."""
    counts = {roles.positions[count]: count for count in COUNTS if count in roles.positions}
    bare = {position: measure for measure in _BARE_ERRORS for position in candidates.get(measure, [])}
    for position, measure in bare.items():
        left = position - 1
        while left in bare:
            left -= 1
        count = counts.get(left)
        if count != "spawners" and len(candidates[measure]) == 1:
            # Alone at the end of a row, it is more likely the spawners' than its neighbour's.
            if any(f"spawners_{m}" in candidates or f"spawners_{m}" in options.named for m in _BARE_ERRORS):
                continue
            if measure == "cv":
                count = "spawners"
            elif count and f"{count}_{measure}" not in options.named:
                raise DataError(
                    f"{table.grid.source}: {quote(table.headers[position])} could be the error of spawners "
                    f"or of {count}. Say which with {option_hint(f'spawners_{measure}')} or "
                    f"{count}_{measure}."
                )
        if count and (role := f"{count}_{measure}") not in options.named and role not in candidates:
            candidates[role] = [position]
            roles.notes.append(Note("reading", f"{quote(table.headers[position])} was taken as {role}."))


def _name_columns(
    table: Table, roles: Roles, candidates: dict[str, list[int]], options: Options
) -> list[int]:
    """The column that names stocks, with any more that it takes to tell rows of one year apart."""
    if "stock" in options.named:
        return [roles.positions.pop("stock")] if "stock" in roles.positions else []
    years = [to_year(cell) for cell in table.column(roles.positions["year"])]

    def repeats(positions: list[int]) -> int:
        return len(years) - len(set(zip(years, *map(table.column, positions), strict=True)))

    def distinct(position: int) -> int:
        return len(set(table.column(position)) - {""})

    def rank(position: int) -> int:
        return meaning(table.labels[position]).rank if position in candidates.get("stock", []) else 4

    found = [
        position
        for position in [*candidates.get("stock", []), *candidates.get("group", [])]
        # Numbers name stocks only if they repeat.
        if distinct(position) and (not is_numeric(table, position) or 2 * distinct(position) <= len(years))
    ]
    found.sort(key=lambda position: (is_numeric(table, position), rank(position)))
    names = [
        position
        for position in found
        if rank(position) < 2 or (rank(position) < 4 and (distinct(position) == 1 or repeats([])))
    ][:1]
    for position in found:
        # Most repeats must go, or one slip in typing would split a stock in two.
        if (
            position not in names
            and (before := repeats(names)) > 2
            and 2 * repeats([*names, position]) < before
        ):
            names.append(position)
    return names
