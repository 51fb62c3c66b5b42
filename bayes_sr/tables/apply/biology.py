"""Checks of a reading against what fish can do."""

import datetime

import numpy as np

from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.screening import in_one_unit
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.apply.counts import Counts
from bayes_sr.tables.parse.series import INCOMPLETE, typical_ratio

# Recruits this far below the usual, in a table's last rows, are more likely a first few fish than a brood.
_FEW = 0.2
_ENOUGH_YEARS = 10
# Of 179 real stocks, none has a median of recruits per spawner below this.
_FEWEST_PER_SPAWNER = 0.3
_USUAL_OLDEST = 6


def drop_unreturned(counts: Counts, ages: AgeTable | None, lag: int | None) -> None:
    """Leave out recruits that are given for broods too young to have come back by the table's last year.

    A table may simply end at its last whole brood. It does not if an older brood is still waiting.
    """
    rows, recruits = counts.rows, counts.values["recruits"]
    counted, has_recruits = rows.years[(counts.values["spawners"] > 0) | (counts.run() > 0)], recruits > 0
    if not (counted.size and has_recruits.any()):
        return
    main = ages.ages[np.nanmean(ages.shares, axis=0) > INCOMPLETE] if ages else np.array([lag or 0])
    youngest, oldest = (
        (int(main.min()), int(main.max())) if main.any() else (_USUAL_OLDEST // 2, _USUAL_OLDEST)
    )
    early = has_recruits & (rows.years + youngest > counted[-1])
    if not (ages or lag or early.any()):
        # With no ages to go by, a record low among the last broods may be only its youngest fish.
        is_recent = rows.years + _USUAL_OLDEST - 1 > counted[-1]
        older = recruits[has_recruits & ~is_recent]
        if len(older) >= _ENOUGH_YEARS:
            rows.note_used(
                "doubtful_reading",
                is_recent & (recruits < min(older.min(), _FEW * np.median(older))),
                "Recruits are the lowest on record, and may lack their older ages, for the recent broods of",
            )
    if ages and ages.timing == "brood":
        # A brood's own ages show that it came back.
        early &= np.isnan(ages.totals)
    if not early.any() or not (has_recruits & ~early).any():
        return
    waiting = (counts.values["spawners"] > 0) & ~has_recruits & (rows.years + oldest > counted[-1])
    follows_gap = waiting[: early.argmax()].any()
    are_few = recruits[early].max() < _FEW * np.median(recruits[has_recruits & ~early])
    is_dated = ages is not None or counts.run_makes_recruits(lag)
    text = f"cannot have returned by {counted[-1]}, the table's last year"
    if not ((follows_gap or are_few) if is_dated else (follows_gap and are_few)):
        if ages and ages.timing == "return":
            rows.note_used("doubtful_reading", early, f"Recruits were used as given for broods that {text}")
    elif counts.recipe.keep_incomplete or not (is_dated or lag):
        rows.note_used(
            "doubtful_reading",
            early,
            f"Recruits were used as given for broods that seem too young to have returned by {counted[-1]}",
        )
    else:
        rows.note(
            "doubtful_reading",
            early,
            f"Recruits were left out for broods that {text}",
            Remedy("To keep them, give ", Setting("keep_incomplete", True), "."),
        )
        counts.values["recruits"] = np.where(early, np.nan, recruits)


def check_recruits(counts: Counts, lag: int | None, are_adults: bool) -> None:
    """Warn of recruits that are still in the future, or that are far below their spawners in most years."""
    rows, spawners, recruits = counts.rows, counts.values["spawners"], counts.values["recruits"]
    today = datetime.date.today().year
    # A table that runs on past this year is a simulation or a projection.
    if are_adults and lag and rows.years[-1] <= today:
        future = (recruits > 0) & (rows.years + lag > today)
        rows.note_used(
            "doubtful_reading", future, "Recruits were used as given for broods that are still at sea"
        )
    ratio = typical_ratio(recruits, spawners)
    is_long = np.count_nonzero(recruits + spawners > 0) >= _ENOUGH_YEARS
    if are_adults and is_long and ratio < _FEWEST_PER_SPAWNER and in_one_unit(ratio):
        rows.say(
            "doubtful_reading",
            f"The recruits are typically only {ratio:.0%} of their spawners. Check that they are the whole "
            "return, with its catch.",
        )
