"""Why each column was given its role, and what to do where that is only a resemblance."""

import re
from itertools import combinations, product

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.guess.questions import naming, one_of
from bayes_sr.tables.guess.roles import is_abbreviated
from bayes_sr.tables.guess.run_sums import FISHERIES
from bayes_sr.tables.guess.timing import steps_by_two
from bayes_sr.tables.guess.units import JUVENILES
from bayes_sr.tables.parse.grid import cell_text, listing, quote
from bayes_sr.tables.parse.headers import COUNTS, split_words, unaccented, word_class
from bayes_sr.tables.parse.series import go_together, mostly_agree, typical_ratio
from bayes_sr.tables.parse.table import HeadedTable

# Words that a well-known name may have beside the count's own, and that leave it the whole count.
_USUAL_WORDS = JUVENILES | {
    *("adult", "adults", "aeq", "effective", "female", "females", "efs", "wild", "natural", "origin", "nor"),
    *("spring", "summer", "fall", "autumn", "winter", "early", "late", "final", "reconstructed", "from"),
    *("at", "and", "survey", "fishing", "s", "w", "redd", "redds", "egg", "eggs"),
}
_PARTS = FISHERIES | {"hatchery", "jack", "jacks", "male", "males", "wild", "natural", "female", "females"}
# A column with one of these is about the fish or their river, and is no count of them.
_NO_COUNT = {"cv", "se", "variance", "derived", "rate", "exploitation", "weight", "sample", "year", "id"}
_NO_COUNT |= {"use", "omit", "flag", "stock", "group"}
_COVARIATES = {"yield", "surplus", "flow", "discharge", "sst", "temp", "temperature", "pdo", "npgo", "enso"}
_COVARIATES |= {"rain", "rainfall", "precipitation", "salinity", "days", "release", "releases", "released"}
_COVARIATES |= {"eggs", "fecundity", "f", "fbar", "m", "smsy", "pressure", "mortality", *JUVENILES}
_JUDGED = ("year", *COUNTS, "harvest_rate")
# No count of a stock is this many times another of them.
_FAR = 100
_LARGEST_WHOLE = 5


def is_explained(table: HeadedTable, position: int) -> bool:
    """Whether a column's header says that it is something other than a count of the stock's adults."""
    says, label = table.says(position), unaccented(table.labels[position])
    # A part of a word explains nothing, as "rs" does not in "Spnrs".
    whole = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|/", label)} | {label.lower()}
    classes = says.classes if says.role else says.classes.intersection(map(word_class, whole))
    return (position == 0 and not label) or bool(classes & _NO_COUNT or says.words & _COVARIATES)


def spare_counts(draft: Draft, ages: AgeTable | None) -> list[int]:
    """The unused columns that could be counts of the stock's fish."""
    table, rows = draft.rows.table, draft.rows
    # The spawners' column may itself be the wrong one, and of quite another size.
    sizes = (draft.total, draft.values["recruits"], draft.values["run"])
    blocks = [block for block in draft.roles.blocks if block.is_plain or block.is_explicit]
    return [
        i
        for i in draft.spare([*blocks, *([ages.block] if ages else [])])
        if not is_explained(table, i)
        and not table.says(i).classes & {"share", "percent"}
        and any(1 / _FAR < typical_ratio(rows.peek(i), count) < _FAR for count in sizes)
    ]


def parts_add_up(draft: Draft, role: str, spare: list[int]) -> list[int]:
    """The spare columns that together make up the role's column, if there are any."""
    if role not in draft.columns:
        return []
    whole = np.sum([draft.rows.peek(position) for position in draft.columns[role]], axis=0)
    parts = [i for i in spare if not (draft.rows.peek(i) > 1.01 * whole + 1).any()][:8]
    for trial in [*combinations(parts, 2), *combinations(parts, 3), parts]:
        if len(trial) > 1 and mostly_agree(whole, np.nansum([draft.rows.peek(i) for i in trial], axis=0)):
            return list(trial)
    return []


def weigh_evidence(draft: Draft, ages: AgeTable | None) -> dict[str, str]:
    """The evidence for each role. A resemblance is a question if another column could as well be meant."""
    evidence = {}
    for role in [*draft.columns, *["ages"] * bool(ages)]:
        if role in draft.options.named:
            evidence[role] = "named"
        elif role in draft.borne_out:
            evidence[role] = "sums"
        elif role == "ages":
            evidence[role] = "known" if ages and "unknown" not in ages.block.classes else "resemblance"
        elif role not in _JUDGED or (_is_well_known(draft, role) and not _may_be_part(draft, role, ages)):
            evidence[role] = "known"
        else:
            evidence[role] = _judge_resemblance(draft, role, ages)
    if ages and evidence["ages"] == "resemblance":
        headers = draft.rows.table.names(ages.block.positions)
        draft.rows.say(
            "doubtful_reading",
            f"{listing(headers)} were taken as the ages, though their headers only resemble ages.",
            Remedy("If they are, give ", column("ages", headers), "."),
        )
    return evidence


def _is_well_known(draft: Draft, role: str) -> bool:
    table, position = draft.rows.table, draft.at(role)
    says = table.says(position)
    beside_fisheries = any(table.says(i).words & FISHERIES for i in range(len(table.labels)))
    if role == "recruits" and "rec" in says.words and (beside_fisheries or "no" in says.words):
        # Beside other fisheries "Rec" is the recreational one, and "Rec no" numbers the records.
        return False
    others = {word for word in says.qualifiers - _USUAL_WORDS if not word.isdigit() or role == "year"}
    # A header may repeat the name of its own river.
    return not others or others <= _stock_words(draft) - _PARTS


def _stock_words(draft: Draft) -> set[str]:
    rows = draft.rows
    names = [cell_text(rows.cells(position)[0]) for position in draft.columns.get("stock", [])]
    return set(split_words(unaccented(" ".join([rows.table.grid.name, *names]))))


def _judge_resemblance(draft: Draft, role: str, ages: AgeTable | None) -> str:
    rows, table, (header,) = draft.rows, draft.rows.table, draft.names(role)
    spare = spare_counts(draft, ages)
    if role in COUNTS and parts_add_up(draft, role, spare):
        return "sums"
    fisheries = [i for i in spare if table.says(i).words & FISHERIES]
    if role == "recruits" and fisheries and header.casefold().strip(". ") == "rec":
        raise DataError(
            f"{table.grid.source}: beside {table.listing(fisheries)}, {quote(header)} could be the "
            "recreational catch or the recruits.",
            Remedy(
                "If it is catch, give ",
                column("catch", [*table.names(fisheries), header]),
                " and ",
                column("recruits", None),
                ".",
            ),
            Remedy("If it is recruits, give ", column(role, header), "."),
        )
    rivals = [i for i in spare if role in COUNTS and _is_rival(draft, role, i)]
    text = f"header {quote(header)} only resembles a name for the {role.replace('_', ' ')}"
    remedies = [one_of(role, [header, *table.names(rivals)])]
    if role == "catch" and rivals:
        remedies.append(
            Remedy("If they are parts of the catch, give ", column(role, [header, *table.names(rivals)]), ".")
        )
    if role == "recruits":
        remedies += run_among(draft, [draft.at(role), *spare], spare) or [
            Remedy("If no column holds recruits, give ", column(role, None), ".")
        ]
    if rivals:
        raise DataError(
            f"{table.grid.source}: the {text}, and {table.listing(rivals)} could as well be meant.", *remedies
        )
    if role == "recruits" and (others := _other_source(draft)):
        raise DataError(
            f"{table.grid.source}: the {text}, which could instead be built from {table.listing(others)}.",
            *remedies,
        )
    rows.say(
        "doubtful_reading",
        f"The {text}, but it was taken as that.",
        Remedy("If that is right, give ", column(role, header), "."),
    )
    return "resemblance"


def _is_rival(draft: Draft, role: str, position: int) -> bool:
    """Whether a spare count could be meant. One that is headed as a part, and is always smaller, cannot."""
    table, own, other = draft.rows.table, draft.rows.peek(draft.at(role)), draft.rows.peek(position)
    is_part = table.says(position).words & _PARTS and not table.says(draft.at(role)).words & _PARTS
    is_idle = np.array_equal(own, other, equal_nan=True) or (is_part and not (other > own).any())
    # A header that only resembles another count's name may be this one's.
    is_unsure = table.says(position).qualifiers - _USUAL_WORDS - table.says(draft.at(role)).qualifiers
    is_open = table.says(position).role in (role, None) or (
        is_unsure and not table.says(position).words & _PARTS
    )
    return bool(is_open and not is_idle)


def _other_source(draft: Draft) -> list[int]:
    """The ages, or the run or catch, that would give recruits if no column were taken as them."""
    rows, roles = draft.rows, draft.roles
    ages = [i for block in roles.blocks if block.is_plain or block.is_explicit for i in block.ages]
    returns = [i for role in ("run", "catch") for i in roles.rivals[role] if np.nansum(rows.peek(i)) > 0]
    is_dated = ages or draft.options.lag or steps_by_two(draft)
    return [*returns, *ages] if is_dated or is_abbreviated(rows.table.says(draft.at("recruits"))) else []


def _may_be_part(draft: Draft, role: str, ages: AgeTable | None) -> bool:
    """Whether a column of females or of wild fish has a larger count beside it, of unknown meaning."""
    rows, own = draft.rows, draft.rows.peek(draft.at(role))
    if role not in COUNTS or not rows.table.says(draft.at(role)).words & _PARTS:
        return False
    unknown = (i for i in spare_counts(draft, ages) if rows.table.says(i).role is None)
    return any(
        1 < typical_ratio(rows.peek(i), own) < _LARGEST_WHOLE and go_together(rows.peek(i), own, 0.6)
        for i in unknown
    )


def run_among(draft: Draft, runs: list[int], spare: list[int]) -> list[Remedy]:
    """The options for a run table, if one of ``runs`` is the spawners plus up to three spare columns."""
    rows, name = draft.rows, draft.rows.table.name
    values = {position: rows.peek(position) for position in [*runs[:8], *spare[:8]]}
    catches = [parts for size in (1, 2, 3) for parts in combinations(values, size)]
    for catch, run in product(catches, runs[:8]):
        if run not in catch and mostly_agree(values[run], draft.total + sum(values[i] for i in catch)):
            return [
                Remedy(
                    f"The spawners plus {rows.table.listing(list(catch))} equal {rows.header(run)}: if that "
                    "is the run, give ",
                    column("run", name(run)),
                    ", ",
                    naming("catch", rows.table.names(list(catch))),
                    " and ",
                    column("recruits", None),
                    ".",
                )
            ]
    return []
