"""From a table to one recipe for all of its stocks, or else to one question."""

import re
from dataclasses import replace

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, column, named
from bayes_sr.core.recipe import Recipe
from bayes_sr.tables.apply.returns import NO_AGES, fitting_lags
from bayes_sr.tables.guess.age_sets import find_sets, named_set
from bayes_sr.tables.guess.ages import choose_ages
from bayes_sr.tables.guess.checks import check_table
from bayes_sr.tables.guess.draft import Draft, answer
from bayes_sr.tables.guess.roles import choose_counts, choose_optional, confirm_run, take_named
from bayes_sr.tables.guess.rows import name_columns, settle_decimal
from bayes_sr.tables.guess.units import choose_origins, choose_unit, choose_yield, measure, percent_columns
from bayes_sr.tables.options import ROLES, Options
from bayes_sr.tables.parse import words
from bayes_sr.tables.parse.age_headers import AgeBlock, recruit_age
from bayes_sr.tables.parse.series import ahead, mostly_agree
from bayes_sr.tables.parse.table import HeadedTable

_RUN_ROLES = ("run", "catch", "harvest_rate")
_BY_BROOD = answer("they are already by year class", Setting("recruits_by", "brood"))
_BY_ARRIVAL = Remedy(
    "If they are listed in the year that they arrive, give ",
    Setting("recruits_by", "arrival"),
    " and their age as ",
    Setting("lag"),
    ".",
)
_FISHING_MORTALITY = re.compile(r"F(bar)?(?![a-z]).*")


def propose(table: HeadedTable, options: Options) -> tuple[Draft, Recipe]:
    """The table gets a note of each choice."""
    draft = Draft(table, options, name_columns(table, options))
    take_named(draft)
    blocks = [named_set(table, draft.columns["ages"])] if draft.has("ages") else []
    others = find_sets(table, {table.year}.union(*draft.columns.values()))
    blocks += [] if "ages" in options.named else others
    # "Return 1.3" is an age of the return, and no candidate for the whole of it.
    for block in blocks + others:
        if (
            block.is_plain
            or block.is_explicit
            or ("unknown" not in block.classes and max(block.ages.values()) > 3)
        ):
            draft.age_columns.update(block.ages)
    choose_counts(draft)
    # Beside recruits, a run or catch is seldom used, and must not stop the reading.
    idle = {"stock", *(_RUN_ROLES if draft.has("recruits") else ())} - options.named.keys()
    used = [i for role, found in draft.columns.items() if role not in idle for i in found]
    used += [i for role, found in draft.candidates.items() if role.startswith("spawners_") for i in found]
    settle_decimal(table, options, used + [i for block in blocks if block.is_plain for i in block.ages])
    if draft.has("recruits") and not any(map(table.entries, draft.columns["recruits"])):
        draft.drop("recruits")

    confirm_run(draft)
    choose_unit(draft, blocks)
    is_dated = bool(blocks) or options.lag is not None or _steps_by_two(draft)
    has_broods = draft.has("recruits") or any(block.classes & {"recruits", "brood"} for block in blocks)
    choose_origins(draft, draft.has_run() and is_dated and not has_broods)
    if not (draft.has("recruits") and _are_by_arrival(draft)):
        choose_ages(draft, blocks)
    _settle_run(draft)
    _require_spawners(draft, others)
    _require_broods(draft)
    choose_optional(draft)
    choose_yield(draft)
    draft.choices["percent"] = percent_columns(draft)
    check_table(draft)
    if draft.doubts:
        roles = sorted(draft.doubts, key=lambda role: role not in ("year", "spawners"))
        raise draft.question(*(draft.doubts[role] for role in roles))
    return draft, _recipe(draft)


def _steps_by_two(draft: Draft) -> bool:
    if draft.has("recruits") or not draft.has_run():
        return False
    counted = np.any([draft.count(count) > 0 for count in ("spawners", "run", "catch")], axis=0)
    steps = np.diff(np.flatnonzero(counted))
    return bool(steps.size and not (steps % 2).any() and np.median(steps) == 2)


def _are_by_arrival(draft: Draft) -> bool:
    """Whether the recruits must be moved back to the year of their parents, as in a marine assessment."""
    table, options, header, lag = draft.table, draft.options, draft.header("recruits"), draft.options.lag
    age, kind = recruit_age(table.described(draft.columns["recruits"][0])), "reading"
    is_marine = age is not None and "recruitment" in draft.words("recruits")
    for position in draft.columns.get("spawners", []):
        is_marine |= table.says(position).is_biomass or measure(table, position) == "biomass"
    if options.recruits_by:
        kind, by_arrival = "requested", options.recruits_by == "arrival"
    elif draft.has_run() and fitting_lags(draft.count("recruits"), draft.run()):
        return False
    else:
        by_arrival = is_marine and draft.timing != "brood" and not (age == 0 and lag is None)
    # An assessment's own summary, with its F, has a row for each calendar year.
    is_sure = (
        draft.timing == "return" or age is not None or any(map(_FISHING_MORTALITY.fullmatch, table.labels))
    )
    if by_arrival and lag is not None:
        draft.choices["recruits_by"] = "arrival"
        text = f"{header} was taken as listed in the year of arrival, and paired with the spawners of"
        draft.say(kind, f"{text} {lag} year{'' if lag == 1 else 's'} before.", _BY_BROOD.remedy)
        if age not in (None, lag):
            text = f" is given as {lag}, but {header} says that recruits arrive at age {age}."
            draft.say("doubtful_reading", named("lag"), text)
        return True
    if by_arrival and is_sure:
        moved = answer("they arrive at one age", Setting("lag", age or ...))
        text = f"{header} seems to be listed in the year that the recruits arrive."
        draft.doubt("timing", text, moved, _BY_BROOD, is_ranked=True)
    elif not by_arrival and (is_marine or (draft.timing is None and lag)):
        text = f"{header} was taken as by year class, and paired with the spawners of its own row."
        draft.say(kind, text, _BY_ARRIVAL)
    elif by_arrival or (draft.timing != "brood" and draft.words("recruits") & words.JUVENILES):
        text = "was paired with the spawners of its own row. Such tables often list recruits in the year that"
        draft.say("doubtful_reading", f"{header} {text} they arrive.", _BY_ARRIVAL, _BY_BROOD.remedy)
    return False


def _settle_run(draft: Draft) -> None:
    """Find the lag, and leave out a run or catch that the broods have no use for."""
    if not draft.has_run():
        return
    choices, ages_by = draft.choices, draft.choices.get("ages_by")
    if not (draft.has("recruits") or ages_by == "brood"):
        if not ages_by and choices["lag"] is None and _steps_by_two(draft):
            choices["lag"] = 2
            draft.say(
                "reading", "The years step by two, so lag 2 was assumed: every fish returns at age two."
            )
        is_idle = not (ages_by or choices["lag"] or "ages" in draft.doubts)
        unused = ["catch"] if is_idle and "catch" in draft.doubts and draft.has("spawners") else []
    else:
        recruits, run = draft.count("recruits"), draft.run()
        if choices.get("recruits_by") == "arrival":
            recruits = ahead(recruits, choices["lag"])
        if len(lags := fitting_lags(recruits, run)) == 1 and choices["lag"] is None:
            choices["lag"] = lags[0]
            draft.say(
                "reading", f"Lag {lags[0]} was inferred: recruits equal catch plus spawners that much later."
            )
        is_used = choices["lag"] and (lags or mostly_agree(recruits, ahead(run, choices["lag"]), least=1))
        is_needed = not (draft.has("spawners", "indices") or draft.options.has_no_spawners)
        is_sure = is_used or (ages_by == "return" and not draft.doubts.keys() & set(_RUN_ROLES))
        unused = [] if is_sure or is_needed else list(filter(draft.has, _RUN_ROLES))
        for role in _RUN_ROLES if is_used else ():
            draft.doubts.pop(role, None)
    if unused:
        draft.set_aside = {role: draft.columns[role] for role in unused if role not in draft.doubts}
        headers = draft.table.listing([i for role in unused for i in draft.columns[role]])
        cause = "A run or catch is by return year, and this does not add up to the recruits at a single age."
        is_brood_table = draft.has("recruits") or ages_by
        draft.say(
            "reading" if is_brood_table else "left_out",
            f"Not used: {headers}. {cause if is_brood_table else 'It may not be the whole catch.'}",
        )
    for role in unused:
        draft.drop(role)


def _require_spawners(draft: Draft, blocks: list[AgeBlock]) -> None:
    if draft.has("spawners", "indices") or (draft.has("run") and draft.has("catch")):
        return
    can_forecast = (
        draft.has("ages") or "ages" in draft.doubts or (draft.options.lag and draft.has("run", "recruits"))
    )
    if not draft.options.has_no_spawners:
        by_age = [draft.table.names(block.positions) for block in blocks if "spawners" in block.classes][:1]
        answers = [answer("the spawners are the sum of their ages", spawners=names) for names in by_age]
        answers.append(answer("a column has the spawners", spawners=...))
        if draft.has("female_spawners"):
            answers.append(answer("only the females were counted", Setting("female_share")))
        if can_forecast:
            answers.append(answer("there are only returns, to forecast from", spawners=None))
        draft.doubt("spawners", "found no column for spawners.", *answers, is_ranked=bool(by_age))
    elif not can_forecast or (draft.has("catch", "harvest_rate") and not draft.has("run", "recruits")):
        raise DataError(
            f"{draft.table.grid.source}: with no column for spawners, it needs the whole return by age.",
            Remedy("Name each age's column with ", column("ages"), "."),
            Remedy("If every fish returns at one age, give a run and its ", named("lag"), "."),
        )


def _require_broods(draft: Draft) -> None:
    options, has_ages = draft.options, draft.has("ages") or "ages" in draft.doubts
    if draft.has("smolts") and options.recruits_by == "arrival":
        raise DataError(
            f"Smolts must be in the row of their brood year: move {draft.header('smolts')} there."
        )
    has_broods = has_ages or draft.choices["lag"] is not None or draft.has("recruits")
    if not (has_broods or draft.doubts) and draft.has("run") and options.named.get("recruits") != []:
        # Whoever gives a run wants broods from it, and may have meant recruits.
        draft.doubt(
            "timing",
            f"the table has {NO_AGES}",
            answer("every fish returns at one age", Setting("lag")),
            answer("some columns are the ages", ages=...),
            answer("a column is recruits by brood year", recruits=...),
            answer("the escapements are enough", recruits=None),
        )


def _recipe(draft: Draft) -> Recipe:
    table, options, choices = draft.table, draft.options, dict(draft.choices)
    # A rebuilt table's layout has the stock's columns, and the ages have a section of their own.
    roles = [
        role
        for role in ROLES
        if draft.has(role) and role != "ages" and not (role == "stock" and table.rebuilt)
    ]
    columns = {role: draft.names(role) for role in roles} | choices.pop("columns", {})
    used = set().union(*draft.columns.values())
    has_fish = choices.get("ages_are") != "shares"
    choices.setdefault("recruits_by", "brood" if draft.has("recruits") else None)
    return Recipe(
        **choices,
        columns=columns,
        keep_incomplete=bool(options.keep_incomplete),
        marine_survival=options.marine_survival and float(options.marine_survival),
        repeat_survival=options.repeat_survival and float(options.repeat_survival),
        expand_females=options.has_only_females,
        female_share=options.numbers.get("female_share"),
        fecundity=options.numbers.get("fecundity"),
        trusted=[role for role in ("recruits", "ages", "run") if options.named.get(role) and draft.has(role)],
        multiply={
            role: factor
            for role, factor in draft.factors.items()
            if factor != 1 and draft.has(role) and (role != "ages" or has_fish)
        },
        unused=[header for i, header in enumerate(table.headers) if header and i not in used],
        tables=[replace(one, year=None) if [one.year] == columns["year"] else one for one in table.layouts],
        evidence=draft.evidence,
    )
