"""Whether a column of CVs or shares is written in percent."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.tables.apply.uncertainty import LARGEST_CV
from bayes_sr.tables.parse.headers import meaning
from bayes_sr.tables.parse.series import Mask, StockRows

_UNIT_HINT = Remedy(
    "Give ",
    Setting("cv_unit", "fraction"),
    " or ",
    Setting("cv_unit", "percent"),
    ", or write a % sign after each percentage.",
)

SHARES = ("harvest_rate", "hatchery_share", "natural_share", "repeat_share", "marine_survival")


def percent_columns(rows: StockRows, columns: Mapping[str, list[int]], cv_unit: str | None) -> list[str]:
    """The headers of those of these columns in which a bare 20 means 20%."""
    found = []
    for role, positions in columns.items():
        for position in positions if role in SHARES or role.endswith(("_cv", "_cvs")) else ():
            values = rows.peek(position)
            bare = ~rows.percents(position) & (values > 0)
            if not bare.any():
                continue
            if role not in SHARES:
                found += [position] * _cvs_are_percent(rows, position, bare, cv_unit)
            elif np.median(values[bare]) > 1 or (
                role != "harvest_rate" and "percent" in rows.table.says(position).classes
            ):
                rows.say("reading", f"{rows.header(position)} was read as percentages.")
                found.append(position)
    return rows.table.names(dict.fromkeys(found))


def _cvs_are_percent(rows: StockRows, position: int, bare: Mask, unit: str | None) -> bool:
    given = rows.peek(position)
    if unit is None:
        says_percent = "percent" in meaning(rows.table.labels[position]).classes
        smallest, largest = given[bare].min(), given[bare].max()
        if says_percent and largest < 1:
            rows.refuse(bare, position, "looks like a fraction, but the header says percent.", _UNIT_HINT)
        if not says_percent and largest > LARGEST_CV and smallest < 1:
            rows.refuse(
                bare & (given > LARGEST_CV),
                position,
                "looks like a percentage among fractions.",
                _UNIT_HINT,
            )
        if not says_percent and smallest >= 1 and largest <= LARGEST_CV:
            rows.refuse(bare, position, "could be a fraction or a percentage.", _UNIT_HINT)
        rows.refuse(
            bare & (given > 100 * LARGEST_CV),
            position,
            "is too large for a CV.",
            Remedy(
                "If it is a standard error, name its role, as in ",
                column("spawners_se", rows.table.headers[position]),
                ".",
            ),
        )
        unit = "percent" if says_percent or largest > LARGEST_CV else "fraction"
        if unit == "percent" and not says_percent:
            rows.say("reading", f"{rows.header(position)} was read as percentages.")
    return unit == "percent"
