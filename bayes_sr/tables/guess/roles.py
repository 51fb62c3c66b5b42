"""Which column plays which role."""

import re
from collections.abc import Container, Set
from dataclasses import dataclass, field
from itertools import product

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.notes import Note
from bayes_sr.tables.apply.uncertainty import MEASURES
from bayes_sr.tables.guess.age_columns import find_blocks
from bayes_sr.tables.guess.names import counts_spawners, name_columns
from bayes_sr.tables.guess.questions import one_of
from bayes_sr.tables.guess.units import JUVENILES, is_biomass, recruit_age
from bayes_sr.tables.options import LIST_ROLES, LONG_FORM_ROLES, Options
from bayes_sr.tables.parse.age_headers import AgeBlock
from bayes_sr.tables.parse.cells import is_number
from bayes_sr.tables.parse.grid import listing, quote
from bayes_sr.tables.parse.headers import AMOUNTS, COUNTS, Meaning, meaning
from bayes_sr.tables.parse.table import HeadedTable

_ERROR_WORDS = {"cv": "cv", "se": "se", "sd": "se", "var": "variance", "variance": "variance"}


@dataclass
class Roles:
    """What the headers of a table propose, for all of its stocks.

    Attributes
    ----------
    columns
        The positions of each role's columns, ages apart.
    timing
        ``brood`` or ``return``, if the year's header or the user says which kind of year a row is.
    index_errors
        For each index, the measure and the column of its error, if it has one.
    rivals
        Every column whose header fits each count.
    ties
        The equally good columns for a run or catch that may turn out to have no use.
    blocks
        The sets of columns whose headers read as ages.
    """

    columns: dict[str, list[int]] = field(default_factory=dict)
    timing: str | None = None
    index_errors: list[tuple[str, int] | None] = field(default_factory=list)
    rivals: dict[str, list[int]] = field(default_factory=dict)
    ties: dict[str, list[int]] = field(default_factory=dict)
    blocks: list[AgeBlock] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def assign_roles(table: HeadedTable, options: Options) -> Roles:
    roles, names = Roles(), name_columns(table, options)
    taken = dict.fromkeys(names, "stock")
    for role, headers in options.named.items():
        if role in LONG_FORM_ROLES and headers and not table.rebuilt:
            raise DataError(
                f"{table.grid.source}: {role} is for a table with several rows for each year, and none "
                "was found.",
                Remedy("Name each column that holds one age with ", column("ages"), "."),
            )
        # These have done their work by now.
        if role in (*LONG_FORM_ROLES, "stock"):
            continue
        given = table.spelled_out(filter(None, headers)) if role in LIST_ROLES else headers
        for position in dict.fromkeys(table.locate(role, header) for header in given):
            if taken.setdefault(position, role) != role:
                raise DataError(
                    f"Column {quote(table.headers[position])} cannot be {taken[position]} and {role}."
                )
            if role not in ("ages", "index_cvs"):
                roles.columns.setdefault(role, []).append(position)
    if names:
        roles.columns["stock"] = names
    _match_errors(table, roles, options, taken)
    roles.blocks = find_blocks(table, options, {*taken, table.year})
    # "Return 1.3" is an age of the return, and no candidate for the whole of it.
    aside = {
        *taken,
        *(i for block in roles.blocks if block.is_plain or block.is_explicit for i in block.ages),
    }
    candidates = find_candidates(table, options, aside)

    def choose(role: str, among: list[int]) -> None:
        if role not in options.named and role not in roles.columns and among:
            roles.columns[role] = [_best(table, role, among, roles)]

    choose("year", [table.year] if table.rebuilt else candidates.get("year", []))
    if "year" not in roles.columns:
        raise missing_role(table, "year")
    roles.timing = timing_of(table, roles.columns["year"][0], options)
    _last_resorts(table, roles, candidates, aside)
    if options.named.get("run"):
        # Beside a run that the user named, tags_rec is no rival reading.
        candidates["recruits"] = [
            i for i in candidates.get("recruits", []) if not is_abbreviated(table.says(i))
        ]
    _returns_by_return_year(table, roles, candidates, options)
    roles.rivals = {count: list(candidates.get(count, [])) for count in COUNTS}
    _drop_parts(table, roles, candidates)
    for role in (*COUNTS, *["age_sample_size"] * bool(roles.blocks), "weight", "use", "omit"):
        choose(role, candidates.get(role, []))
    if not roles.columns.keys() & {"recruits", "run", "catch"}:
        choose("harvest_rate", candidates.get("harvest_rate", []))
    if not (roles.columns.keys() & {"spawners", "indices"} or {"run", "catch"} <= roles.columns.keys()):
        raise missing_role(table, "spawners")
    _place_bare_errors(table, roles, candidates, options)
    for count, measure in product(COUNTS, MEASURES):
        # The CV of hatchery spawners is not that of all spawners, nor is a part's that of a sum.
        own, among = roles.columns.get(count, []), candidates.get(f"{count}_{measure}", [])
        words = meaning(table.labels[own[0]]).qualifiers if len(own) == 1 else frozenset()
        choose(f"{count}_{measure}", [i for i in among if meaning(table.labels[i]).qualifiers <= words])
    return roles


def _match_errors(table: HeadedTable, roles: Roles, options: Options, taken: dict[int, str]) -> None:
    """Find the errors of the columns that the user named, by those names: ``mr.cv`` for ``mr``."""

    def letters(label: str) -> str:
        return re.sub(r"[\W_]", "", label.casefold())

    def error_of(position: int, beside: bool) -> tuple[str, int] | None:
        name = letters(table.labels[position])
        for word, measure in _ERROR_WORDS.items():
            for i, label in enumerate(map(letters, table.labels)):
                is_bare = beside and i == position + 1 and label == word
                if i not in taken and (is_bare or label in (name + word, word + name, f"{word}of{name}")):
                    taken[i] = f"an error of {table.headers[position]}"
                    text = f"{table.listing([i])} was taken as the error of {table.listing([position])}."
                    roles.notes.append(Note("reading", text))
                    return measure, i
        return None

    for count in (*COUNTS, "smolts"):
        is_open = not any(f"{count}_{measure}" in options.named for measure in MEASURES)
        own = roles.columns.get(count, [])
        if is_open and len(own) == 1 and (error := error_of(own[0], count == "smolts")):
            roles.columns[f"{count}_{error[0]}"] = [error[1]]
    indices = roles.columns.get("indices", [])
    if (given := options.named.get("index_cvs")) is None:
        roles.index_errors = [error_of(position, True) for position in indices]
    elif given:
        if len(given) != len(indices):
            raise DataError(
                f"index_cvs has {len(given)} column(s) for {len(indices)} indices. Give one for "
                "each, in their order, with None for an index that has none."
            )
        roles.index_errors = [("cv", table.locate("index_cvs", name)) if name else None for name in given]


def missing_role(table: HeadedTable, role: str) -> DataError:
    return DataError(
        f"{table.grid.source}: found no column for {role} among {listing(filter(None, table.headers), 40)}.",
        Remedy("Name it with ", column(role), "."),
    )


def _leaders(table: HeadedTable, among: list[int]) -> list[int]:
    """The best-ranked columns, counting columns with the same contents once."""
    best = min(meaning(table.labels[position]).rank for position in among)
    leaders = [position for position in among if meaning(table.labels[position]).rank == best]
    return list({tuple(table.column(position)): position for position in reversed(leaders)}.values())[::-1]


def tie(table: HeadedTable, role: str, leaders: list[int]) -> DataError:
    headers = table.names(leaders)
    remedies = [one_of(role, headers)]
    if role in COUNTS:
        remedies.append(
            Remedy(
                f"If they are parts of the {role}, name them all to have them added: ",
                column(role, headers),
                ".",
            )
        )
    if role == "recruits" and all("return" in table.says(position).classes for position in leaders):
        remedies.append(Remedy("If they came back in the row's year, give ", column("run", headers), "."))
    return DataError(
        f"{table.grid.source}: {listing(headers)} are equally good columns for {role}.", *remedies
    )


def _best(table: HeadedTable, role: str, among: list[int], roles: Roles) -> int:
    if len(among) > 1:
        # A template's column may be empty.
        among = [position for position in among if table.numeric[position]] or among
    leaders = _leaders(table, among)
    if len(leaders) > 1:
        if not (role.startswith(("run", "catch")) and "recruits" in roles.columns):
            raise tie(table, role, leaders)
        roles.ties[role] = leaders
    elif others := [position for position in among if position != leaders[0]]:
        text = f"{table.listing(leaders)} was taken as {role}, rather than {table.listing(others)}."
        roles.notes.append(Note("reading", text))
    elif role in COUNTS and ((says := meaning(table.labels[leaders[0]])).qualifiers or "age" in says.classes):
        roles.notes.append(Note("reading", f"{table.listing(leaders)} was taken as {role}."))
    return leaders[0]


def timing_of(table: HeadedTable, year: int, options: Options) -> str | None:
    """``brood`` or ``return``, if the user or the header says which kind of year a row is."""
    if options.recruits_by:
        return "brood" if options.recruits_by == "brood" else "return"
    for timing in ("brood", "return"):
        if f"{timing}_year" in (options.columns or {}):
            return timing
    classes = meaning(table.labels[year]).classes
    if "brood" in classes:
        return "brood"
    return "return" if classes & {"return", "run", "catch", "calendar"} else None


def find_candidates(table: HeadedTable, options: Options, taken: Container[int] = ()) -> dict[str, list[int]]:
    """The columns that could play each role, by their headers and by whether they hold numbers."""
    candidates: dict[str, list[int]] = {}
    for position, label in enumerate(table.labels):
        role = meaning(label).role
        if role is None or position in taken:
            continue
        # "Sp" may be the species, and "Run" or "Season" may be spring or fall.
        may_be_words = role in COUNTS or (label.casefold() == "season" and position != table.year)
        if may_be_words and not table.numeric[position] and _holds_words(table, position):
            continue
        if role == "stock" and counts_spawners(table, position, options):
            role = "spawners"
        candidates.setdefault(role, []).append(position)
    return candidates


def is_abbreviated(says: Meaning) -> bool:
    """Whether only a few letters, among words of unknown meaning, suggest recruits."""
    return (
        bool(says.qualifiers)
        and not any(word.startswith(("recru", "return", "retour")) for word in says.words)
        and not says.qualifiers <= JUVENILES | {"adult", "adults"}
    )


def _holds_words(table: HeadedTable, position: int) -> bool:
    """Whether a column has entries, and none is a number, however mistyped, or a formula."""
    cells = table.entries(position)
    return bool(cells) and not any(is_number(cell) or re.match(r"[\d=#]", str(cell)) for cell in cells)


def _last_resorts(
    table: HeadedTable, roles: Roles, candidates: dict[str, list[int]], taken: Container[int]
) -> None:
    """Headers that mean a count only where no other does: adults, smolts, or recruits at one age."""

    def lacks(*wanted: str) -> bool:
        return not any(role in roles.columns or candidates.get(role) for role in wanted)

    free = [i for i, label in enumerate(table.labels) if i not in taken and table.numeric[i]]
    unused = [i for i in free if meaning(table.labels[i]).role is None]
    # A spawning biomass and a catch make no run.
    spawners = roles.columns.get("spawners", candidates.get("spawners", []))
    has_no_run = lacks("run", "catch", "harvest_rate") or any(is_biomass(table.says(i)) for i in spawners)
    if has_no_run and lacks("recruits", "smolts") and not any(block.is_plain for block in roles.blocks):
        candidates["recruits"] = [i for i in unused if recruit_age(table, i) is not None] or [
            i for i in unused if _is_only(table, i, JUVENILES)
        ]
    # Beside a catch, adults could as well be the run.
    if lacks("spawners", "indices") and (lacks("catch") or not lacks("recruits")):
        candidates["spawners"] = [i for i in unused if _is_only(table, i, {"adult", "adults"})]


def _is_only(table: HeadedTable, position: int, words: Set[str]) -> bool:
    says = meaning(table.labels[position])
    return bool(says.qualifiers) and says.qualifiers <= words and says.classes <= AMOUNTS


def _returns_by_return_year(
    table: HeadedTable, roles: Roles, candidates: dict[str, list[int]], options: Options
) -> None:
    """In rows of return years, "return" is the run."""
    is_marine = any(is_biomass(table.says(position)) for position in candidates.get("spawners", []))
    if roles.timing != "return" or options.recruits_by or is_marine:
        return
    year = quote(table.headers[roles.columns["year"][0]])
    for role in [role for role in candidates if role.startswith("recruits")]:
        for position in list(candidates[role]):
            classes = meaning(table.labels[position]).classes
            if "return" in classes and "brood" not in classes:
                candidates[role].remove(position)
                candidates.setdefault(role.replace("recruits", "run"), []).append(position)
    for position in candidates.get("recruits", []):
        if "recruits" not in roles.columns and "brood" not in meaning(table.labels[position]).classes:
            raise DataError(
                f"{table.grid.source}: recruits are by brood year, but {year} says that rows are return "
                "years.",
                Remedy(
                    f"If {quote(table.headers[position])} came back in the row's year, give ",
                    column("run", table.headers[position]),
                    ".",
                ),
                Remedy("If it was spawned then, give ", column("recruits", table.headers[position]), "."),
            )


def _drop_parts(table: HeadedTable, roles: Roles, candidates: dict[str, list[int]]) -> None:
    """Pass over "sport catch" or "inriver run" where another column gives the whole return."""

    def has_whole(role: str) -> bool:
        return role in roles.columns or any(
            meaning(table.labels[i]).rank < 2 for i in candidates.get(role, [])
        )

    for role, other in (("run", "catch"), ("catch", "run")):
        has_recruits = "recruits" in roles.columns or candidates.get("recruits")
        if not has_whole(role) and (has_recruits or has_whole(other)):
            candidates.pop(role, None)


def _place_bare_errors(
    table: HeadedTable, roles: Roles, candidates: dict[str, list[int]], options: Options
) -> None:
    """A column headed only "CV" or "SE" belongs to the count on its left."""
    counts = {roles.columns[count][0]: count for count in COUNTS if len(roles.columns.get(count, [])) == 1}
    taken = {*options.named, *roles.columns}
    bare = {position: measure for measure in MEASURES for position in candidates.get(measure, [])}
    for position, measure in bare.items():
        left = position - 1
        while left in bare:
            left -= 1
        count = counts.get(left)
        if count != "spawners" and len(candidates[measure]) == 1:
            # Alone at the end of a row, it is more likely the spawners' than its neighbour's.
            if any(f"spawners_{m}" in candidates or f"spawners_{m}" in taken for m in MEASURES):
                continue
            if measure == "cv":
                count = "spawners"
            elif count and f"{count}_{measure}" not in options.named:
                raise DataError(
                    f"{table.grid.source}: {quote(table.headers[position])} could be the error of spawners "
                    f"or of {count}.",
                    Remedy(
                        "Say which with ",
                        column(f"spawners_{measure}", table.headers[position]),
                        " or ",
                        column(f"{count}_{measure}", table.headers[position]),
                        ".",
                    ),
                )
        if count and (role := f"{count}_{measure}") not in taken and role not in candidates:
            candidates[role] = [position]
            roles.notes.append(Note("reading", f"{quote(table.headers[position])} was taken as {role}."))
