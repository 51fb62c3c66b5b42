"""Whether a table's counts and ages are by brood year or by return year."""

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.apply.broods import fitting_lags, missing_from_totals
from bayes_sr.tables.guess.age_patterns import ages_follow_diagonals, ends_in_steps
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.guess.questions import naming
from bayes_sr.tables.parse.series import NEAR, Series, ahead, go_together, mostly_agree, typical_ratio

_ENOUGH_YEARS = 10
# The logarithms of a run and of the spawners that are part of it usually go together this closely.
_TOGETHER = 0.8
_FORETELLS = 0.6


def recognise_run(counts: Draft) -> None:
    """A column named like recruits is the run if it equals its own row's catch plus spawners."""
    rows, columns, values = counts.rows, counts.columns, counts.values
    if "recruits" not in columns or counts.options.recruits_by == "brood":
        return
    header, same_year = counts.header("recruits"), counts.run()
    if not mostly_agree(values["recruits"], same_year) or fitting_lags(values["recruits"], same_year):
        return
    if "recruits" in counts.options.named or "run" in columns:
        rows.say(
            "doubtful_reading",
            f"{header} was taken as recruits by brood year, but it is the same as its own year's run.",
            Remedy("If it is the run, give ", column("recruits", None), "."),
            Remedy("If it is by brood year, give ", Setting("recruits_by", "brood"), "."),
        )
        return
    rows.say("reading", f"{header} is its own year's catch plus spawners, so it is the run, not recruits.")
    for role in [role for role in columns if role.startswith("recruits")]:
        columns[role.replace("recruits", "run")] = columns.pop(role)
    values["run"], values["recruits"] = values["recruits"], counts.blank()
    counts.factors["run"] = counts.factors.pop("recruits", 1)
    counts.borne_out |= {"run", "spawners", "catch"}


def doubt_own_row(counts: Draft) -> None:
    """Recruits with nothing to date them may be the run that their row's spawners were part of."""
    table, recruits = counts.rows.table, counts.values["recruits"]
    classes = frozenset().union(*(table.says(position).classes for position in counts.columns["recruits"]))
    if counts.roles.timing is not None or "brood" in classes:
        return
    remedies = [
        Remedy(
            "If it is the run that came back in the row's year, give ",
            naming("run", counts.names("recruits")),
            ".",
        ),
        Remedy("If it is by brood year, give ", Setting("recruits_by", "brood"), "."),
    ]
    text = f"{counts.header('recruits')} was taken as recruits by brood year"
    # The recruits of a hard-fished stock also follow their parents, but they foretell later spawners too.
    foretells = any(go_together(recruits, ahead(counts.total, age), _FORETELLS) for age in range(2, 7))
    follows = go_together(recruits, counts.total, _TOGETHER) and not ("recruits" in classes and foretells)
    if _never_fewer(recruits, counts.total) and ("return" in classes or follows):
        is_named = "recruits" in classes or "recruits" in counts.options.named
        if follows and not foretells and counts.options.lag and not is_named:
            # Whoever gives a lag may well expect it to move the run back to its parents.
            raise DataError(
                f"{table.grid.source}: {counts.header('recruits')} could be the run of its own row, since it "
                "rises and falls with that row's spawners and is never fewer.",
                *remedies,
            )
        counts.rows.say(
            "doubtful_reading",
            f"{text}, but like a run it is never fewer than the spawners of its own row.",
            *remedies,
        )
    elif "return" in classes and not counts.has("catch") and "recruits" not in counts.options.named:
        counts.rows.say("reading", f"{text}.", remedies[0])


def _never_fewer(run: Series, spawners: Series) -> bool:
    both = (run > 0) & (spawners > 0)
    return bool(both.sum() >= _ENOUGH_YEARS and (run >= spawners)[both].all())


def ages_are_by_brood(counts: Draft, ages: AgeTable, total: int | None) -> bool:
    """``total`` is a column with no role that the ages add up to."""
    timing = counts.roles.timing
    is_undated = timing is None and not ends_in_steps(ages)
    if (
        ages.block.at_sea
        and ages.timing == "brood"
        and is_undated
        and "recruits" not in counts.rows.table.says(counts.at("recruits")).classes
    ):
        # Sea winters are most often tabled by the year of return.
        raise _undated(counts)
    if ages.timing:
        return ages.timing == "brood"
    says, has_returns = ages.block.classes, counts.has_returns()
    if counts.has("recruits"):
        return timing != "return" and "run" not in says and missing_from_totals(counts, ages) is None
    if timing == "return" or "run" in says:
        return False
    if ages.are_shares and timing is None and "recruits" not in says:
        return False
    if timing == "brood" and not has_returns:
        return True
    if ends_in_steps(ages) or (says & {"recruits", "brood"} and not has_returns):
        return True
    if timing is None and has_returns and not says & {"recruits", "brood"}:
        return False
    # ADF&G calls the run N, and a run is never fewer than its spawners.
    if (
        timing is None
        and total is not None
        and counts.rows.table.says(total).words - {"t", "total"} == {"n"}
        and _never_fewer(counts.rows.peek(total), counts.total)
    ):
        return False
    is_stated = "brood_year" in (counts.options.columns or {}) or counts.options.recruits_by == "brood"
    if timing == "brood" and is_stated:
        return True
    # A few hundred fish beside a run of thousands are a sample, whatever the year is called.
    is_few = typical_ratio(ages.totals, counts.run()) < 2 * NEAR
    if timing == "brood" and not ages.are_shares and not is_few:
        return True
    raise _undated(counts)


def _undated(counts: Draft) -> DataError:
    text = "the age columns could be by brood year or by return year."
    return DataError(f"{counts.rows.table.grid.source}: {text}", _which_year(counts))


def doubt_broods(counts: Draft, ages: AgeTable) -> None:
    is_open = counts.roles.timing is None and "recruits" not in counts.options.named
    if is_open and ages_follow_diagonals(ages, counts.values["recruits"]):
        counts.rows.say(
            "doubtful_reading",
            "The rows were taken as brood years, but the ages rise and fall as if they were return years.",
            _which_year(counts),
        )


def _which_year(counts: Draft) -> Remedy:
    (header,) = counts.names("year")
    return Remedy("Say which with ", column("brood_year", header), " or ", column("return_year", header), ".")


def steps_by_two(counts: Draft) -> bool:
    counted = np.any([counts.values[count] > 0 for count in ("spawners", "run", "catch")], axis=0)
    steps = np.diff(counts.rows.years[counted])
    return bool(steps.size and not (steps % 2).any() and np.median(steps) == 2)
