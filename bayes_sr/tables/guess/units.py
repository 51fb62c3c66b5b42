"""What each count is a count of: its unit, its origin, and whether it gives a yield."""

import re

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.core.screening import GUESSED_UNIT, in_one_unit
from bayes_sr.tables.apply.counts import LARGEST_CV
from bayes_sr.tables.guess.draft import Draft, answer
from bayes_sr.tables.guess.roles import unknown_counts
from bayes_sr.tables.options import ROLES
from bayes_sr.tables.parse import words
from bayes_sr.tables.parse.age_headers import AgeBlock, recruit_age
from bayes_sr.tables.parse.headers import COUNTS
from bayes_sr.tables.parse.series import mostly_agree, typical_ratio
from bayes_sr.tables.parse.table import HeadedTable

_WEIGHTS = {"kg": "kilograms", "kt": "kilotonnes", **dict.fromkeys(("lb", "lbs", "pounds"), "pounds")}
_WEIGHTS |= dict.fromkeys(("tonnes", "tonne", "tons", "mt"), "tonnes")
# "Spawners (t)" may be tonnes, but S(t) is a year's.
_TONNES = re.compile(r"\w{3}.*[(\[](?:[^()]*[ 0])?t[)\]]")
_TIME = re.compile(r"\bt ?[-+]")
# Below this share of the spawners, a catch from another file is as likely to be in thousands.
_SMALLEST_CATCH = 0.01
_HATCHERY_ROLES = ("natural_share", "hatchery_share", "hatchery_spawners")
_SHARE = r"(p|pct|percent|%|prop|proportion|frac|fraction|share)"
_KNOWN_SHARES = {
    role: re.compile(rf"{_SHARE}(of)?{origin}(origin)?(spawners)?|{origin}(origin)?(spawners?)?{_SHARE}")
    for role, origin in {
        "natural_share": "(wild|natural|nat|nos|nor)",
        "hatchery_share": "(hatchery|hos|hor)",
    }.items()
}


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
    is_stock = "stock" in says.classes and any(table.says(i).is_biomass for i in range(len(table.labels)))
    return "biomass" if says.is_biomass or is_stock else "numbers"


def _unlike(table: HeadedTable, first: int, second: int) -> str | None:
    """A clause that says how two columns' measures differ, if they do."""
    one, other = measure(table, first), measure(table, second)
    if one == other or ("biomass" in (one, other) and {one, other} & set(_WEIGHTS.values())):
        return None
    return f"{table.listing([first])} is in {one} and {table.listing([second])} is in {other}"


def _first(draft: Draft, *roles: str) -> int:
    return next(draft.columns[role][-1] for role in (*roles, "year") if draft.has(role))


def choose_yield(draft: Draft) -> None:
    """Recruits less spawners is a yield only if the recruits are adults in the spawners' unit."""
    table, stated = draft.table, draft.options.adult_recruits
    spawners = _first(draft, "spawners", "run")
    recruits = _first(draft, "recruits", "run", "catch", "harvest_rate", "ages", "spawners")
    says, age = table.says(recruits), recruit_age(table.described(recruits))
    are_smolts = bool(says.words & words.JUVENILES) and not says.words & words.ADULTS
    is_young = age is not None and (age <= 1 or table.says(spawners).is_biomass) and not draft.has("ages")
    cause = unlike = _unlike(table, spawners, recruits)
    if not unlike and (are_smolts or (is_young and not says.words & words.ADULTS)):
        cause = (
            f"{table.listing([recruits])} counts young fish, and not all will live to be caught or to spawn"
        )
    if stated is not None:
        cause = None if stated else "the recruits were stated not to be adults in the spawners' unit"
    if draft.has("smolts"):
        draft.choices["smolt_unit"] = _unit_ratio(draft, _first(draft, "smolts"))
        return
    are_females = draft.words("spawners") & words.FEMALES and not says.words & words.FEMALES
    draft.choices |= {
        "no_yield": cause,
        "female_spawners": bool(stated is None and not cause and are_females),
    }
    if draft.has("recruits") and are_smolts and not (stated or unlike):
        draft.choices["smolt_unit"] = _unit_ratio(draft, recruits)


def choose_unit(draft: Draft, blocks: list[AgeBlock]) -> None:
    """Bring every count to the first unit that a header states."""
    table, found = draft.table, {count: draft.columns[count] for count in COUNTS if draft.has(count)}
    for count, positions in list(found.items()):
        if len({table.says(position).scale for position in positions}) > 1:
            raise DataError(
                f"{table.grid.source}: {table.listing(positions)} do not state the same unit, so they "
                "cannot be added."
            )
        first = _first(draft, "spawners", "run")
        unlike = next(filter(None, (_unlike(table, first, position) for position in positions)), None)
        if unlike and count in ("run", "catch") and not draft.options.adult_recruits:
            text = f"{unlike}, so they cannot make up a run. Convert one of them."
            draft.doubts.pop(count, None)
            draft.doubt(count, text, answer(f"the {count} is not wanted", **{count: None}))
            del found[count]
    counted = [block for block in blocks if block.is_plain and not block.classes & {"share", "percent"}]
    if counted and not (draft.has("recruits") or draft.has_run()):
        # Nothing but the ages gives the size of the return.
        found["ages"] = sorted(counted[0].ages, key=lambda position: -(table.says(position).scale or 0))
    choose_yield(draft)
    # Thousands of smolts and tonnes of spawners have no unit in common.
    if not (draft.has("recruits") and draft.choices.get("no_yield")):
        _match_units(draft, found)
    for role in draft.columns:
        if role in ROLES and ROLES[role].holds == "fish" and role not in COUNTS:
            draft.factors[role] = _unit_ratio(draft, _first(draft, role))


def _match_units(draft: Draft, found: dict[str, list[int]]) -> None:
    table = draft.table
    scales = {count: table.says(positions[0]).scale for count, positions in found.items()}
    is_join = len(table.layouts) > 1
    if (unit := next(filter(None, scales.values()), None)) is None:
        if is_join and {"spawners", "catch"} <= found.keys():
            _doubt_catch(draft)
        return
    if None in scales.values():
        returns = next(
            (count for count in ("recruits", "run", "catch", "ages") if count in found), "spawners"
        )
        # A catch can be a smaller share of the spawners than a whole return can.
        fish, spawners = (
            draft.total(found[returns]) * (2.5 if returns == "catch" else 1),
            draft.count("spawners"),
        )
        ratio = typical_ratio(fish, spawners)
        if in_one_unit(ratio * (scales[returns] or 1) / (scales.get("spawners") or 1)) and not in_one_unit(
            ratio
        ):
            scales = {count: scale or 1 for count, scale in scales.items()}
            draft.say("mixed_units", GUESSED_UNIT)
        else:
            # Columns of one table are far likelier to share a unit than those of several.
            text = "Only some headers state a unit. All counts were taken to be in the same one."
            draft.say("mixed_units" if is_join else "reading", text)
    draft.choices["unit"] = int(unit)
    draft.factors |= {count: scale / unit for count, scale in scales.items() if scale and scale != unit}


def _unit_ratio(draft: Draft, position: int) -> float:
    """What brings a column to the spawners' unit. One that states none is written as they were."""
    table, like = draft.table, "spawners" if draft.has("spawners") else "run"
    factor = draft.factors.get(like, 1.0)
    if (own := table.says(position).scale) is None:
        return factor
    # Spawners that state no unit and were not converted have that of the other counts.
    peers = [like] if like in draft.factors else [like, "recruits", "run", "catch"]
    stated = (table.says(i).scale for role in peers for i in draft.columns.get(role, []) if i != position)
    return own / next(filter(None, stated), 1.0) * factor


def _doubt_catch(draft: Draft) -> None:
    """Run over spawners shows other slips of unit, but a catch in thousands passes for light fishing."""
    catch, spawners = draft.count("catch"), draft.count("spawners")
    ratio, only_catch_has_decimals = (
        typical_ratio(catch, spawners),
        np.nansum(catch % 1) > 0 == np.nansum(spawners % 1),
    )
    if ratio < _SMALLEST_CATCH * (5 if only_catch_has_decimals else 1) or ratio > 1 / _SMALLEST_CATCH:
        draft.say(
            "mixed_units",
            f"{draft.header('catch')} is typically {ratio:.2g} times {draft.header('spawners')}, so the "
            "joined tables may be in different units. State the unit in each header, as in 'catch "
            "(thousands)'.",
        )


def percent_columns(draft: Draft) -> list[str]:
    """The columns in which a bare 20 means 20%. An unclear CV is left out, unless it was named."""
    table, found = draft.table, []
    for role, positions in list(draft.columns.items()):
        is_cv = role.endswith(("_cv", "_cvs"))
        for position in positions if is_cv or (role in ROLES and ROLES[role].holds == "share") else ():
            values, says_so = draft.values(position), "percent" in table.says(position).classes
            if not (bare := values[(draft.percent_signs(position) == 0) & (values > 0)]).size:
                continue
            if not is_cv:
                is_percent = np.median(bare) > 1 or (says_so and role != "harvest_rate")
            elif draft.options.cv_unit:
                is_percent = draft.options.cv_unit == "percent"
            else:
                is_percent = says_so or bare.max() > LARGEST_CV
                is_unclear = bare.max() < 1 if says_so else (bare.min() < 1) == is_percent
                if is_unclear or bare.max() > 100 * LARGEST_CV:
                    _doubt_cv(draft, role, position)
                    continue
            if is_percent:
                draft.say("reading", f"{table.listing([position])} was read as percentages.")
                found.append(position)
    return table.names(dict.fromkeys(found))


def _doubt_cv(draft: Draft, role: str, position: int) -> None:
    text = f"{draft.table.listing([position])} could be fractions, percentages or a standard error."
    answers = [
        answer(f"it is a CV as a {unit}", Setting("cv_unit", unit)) for unit in ("fraction", "percent")
    ]
    if role in draft.named or role == "index_cvs":
        draft.doubt(role, text, *answers)
        return
    draft.drop(role)
    in_fish = Remedy("If it is in fish, give ", column(role[:-2] + "se", draft.table.name(position)), ".")
    draft.say("doubtful_reading", f"{text} It was not used.", *(one.remedy for one in answers), in_fish)


def _says_wild(said: frozenset[str]) -> bool:
    is_natural = said & words.WILD or (said & words.NATURAL and "origin" in said)
    return bool(is_natural) and not said & words.HATCHERY


def choose_origins(draft: Draft, builds: bool) -> None:
    """Where the recruits are built from the spawners, strays and repeat spawners would pass for recruits."""
    table, settled = draft.table, {*draft.named, *draft.columns}
    has_hatchery = settled & set(_HATCHERY_ROLES) or _says_wild(draft.words("spawners"))
    has_repeats = settled & {"repeat_share", "repeat_spawners"} or draft.options.repeat_survival
    labels = {i: re.sub(r"[^a-z%]", "", table.labels[i].casefold()) for i in draft.spare()}
    known = [(role, i) for i in labels for role, name in _KNOWN_SHARES.items() if name.fullmatch(labels[i])]
    if draft.has("spawners") and draft.has_run() and not (has_hatchery or draft.has("recruits")) and known:
        (role, position), has_hatchery = known[0], True
        draft.take(role, [position], "known")
        origin = "natural-origin" if role == "natural_share" else "hatchery"
        text = f"{draft.header(role)} was taken as the share of {origin} fish among the spawners."
        draft.say("reading", text, Remedy("If it is not, give ", column(role, None), "."))
    for position in draft.spare() if builds else ():
        says, name = table.says(position), table.name(position)
        is_repeat, is_hatchery = says.words & words.REPEATS, says.words & words.HATCHERY
        is_open = not has_repeats if is_repeat else not has_hatchery
        is_other = says.role not in (None, "spawners") or says.words & (words.COVARIATES | words.JUVENILES)
        # A column of zeros shows that there are no such fish.
        is_open &= bool(np.nansum(draft.values(position))) or not (is_repeat or is_hatchery)
        if is_other or not (
            is_open and (is_repeat or is_hatchery or says.words & (words.WILD | words.NATURAL))
        ):
            continue
        origin = "repeat" if is_repeat else "hatchery" if is_hatchery else "natural"
        share = answer("it is their share of the spawners", **{f"{origin}_share": name})
        count = answer("it counts such spawners", **{f"{origin}_spawners": name})
        if origin == "natural":
            count = answer("you add a column of their share of the spawners", natural_share=...)
        is_share = (
            np.fmax.reduce(draft.values(position)) <= (100 if origin == "natural" else 1) or not says.is_count
        )
        draft.doubt(
            "origin",
            f"{name!r} could show that some spawners are not recruits.",
            *((share, count) if is_share else (count, share)),
            answer("it does not", **{f"{origin}_share": None}),
        )
    shares = [
        i
        for i in (unknown_counts(draft) if builds and not has_hatchery else ())
        if len(table.entries(i)) == np.sum(draft.values(i) <= 1) and np.nansum(draft.values(i) % 1)
    ]
    # Two shares that add up to one may be the two origins, but more are a composition of another kind.
    if len(shares) > 2 and mostly_agree(total := draft.total(shares), total * 0 + 1):
        shares = []
    for position in shares:
        name = table.name(position)
        if not mostly_agree(draft.count("spawners"), draft.run() * (1 - draft.values(position))):
            draft.say(
                "doubtful_reading",
                f"{name!r} holds shares, and was not used. All spawners were taken to be of natural origin.",
                answer("it is their natural share", natural_share=name).remedy,
                answer("it is something else", natural_share=None).remedy,
            )
    _record_origins(draft)


def _record_origins(draft: Draft) -> None:
    """Whether the spawners and the run already leave out the fish that are not recruits."""
    given, said = draft.options.columns or {}, draft.words("spawners")
    # Of a run, though not of spawners, "natural" can only mean their origin.
    run_says_so = _says_wild(draft.words("run") | {"origin"})
    if draft.has(*_HATCHERY_ROLES):
        is_natural = _says_wild(said) if draft.has("spawners") else run_says_so
        if given.keys() & {"natural_spawners", "total_spawners"}:
            is_natural = "natural_spawners" in given
        elif said & words.NATURAL and not (is_natural or said & words.HATCHERY):
            draft.doubt(
                "origin",
                f"{draft.header('spawners')} could be the fish of natural origin, or all in the river.",
                answer("it leaves out hatchery fish", natural_spawners=draft.names("spawners")),
                answer("it includes them", total_spawners=draft.names("spawners")),
            )
        draft.choices["natural_spawners"] = is_natural
    has_others = (
        draft.has(*_HATCHERY_ROLES, "repeat_share", "repeat_spawners") or draft.options.repeat_survival
    )
    if has_others and draft.has("run") and not draft.has("harvest_rate"):
        run, catch = draft.count("run"), draft.count("catch")
        is_natural = run_says_so or "maiden" in draft.words("run")
        if mostly_agree(run, draft.first_returns() + catch):
            is_natural = True
        elif mostly_agree(run, draft.count("spawners") + catch):
            is_natural = False
        draft.choices["natural_run"] = is_natural
