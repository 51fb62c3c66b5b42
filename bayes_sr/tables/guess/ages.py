"""Which set of columns is the return by age, and whether its rows are brood years or return years."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, column, named
from bayes_sr.core.stock import UNAGED
from bayes_sr.tables.apply.ages import AgeTable, age_table, missing_from_totals
from bayes_sr.tables.guess.draft import Draft, answer
from bayes_sr.tables.guess.roles import unknown_counts
from bayes_sr.tables.parse import words
from bayes_sr.tables.parse.age_headers import AgeBlock, are_plain
from bayes_sr.tables.parse.headers import is_amount
from bayes_sr.tables.parse.series import INCOMPLETE, NEAR, Series, adds_up, mostly_agree, typical_ratio

_LARGEST_SAMPLE = 10_000
_OTHERS = {"other", "others", "unknown", "unk", "unaged", "misc", "remainder", "rest", "older"}
# With any other class of word, a set describes the fish of each age, and does not count them.
_WHOSE = {"spawners", "catch", "unknown", "place", "group", "sample"}


def choose_ages(draft: Draft, blocks: list[AgeBlock]) -> None:
    """Ages are used if a sum confirms them or their headers are plain. Only needed ones raise a doubt."""
    sets = _sets(draft, blocks)
    if draft.named.get("recruits") == [] and draft.options.smolt_age is None and "ages" not in draft.named:
        sets = [ages for ages in sets if not ages.block.at_sea]
    ages = _confirmed(draft, sets)
    if ages is None and draft.has("recruits"):
        ages = _beside_recruits(draft, sets)
    elif ages is None and not (draft.options.lag and draft.has_run() and "ages" not in draft.named):
        ages = _needed(draft, sets)
    if ages and (ages := _in_total_ages(draft, ages)):
        _record(draft, ages)
    else:
        draft.columns.pop("ages", None)
        draft.evidence.pop("ages", None)
    if draft.options.smolt_age is not None and not (ages and ages.block.at_sea) and not draft.doubts:
        raise DataError(
            f"{draft.table.grid.source}: ",
            named("smolt_age"),
            " is for ages in sea winters, such as 1SW and 2SW, and none were found.",
        )


def _read(draft: Draft, block: AgeBlock) -> AgeTable:
    values = np.column_stack([draft.values(i) for i in [*block.ages, *block.unaged]])
    sums = np.nansum(values, axis=1)
    marked = block.classes & {"percent", "share"} or any(1 in draft.percent_signs(i) for i in block.ages)
    are_whole = any(np.sum(np.abs(sums / whole - 1) < 0.03) >= 0.7 * np.sum(sums > 0) for whole in (1, 100))
    are_shares = bool(marked or are_whole)
    return age_table(block, values * (1 if are_shares else draft.factors.get("ages", 1)), are_shares)


def _together(first: AgeBlock, second: AgeBlock, classes: frozenset[str]) -> AgeBlock:
    ages, names = first.ages | second.ages, first.names | second.names
    return replace(first, ages=ages, names=names, classes=classes, notes=first.notes + second.notes)


def _are_one_set(first: AgeTable, second: AgeTable) -> bool:
    """Where stocks or years are aged in different notations, each leaves the others' columns empty."""
    kinds = {(ages.block.is_plain, ages.block.at_sea, ages.are_shares) for ages in (first, second)}
    return len(kinds) == 1 and first.block.is_plain and bool(np.isnan(first.totals + second.totals).all())


def _sets(draft: Draft, blocks: list[AgeBlock]) -> list[AgeTable]:
    """The sets that hold any fish, with the likeliest first."""
    sets: list[AgeTable] = []
    for block in (block for block in blocks if "ages" in draft.named or are_plain(block.classes - _WHOSE)):
        ages = _read(draft, block)
        # rec_2 may equal the total while rec_3 is empty, which shows nothing.
        parts = np.count_nonzero(ages.values > 0, axis=1)
        if not parts.any() or (parts.max() < 2 and not block.is_explicit and ages.ages.max() <= 3):
            continue
        if sets and _are_one_set(sets[-1], ages):
            last = sets.pop().block
            ages = _read(draft, _together(last, block, last.classes | block.classes))
        sets.append(ages)
    parts = [
        [a.block for a in sets if a.block.classes & _WHOSE == {count} and not a.are_shares]
        for count in ("spawners", "catch")
    ]
    if all(len(found) == 1 for found in parts):
        sets.insert(0, _read(draft, _together(parts[0][0], parts[1][0], frozenset({"run"}))))
    return sorted(sets, key=lambda ages: (ages.block.at_sea, not ages.block.is_plain, ages.are_shares))


def _strays(draft: Draft, block: AgeBlock) -> list[int]:
    """The columns among or beside the ages that could be more of them, though they name no age."""
    table, first, last = draft.table, min(block.ages), max(block.ages)
    unknown, found = unknown_counts(draft), list[int]()
    for position in [] if "ages" in draft.named else draft.spare():
        says = table.says(position)
        is_like = says.words & {*_OTHERS, "jack", "jacks"} and says.role is None and says.is_count
        is_open = position in unknown and not is_amount(table.labels[position])
        is_beside = position in (first - 1, last + 1) or (position - 1 in found and is_like)
        if (is_like or is_open) and (first < position < last or is_beside):
            found.append(position)
    return [position for position in found if np.nansum(draft.values(position)) > 0]


def _variants(draft: Draft, ages: AgeTable) -> Iterator[AgeTable]:
    """The counts that could make up a total: the ages, and then the ages with the columns among them."""
    if not ages.are_shares:
        yield ages
        if strays := _strays(draft, ages.block):
            yield _read(draft, replace(ages.block, unaged=tuple(strays)))


def _confirmed(draft: Draft, sets: list[AgeTable]) -> AgeTable | None:
    """The ages that add up to the recruits, or else to the run."""
    counted = [trial for ages in sets for trial in _variants(draft, ages)]
    for count in ("recruits", "run") if counted else ():
        trials = [(draft.columns.get(count), draft.count(count) if count == "recruits" else draft.run())]
        if count in draft.doubts and not (count == "recruits" and draft.timing == "return"):
            trials += [([i], draft.values(i)) for i in draft.candidates[count]]
        for ages in counted:
            for positions, total in trials:
                if adds_up(total, ages.totals):
                    draft.evidence["ages"] = "sums"
                    if (positions and len(trials) > 1) or draft.evidence.get(count) == "resemblance":
                        draft.take(count, positions or [], "sums")
                    if count == "recruits":
                        _doubt_return(draft, ages)
                    return replace(ages, timing="brood" if count == "recruits" else "return")
    return None


def could_be_run(draft: Draft) -> bool:
    """Whether a column headed "return" could be the run, which is never below its own row's spawners."""
    is_dated = draft.timing or draft.words("recruits") & {"recruits", "brood"}
    is_return = "return" in draft.words("recruits")
    return is_return and not is_dated and not (draft.count("recruits") < draft.count("spawners")).any()


def _doubt_return(draft: Draft, ages: AgeTable) -> None:
    is_dated = _ends_in_steps(ages) or ages.block.classes & {"recruits", "brood"}
    if could_be_run(draft) and not is_dated and "recruits" not in draft.named:
        _doubt_timing(draft)


def _doubt_timing(draft: Draft) -> None:
    draft.doubt(
        "timing",
        "the age columns could be by brood year or by return year.",
        answer("each row is a brood", brood_year=draft.names("year")),
        answer("each row is a run", return_year=draft.names("year")),
    )


def _ends_in_steps(table: AgeTable) -> bool:
    """Whether the last rows lose their oldest ages one by one, as only brood years do."""
    oldest = [table.ages[row].max() for row in np.nan_to_num(table.values) > 0 if row.any()][-3:]
    in_steps = len(oldest) == 3 and oldest[0] > oldest[1] > oldest[2]
    return bool(in_steps and np.nanmean(table.shares, axis=0)[table.ages > oldest[2]].sum() > 0.5)


def _is_sample(ages: AgeTable, fish: Series) -> bool:
    """Whether the ages could be the fish that were aged, out of ``fish``."""
    are_whole = not (np.nan_to_num(ages.values) % 1).any()
    are_few = not typical_ratio(ages.totals, fish) > 1 - NEAR and np.nanmax(ages.totals) <= _LARGEST_SAMPLE
    return bool(are_whole and are_few and not ages.are_shares)


def _beside_recruits(draft: Draft, sets: list[AgeTable]) -> AgeTable | None:
    """Ages that do not add up to the recruits show which broods are incomplete, if they can be dated."""
    recruits, run, is_named = draft.count("recruits"), draft.run(), "ages" in draft.named
    for ages in sets:
        block, ratio = ages.block, typical_ratio(ages.totals, recruits)
        if missing_from_totals(recruits, run if draft.has_run() else ages.totals, ages) is not None:
            draft.evidence["ages"] = "sums"
            return replace(ages, timing="return")
        is_numbered = not (block.is_explicit or ages.are_shares or _ends_in_steps(ages))
        if not is_named and (not block.is_plain or (is_numbered and not abs(ratio - 1) < NEAR)):
            continue
        if "run" in block.classes or (draft.timing == "return" and "recruits" not in block.classes):
            return replace(ages, timing="return")
        in_other_unit = any(abs(ratio / 10.0**power - 1) < NEAR for power in (-6, -3, 3, 6))
        if ages.are_shares or in_other_unit:
            is_dated = block.classes & {"recruits", "brood"} or _ends_in_steps(ages) or in_other_unit
            if is_dated or is_named or (draft.timing == "brood" and not draft.has_run()):
                return replace(ages, are_shares=True, timing="brood")
        elif adults := _without_jacks(draft, ages):
            return adults
        elif is_named or not abs(ratio - 1) > NEAR or _ends_in_steps(ages):
            _doubt_return(draft, ages)
            return replace(ages, timing="brood")
        is_sample = ages.are_shares or ratio < 2 * NEAR or adds_up(draft.count("spawners"), ages.totals)
        cause = "could be by brood year or by return year" if is_sample else f"add up to {ratio:.0%} of them"
        draft.say(
            "left_out" if is_sample or "recruits" in draft.named else "doubtful_reading",
            f"The recruits were used without {draft.table.listing(block.positions)}, which {cause}.",
            Remedy(
                "If they are each brood's ages, give ", column("ages", draft.table.names(block.ages)), "."
            ),
        )
    return None


def _without_jacks(draft: Draft, ages: AgeTable) -> AgeTable | None:
    for youngest in sorted(set(ages.ages))[1:3]:
        older = {position: age for position, age in ages.block.ages.items() if age >= youngest}
        adults = _read(draft, replace(ages.block, ages=older))
        # Jacks are few: a total that lacks a main age is a slip in a formula.
        share = typical_ratio(adults.totals, ages.totals)
        if share > 0.6 and adds_up(draft.count("recruits"), adults.totals):
            jacks = draft.table.listing([position for position in ages.block.ages if position not in older])
            draft.say(
                "reading" if youngest <= 3 or share > 1 - NEAR else "doubtful_reading",
                f"The recruits are the sum of the ages without {jacks}.",
                Remedy("To add up every age, give ", column("recruits", None), "."),
            )
            return replace(adults, timing="brood")
    return None


def _needed(draft: Draft, sets: list[AgeTable]) -> AgeTable | None:
    """The ages that the recruits must be made from."""
    table, is_named = draft.table, "ages" in draft.named
    if not (ages := _only_set(draft, sets)):
        return None
    columns, run, spawners = table.listing(ages.block.positions), draft.run(), draft.count("spawners")
    if part := next((c for c in ("spawners", "catch") if adds_up(draft.count(c), ages.totals)), None):
        if draft.has_run():
            draft.say("reading", f"{columns} add up to the {part}. The run was taken to have the same ages.")
        elif is_named or draft.timing == "return":
            draft.say(
                "doubtful_reading", f"{columns} add up to the {part}, so the recruits include no catch."
            )
        else:
            text = f"{columns} add up to the {part}, so they are not recruits."
            draft.say("left_out", f"{text} If there is no catch, add a column of zeros for it.")
            return None
        return replace(ages, timing="return")
    is_few = _is_sample(ages, spawners) and typical_ratio(ages.totals, spawners) < 2 * NEAR
    ages, total = _with_total(draft, ages)
    if not draft.has_run() and (total is None if ages.are_shares else is_few and not is_named):
        # They say nothing of the return's size.
        if (
            ages.are_shares
            and "recruits" not in draft.named
            and (unknown_counts(draft) or draft.timing == "brood")
        ):
            roles = ("recruits",) if draft.timing == "brood" else ("run", "catch")
            draft.doubt(
                "recruits",
                f"found no total for the shares {columns} to divide.",
                *(answer(f"a column has the {role}", **{role: ...}) for role in roles),
                answer("there are only escapements", recruits=None),
            )
        draft.say("left_out", f"{columns} are shares or a sample, with no run to divide, and were not used.")
        return None
    ages = replace(ages, timing=_timing(draft, ages, total))
    count = "recruits" if ages.timing == "brood" else "run"
    if total is not None and count not in draft.named and (count == "recruits" or not draft.has_run()):
        draft.take(count, [total], "sums")
        draft.factors[count] = draft.factors.get("ages", 1)
        draft.say("reading", f"{table.listing([total])}, the total of the ages, was taken as {count}.")
    if ages.timing == "return" and draft.has_run() and not is_named:
        ratio, sums = typical_ratio(ages.totals, run), float(np.nanmedian(ages.totals))
        if ages.are_shares or (ratio < NEAR and sums < 150 and not _is_sample(ages, run)):
            whole = 100 if sums > 10 else 1
            _doubt_sum(draft, ages, sums / whole, str(whole))
        elif not _is_sample(ages, run) and not abs(ratio * 1000 - 1) < NEAR:
            _doubt_sum(draft, ages, ratio, "the run")
    return None if ages.are_shares and count == "recruits" and not draft.has(count) else ages


def _doubt_sum(draft: Draft, ages: AgeTable, ratio: float, whole: str) -> None:
    if abs(ratio - 1) > NEAR:
        names = draft.table.names(ages.block.positions)
        draft.doubt(
            "ages",
            f"{draft.table.listing(ages.block.positions)} typically add up to {ratio:.0%} of {whole}. Is an "
            "age missing?",
            answer("they are right as they stand", ages=names),
        )


def _only_set(draft: Draft, sets: list[AgeTable]) -> AgeTable | None:
    """The one set that can be meant. Beside a run, the ages of its spawners or catch will do."""
    table = draft.table
    if "ages" in draft.named or not sets:
        return sets[0] if sets else None

    def is_numbered(ages: AgeTable) -> bool:
        # run2 and run3 may be ages, or other estimates.
        is_sure = ages.block.is_explicit or ages.are_shares or _ends_in_steps(ages)
        return not is_sure and bool(ages.ages.max() <= 3 or typical_ratio(ages.totals, draft.run()) > 1.5)

    def says(ages: AgeTable, these: frozenset[str]) -> bool:
        return bool(table.says(min(ages.block.ages)).words & these)

    sure = [ages for ages in sets if not is_numbered(ages)]
    plain = [ages for ages in sure if ages.block.is_plain]
    for word in ("spawners", "catch") if draft.has_run() else ():
        plain = plain or [ages for ages in sure if are_plain(ages.block.classes - {word, "sample"})]
    rivals = [a for a in plain[1:] if not (a.block.at_sea or a.are_shares > plain[0].are_shares)]
    rivals = [ages for ages in rivals if not _same_composition(plain[0], ages)]
    repeats = [ages for ages in sure if says(ages, words.REPEATS)]
    if plain and not rivals and not repeats:
        return plain[0]
    unknown = [ages for ages in sets if are_plain(ages.block.classes - {"unknown"})]
    choices = [*plain[:1], *rivals, *repeats] if plain else unknown
    # Whoever has only escapements is not held up by columns that merely have numbers in their headers.
    is_wanted = any(ages.block.is_plain or ages.block.is_explicit or ages.ages.max() > 3 for ages in choices)
    if is_wanted and draft.named.get("recruits") != []:
        names = [table.names(ages.block.positions) for ages in choices]
        answers = [answer(f"it is the set from {one[0]!r}", ages=one) for one in names]
        if len(names) > 1:
            added = answer("the sets add up to it", ages=[name for one in names for name in one])
            answers.insert(0 if repeats else len(answers), added)
        text = f"{table.listing([i for a in choices for i in a.block.ages])} could be the return by age."
        draft.doubt("ages", text, *answers, answer("they are not", ages=None), is_ranked=bool(repeats))
    return None


def _same_composition(first: AgeTable, second: AgeTable) -> bool:
    (ages, shares), (other_ages, other_shares) = first.by_total_age(), second.by_total_age()
    return bool(np.array_equal(ages, other_ages)) and mostly_agree(
        1 + shares.ravel(), 1 + other_shares.ravel()
    )


def _with_total(draft: Draft, ages: AgeTable) -> tuple[AgeTable, int | None]:
    """The ages with any columns that belong among them, and the spare column that is their total."""
    table, block = draft.table, ages.block
    unnamed = [i for i in draft.spare() if table.says(i).role is None and table.says(i).is_count]
    totals = [i for i in unnamed if is_amount(table.labels[i])]
    for trial in _variants(draft, ages):
        for total in (i for i in unnamed if i not in trial.block.unaged):
            if adds_up(draft.values(total) * draft.factors.get("ages", 1), trial.totals):
                draft.evidence["ages"] = "sums"
                return trial, total
    strays = _strays(draft, block)
    if strays and not (ages.are_shares and _are_whole(ages)):
        added = _read(draft, replace(block, unaged=tuple(strays)))
        if _are_whole(added) or all(table.says(position).words & _OTHERS for position in strays):
            ages = added
        elif not (draft.has_run() and (ages.are_shares or _is_sample(ages, draft.run()))):
            draft.doubt(
                "ages",
                f"found no age in {table.listing(strays)}, beside the ages {table.listing(block.positions)}.",
                answer("it counts more of the return", ages=table.names(added.block.positions)),
                answer("it does not", ages=table.names(block.positions)),
            )
    beside = (min(ages.block.positions) - 1, max(ages.block.positions) + 1)
    for total in (i for i in totals if i in beside and "total" in table.says(i).classes):
        ratio = typical_ratio(ages.totals, draft.values(total))
        if draft.has_run() or "ages" in draft.named or (ages.are_shares and abs(ratio - 1) < NEAR):
            break
        if not ages.are_shares:
            _doubt_sum(draft, ages, ratio, table.listing([total]))
        return ages, total
    return ages, None


def _are_whole(ages: AgeTable) -> bool:
    return any(abs(np.nanmedian(ages.totals) / whole - 1) <= 0.01 for whole in (1, 100))


def _timing(draft: Draft, ages: AgeTable, total: int | None) -> str:
    """The sums decide, then the headers, and then the shape of the last rows."""
    says, timing, has_run = ages.block.classes, draft.timing, draft.has_run()
    if not ages.are_shares and mostly_agree(draft.run(), ages.diagonals(-1)):
        return "brood"
    if timing == "return" or says & {"run", "spawners", "catch"}:
        return "return"
    says_brood = bool(says & {"recruits", "brood"})
    if ages.are_shares and timing is None and not says_brood:
        return "return"
    is_stated = "brood_year" in (draft.options.columns or {}) or draft.options.recruits_by == "brood"
    if is_stated or _ends_in_steps(ages) or ((says_brood or timing == "brood") and not has_run):
        return "brood"
    # ADF&G calls the run N.
    is_n = total is not None and draft.table.says(total).words - {"t", "total"} == {"n"}
    if timing is None and not says_brood and (has_run or is_n):
        return "return"
    # A few hundred fish beside a run of thousands are a sample, whatever the year is called.
    if timing is None or ages.are_shares or typical_ratio(ages.totals, draft.run()) < 2 * NEAR:
        _doubt_timing(draft)
    return "brood"


def _in_total_ages(draft: Draft, ages: AgeTable) -> AgeTable | None:
    """Adults do not return at age 1, so such ages are winters at sea, which need the smolts' age."""
    block, smolt_age = ages.block, draft.options.smolt_age
    is_young = np.nanmean(ages.shares, axis=0)[ages.ages <= 1].sum() > INCOMPLETE or ages.ages.min() < 1
    if not (block.at_sea or is_young):
        return ages
    if smolt_age is not None:
        # A winter in the gravel, the smolt's age, and the winters at sea.
        totals = {position: int(smolt_age) + winters + 1 for position, winters in block.ages.items()}
        names = {position: f"{smolt_age}.{winters}" for position, winters in block.ages.items()}
        text = (
            f"Ages are in sea winters. With smolts of age {smolt_age}, one sea winter is age {smolt_age + 2}."
        )
        draft.say("reading", text)
        if any(draft.table.says(position).words & {"msw", "multi"} for position in block.ages):
            draft.say("reading", "Fish of several sea winters were taken to have two, the fewest.")
        return replace(ages, block=replace(block, ages=totals, names=names, at_sea=True))
    cause = "are in sea winters" if block.at_sea else "have adults return at age 1 or under"
    text = f"{draft.table.listing(block.positions)} {cause}, so they do not give a total age."
    in_winters = answer("they are winters at sea, after some years in fresh water", Setting("smolt_age"))
    if draft.has("recruits") and "ages" not in draft.named:
        draft.say("doubtful_reading", f"Incomplete broods could not be looked for: {text}", in_winters.remedy)
    elif "ages" in draft.named or not draft.options.lag:
        draft.doubt("ages", text, in_winters, is_ranked=True)
    return None


def _record(draft: Draft, ages: AgeTable) -> None:
    block, run, spawners = ages.block, draft.run(), draft.first_returns()
    draft.columns["ages"] = block.positions
    draft.evidence["ages"] = "named" if "ages" in draft.named else draft.evidence.get("ages", "known")
    draft.table.notes += block.notes
    if block.unaged:
        is_few = typical_ratio(ages.totals - ages.unaged, ages.totals) > 1 - NEAR
        text = f"Counted with the ages, though of no stated age: {draft.table.listing(list(block.unaged))}."
        draft.say("reading" if is_few else "doubtful_reading", text)
    builds_run = (
        ages.timing == "return" and draft.has_run() and not (draft.has("recruits") or draft.options.lag)
    )
    has_size = draft.has("age_sample_size") or "age_sample_size" in draft.candidates
    are_fish = any(
        adds_up(part, ages.totals) for part in (run, spawners, draft.count("catch"), run - spawners)
    )
    is_sample = builds_run and not (has_size or are_fish) and _is_sample(ages, run)
    if is_sample:
        draft.say("reading", "The age columns were taken as counts of the fish sampled.")
    draft.choices |= {
        "ages": {
            draft.table.name(i): block.names.get(i) or str(block.ages.get(i, UNAGED)) for i in block.positions
        },
        "ages_by": ages.timing,
        "ages_are": "shares" if ages.are_shares else "sample" if is_sample else "fish",
    }
