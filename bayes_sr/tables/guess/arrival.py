"""Whether recruits are listed in the year that they arrive, as marine assessments list them."""

import re

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.guess.units import JUVENILES, is_biomass, measure, recruit_age

_BY_BROOD = Remedy("If they are already by year class, give ", Setting("recruits_by", "brood"), ".")
_BY_ARRIVAL = Remedy(
    "If they are listed in the year that they arrive, give ",
    Setting("recruits_by", "arrival"),
    " and their age as ",
    Setting("lag"),
    ".",
)
_FISHING_MORTALITY = re.compile(r"F(bar)?(?![a-z]).*")


def are_by_arrival(counts: Draft) -> bool:
    """Whether the recruits must be moved back to the year of their parents. A note says which it was."""
    rows, options, position = counts.rows, counts.options, counts.at("recruits")
    table, header, lag = rows.table, rows.header(position), options.lag
    words, age = table.says(position).words, recruit_age(table, position)
    is_marine = "spawners" in counts.columns and is_biomass(table.says(counts.at("spawners")))
    is_marine |= "spawners" in counts.columns and measure(table, counts.at("spawners")) == "biomass"
    is_marine |= age is not None and "recruitment" in words
    if options.recruits_by != "arrival" and (
        counts.roles.timing == "brood" or not is_marine or (age == 0 and lag is None)
    ):
        if is_marine or (counts.roles.timing is None and lag):
            rows.say(
                "requested" if options.recruits_by else "reading",
                f"{header} was taken as by year class, and paired with the spawners of its own row.",
                _BY_ARRIVAL,
            )
        elif counts.roles.timing != "brood" and words & JUVENILES:
            _doubt_same_row(counts)
        return False
    if lag is None:
        # An assessment's own summary, with its F, has a row for each calendar year.
        is_summary = any(map(_FISHING_MORTALITY.fullmatch, table.labels))
        if counts.roles.timing == "return" or age is not None or is_summary:
            raise DataError(
                f"{table.grid.source}: {header} seems to be listed in the year that the recruits arrive.",
                Remedy(
                    "To pair them with the earlier spawners, give their age then as ",
                    Setting("lag", age or ...),
                    ".",
                ),
                _BY_BROOD,
            )
        _doubt_same_row(counts)
        return False
    rows.say(
        "requested" if options.recruits_by else "reading",
        f"{header} was taken as listed in the year of arrival, and paired with the spawners of "
        f"{lag} year{'s' * (lag != 1)} before.",
        _BY_BROOD,
    )
    if age is not None and age != lag:
        rows.say(
            "doubtful_reading",
            named("lag"),
            f" is given as {lag}, but {header} says that recruits arrive at age {age}.",
        )
    return True


def _doubt_same_row(counts: Draft) -> None:
    counts.rows.say(
        "doubtful_reading",
        f"{counts.header('recruits')} was paired with the spawners of its "
        "own row. Such tables often list recruits in the year that they arrive.",
        _BY_ARRIVAL,
        _BY_BROOD,
    )
