"""Unused columns that look as though they change the meaning of the counts."""

import re
from collections.abc import Mapping

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.guess.age_patterns import peek_ages
from bayes_sr.tables.guess.age_trials import are_estimates
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.guess.evidence import is_explained, parts_add_up, run_among, spare_counts
from bayes_sr.tables.guess.origins import says_wild
from bayes_sr.tables.guess.questions import naming, one_of
from bayes_sr.tables.guess.roles import Roles
from bayes_sr.tables.guess.run_sums import FISHERIES
from bayes_sr.tables.guess.timing import doubt_own_row
from bayes_sr.tables.guess.units import measure, why_no_yield
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.cells import is_missing_code, to_number
from bayes_sr.tables.parse.grid import Conflict, listing, quote
from bayes_sr.tables.parse.series import NEAR, StockRows, go_together, mostly_agree, typical_ratio

_ORIGIN_ROLES = ("natural_share", "hatchery_share", "hatchery_spawners")
_REPEAT_ROLES = ("repeat_share", "repeat_spawners")
_HATCHERY_WORDS = {
    "hatchery",
    "hatch",
    "phos",
    "hos",
    "hor",
    "stray",
    "strays",
    "mark",
    "marked",
    "clip",
    "clipped",
}
_WILD_WORDS = {"wild", "natural", "nat", "pnos", "nos", "nor", "fracwild", "unmarked", "unclipped"}
_REPEAT_WORDS = {"repeat", "repeats", "kelt", "kelts"}
_SHARE = r"(p|pct|percent|%|prop|proportion|frac|fraction|share)"
_KNOWN_SHARES = {
    role: re.compile(rf"{_SHARE}(of)?{origin}(origin)?(spawners)?|{origin}(origin)?(spawners?)?{_SHARE}")
    for role, origin in (
        ("natural_share", "(wild|natural|nat|nos|nor)"),
        ("hatchery_share", "(hatchery|hos|hor)"),
    )
}
# Shares of something other than the spawners' origin.
_OTHER_SHARES = {"female", "females", "male", "males", "sex", "inspected", "surveyed", "coverage", "sar"}
_OTHER_SHARES |= {"survival", "exploitation", "catch", "harvest", "cv", "se", "sd", "release", "releases"}
_SETS_ABOUT = {
    "spawners",
    "catch",
    "cv",
    "se",
    "variance",
    "derived",
    "mass",
    "weight",
    "rate",
    "exploitation",
}
_FEWEST_YEARS = 5
# A flag marks a few broods, where a covariate for a dam or a regime divides them more evenly.
_LOPSIDED = 0.25


def origin_share(
    rows: StockRows, columns: Mapping[str, list[int]], roles: Roles, options: Options
) -> dict[str, list[int]]:
    """The role of a column such as ``pNOS``, in a table whose recruits are built from its spawners."""
    table = rows.table
    is_run_table = (
        "spawners" in columns
        and "recruits" not in columns
        and columns.keys() & {"run", "catch", "harvest_rate"}
    )
    if (
        not is_run_table
        or options.named.keys() & _ORIGIN_ROLES
        or says_wild(table.says(columns["spawners"][0]).words)
    ):
        return {}
    used = {position for found in columns.values() for position in found}
    found = [
        (role, position)
        for position, label in enumerate(table.labels)
        for role, name in _KNOWN_SHARES.items()
        if position not in used
        and name.fullmatch(re.sub(r"[^a-z%]", "", label.casefold()))
        and _are_shares(rows, position)
    ]
    if len(found) != 1 or any(block.classes & {"recruits", "brood"} for block in roles.blocks):
        return {}
    ((role, position),) = found
    origin = "natural-origin" if role == "natural_share" else "hatchery"
    rows.say(
        "reading",
        f"{rows.header(position)} was taken as the share of {origin} fish among the spawners.",
        Remedy("If it is not, give ", column(role, None), "."),
    )
    return {role: [position]}


def question_leftovers(draft: Draft, ages: AgeTable | None, evidence: Mapping[str, str]) -> None:
    """Refuse where the recruits themselves would change, and otherwise warn."""
    has_recruits = draft.has("recruits") or (ages is not None and ages.timing == "brood")
    has_run = draft.has_returns() or (ages is not None and not ages.are_shares)
    builds = has_run and not has_recruits and (ages is not None or draft.recipe.lag is not None)
    spare = draft.spare(
        block
        for block in draft.roles.blocks
        if block.is_plain or block.is_explicit or (ages and block.ages == ages.block.ages)
    )
    if (
        not draft.has("recruits")
        and draft.recipe.lag is None
        and evidence.get("ages") not in ("named", "sums")
    ):
        _other_ages(draft, ages)
    if (
        "recruits" in draft.columns
        and draft.recipe.recruits_by is None
        and (ages is None or ages.are_shares)
        and "recruits" not in draft.borne_out
    ):
        _own_run(draft, evidence)
    if builds or has_recruits:
        _origins(draft, spare, builds)
        _flags(draft, spare)
    counts = spare_counts(draft, ages)
    seconds = _second_counts(draft, counts) if evidence.get("spawners") == "known" else []
    if builds and "catch" in draft.columns and "run" not in draft.columns and evidence["catch"] == "known":
        _other_removals(draft, [position for position in counts if position not in seconds])


def _other_ages(draft: Draft, ages: AgeTable | None) -> None:
    rows, table = draft.rows, draft.rows.table
    if "ages" in draft.options.named or (
        not ages and (not draft.has_returns() or draft.options.named.get("recruits") == [])
    ):
        return
    used = ages.block.positions if ages else []
    sets = [
        peek_ages(rows, block)
        for block in draft.roles.blocks
        if (block.is_explicit or max(block.ages.values()) > 3)
        and not block.classes & _SETS_ABOUT
        and not set(block.ages) & set(used)
    ]
    sets = [
        other
        for other in sets
        if not np.isnan(other.totals).all()
        and not are_estimates(other, draft.run())
        and not (ages and _same_composition(ages, other))
    ]
    if not sets:
        return
    choices = [table.names(found) for found in [used, *(other.block.positions for other in sets)] if found]
    remedies = [
        Remedy(f"To use those from {quote(headers[0])} alone, give ", column("ages", headers), ".")
        for headers in choices
    ]
    if len(choices) > 1:
        remedies.insert(
            0,
            Remedy(
                "To add them all by age, give ",
                column("ages", [header for one in choices for header in one]),
                ".",
            ),
        )
    raise DataError(
        f"{table.grid.source}: {listing(choices[-1])} look like "
        f"{'a second set of ' * (len(choices) > 1)}ages, and their headers do not show whether they "
        "belong to the return.",
        *remedies,
    )


def _same_composition(first: AgeTable, second: AgeTable) -> bool:
    (ages, shares), (other_ages, other_shares) = first.by_total_age(), second.by_total_age()
    if not np.array_equal(ages, other_ages):
        return False
    differences = np.abs(shares - other_shares).max(axis=1)
    return bool(np.count_nonzero(differences < 0.02) > 4 * np.count_nonzero(differences >= 0.02))


def _own_run(draft: Draft, evidence: Mapping[str, str]) -> None:
    """Recruits that are the spawners plus a column of unknown meaning: the catch, or else the yield."""
    spare = [i for i in spare_counts(draft, None) if draft.rows.table.says(i).role is None]
    is_open = evidence["recruits"] != "named" and draft.roles.timing is None
    if is_open and (
        remedies := run_among(draft, draft.columns["recruits"][:1], spare) or _run_from_rate(draft)
    ):
        raise DataError(
            f"{draft.rows.table.grid.source}: {draft.header('recruits')} could be recruits by brood "
            "year, or the run of its own row.",
            *remedies,
            Remedy("If it is recruits, give ", Setting("recruits_by", "brood"), "."),
        )
    if not why_no_yield(
        draft.rows.table,
        draft.columns.get("spawners", [0])[0],
        draft.at("recruits"),
        draft.options.adult_recruits,
    ):
        doubt_own_row(draft)


def _run_from_rate(draft: Draft) -> list[Remedy]:
    """The option for a run table, if a spare column is the share of the recruits that did not spawn."""
    rows, rate = draft.rows, 1 - draft.total / draft.values["recruits"]
    return [
        Remedy(
            f"It equals the spawners / (1 - {rows.header(i)}): if it is the run, give ",
            naming("run", draft.names("recruits")),
            ".",
        )
        for i in draft.spare(draft.roles.blocks)
        if any(mostly_agree(1 + rate, 1 + rows.peek(i) / whole) for whole in (1, 100))
    ][:1]


def _are_shares(rows: StockRows, position: int) -> bool:
    values, says = rows.peek(position), rows.table.says(position)
    known = values[~np.isnan(values)]
    may_be_percent = says.classes & {"percent", "share"} or says.words & (_HATCHERY_WORDS | _WILD_WORDS)
    is_signed = any(
        (to_number(cell, rows.decimal) or 0) < 0 and not is_missing_code(to_number(cell))
        for cell in rows.cells(position)
    )
    is_yearly = not any(isinstance(cell, Conflict) for cell in rows.cells(position))
    return bool(
        known.size
        and known.max() <= (100 if may_be_percent else 1)
        and not np.isin(known, (0, 1)).all()
        and is_yearly
        and not is_signed
    )


def _origins(draft: Draft, spare: list[int], builds: bool) -> None:
    """Hatchery fish or repeat spawners that are left among a run's spawners would pass for recruits."""
    rows, table = draft.rows, draft.rows.table
    settled = {*draft.options.named, *draft.columns}
    is_wild = "spawners" in draft.columns and says_wild(table.says(draft.at("spawners")).words)
    has_origins = is_wild or settled & set(_ORIGIN_ROLES)
    has_repeats = settled & set(_REPEAT_ROLES) or draft.options.repeat_survival
    # A count of wild fish is the last resort, since no role takes it.
    for position in sorted(spare, key=lambda position: bool(table.says(position).words & _WILD_WORDS)):
        is_repeat = bool(table.says(position).words & _REPEAT_WORDS)
        if (has_repeats if is_repeat else has_origins) or not (
            found := _origin_doubt(draft, position, builds)
        ):
            continue
        text, roles = found
        choices: list[str | Setting] = [
            piece for role in roles for piece in (" or ", column(role, table.name(position)))
        ]
        remedies = [
            Remedy("If so, give ", *choices[1:], ".")
            if roles
            else Remedy(
                "If so, add a column of their share of the spawners, and name it with ",
                column("natural_share"),
                ".",
            ),
            Remedy("If not, give ", column(roles[0] if roles else "natural_share", None), "."),
        ]
        if builds:
            raise DataError(
                f"{table.grid.source}: {rows.header(position)} {text}. That would change the recruits.",
                *remedies,
            )
        rows.say("doubtful_reading", f"{rows.header(position)} {text}. It was not used.", *remedies)


def _origin_doubt(draft: Draft, position: int, builds: bool) -> tuple[str, list[str]] | None:
    """What a column could say of the spawners' origin, and the roles that would take it."""
    rows, says = draft.rows, draft.rows.table.says(position)
    is_repeat, values = bool(says.words & _REPEAT_WORDS), rows.peek(position)
    has_origin = is_repeat or bool(says.words & (_HATCHERY_WORDS | _WILD_WORDS))
    is_vague = says.classes <= {"rate", "derived"} and bool(
        says.words & {"rate", "ratio"} and says.qualifiers - {"f"}
    )
    if says.role not in (None, "spawners") or says.words & _OTHER_SHARES:
        return None
    if _are_shares(rows, position):
        is_beside = any(abs(position - i) == 1 for i in draft.columns.get("spawners", []))
        is_open = (builds or is_beside) and (is_vague or not is_explained(rows.table, position))
        if not (has_origin or is_open) or _is_harvest_rate(draft, position):
            return None
        whose = "repeat spawners" if is_repeat else "natural-origin or hatchery fish"
        roles = ["repeat_share"] if is_repeat else ["natural_share", "hatchery_share"]
        return f"holds shares, and could be that of {whose} among the spawners", roles
    is_part = (values > 1).any() and typical_ratio(values, draft.total) < 1
    if not (builds and has_origin and is_part) or is_explained(rows.table, position):
        return None
    if says.words & _WILD_WORDS and not is_repeat:
        return "could count the only spawners who are recruits", []
    return "could count spawners who are not recruits", [
        "repeat_spawners" if is_repeat else "hatchery_spawners"
    ]


def _is_harvest_rate(draft: Draft, position: int) -> bool:
    differences = np.abs(1 - draft.total / draft.run() - draft.rows.peek(position))
    return bool(np.count_nonzero(differences < 0.02) > np.count_nonzero(differences >= 0.02))


def _flags(draft: Draft, spare: list[int]) -> None:
    rows = draft.rows
    for position in [] if {*draft.options.named, *draft.columns} & {"use", "omit"} else spare:
        known = rows.peek(position)[(draft.total > 0) & ~np.isnan(rows.peek(position))]
        if (
            len(known) >= _FEWEST_YEARS
            and set(known) == {0, 1}
            and abs(known.mean() - 0.5) >= _LOPSIDED
            and (header := rows.table.name(position))
        ):
            rows.say(
                "doubtful_reading",
                f"{quote(header)} holds only 0 and 1, and could mark the broods to use or to omit. It was "
                "not used.",
                Remedy("If it does, give ", column("use", header), " or ", column("omit", header), "."),
                Remedy("If not, give ", column("use", None), "."),
            )


def _second_counts(draft: Draft, spare: list[int]) -> list[int]:
    """Another count of the spawners' size. A larger one may be the whole of which they are a part."""
    rows, table = draft.rows, draft.rows.table
    own, says = rows.peek(draft.at("spawners")), table.says(draft.at("spawners"))
    is_mass = measure(table, draft.at("spawners")) in ("biomass", "tonnes")
    parts = parts_add_up(draft, "spawners", spare)
    found = [
        i
        for i in spare
        if i not in parts
        and (role := table.says(i).role) in ("spawners", None)
        and not table.says(i).words & FISHERIES
        # An assessment's total biomass stands beside its spawning biomass as a matter of course.
        and not (is_mass and role is None and typical_ratio(rows.peek(i), own) > 1)
        and np.count_nonzero(own + rows.peek(i) > 0) >= _FEWEST_YEARS
        and 0.5 < typical_ratio(rows.peek(i), own) < 2
        and not np.array_equal(own, rows.peek(i), equal_nan=True)
        and (role or go_together(own, rows.peek(i), 0.6))
    ]
    remedies = [one_of("spawners", table.names([draft.at("spawners"), *found]))]
    larger = [i for i in found if table.says(i).role is None and typical_ratio(rows.peek(i), own) > 1 + NEAR]
    if larger and "total" not in says.classes:
        if may_be_run := not (draft.has("recruits") or draft.has_returns()):
            remedies.insert(0, Remedy("If it is the run, give ", column("run", table.name(larger[0])), "."))
        raise DataError(
            f"{table.grid.source}: {rows.header(larger[0])} rises and falls with {draft.header('spawners')} "
            f"but is typically {typical_ratio(rows.peek(larger[0]), own) - 1:.0%} larger, so it could be "
            f"{'the run, or ' * may_be_run}a fuller count of the spawners.",
            *remedies,
        )
    if found:
        rows.say(
            "doubtful_reading",
            f"{draft.header('spawners')} was taken as the spawners, but {table.listing(found)} is of about "
            "the same size, and was not used.",
            *remedies,
        )
    return found


def _other_removals(draft: Draft, spare: list[int]) -> None:
    """With no run to check the sum against, a count of unknown meaning could be more of the catch."""
    table = draft.rows.table
    spare = [
        i
        for i in spare
        if i not in parts_add_up(draft, "spawners", spare) and i not in parts_add_up(draft, "catch", spare)
    ]
    known = FISHERIES | _HATCHERY_WORDS | _WILD_WORDS | _REPEAT_WORDS | _OTHER_SHARES
    if found := [i for i in spare if table.says(i).role is None and not table.says(i).words & known]:
        draft.rows.say(
            "doubtful_reading",
            f"The run was taken as the spawners plus {draft.header('catch')}, without "
            f"{table.listing(found)}.",
            Remedy(
                "If those fish were also removed, give ",
                column("catch", [*draft.names("catch"), *table.names(found)]),
                ".",
            ),
            Remedy("If not, give ", naming("catch", draft.names("catch")), "."),
        )
