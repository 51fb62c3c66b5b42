"""Which set of columns is a stock's ages, by what each set adds up to."""

from dataclasses import replace

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.guess.age_patterns import ends_in_steps, peek_ages
from bayes_sr.tables.guess.age_trials import AgeTrials, is_power_of_ten, is_sample
from bayes_sr.tables.guess.ages_alone import ages_alone
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.parse.age_headers import are_plain
from bayes_sr.tables.parse.headers import AMOUNTS
from bayes_sr.tables.parse.series import NEAR, Series, adds_up, mostly_agree, typical_ratio


def choose_ages(counts: Draft) -> tuple[AgeTable | None, int | None]:
    """The stock's ages, and the column that is their total if it has no role as yet."""
    if not counts.roles.blocks:
        return None, None
    trials = AgeTrials(counts)
    ages, total = _by_agreement(trials)
    if ages is not None:
        counts.borne_out |= {
            "ages",
            *(["recruits"] if ages.timing == "brood" else ["run", "catch"] if ages.timing else []),
        }
    else:
        ages = _beside_recruits(trials) if trials.counts.has("recruits") else ages_alone(trials)
        total = _nearby_total(trials, ages) if ages else None
    if ages is None:
        return None, None
    if ages.block.unaged:
        trials.rows.say(
            "reading"
            if typical_ratio(ages.totals - ages.unaged, ages.totals) > 1 - NEAR
            else "doubtful_reading",
            "Counted with the ages, though of no stated age: "
            f"{trials.table.listing(list(ages.block.unaged))}.",
        )
    if min(ages.block.ages.values()) < 1:
        raise DataError(
            f"{trials.table.grid.source}: fish cannot return at age 0, as the age columns have it."
        )
    factor = 1 if ages.are_shares else counts.factors.get("ages", 1)
    return replace(ages, values=factor * ages.values, unaged=factor * ages.unaged), total


def _by_agreement(trials: AgeTrials) -> tuple[AgeTable | None, int | None]:
    """The ages that add up to the recruits, the run, or a column that has no role."""
    counts = trials.counts
    counted = [trial for ages in trials.tables for trial in trials.variants(ages) if not trial.are_shares]
    recruits, run = counts.values["recruits"], counts.run()
    for ages in counted:
        if adds_up(recruits, ages.totals):
            return replace(ages, timing="brood"), None
    for ages in counted:
        if adds_up(run, ages.totals):
            return replace(ages, timing="return"), None
        if ages.block.is_plain and not counts.has("recruits") and mostly_agree(run, ages.diagonals(-1)):
            return replace(ages, timing="brood"), None
    for ages in counted:
        for position in trials.possible_totals(ages):
            if adds_up(trials.rows.peek(position), ages.totals) and _is_the_return(trials, ages, position):
                return ages, position
    return None, None


def _is_the_return(trials: AgeTrials, ages: AgeTable, total: int) -> bool:
    """Whether ages that add up to a spare column are those of all the fish that came back."""
    counts, block = trials.counts, ages.block
    if counts.has("recruits"):
        is_rival = total in counts.roles.rivals["recruits"] or (block.is_plain and ends_in_steps(ages))
        return is_rival and "recruits" not in counts.options.named
    if block.is_plain or trials.is_named:
        return True
    if counts.has_returns() or not are_plain(block.classes - {"unknown"}):
        return False
    if any(other.block.is_plain for other in trials.tables):
        return False
    trials.rows.say(
        "doubtful_reading",
        f"{trials.table.listing(block.positions)} add up to {trials.table.listing([total])}, and "
        "were taken as the whole return by age.",
        Remedy("If they are, give ", trials.naming(block.positions), "."),
    )
    return True


def _beside_recruits(trials: AgeTrials) -> AgeTable | None:
    """Ages that do not add up to the recruits can still show which broods are incomplete."""
    counts, recruits = trials.counts, trials.counts.values["recruits"]
    found = sorted(
        trials.candidates(recruits), key=lambda ages: (ages.are_shares, "run" in ages.block.classes)
    )
    for ages in found:
        ratio = typical_ratio(ages.totals, recruits)
        if ages.are_shares or is_power_of_ten(ratio):
            return replace(ages, are_shares=True)
        if (adults := _without_jacks(trials, ages)) is not None:
            return adults
        of_one_year = any(adds_up(counts.values[count], ages.totals) for count in ("spawners", "catch"))
        if of_one_year or mostly_agree(recruits, ages.diagonals(1)):
            return replace(ages, timing="return")
        if not abs(ratio - 1) > NEAR or trials.is_named or "recruits" in counts.options.named:
            return ages
    for ages in found:
        if typical_ratio(ages.totals, recruits) < 2 * NEAR and is_sample(ages, recruits):
            return replace(ages, timing="brood" if ends_in_steps(ages) else "return", are_shares=True)
    for ages in found:
        raise _disagreement(trials, ages, counts.at("recruits"), recruits)
    return None


def _without_jacks(trials: AgeTrials, ages: AgeTable) -> AgeTable | None:
    for youngest in sorted(set(ages.ages))[1:3]:
        older = {position: age for position, age in ages.block.ages.items() if age >= youngest}
        trial = peek_ages(trials.rows, replace(ages.block, ages=older))
        # Jacks are few: a total that lacks a main age is a slip in a formula.
        if (
            adds_up(trials.counts.values["recruits"], trial.totals)
            and typical_ratio(trial.totals, ages.totals) > 0.6
        ):
            jacks = trials.table.listing([position for position in ages.block.ages if position not in older])
            trials.rows.say(
                "reading"
                if youngest <= 3 or typical_ratio(trial.totals, ages.totals) > 1 - NEAR
                else "doubtful_reading",
                f"The recruits are the sum of the ages without {jacks}.",
                Remedy("To add up every age, give ", column("recruits", None), "."),
            )
            return replace(trial, timing="brood")
    return None


def _disagreement(trials: AgeTrials, ages: AgeTable, total: int, values: Series) -> DataError:
    return DataError(
        f"{trials.table.grid.source}: {trials.table.listing(ages.block.positions)} typically add "
        f"up to {typical_ratio(ages.totals, values):.0%} of {trials.table.listing([total])}.",
        Remedy(
            "If that is the whole return, give ",
            column("recruits", trials.table.headers[total]),
            " or ",
            column("run", trials.table.headers[total]),
            ".",
        ),
        Remedy(
            "If the ages are, give ",
            column("recruits", None),
            " and ",
            trials.naming(ages.block.positions),
            ".",
        ),
    )


def _nearby_total(trials: AgeTrials, ages: AgeTable) -> int | None:
    """A column headed only "Total" next to ages that do not add up to it."""
    counts, block = trials.counts, ages.block
    if counts.has("recruits") or counts.has_returns() or trials.is_named:
        return None
    for position in (max(block.positions) + 1, min(block.positions) - 1):
        says = trials.table.says(position) if position in trials.spare else None
        if says is None or "total" not in says.classes or says.qualifiers or says.classes - AMOUNTS:
            continue
        values = trials.rows.peek(position)
        if ages.are_shares:
            return None if adds_up(values, ages.totals) else position
        if abs(typical_ratio(ages.totals, values) - 1) > NEAR:
            raise _disagreement(trials, ages, position, values)
        return position
    return None
