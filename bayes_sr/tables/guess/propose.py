"""From a table to a recipe for each of its stocks."""

from dataclasses import replace

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message, Remedy, Setting, column, named
from bayes_sr.core.recipe import Recipe
from bayes_sr.core.stock import UNAGED
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.apply.broods import (
    drop_run,
    fitting_lags,
    pair_by_arrival,
    recruits_from_ages,
    run_makes_recruits,
)
from bayes_sr.tables.apply.build import stock_rows
from bayes_sr.tables.apply.returns import NO_AGES
from bayes_sr.tables.guess.age_columns import from_sea_winters
from bayes_sr.tables.guess.age_sums import choose_ages
from bayes_sr.tables.guess.age_trials import is_sample
from bayes_sr.tables.guess.arrival import are_by_arrival
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.guess.evidence import weigh_evidence
from bayes_sr.tables.guess.leftovers import origin_share, question_leftovers
from bayes_sr.tables.guess.percents import percent_columns
from bayes_sr.tables.guess.questions import naming
from bayes_sr.tables.guess.roles import Roles, assign_roles, tie
from bayes_sr.tables.guess.run_sums import reconcile_run
from bayes_sr.tables.guess.timing import ages_are_by_brood, doubt_broods, recognise_run, steps_by_two
from bayes_sr.tables.guess.units import counts_females, counts_smolts, unit_ratio, why_no_yield
from bayes_sr.tables.options import ROLES, Options
from bayes_sr.tables.parse.cells import decimal_mark, is_missing
from bayes_sr.tables.parse.groups import group_rows
from bayes_sr.tables.parse.headers import COUNTS
from bayes_sr.tables.parse.series import StockRows, mostly_agree
from bayes_sr.tables.parse.table import HeadedTable


class Proposer:
    """Settles what holds for a whole table, then proposes a recipe for any of its stocks on request."""

    def __init__(self, table: HeadedTable, options: Options) -> None:
        self.table, self._options = table, options
        self._roles = roles = assign_roles(table, options)
        table.notes += roles.notes
        if not table.rebuilt:
            # Beside recruits, a run or catch is seldom used, and must not stop the reading.
            idle = ("year", "stock", *(("run", "catch") if "recruits" in roles.columns else ()))
            used = [
                i
                for role, found in roles.columns.items()
                if not role.startswith(idle) or role in options.named
                for i in found
            ]
            used += [i for block in roles.blocks if block.is_plain for i in block.ages]
            mark, notes = (
                (options.decimal, [])
                if options.decimal
                else decimal_mark(table.grid, table.rows, set(used) - {table.year})
            )
            table.record(decimal=mark)
            table.notes += notes
        self.groups = group_rows(table, roles.columns.get("stock", []))

    def propose(self, name: str) -> tuple[StockRows, Recipe]:
        """The stock's rows, with a note of each guess, and its recipe."""
        roles, options = self._roles, self._options
        rows = stock_rows(self.table, name, self.groups[name], roles.columns["year"][0])
        columns = dict(roles.columns)
        if "recruits" in columns and "recruits" not in options.named:
            columns["recruits"] = [_filled_recruits(rows, roles)]
        if "recruits" in columns and np.nansum(rows.peek(columns["recruits"][0])) > 0:
            rows.on_trial = {i for role in ("run", "catch") for i in columns.get(role, [])}
        elif roles.ties:
            raise tie(self.table, *next(iter(roles.ties.items())))
        draft = Draft(rows, roles, options, columns | origin_share(rows, columns, roles, options))
        ages = _settle_returns(draft)
        rows.on_trial = set()
        evidence = weigh_evidence(draft, ages)
        question_leftovers(draft, ages, evidence)
        _require_broods(draft, ages)
        recipe = _finished(draft, ages)
        return rows, replace(recipe, stock=name if len(self.groups) > 1 else None, evidence=evidence)


def _filled_recruits(rows: StockRows, roles: Roles) -> int:
    """In a table of many stocks, some may have their recruits in another column than the rest."""
    (chosen,), rivals = roles.columns["recruits"], roles.rivals["recruits"]
    if len(rivals) < 2 or not all(map(is_missing, rows.cells(chosen))):
        return chosen
    filled = [i for i in rivals if rows.table.says(i).rank < 2 and np.nansum(rows.peek(i)) > 0]
    if len(filled) != 1:
        return chosen
    rows.say("reading", f"{rows.header(chosen)} is empty, so {rows.header(filled[0])} was taken as recruits.")
    return filled[0]


def _settle_returns(draft: Draft) -> AgeTable | None:
    """Decide how the recruits follow from the counts. Gives the ages that they need, if any."""
    options, rows = draft.options, draft.rows
    for role in ("recruits", "ages"):
        if options.named.get(role):
            draft.trust(role)
    recognise_run(draft)
    if not draft.has("recruits"):
        reconcile_run(draft)
    elif not _follow_run(draft) and are_by_arrival(draft):
        draft.choose(recruits_by="arrival")
        with rows.quietly():
            pair_by_arrival(draft, options.lag or 0)
        _settle_run(draft, None)
        return None
    ages, total = choose_ages(draft)
    if ages and ages.block.at_sea and options.smolt_age is None and options.named.get("recruits") == []:
        ages = None
    if ages:
        ages = replace(ages, timing="brood" if ages_are_by_brood(draft, ages, total) else "return")
        if total is not None and (ages.timing == "brood" or not draft.has_returns()):
            _take_total(draft, "recruits" if ages.timing == "brood" else "run", total)
        ages = _in_total_ages(draft, ages)
    if ages and ages.timing == "brood":
        doubt_broods(draft, ages)
        if ages.are_shares and options.named.get("recruits") == []:
            return None
        if draft.has_returns():
            with rows.quietly():
                recruits_from_ages(draft, ages)
    if draft.has("recruits"):
        _settle_run(draft, ages)
    elif not ages and options.lag is None and draft.has_returns() and steps_by_two(draft):
        draft.choose(lag=2)
        rows.say("reading", "The years step by two, so lag 2 was assumed: every fish returns at age two.")
    if "recruits" in draft.columns and np.isnan([rows.peek(i) for i in draft.columns["recruits"]]).all():
        draft.drop("recruits")
    return ages


def _follow_run(draft: Draft) -> bool:
    """Whether the recruits are a later year's run, which shows that they are by brood year."""
    if draft.options.recruits_by == "arrival" or not draft.has_returns():
        return False
    return bool(fitting_lags(draft.values["recruits"], draft.run()))


def _take_total(draft: Draft, count: str, position: int) -> None:
    header = draft.rows.header(position)
    if draft.has(count):
        draft.rows.say(
            "doubtful_reading",
            f"The ages add up to {header}, so it was taken as {count}, rather than {draft.header(count)}.",
            Remedy("Overrule this with ", naming(count, draft.names(count)), "."),
        )
    else:
        draft.rows.say("reading", f"{header}, the total of the ages, was taken as {count}.")
    draft.take(count, position, draft.factors.get("ages", draft.factors.get(count, 1)))


def _in_total_ages(draft: Draft, ages: AgeTable) -> AgeTable | None:
    """Sea winters date a brood only with the years that its smolts spent in fresh water."""
    smolt_age, rows = draft.options.smolt_age, draft.rows
    if not ages.block.at_sea:
        return ages
    if smolt_age is not None:
        for position in ages.block.ages:
            if rows.table.says(position).words & {"msw", "multi"}:
                rows.say(
                    "reading",
                    f"{rows.header(position)} was taken as two sea winters, the youngest that it pools.",
                )
        block = from_sea_winters(ages.block, int(smolt_age))
        return replace(ages, block=block, ages=np.array(list(block.ages.values())))
    question = Message(
        f"{rows.table.listing(ages.block.positions)} are in sea winters, and do not give a total age.",
        Remedy("Give the years that smolts spend in fresh water as ", Setting("smolt_age"), "."),
    )
    if draft.has("recruits"):
        rows.say("doubtful_reading", "Incomplete broods could not be looked for: ", question)
    elif not (draft.has_returns() and draft.options.lag):
        raise DataError(f"{rows.table.grid.source}: ", question)
    return None


def _settle_run(draft: Draft, ages: AgeTable | None) -> None:
    """Beside recruits, a run or catch is of use only if it adds up to them, or if the ages divide it."""
    rows, recruits = draft.rows, draft.values["recruits"]
    if not draft.columns.keys() & {"run", "catch", "harvest_rate"}:
        return
    lags = fitting_lags(recruits, draft.run())
    if draft.recipe.lag is None and len(lags) == 1:
        draft.choose(lag=lags[0])
        rows.say(
            "reading", f"Lag {lags[0]} was inferred: recruits equal catch plus spawners that much later."
        )
    if lags:
        draft.borne_out |= {"recruits", "run", "catch", *["spawners"] * ("run" not in draft.columns)}
    is_used = bool(lags and draft.recipe.lag is not None) or run_makes_recruits(draft, draft.recipe.lag)
    is_used |= ages is not None and ages.timing == "return"
    for role, leaders in draft.roles.ties.items():
        runs = [rows.peek(i) + (draft.total if role == "catch" else 0) for i in leaders if role in COUNTS]
        if is_used or any(mostly_agree(recruits, run) or fitting_lags(recruits, run) for run in runs):
            raise tie(rows.table, role, leaders)
    if not is_used and draft.columns.keys() & {"spawners", "indices"}:
        drop_run(draft)


def _require_broods(draft: Draft, ages: AgeTable | None) -> None:
    options, source = draft.options, draft.rows.table.grid.source
    if options.smolt_age is not None and not (ages and ages.block.at_sea):
        raise DataError(
            f"{source}: ",
            named("smolt_age"),
            " is for ages in sea winters, such as 1SW and 2SW, and none were found.",
        )
    if "smolts" in draft.columns and options.recruits_by == "arrival":
        raise DataError(
            f"Smolts must be in the row of their brood year: move {draft.header('smolts')} there."
        )
    has_broods = ages or draft.recipe.lag is not None or draft.has("recruits")
    if (
        not has_broods
        and "run" in draft.columns
        and draft.has_returns()
        and options.named.get("recruits") != []
    ):
        # Whoever gives a run wants broods from it, and may have meant recruits.
        raise DataError(
            f"{source} gives ",
            NO_AGES,
            Remedy("For the escapements alone, give ", column("recruits", None), "."),
        )


def _finished(draft: Draft, ages: AgeTable | None) -> Recipe:
    rows, table, columns = draft.rows, draft.rows.table, draft.columns
    if ages:
        _record_ages(draft, ages)
    else:
        columns.pop("age_sample_size", None)
    _record_yield(draft, ages)
    used = {position for found in columns.values() for position in found}.union(
        ages.block.positions if ages else ()
    )
    order = [role for role in ROLES if role in columns and not (role == "stock" and table.rebuilt)]
    headers = {role: table.names(columns[role]) for role in order} | draft.index_errors
    return replace(
        draft.recipe,
        columns=headers,
        recruits_by=draft.recipe.recruits_by or ("brood" if "recruits" in columns else None),
        percent=percent_columns(rows, columns, draft.options.cv_unit),
        multiply={
            role: factor
            for role, factor in draft.factors.items()
            if factor != 1 and (role in columns or (role == "ages" and ages and not ages.are_shares))
        },
        unused=[header for i, header in enumerate(table.headers) if header and i not in used],
        tables=[replace(one, year=None) if [one.year] == headers["year"] else one for one in table.layouts],
    )


def _record_ages(draft: Draft, ages: AgeTable) -> None:
    block, run = ages.block, draft.run()
    names = {i: block.names.get(i) or str(block.ages.get(i, UNAGED)) for i in block.positions}
    parts = (run, draft.values["spawners"], draft.values["catch"], run - draft.values["spawners"])
    builds_run = (
        ages.timing == "return"
        and draft.has_returns()
        and not draft.has("recruits")
        and draft.recipe.lag is None
    )
    are_sampled = (
        builds_run
        and "age_sample_size" not in draft.columns
        and not any(mostly_agree(part, ages.totals, 1) for part in parts)
        and is_sample(ages, run)
    )
    draft.rows.notes += block.notes
    if are_sampled:
        draft.rows.say("reading", "The age columns were taken as counts of the fish sampled.")
    draft.choose(
        ages={draft.rows.table.name(position): age for position, age in names.items()},
        ages_by=ages.timing,
        ages_are="shares" if ages.are_shares else "sample" if are_sampled else "fish",
    )


def _record_yield(draft: Draft, ages: AgeTable | None) -> None:
    """Whether the recruits are adults in the spawners' unit."""
    table, columns, stated = draft.rows.table, draft.columns, draft.options.adult_recruits
    if "smolts" in columns:
        draft.choose(smolt_unit=unit_ratio(table, columns, draft.factors, draft.at("smolts")))
        return
    spawners = columns.get("spawners", columns.get("run", [0]))[0]
    sources = [draft.at(role) for role in ("recruits", "run", "catch", "harvest_rate") if role in columns]
    recruits = sources[0] if sources else ages.block.positions[-1] if ages else spawners
    cause = why_no_yield(table, spawners, recruits, stated)
    draft.choose(
        no_yield=cause,
        female_spawners=stated is None and not cause and counts_females(table, spawners, recruits),
    )
    if "recruits" in columns and not stated and counts_smolts(table, spawners, recruits):
        draft.choose(smolt_unit=unit_ratio(table, columns, draft.factors, recruits))
