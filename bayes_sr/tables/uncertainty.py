"""Counting errors, however they are written, as CVs."""

import numpy as np

from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.tables.headers import meaning
from bayes_sr.tables.series import Series, StockRows

# A bare CV above this is taken for a percentage.
_LARGEST_CV = 2.0
_UNIT_HINT = Remedy(
    "Give ",
    Setting("cv_unit", "fraction"),
    " or ",
    Setting("cv_unit", "percent"),
    ", or write a % sign after each percentage.",
)


def read_cv(
    rows: StockRows, positions: dict[str, int], count: str, values: Series, unit: str | None
) -> Series:
    """The CV of ``values``, from the count's CV column or else its standard error or variance."""
    cv = np.full(len(values), np.nan)
    for measure in ("cv", "se", "variance"):
        if (position := positions.get(f"{count}_{measure}")) is None:
            continue
        given = rows.as_written(position)
        rows.note("left_out", given < 0, f"Negative values of {rows.header(position)} were left out")
        given[given < 0] = np.nan
        if measure == "cv":
            cv = _as_fraction(rows, position, given, unit)
            continue
        rows.refuse(
            rows.percents(position),
            position,
            "is a percentage.",
            Remedy("If it is a CV, give ", column(f"{count}_cv", rows.table.headers[position]), "."),
        )
        implied = (given if measure == "se" else np.sqrt(given)) / np.where(values > 0, values, np.nan)
        if (used := np.isnan(cv) & ~np.isnan(implied)).any():
            rows.say("reading", f"The CV of {count} was worked out from {rows.header(position)}.")
            if np.nanmax(given) <= _LARGEST_CV and np.nanmedian(implied) < 1e-3:
                rows.refuse(
                    used & (given > 0),
                    position,
                    "is too small for an error in fish.",
                    Remedy(
                        "If it is on the log scale, which makes it nearly a CV, give ",
                        column(f"{count}_cv", rows.table.headers[position]),
                        ".",
                    ),
                )
            cv = np.where(used, implied, cv)
    rows.note("detail", cv > 1, f"The CV of {count} is over 100% in")
    return cv


def _as_fraction(rows: StockRows, position: int, given: Series, unit: str | None) -> Series:
    bare = ~rows.percents(position) & (given > 0)
    if not bare.any():
        return given
    if unit is None:
        says_percent = "percent" in meaning(rows.table.labels[position]).classes
        smallest, largest = given[bare].min(), given[bare].max()
        if says_percent and largest < 1:
            rows.refuse(bare, position, "looks like a fraction, but the header says percent.", _UNIT_HINT)
        if not says_percent and largest > _LARGEST_CV and smallest < 1:
            rows.refuse(
                bare & (given > _LARGEST_CV),
                position,
                "looks like a percentage among fractions.",
                _UNIT_HINT,
            )
        if not says_percent and smallest >= 1 and largest <= _LARGEST_CV:
            rows.refuse(bare, position, "could be a fraction or a percentage.", _UNIT_HINT)
        rows.refuse(
            bare & (given > 100 * _LARGEST_CV),
            position,
            "is too large for a CV.",
            Remedy(
                "If it is a standard error, name its role, as in ",
                column("spawners_se", rows.table.headers[position]),
                ".",
            ),
        )
        unit = "percent" if says_percent or largest > _LARGEST_CV else "fraction"
        if unit == "percent" and not says_percent:
            rows.say("reading", f"{rows.header(position)} was read as percentages.")
    return np.where(bare, given / 100, given) if unit == "percent" else given


def complete_cvs(rows: StockRows, counts: dict[str, Series], cvs: dict[str, Series]) -> None:
    """Fill the CV of spawners or catch from var(run) = var(spawners) + var(catch)."""
    variance = {count: np.square(cvs[count] * counts[count]) for count in ("run", "spawners", "catch")}
    variance["catch"][counts["catch"] == 0] = 0
    for count, other in (("spawners", "catch"), ("catch", "spawners")):
        rest = variance["run"] - variance[other]
        wanted = np.isnan(cvs[count]) & (counts[count] > 0)
        found = wanted & (rest >= 0)
        cvs[count][found] = np.sqrt(rest[found]) / counts[count][found]
        rows.note(
            "filled_in",
            found,
            f"The CV of {count} was derived from var(run) = var(spawners) + var(catch) for",
        )
        rows.note(
            "detail",
            wanted & (rest < 0),
            f"The run's variance is less than that of {other}, so {count} has no CV in",
        )
