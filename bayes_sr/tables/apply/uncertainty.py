"""Counting errors, however they are written, as CVs."""

import numpy as np

from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.apply.counts import Counts
from bayes_sr.tables.parse.headers import COUNTS
from bayes_sr.tables.parse.series import Series, StockRows

# A bare CV above this is more likely a percentage.
LARGEST_CV = 2.0
MEASURES = ("cv", "se", "variance")


def errors_of(counts: Counts, count: str) -> dict[str, int]:
    """The column of each measure of the count's error."""
    return {m: counts.at(f"{count}_{m}") for m in MEASURES if f"{count}_{m}" in counts.columns}


def read_errors(counts: Counts) -> None:
    """Fill in ``counts.cvs``. A CV may describe a count that the table only implies."""
    values = counts.values
    implied = {"run": counts.run(), "catch": values["run"] - values["spawners"]}
    for count in COUNTS:
        if errors := errors_of(counts, count):
            known = np.where(np.isnan(values[count]), implied.get(count, np.nan), values[count])
            counts.cvs[count] = read_cv(counts, errors, count, known / counts.recipe.multiply.get(count, 1))


def read_cv(counts: Counts, errors: dict[str, int], count: str, values: Series) -> Series:
    """The CV of ``values``, from the count's CV column or else its standard error or variance."""
    rows, cv = counts.rows, counts.blank()
    for measure, position in errors.items():
        given = rows.as_written(position)
        rows.note("left_out", given < 0, f"Negative values of {rows.header(position)} were left out")
        given[given < 0] = np.nan
        if measure == "cv":
            cv = counts.as_fractions(position, given)
            if np.count_nonzero(cv > LARGEST_CV) > np.count_nonzero(cv <= LARGEST_CV):
                rows.say(
                    "doubtful_reading",
                    f"{rows.header(position)} was read as fractions, but looks like percentages.",
                )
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
            if np.nanmax(given) <= LARGEST_CV and np.nanmedian(implied) < 1e-3:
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
