"""Which column plays which role: one that the user names, a well-known header, or what a sum confirms."""

import re
from collections.abc import Container
from itertools import product
from typing import NamedTuple

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.apply.counts import LARGEST_CV, MEASURES
from bayes_sr.tables.guess.draft import Draft, answer
from bayes_sr.tables.guess.rows import counts_spawners
from bayes_sr.tables.options import LONG_FORM_ROLES, ROLES, Options
from bayes_sr.tables.parse import words
from bayes_sr.tables.parse.age_headers import recruit_age
from bayes_sr.tables.parse.cells import is_number
from bayes_sr.tables.parse.grid import quote
from bayes_sr.tables.parse.headers import (
    AMOUNTS,
    COUNTS,
    Meaning,
    is_amount,
    meaning,
    split_words,
    unaccented,
)
from bayes_sr.tables.parse.series import mostly_agree, typical_ratio
from bayes_sr.tables.parse.table import HeadedTable

_ERROR_WORDS = {"cv": "cv", "se": "se", "sd": "se", "var": "variance", "variance": "variance"}
# ADF&G's letters, which count only if the run is the spawners plus the catch.
_LETTERS = {"run": {"n"}, "spawners": {"e"}, "catch": {"h", "c"}}
_RIVER = re.compile(r"([a-z]+)[\W_]+(?:river|creek|lake)(?![a-z])", re.IGNORECASE)
_INRIVER = re.compile(r"(?<![a-z])in[\W_]?river", re.IGNORECASE)
_MOST_OFFERED, _MOST_TRIED = 4, 10


def take_named(draft: Draft) -> None:
    table, taken = draft.table, dict.fromkeys(draft.columns.get("stock", []), "stock")
    if draft.has("stock"):
        draft.take("stock", draft.columns["stock"], "known")
    for role, headers in draft.named.items():
        if role in LONG_FORM_ROLES and headers and not table.rebuilt:
            raise DataError(
                f"{table.grid.source}: {role} is for a table with several rows for each year, and none "
                "was found.",
                Remedy("Name each column that holds one age with ", column("ages"), "."),
            )
        if role in (*LONG_FORM_ROLES, "stock", "index_cvs") or not headers:
            continue
        given = table.spelled_out(headers) if ROLES[role].takes_several else headers
        draft.take(role, list(dict.fromkeys(table.locate(role, header) for header in given)), "named")
        for position in draft.columns[role]:
            if taken.setdefault(position, role) != role:
                raise DataError(f"Column {table.listing([position])} cannot be {taken[position]} and {role}.")


def find_candidates(table: HeadedTable, options: Options, taken: Container[int] = ()) -> dict[str, list[int]]:
    """The columns whose headers fit each role. A count is never a column of words."""
    candidates: dict[str, list[int]] = {}
    for position, label in enumerate(table.labels):
        if (role := meaning(label).role) is None or position in taken:
            continue
        # "Sp" may be the species, and "Run" or "Season" may be spring or fall.
        if not table.numeric[position] and position != table.year and role in (*COUNTS, "year"):
            cells = table.entries(position)
            if cells and not any(is_number(cell) or re.match(r"[\d=#]", str(cell)) for cell in cells):
                continue
        if role == "stock" and counts_spawners(table, position, options):
            role = "spawners"
        candidates.setdefault(role, []).append(position)
    return candidates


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


def choose_counts(draft: Draft) -> None:
    """Give the year and each count a column, or a doubt, by their headers."""
    table, taken = draft.table, draft.age_columns.union(*draft.columns.values())
    draft.candidates = found = find_candidates(table, draft.options, taken)
    _choose(draft, "year", [table.year] if table.rebuilt else found.get("year", []))
    if not draft.has("year"):
        draft.doubt("year", "found no column for year.", answer("one holds the years", year=...))
        raise draft.question(*draft.doubts.values())
    draft.timing = timing_of(table, draft.columns["year"][0], draft.options)
    _sort_returns(draft)
    _add_last_resorts(draft)
    for count in COUNTS:
        _choose(draft, count, found.get(count, []))
    if draft.timing == "return" and draft.has("recruits") and "recruits" not in draft.named:
        is_stated = draft.options.recruits_by or "brood" in draft.words("recruits")
        if not (is_stated or draft.words("spawners") & words.BIOMASS):
            draft.doubt(
                "recruits",
                f"recruits are by brood year, but {draft.header('year')} says that rows are return years.",
                answer(
                    f"{draft.header('recruits')} came back in the row's year", run=draft.names("recruits")
                ),
                answer("it was spawned then", recruits=draft.names("recruits")),
            )
    if not draft.has("recruits", "run", "catch"):
        _choose(draft, "harvest_rate", found.get("harvest_rate", []))


def _sort_returns(draft: Draft) -> None:
    """A "return" is the run in rows of return years, or beside a column that is headed as recruits."""
    table, found = draft.table, draft.candidates
    recruits = found.setdefault("recruits", [])
    returns = [i for i in recruits if table.says(i).classes & {"return", "brood", "recruits"} == {"return"}]
    whole = [
        i for i in recruits if i not in returns and table.numeric[i] and not _merit(draft, i).is_doubtful
    ]
    if whole or (draft.timing == "return" and not draft.options.recruits_by):
        found["recruits"] = [i for i in recruits if i not in returns]
        found["run"] = [*found.get("run", []), *(() if whole and found.get("run") else returns)]
    # Beside a run or catch, tags_rec is no rival reading.
    if draft.has_run() or found.get("run") or found.get("catch"):
        abbreviated = [i for i in recruits if "rec" in table.says(i).words and _unknown_words(draft, i)]
        found["recruits"] = [i for i in found["recruits"] if i not in abbreviated]


def _add_last_resorts(draft: Draft) -> None:
    """Headers that mean a count only where no other does: fisheries, adults, smolts, recruits at one age."""
    table, found = draft.table, draft.candidates
    unused = {i: table.says(i) for i in draft.spare() if meaning(table.labels[i]).role is None}

    def lacks(*roles: str) -> bool:
        return not (draft.has(*roles) or any(map(found.get, roles)))

    def only(allowed: frozenset[str]) -> list[int]:
        return [i for i, s in unused.items() if set() < s.qualifiers <= allowed and s.classes <= AMOUNTS]

    # "Stock" is Ricker's word for the spawners, but a "total stock" is more often the run.
    stocks = [i for i in found.get("spawners", []) if _is_stock(table, i)]
    is_run = (
        any("total" in table.says(i).classes for i in stocks) and not lacks("catch") and lacks("recruits")
    )
    if is_run or len(stocks) < len(found.get("spawners", [])):
        found["spawners"] = [i for i in found["spawners"] if i not in stocks]
    spawners = draft.columns.get("spawners", found.get("spawners", []))
    is_marine = any(table.says(position).is_biomass for position in spawners)
    has_run = not (is_marine or lacks("run", "catch", "harvest_rate"))
    if lacks("recruits", "smolts") and not (has_run or draft.age_columns):
        aged = [i for i in unused if recruit_age(table.described(i)) is not None]
        mentions = [
            i for i, says in unused.items() if says.classes & {"recruits", "return"} and says.is_count
        ]
        found["recruits"] = aged or mentions or only(words.JUVENILES)
    # Beside a catch, adults could as well be the run.
    if lacks("spawners", "indices") and (lacks("catch") or not lacks("recruits")):
        mentions = [i for i, says in unused.items() if "spawners" in says.classes and says.is_count]
        found["spawners"] = mentions or only(words.ADULTS)
    if fisheries := [i for i, says in unused.items() if says.words & words.REMOVALS and says.is_count]:
        sport = [i for i in found["recruits"] if _is_recreational(table, i)]
        found["catch"] = sorted([*found.get("catch", []), *fisheries, *sport])


def _is_stock(table: HeadedTable, position: int) -> bool:
    says = table.says(position)
    return "stock" in says.classes and "spawners" not in says.classes and not says.words & words.BIOMASS


def _is_recreational(table: HeadedTable, position: int) -> bool:
    """Beside other fisheries, "Rec" may be the recreational one."""
    is_rec = table.says(position).words == {"rec"}
    return is_rec and any(meaning(label).words & words.FISHERIES for label in table.labels)


def _unknown_words(draft: Draft, position: int) -> set[str]:
    """The words of a header that are neither usual nor part of the stock's name."""
    table, says = draft.table, draft.table.says(position)
    if says.words == {"rec", "no"} or _is_recreational(table, position):
        return {"rec"}
    if _INRIVER.search(table.labels[position]):
        return {"inriver"}
    if unknown := {word for word in says.qualifiers - words.USUAL if not word.isdigit()}:
        rivers = _RIVER.findall(table.labels[position])
        name = " ".join([table.grid.name, *rivers, *(draft.groups if len(draft.groups) == 1 else ())])
        unknown -= set(split_words(unaccented(name))) - words.PARTS
    return unknown


class _Merit(NamedTuple):
    """The lowest is best: a whole count before a part, a well-known header before another, a total first."""

    is_part: bool
    is_minor: bool
    is_unknown: bool
    rank: int

    @property
    def is_doubtful(self) -> bool:
        return self.is_part or self.is_unknown


def _merit(draft: Draft, position: int) -> _Merit:
    says = draft.table.says(position)
    is_young = says.words & words.JUVENILES and not says.words & words.ADULTS
    is_part = says.qualifiers & words.PARTS or is_young or ("age" in says.classes and says.role != "recruits")
    # Such a header mentions a count, but amid words that hide its meaning.
    is_mention = says.role is None and says.classes & {"spawners", "recruits", "return"}
    is_minor = says.qualifiers & words.MINOR_PARTS or _is_recreational(draft.table, position)
    is_minor = is_minor or (is_mention and recruit_age(draft.table.described(position)) is None)
    rank = meaning(draft.table.labels[position]).rank
    return _Merit(bool(is_part or is_minor), bool(is_minor), bool(_unknown_words(draft, position)), rank)


def unknown_counts(draft: Draft) -> list[int]:
    """The spare columns whose headers do not say what they are."""
    table = draft.table
    return [
        i
        for i in draft.spare()
        if (i or table.labels[i])
        and (says := table.says(i)).role is None
        and says.is_count
        and not says.words & (words.COVARIATES | words.JUVENILES | words.MINOR_PARTS | words.FEMALES)
    ]


def _choose(draft: Draft, role: str, among: list[int]) -> None:
    """The best header takes the role if it is well known and has no equal. Anything else is a doubt."""
    table, taken = draft.table, set().union(*draft.columns.values())
    if role in draft.named or not (among := [i for i in among if i not in taken]):
        return
    best, *others = among = _ranked(draft, role, among) if len(among) > 1 else among
    says, merit = table.says(best), _merit(draft, best)
    draft.take(role, [best], "resemblance" if merit.is_unknown or merit.is_minor else "known")
    is_best = not merit.is_minor and all(merit < _merit(draft, i) for i in others[:1])
    # Only a plain name or a total rules out another column that is no mere part.
    is_contested = any(merit.is_doubtful or (merit.rank > 2 and not _merit(draft, i).is_part) for i in others)
    if role in COUNTS and (merit.is_unknown or says.words & words.FEMALES):
        # Any column of unknown meaning could as well be meant. Beside ages, a "Total" is theirs.
        among += [
            i for i in unknown_counts(draft) if not (draft.age_columns and "total" in table.says(i).classes)
        ]
        # So could recruits that are built from the ages or from a run.
        can_build = role == "recruits" and (
            draft.age_columns or any(map(draft.candidates.get, ("run", "catch")))
        )
        is_contested |= len(among) > 1 or bool(can_build)
        is_best &= not can_build
    if is_contested or not is_best:
        _doubt_choice(draft, role, among, is_best)
    elif others or (role in COUNTS and (says.qualifiers or "age" in says.classes)):
        rather = f", rather than {table.listing(others)}" if others else ""
        draft.say("reading", f"{table.listing([best])} was taken as {role}{rather}.")


def _ranked(draft: Draft, role: str, among: list[int]) -> list[int]:
    """The best first. A template's empty column, or a copy of another, is no rival."""
    table = draft.table
    among = sorted([i for i in among if table.numeric[i]] or among, key=lambda i: _merit(draft, i))
    first = {tuple(table.column(i)): i for i in reversed(among)}
    among = [i for i in among if i in first.values()]
    if role == "recruits":
        # Hatchery fish are parents, but not recruits.
        return [i for i in among if not table.says(i).qualifiers & words.HATCHERY] or among
    return among


def _doubt_choice(draft: Draft, role: str, among: list[int], is_ranked: bool) -> None:
    table, what = draft.table, role.replace("_", " ")
    offered = table.names(among[:_MOST_OFFERED])
    answers = [answer(f"{quote(name)} has the {what}", **{role: name}) for name in offered]
    parts = [i for i in among if i in draft.candidates.get(role, []) and "total" not in table.says(i).classes]
    if role in COUNTS and len(parts) > 1:
        # Fisheries add up, and so do origins or sexes, where two other counts may be of the same fish.
        merits = [_merit(draft, i) for i in parts]
        do_add = all(merit.is_doubtful if role == "catch" else merit.is_part for merit in merits)
        do_add &= len(parts) == len(among) or role == "catch"
        answers.insert(
            0 if do_add else len(answers),
            answer(f"they add up to the {what}", **{role: table.names(sorted(parts))}),
        )
        is_ranked |= do_add
    if role == "recruits" and _is_recreational(table, among[0]):
        answers.insert(0, answer("it is catch", catch=table.names(draft.candidates["catch"]), recruits=None))
    if role == "spawners" and len(among) == 1:
        answers.append(answer("another column has the spawners", spawners=...))
    elif role not in ("year", "spawners"):
        answers.append(answer(f"no column has the {what}", **{role: None}))
    text = f"{table.listing(among)} could {'each ' if len(among) > 1 else ''}be the {what}."
    draft.doubt(role, text, *answers, is_ranked=is_ranked)


def confirm_run(draft: Draft) -> None:
    """Columns for which run = spawners + catch take those roles, however weak their headers."""
    table = draft.table

    def trials(role: str, *more: int) -> list[list[int]]:
        own = [draft.columns[role]] if draft.has(role) else []
        is_settled = role != "catch" and draft.evidence.get(role) == "known" and role not in draft.doubts
        if role in draft.named or is_settled:
            return own
        letters = [i for i in draft.spare() if table.says(i).words - {"t", "total"} <= _LETTERS[role]]
        others = [*draft.candidates.get(role, []), *more, *(i for i in letters if table.labels[i])]
        return [*own, *([i] for i in others[:_MOST_TRIED])]

    parts = [i for i in draft.candidates.get("catch", []) if "total" not in table.says(i).classes]
    catches = trials("catch") + ([parts] if len(parts) > 1 and "catch" not in draft.named else [])
    is_open = "recruits" not in draft.named and draft.options.recruits_by != "brood" and not draft.has("run")
    totals = [i for i in draft.spare() if is_amount(table.labels[i]) or _is_stock(table, i)]
    runs = trials("run", *(draft.candidates["recruits"] if is_open else ()), *totals)
    for run, spawners, catch in product(runs, trials("spawners"), catches):
        found = {"run": run, "spawners": spawners, "catch": catch}
        is_distinct = len({*run, *spawners, *catch}) == sum(map(len, found.values()))
        # An inriver run adds up too, but without the catch at sea.
        is_whole = not (run[0] in draft.candidates.get("run", []) and _unknown_words(draft, run[0]))
        is_whole |= "total" in table.says(run[0]).classes or set(parts) <= set(catch)
        if (
            is_distinct
            and is_whole
            and mostly_agree(draft.total(run), draft.total(spawners) + draft.total(catch))
        ):
            if draft.columns.get("recruits") in (run, catch[-1:]):
                draft.drop("recruits")
                draft.say("reading", f"{table.listing(run)} is its own year's catch plus spawners: the run.")
                _choose(draft, "recruits", [i for i in draft.candidates["recruits"] if i not in run + catch])
            for role, positions in found.items():
                draft.take(role, positions, "sums")
            return
    for total in totals if "catch" in draft.doubts else ():
        if mostly_agree(draft.values(total), draft.total(parts)):
            draft.take("catch", [total], "sums")
    # A part of the run or catch adds nothing to the whole of the other.
    for role, other in (("catch", "run"), ("run", "catch")):
        is_unsure = role in draft.doubts or draft.evidence.get(role) == "resemblance"
        if is_unsure and draft.evidence.get(other) in ("known", "named") and other not in draft.doubts:
            draft.drop(role)


def choose_optional(draft: Draft) -> None:
    """Flags, weights and errors are used only if their headers can mean nothing else."""
    table, found = draft.table, draft.candidates
    for role in ("use", "omit", "weight", *(["age_sample_size"] if draft.has("ages") else [])):
        among = [] if role in draft.named else found.get(role, [])
        best = [i for i in among if table.says(i).rank == min(table.says(j).rank for j in among)]
        if len(best) > 1 or (role == "weight" and best and np.fmin.reduce(draft.values(best[0])) > 1):
            _leave_out(draft, role, best, "doubtful_reading" if role in ("use", "omit") else "left_out")
        elif best:
            draft.take(role, best, "known")
    for count in (*COUNTS, "smolts"):
        for measure, among in _errors_of(draft, count).items():
            # A standard error this small is on the log scale, or is a CV.
            is_small = measure != "cv" and np.fmax.reduce(draft.values(among[0])) <= LARGEST_CV
            if len(among) > 1 or (is_small and typical_ratio(draft.total(among), draft.count(count)) < 1e-3):
                _leave_out(draft, f"{count}_cv" if is_small else f"{count}_{measure}", among)
            else:
                draft.take(f"{count}_{measure}", among, "known")
    _choose_index_errors(draft)
    for measure, position in product(MEASURES, draft.spare()):
        if table.says(position).role == measure:
            _leave_out(draft, f"spawners_{measure}", [position])


def _leave_out(draft: Draft, role: str, among: list[int], kind: str = "left_out") -> None:
    text = f"Not used, since it could mean more than one thing: {draft.table.listing(among)}."
    draft.say(kind, text, Remedy("To use it, give ", column(role, draft.table.name(among[0])), "."))


def _errors_of(draft: Draft, count: str) -> dict[str, list[int]]:
    """The columns of each measure of a count's error. That of hatchery spawners is not that of them all."""
    table, own = draft.table, draft.columns.get(count, [])
    if any(f"{count}_{measure}" in draft.named for measure in MEASURES):
        return {}
    # A run table implies the counts that it does not list.
    if not own and not (count in ("spawners", "run", "catch") and draft.has_run()):
        return {}
    says = table.says(own[0]) if len(own) == 1 else Meaning(None)
    subjects = {count, None if draft.has(says.role or count) else says.role}
    found = {
        measure: [
            i
            for i in draft.spare()
            if table.says(i).role in {f"{subject}_{measure}" for subject in subjects}
            and meaning(table.labels[i]).qualifiers <= says.qualifiers
        ]
        for measure in MEASURES
    }
    # A lone "CV" after the last count is as likely to be the spawners'.
    is_clear = count in ("spawners", "smolts") or draft.has(*(f"spawners_{m}" for m in MEASURES))
    if len(own) == 1:
        found |= {measure: [i] for measure, i in _own_errors(draft, own[0], is_clear).items()}
    return {measure: among for measure, among in found.items() if among}


def _own_errors(draft: Draft, position: int, may_be_bare: bool = True) -> dict[str, int]:
    """The errors that have a column's own header, as ``mr.cv`` has, or that are bare and just after it."""
    labels = [re.sub(r"[\W_]", "", label.casefold()) for label in draft.table.labels]
    spare, name = draft.spare(), labels[position]
    found = {
        measure: i
        for (word, measure), i in product(_ERROR_WORDS.items(), spare)
        if name and labels[i] in (name + word, word + name, f"{word}of{name}")
    }
    while may_be_bare and (position := position + 1) in spare:
        if (measure := draft.table.says(position).role or "") not in MEASURES:
            break
        found.setdefault(measure, position)
    return found


def _choose_index_errors(draft: Draft) -> None:
    """Each list has an entry for each index, which is empty if the index has no such error."""
    table, indices, given = draft.table, draft.columns.get("indices", []), draft.named.get("index_cvs")
    if given and len(given) != len(indices):
        raise DataError(
            f"index_cvs has {len(given)} column(s) for {len(indices)} indices. Give one for each, in their "
            "order, with None for an index that has none."
        )
    if given is None:
        errors = [_own_errors(draft, position) for position in indices]
    else:
        errors = [{"cv": table.locate("index_cvs", name)} if name else {} for name in given]
    for measure in MEASURES:
        if positions := [one[measure] for one in errors if measure in one]:
            draft.columns[f"index_{measure}s"] = positions
            names = [table.name(one[measure]) if measure in one else "" for one in errors]
            draft.choices.setdefault("columns", {})[f"index_{measure}s"] = names
