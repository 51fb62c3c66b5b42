"""The choices that a user can make about how a table is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from bayes_sr.errors import DataError, check_choice, check_integer
from bayes_sr.io.grid import MAX_YEARS
from bayes_sr.io.headers import COUNTS

Columns = Mapping[str, str | Sequence[str] | None]

ROLES = (
    *("year", "brood_year", "return_year", "stock", *COUNTS, "harvest_rate", "ages", "age_sample_size"),
    *(f"{count}_{measure}" for count in COUNTS for measure in ("cv", "se", "variance")),
    *("weight", "use", "omit"),
)
_YEARS = ("year", "brood_year", "return_year")


def same_header(header: str, name: str) -> bool:
    return header.casefold().split() == name.casefold().split()


@dataclass(frozen=True)
class Options:
    """See `read_stock`."""

    columns: Columns | None = None
    lag: int | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    cv_unit: str | None = None
    keep_incomplete: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping | None):
            raise DataError(
                f"columns maps roles to headers, as in {{'spawners': 'Esc'}}, not {self.columns!r}."
            )
        for role in self.columns or {}:
            check_choice("role for a column", role, ROLES)
        if sum(role in _YEARS for role in self.columns or {}) > 1:
            raise DataError("Name only one of year, brood_year and return_year.")
        for role, names in self.named.items():
            if len(names) > 1 and role not in ("ages", "catch"):
                raise DataError(
                    f"Only ages and catch can have several columns; {role} was given {len(names)}."
                )
        if self.lag is not None and check_integer("lag", self.lag, 1) > MAX_YEARS:
            raise DataError(f"lag is the age at return, in years, and cannot be {self.lag}.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.cv_unit is not None:
            check_choice("cv_unit", self.cv_unit, ("fraction", "percent"))

    @cached_property
    def named(self) -> dict[str, list[str]]:
        """The headers that the user gave each role; none for a role that no column is to play."""
        named = {}
        for role, given in (self.columns or {}).items():
            names = given if isinstance(given, list | tuple) else [] if given in (None, "") else [given]
            named["year" if role in _YEARS else role] = list(dict.fromkeys(map(str, names)))
        return named
