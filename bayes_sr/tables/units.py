"""What each count is a count of, and bringing counts to one unit."""

import re
from collections.abc import Mapping

import numpy as np

from bayes_sr.core.messages import Message, Remedy, Setting, column
from bayes_sr.core.screening import GUESSED_UNIT, in_one_unit
from bayes_sr.core.stock import UNIT_NOTES
from bayes_sr.tables.age_headers import age_header, are_plain
from bayes_sr.tables.grid import quote
from bayes_sr.tables.headers import Meaning, split_words, word_class
from bayes_sr.tables.series import Series, StockRows, typical_ratio
from bayes_sr.tables.table import HeadedTable

JUVENILES = frozenset(
    {"smolt", "smolts", "presmolt", "presmolts", "fry", "parr", "juvenile", "juveniles", "juv", "yoy"}
    | {"fingerling", "fingerlings", "larvae", "outmigrant", "outmigrants", "emigrants", "saumoneaux"}
    | {"yearlings", "subyearlings", "alevins"}
)
GIVE_SURVIVAL = Remedy(
    "For a goal, give their survival as ",
    Setting("marine_survival"),
    ", or name its column with ",
    column("marine_survival"),
    ".",
)
_ADULTS = {"adult", "adults", "aeq"}
_FEMALES = {"female", "females", "efs"}
_WEIGHTS = {"kg": "kilograms", "kt": "kilotonnes", **dict.fromkeys(("lb", "lbs", "pounds"), "pounds")}
_WEIGHTS |= dict.fromkeys(("tonnes", "tonne", "tons", "mt"), "tonnes")
# "Spawners (t)" may be tonnes, but S(t) is a year's.
_TONNES = re.compile(r"\w{3}.*[(\[](?:[^()]*[ 0])?t[)\]]")
_TIME = re.compile(r"\bt ?[-+]")
_NUMBERS = "numbers"
# Below this share of the spawners, a catch from another file is as likely to be in thousands.
_SMALLEST_CATCH = 0.01


def is_biomass(says: Meaning) -> bool:
    return bool(says.words & {"ssb", "biomass"} or "mass" in says.classes)


def stated_unit(text: str) -> str | None:
    """The words of a title or header that state a unit."""
    words = split_words(text)
    # Alone in a title, these are more likely a mountain or an initial.
    found = [w for w in words if word_class(w) in ("thousand", "million", "mass") and w not in ("k", "mt")]
    return " ".join(found) or None


def recruit_age(table: HeadedTable, position: int) -> int | None:
    """The age in a header such as ``Recruitment age 3``."""
    header = age_header(table.described(position))
    if header is None or header.age.second is not None or header.pooled:
        return None
    is_recruits = are_plain(header.classes - {"mass"}) and {"recruits", "age"} <= header.classes
    return header.age.first if is_recruits and not header.classes & {"percent", "share"} else None


def measure(table: HeadedTable, position: int) -> str:
    """What a column is measured in: numbers, eggs, redds, a unit of weight, or biomass in no stated unit."""
    says = table.says(position)
    for thing in ("eggs", "redds"):
        if says.words & {thing, thing[:-1]}:
            return thing
    if weights := says.words & _WEIGHTS.keys():
        return _WEIGHTS[min(weights)]
    if _TONNES.search(table.described(position)) and not any(map(_TIME.search, table.labels)):
        return "tonnes"
    return "biomass" if is_biomass(says) else _NUMBERS


def unlike(table: HeadedTable, first: int, second: int) -> str | None:
    """A clause that says how two columns' measures differ, if they do."""
    one, other = measure(table, first), measure(table, second)
    if one == other or ("biomass" in (one, other) and {one, other} & set(_WEIGHTS.values())):
        return None
    return f"{table.listing([first])} is in {one} and {table.listing([second])} is in {other}"


def yield_obstacle(table: HeadedTable, spawners: int, recruits: int, stated: bool | None) -> Message | None:
    """Why recruits less spawners is not a yield, if it is not."""
    words, header = table.says(recruits).words, quote(table.headers[recruits])
    age = recruit_age(table, recruits)
    is_young = age is not None and (age <= 1 or is_biomass(table.says(spawners)))
    cause, remedies = unlike(table, spawners, recruits), []
    if stated is not None:
        cause = None if stated else "the recruits were stated not to be adults in the spawners' unit"
    elif cause is None and (is_young or words & JUVENILES) and not words & _ADULTS:
        cause = f"{header} counts young fish, and not all will live to be caught or to spawn"
        remedies = [GIVE_SURVIVAL] * counts_smolts(table, spawners, recruits)
    if cause is None:
        return None
    return Message(
        f"Recruits less spawners is not a yield, since {cause}.",
        *remedies,
        Remedy(
            "If the recruits are adults in the spawners' unit, give ", Setting("adult_recruits", True), "."
        ),
    )


def counts_smolts(table: HeadedTable, spawners: int, recruits: int) -> bool:
    """Whether the recruits are young fish by number, so that a survival would make them adults."""
    words = table.says(recruits).words
    return bool(words & JUVENILES) and not words & _ADULTS and not unlike(table, spawners, recruits)


def note_females(rows: StockRows, spawners: int, recruits: int) -> None:
    if rows.table.says(spawners).words & _FEMALES and not rows.table.says(recruits).words & _FEMALES:
        rows.say(
            "doubtful_reading",
            f"{rows.header(spawners)} seems to count only females. If the recruits are of both sexes, "
            "yields and harvest rates will be too high.",
            Remedy("Give spawners of both sexes, or ", Setting("adult_recruits", False), "."),
        )


def match_units(
    rows: StockRows, columns: Mapping[str, int], counts: Mapping[str, Series]
) -> dict[str, float]:
    """The factor that brings each count to the first unit that a header states."""
    scales = {count: rows.table.says(position).scale for count, position in columns.items()}
    is_join = bool(rows.table.rebuilt and rows.table.rebuilt.is_join)
    unit = next((scale for scale in scales.values() if scale), None)
    if unit is None:
        if is_join and {"spawners", "catch"} <= columns.keys():
            _doubt_catch(rows, columns, counts)
        return {}
    if None in scales.values():
        if _unlabelled_are_fish(scales, counts):
            scales = {count: scale or 1 for count, scale in scales.items()}
            rows.say("mixed_units", GUESSED_UNIT)
        else:
            # Columns of one table are far likelier to share a unit than those of several.
            rows.say(
                "mixed_units" if is_join else "reading",
                "Only some headers state a unit. All counts were taken to be in the same one.",
            )
    factors = {count: scale / unit for count, scale in scales.items() if scale and scale != unit}
    for count, factor in factors.items():
        name = "Each age" if count == "ages" else rows.header(columns[count])
        rows.say("reading", f"{name} was multiplied by {factor:g}, to match units.")
    rows.say("unit", UNIT_NOTES[unit])
    return factors


def _unlabelled_are_fish(scales: Mapping[str, float | None], counts: Mapping[str, Series]) -> bool:
    """Whether returns per spawner are believable only if counts with no stated unit are single fish."""
    returns = next((name for name in ("recruits", "run", "catch", "ages") if name in scales), "spawners")
    fish, spawners = (counts[name][counts[name] > 0] for name in (returns, "spawners"))
    if not (fish.size and spawners.size):
        return False
    # A catch can be a smaller share of the spawners than a whole return can.
    as_written = float(np.median(fish) / np.median(spawners)) * (2.5 if returns == "catch" else 1)
    as_fish = as_written * (scales[returns] or 1) / (scales["spawners"] or 1)
    return in_one_unit(as_fish) and not in_one_unit(as_written)


def _doubt_catch(rows: StockRows, columns: Mapping[str, int], counts: Mapping[str, Series]) -> None:
    """Run over spawners shows other slips of unit, but a catch in thousands passes for light fishing."""
    ratio = typical_ratio(counts["catch"], counts["spawners"])
    catch_is_whole, spawners_are_whole = (not np.nansum(counts[name] % 1) for name in ("catch", "spawners"))
    smallest = _SMALLEST_CATCH * (5 if spawners_are_whole and not catch_is_whole else 1)
    if ratio < smallest or ratio > 1 / _SMALLEST_CATCH:
        rows.say(
            "mixed_units",
            f"{rows.header(columns['catch'])} is typically {ratio:.2g} times "
            f"{rows.header(columns['spawners'])}, so the joined tables may be in different units. State the "
            "unit in each header, as in 'catch (thousands)'.",
        )
