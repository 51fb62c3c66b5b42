"""Numbers of fish that a user gives, such as a goal or a target: how each is read, and checked for its unit.

``what`` names the number in an error, in the words of the surface that took it.
"""

import math
import re
from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError, check_counts, subject
from bayes_sr.core.formatting import format_count

SPACES = " \u00a0\u202f\u2009'’"


def number_pattern(decimal: str, group: str) -> str:
    """A number with no sign, whose thousands may be parted by ``group`` or by a space."""
    whole = rf"[1-9]\d{{0,2}}(?:[{group}{SPACES}]\d{{3}})+|\d+"
    return rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


NUMBER = number_pattern(".", ",_")
TO = r"[-–—]|to"
_ENDS = re.compile(rf"({NUMBER})(?:\s*(?:{TO})\s*({NUMBER}))?", re.ASCII)
_UNGROUPED = str.maketrans("", "", ",_" + SPACES)

# The usual slip is a factor of 1,000. These limits leave room for any real goal, and none for that slip.
_TIMES_THE_LARGEST, _SHARE_OF_THE_MEAN = 20, 1 / 100
# A collapsed stock may have a target far below its old counts. Five counts include a cycle's strong year.
_LATEST, _SHARE_OF_THE_LATEST = 5, 1 / 10
# A quasi-extinction level is a few dozen fish, however large the stock.
_FLOOR_SHARE_OF_THE_MEAN = 1e-6


def typed_ends(text: str) -> list[float]:
    """The one number or the two ends of a range that the text holds; none if it holds anything else."""
    match = _ENDS.fullmatch(text.strip())
    return [float(end.translate(_UNGROUPED)) for end in match.groups() if end] if match else []


def read_fish(what: str, given: object, *, zero: bool = False) -> float:
    """A number above zero, or its text, such as ``855,000`` or ``6e5``. ``zero`` allows that too."""
    ends = typed_ends(given) if isinstance(given, str) else [given]
    if len(ends) != 1 or isinstance(fish := ends[0], bool) or not isinstance(fish, Real | float):
        raise DataError(subject(what), f" must be a number of fish, such as 45,000 or 4.5e4, not {given!r}.")
    if not (0 < float(fish) < math.inf or (zero and fish == 0)):
        raise DataError(subject(what), f" must be a positive number of fish, not {given!r}.")
    return float(fish)


def read_counts(what: str, given: object, *, zero: bool = False) -> Floats:
    """One or more numbers of fish, as a vector. Any of them may be text."""
    if isinstance(given, str | list | tuple):
        each = [given] if isinstance(given, str) else given
        given = [read_fish(what, one, zero=zero) if isinstance(one, str) else one for one in each]
    return check_counts(what, given, zero=zero)


def read_bounds(what: str, given: object) -> tuple[float, float | None]:
    """A lower and an upper bound, as a pair or as text such as ``140,000 to 320,000``; or a lower alone."""
    if isinstance(given, str):
        ends: list[object] = [*typed_ends(given)]
    else:
        ends = list(given) if isinstance(given, tuple | list | np.ndarray) else [given]
        if len(ends) == 2 and (ends[1] is None or (isinstance(ends[1], Real) and ends[1] == math.inf)):
            ends.pop()
    if not 1 <= len(ends) <= 2:
        raise DataError(
            subject(what), f" must be a number of fish, or a range such as 70,000 to 150,000, not {given!r}."
        )
    lower, *upper = (read_fish(what, end) for end in ends)
    if upper and lower > upper[0]:
        raise DataError(
            subject(what),
            f" has a lower bound, {format_count(lower)}, above its upper bound, {format_count(upper[0])}.",
        )
    return lower, upper[0] if upper else None


def check_size(
    what: str,
    fish: Iterable[float | None],
    counts: "pd.Series[float]",
    *,
    of: str = "escapements",
    is_floor: bool = False,
) -> None:
    """Refuse any number that cannot be in the unit of these counts, which are in order of year.

    ``is_floor`` marks a quasi-extinction level. Zero and None are the same in every unit.
    """
    if (counts := counts.dropna()).empty:
        return
    least = min(_SHARE_OF_THE_MEAN * counts.mean(), _SHARE_OF_THE_LATEST * counts.tail(_LATEST).max())
    most = _TIMES_THE_LARGEST * counts.max()
    if is_floor:
        least, most = _FLOOR_SHARE_OF_THE_MEAN * counts.mean(), counts.max()
    for number in filter(None, fish):
        if not least <= number <= most:
            raise DataError(
                subject(what),
                f" does not seem to be in the table's unit: {format_count(number)} is too "
                f"{'small' if number < least else 'large'} for {of} that run from "
                f"{format_count(counts.min())} to {format_count(counts.max())}. Give it in the same unit as "
                "the counts.",
            )


def read_range(given: object, counts: "pd.Series[float]") -> tuple[float, float]:
    """Both ends of a proposed range, in the unit of these escapements."""
    lower, upper = read_bounds(what := "The proposed range", given)
    if upper is None:
        raise DataError(f"{what} needs a lower and an upper bound, not {given!r}.")
    check_size(what, (lower, upper), counts)
    return lower, upper
