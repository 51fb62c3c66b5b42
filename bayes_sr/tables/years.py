"""Years as a user types them. ``what`` names the option, for the error."""

import re

from bayes_sr.core.errors import DataError

_SPAN = re.compile(r"\s*(\d{1,4})\s*(?:[-–:]\s*(\d{1,4})\s*)?")


def read_years(what: str, typed: str) -> list[int]:
    found: list[int] = []
    for text in filter(None, map(str.strip, typed.split(","))):
        match = _SPAN.fullmatch(text)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise DataError(f"{what} takes years such as 1951 or 1951,1960-1962, not {text!r}.")
        found += range(int(match[1]), int(match[2] or match[1]) + 1)
    return found


def read_period(what: str, text: str) -> tuple[int, int]:
    match = _SPAN.fullmatch(text.replace(",", "-"))
    if not match or not match[2]:
        raise DataError(f"{what} takes the first and last brood years, such as 1980-2010, not {text!r}.")
    return int(match[1]), int(match[2])
