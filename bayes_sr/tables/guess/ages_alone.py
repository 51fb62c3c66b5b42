"""Ages that no total bears out, and that the recruits must be made from."""

from dataclasses import replace

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.guess.age_patterns import ends_in_steps, peek_ages
from bayes_sr.tables.guess.age_trials import OTHERS, AgeTrials, is_power_of_ten, is_sample
from bayes_sr.tables.parse.age_headers import are_plain
from bayes_sr.tables.parse.headers import meaning
from bayes_sr.tables.parse.series import NEAR, adds_up, go_together, typical_ratio


def ages_alone(trials: AgeTrials) -> AgeTable | None:
    """The ages, where the recruits must be made from them."""
    counts, source = trials.counts, trials.table.grid.source
    found = trials.candidates(counts.run()) or _of_a_part(trials)
    best = [ages for ages in found if not ages.are_shares] or found
    if len(best) > 1:
        raise DataError(
            f"{source} has several sets of age columns, starting at "
            f"{trials.table.listing([min(ages.block.ages) for ages in best])}.",
            Remedy("Name each column to use with ", column("ages"), "."),
        )
    if not best:
        return None
    ages = _with_strays(trials, best[0])
    if any(adds_up(counts.values[count], ages.totals) for count in ("spawners", "catch")):
        return _of_one_year(trials, ages)
    if not trials.is_named:
        spawners = counts.values["spawners"]
        if (
            not counts.has_returns()
            and is_sample(ages, spawners)
            and typical_ratio(ages.totals, spawners) < NEAR / 2
        ):
            columns = trials.table.listing(ages.block.positions)
            trials.rows.say(
                "left_out", f"{columns} are too few to be recruits, and were taken as fish sampled."
            )
            return None
        _check_numbering(trials, ages)
        _check_shares(trials, ages)
    return ages


def _of_a_part(trials: AgeTrials) -> list[AgeTable]:
    """Failing any others, shares under unusual headers, or the ages of the escapement or the catch."""
    if not trials.counts.has_returns() or trials.counts.options.lag:
        return []
    for word in ("unknown", "spawners", "catch"):
        for ages in trials.tables:
            is_whole = any(adds_up(np.full(len(ages.totals), whole), ages.totals) for whole in (1.0, 100.0))
            is_part = word != "unknown" and adds_up(trials.counts.values[word], ages.totals)
            if are_plain(ages.block.classes - {word}) and (is_whole or is_part):
                if is_whole:
                    trials.rows.say(
                        "reading",
                        f"{trials.table.listing(ages.block.positions)} were taken as the run's ages.",
                    )
                return [replace(ages, timing="return")]
    return []


def _of_one_year(trials: AgeTrials, ages: AgeTable) -> AgeTable | None:
    part = "spawners" if adds_up(trials.counts.values["spawners"], ages.totals) else "catch"
    sums = f"{trials.table.listing(ages.block.positions)} add up to the {part}"
    if trials.counts.has_returns():
        trials.rows.say("reading", f"{sums}, and the whole run was taken to have the same ages.")
    elif trials.is_named or trials.counts.roles.timing == "return":
        trials.rows.say("doubtful_reading", f"{sums}, so the recruits include no catch.")
    else:
        trials.rows.say(
            "left_out",
            f"{sums}, so they are not recruits. If there is no catch, add a column of zeros for it.",
        )
        return None
    return replace(ages, timing="return")


def _with_strays(trials: AgeTrials, ages: AgeTable) -> AgeTable:
    strays = trials.strays(ages.block)
    if not strays or (ages.are_shares and _is_whole(ages, 0.01)):
        return ages
    added = peek_ages(trials.rows, replace(ages.block, unaged=tuple(strays)))
    are_others = all(meaning(trials.table.labels[position]).words & OTHERS for position in strays)
    if are_others or (added.are_shares and _is_whole(added, 0.01)):
        return added
    raise DataError(
        f"{trials.table.grid.source}: found no age in {trials.table.listing(strays)}, among the "
        f"age columns {trials.table.listing(ages.block.positions)}, and no total shows whether to "
        "count it. Put its age in its header.",
        Remedy("To count it, give ", trials.naming(added.block.positions), "."),
        Remedy("To leave it out, give ", trials.naming(ages.block.positions), "."),
    )


def _check_numbering(trials: AgeTrials, ages: AgeTable) -> None:
    """With no total to try them on, rec_1 and rec_2 could be ages or two estimates."""
    if ages.block.is_explicit or ages.are_shares or trials.counts.has_returns() or ends_in_steps(ages):
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.log(ages.values.max(axis=1) / ages.values.min(axis=1))
    spread = spread[np.isfinite(spread)]
    are_alike = len(spread) > 2 and np.median(spread) < 0.3 and np.std(spread) < 0.1
    is_word = len(trials.table.labels[min(ages.block.ages)]) > 3
    if is_word and (are_alike or ages.ages.max() <= 3):
        raise DataError(
            f"{trials.table.grid.source}: {trials.table.listing(ages.block.positions)} could be ages, "
            "or estimates of one count.",
            Remedy("If they are ages, give ", trials.naming(ages.block.positions), "."),
            Remedy("Otherwise name one estimate with ", column("recruits"), " or ", column("run"), "."),
        )


def _check_shares(trials: AgeTrials, ages: AgeTable) -> None:
    total, run = float(np.nanmedian(ages.totals)), trials.counts.run()
    ratio = typical_ratio(ages.totals, run)
    # Ages in thousands follow the run from year to year. Shares can be a thousandth of it only by chance.
    in_other_unit = is_power_of_ten(ratio) and go_together(ages.totals, run, 0.95)
    if not trials.counts.has_returns() or trials.counts.options.lag or in_other_unit:
        return
    if ages.are_shares or (ratio < NEAR and total < 150 and not is_sample(ages, run)):
        if _is_whole(ages, NEAR):
            return
        problem = f"{total:.3g}, and not to {100 if total > 10 else 1}"
    elif abs(ratio - 1) > NEAR and not is_sample(ages, run) and _seem_by_return(trials, ages):
        problem = f"{ratio:.0%} of the run"
    else:
        return
    raise DataError(
        f"{trials.table.grid.source}: {trials.table.listing(ages.block.positions)} typically add "
        f"up to {problem}. Is an age missing?",
        Remedy("To use them as they are, give ", trials.naming(ages.block.positions), "."),
    )


def _seem_by_return(trials: AgeTrials, ages: AgeTable) -> bool:
    says_brood = trials.counts.roles.timing == "brood" or ages.block.classes & {"recruits", "brood"}
    return not says_brood and not ends_in_steps(ages)


def _is_whole(shares: AgeTable, tolerance: float) -> bool:
    total = np.nanmedian(shares.totals)
    return any(abs(total / whole - 1) <= tolerance for whole in (1, 100))
