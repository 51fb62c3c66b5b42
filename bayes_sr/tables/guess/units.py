"""What each count is a count of, and bringing counts to one unit."""

import re
from collections.abc import Mapping

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.core.screening import GUESSED_UNIT, in_one_unit
from bayes_sr.tables.parse.age_headers import AgeBlock, age_header, are_plain
from bayes_sr.tables.parse.headers import COUNTS, Meaning
from bayes_sr.tables.parse.series import Series, StockRows, typical_ratio
from bayes_sr.tables.parse.table import HeadedTable

JUVENILES = frozenset(
    {"smolt", "smolts", "presmolt", "presmolts", "fry", "parr", "juvenile", "juveniles", "juv", "yoy"}
    | {"fingerling", "fingerlings", "larvae", "outmigrant", "outmigrants", "emigrants", "saumoneaux"}
    | {"yearlings", "subyearlings", "alevins"}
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
    # ICES heads its spawning biomass "StockSize", beside the total biomass.
    is_stock = "stock" in says.classes and any(is_biomass(table.says(i)) for i in range(len(table.labels)))
    return "biomass" if is_biomass(says) or is_stock else _NUMBERS


def unlike(table: HeadedTable, first: int, second: int) -> str | None:
    """A clause that says how two columns' measures differ, if they do."""
    one, other = measure(table, first), measure(table, second)
    if one == other or ("biomass" in (one, other) and {one, other} & set(_WEIGHTS.values())):
        return None
    return f"{table.listing([first])} is in {one} and {table.listing([second])} is in {other}"


def why_no_yield(table: HeadedTable, spawners: int, recruits: int, stated: bool | None) -> str | None:
    """Why recruits less spawners is not a yield, if it is not."""
    if stated is not None:
        return None if stated else "the recruits were stated not to be adults in the spawners' unit"
    words, age = table.says(recruits).words, recruit_age(table, recruits)
    is_young = age is not None and (age <= 1 or is_biomass(table.says(spawners)))
    cause = unlike(table, spawners, recruits)
    if cause is None and (is_young or words & JUVENILES) and not words & _ADULTS:
        return (
            f"{table.listing([recruits])} counts young fish, and not all will live to be caught or to spawn"
        )
    return cause


def counts_females(table: HeadedTable, spawners: int, recruits: int) -> bool:
    return bool(table.says(spawners).words & _FEMALES) and not table.says(recruits).words & _FEMALES


def counts_smolts(table: HeadedTable, spawners: int, recruits: int) -> bool:
    """Whether the recruits are young fish by number, so that a survival would make them adults."""
    words = table.says(recruits).words
    return bool(words & JUVENILES) and not words & _ADULTS and not unlike(table, spawners, recruits)


def common_unit(
    rows: StockRows, columns: Mapping[str, list[int]], blocks: list[AgeBlock], are_adults: bool | None
) -> tuple[float | None, dict[str, float]]:
    """The first unit that a header states, and the factor that brings each other count to it."""
    table, found = rows.table, {count: columns[count] for count in COUNTS if count in columns}
    first = found.get("spawners", found.get("run", [0]))[0]
    for positions in found.values():
        if len({table.says(position).scale for position in positions}) > 1:
            raise DataError(
                f"{table.grid.source}: {table.listing(positions)} do not state the same unit, so they "
                "cannot be added."
            )
    if "recruits" in found and why_no_yield(table, first, found["recruits"][0], are_adults):
        # Thousands of smolts and tonnes of spawners have no unit in common.
        return None, {}
    for count in ("run", "catch"):
        for position in columns.get(count, []):
            if are_adults or not (difference := unlike(table, first, position)):
                continue
            if "recruits" not in found:
                raise DataError(
                    f"{table.grid.source}: {difference}, so they cannot make up a run. Convert one of them.",
                    Remedy(f"Or leave the {count} out with ", column(count, None), "."),
                )
            found.pop(count, None)
    counted = [block for block in blocks if block.is_plain and not block.classes & {"share", "percent"}]
    if counted and not columns.keys() & {"recruits", "run", "catch", "harvest_rate"}:
        # Nothing but the ages gives the size of the return.
        found["ages"] = sorted(counted[0].ages, key=lambda position: -(table.says(position).scale or 0))
    if not (table.rebuilt or any(table.says(positions[0]).scale for positions in found.values())):
        return None, {}
    values = {
        count: np.nansum([rows.peek(i) for i in found.get(count, [])] or [np.zeros(len(rows.years))], axis=0)
        for count in (*COUNTS, "ages")
    }
    return _match_units(rows, {count: positions[0] for count, positions in found.items()}, values)


def unit_ratio(
    table: HeadedTable, columns: Mapping[str, list[int]], factors: Mapping[str, float], position: int
) -> float:
    """What brings a column to the spawners' unit. One that states none is written as they were."""
    like = "spawners" if "spawners" in columns else "run"
    factor = factors.get(like, 1.0)
    if (own := table.says(position).scale) is None:
        return factor
    # Spawners that state no unit and were not converted have that of the other counts.
    peers = [like] if like in factors else [like, "recruits", "run", "catch"]
    stated = (table.says(i).scale for role in peers for i in columns.get(role, []) if i != position)
    return own / next(filter(None, stated), 1.0) * factor


def _match_units(
    rows: StockRows, columns: Mapping[str, int], counts: Mapping[str, Series]
) -> tuple[float | None, dict[str, float]]:
    scales = {count: rows.table.says(position).scale for count, position in columns.items()}
    is_join = bool(rows.table.rebuilt and rows.table.rebuilt.is_join)
    unit = next((scale for scale in scales.values() if scale), None)
    if unit is None:
        if is_join and {"spawners", "catch"} <= columns.keys():
            _doubt_catch(rows, columns, counts)
        return None, {}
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
    return unit, {count: scale / unit for count, scale in scales.items() if scale and scale != unit}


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
