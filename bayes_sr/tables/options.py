"""The choices that a user can make about how a table is read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Literal, NamedTuple, cast

from bayes_sr.core.errors import DataError, check_choice, check_integer, check_number
from bayes_sr.core.messages import Remedy, column, named
from bayes_sr.core.recipe import Recipe
from bayes_sr.tables.parse.grid import MAX_YEARS
from bayes_sr.tables.parse.headers import COUNTS

Columns = Mapping[str, str | float | Sequence[str] | None]
Sheets = str | int | Sequence[str | int] | None


class Role(NamedTuple):
    """What a role's columns hold.

    Attributes
    ----------
    holds
        ``fish`` are brought to the spawners' unit, and a ``share`` may be written in percent.
    is_kept
        Whether its column goes into `Stock.table` as it stands, under the role's name.
    """

    holds: Literal["fish", "share", "other"] = "other"
    takes_several: bool = False
    is_kept: bool = False


# A role is used only when it is named, unless `guess` looks for it.
ROLES = {
    **dict.fromkeys(("year", "brood_year", "return_year"), Role()),
    "stock": Role(takes_several=True),
    **dict.fromkeys(COUNTS, Role("fish", takes_several=True)),
    "harvest_rate": Role("share"),
    "ages": Role(takes_several=True),
    "age_sample_size": Role(),
    **{f"{count}_{measure}": Role() for count in COUNTS for measure in ("cv", "se", "variance")},
    **dict.fromkeys(("weight", "use", "omit"), Role()),
    **dict.fromkeys(("indices", "index_cvs"), Role(takes_several=True)),
    **dict.fromkeys(("smolts", "smolts_cv"), Role()),
    "marine_survival": Role("share"),
    "hatchery_spawners": Role("fish"),
    **dict.fromkeys(("hatchery_share", "natural_share"), Role("share")),
    "repeat_spawners": Role("fish"),
    "repeat_share": Role("share"),
    "female_spawners": Role("fish"),
    "female_share": Role("share"),
    "fecundity": Role(),
    **dict.fromkeys(("natural_spawners", "total_spawners"), Role()),
    "age": Role(takes_several=True),
    **dict.fromkeys(("quantity", "value"), Role()),
}
LONG_FORM_ROLES = ("age", "quantity", "value")
# Names for a role that also say what kind of year, or of spawners, its column has.
_SYNONYMS = {
    "year": ("year", "brood_year", "return_year"),
    "spawners": ("spawners", "natural_spawners", "total_spawners"),
}
LIST_ROLES = tuple(name for name, role in ROLES.items() if role.takes_several)


@dataclass(frozen=True)
class Options:
    """See `read_stock`."""

    columns: Columns | None = None
    lag: int | None = None
    sheet: Sheets = None
    encoding: str | None = None
    decimal: str | None = None
    cv_unit: str | None = None
    keep_incomplete: bool = False
    recruits_by: str | None = None
    adult_recruits: bool | None = None
    marine_survival: float | None = None
    repeat_survival: float | None = None
    female_share: float | None = None
    smolt_age: int | None = None
    recipe: Recipe | str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping | None):
            raise DataError(
                named("columns"),
                f" maps roles to headers, not {self.columns!r}.",
                Remedy("Write it as ", column("spawners", "Esc"), "."),
            )
        for role in self.columns or {}:
            check_choice("role for a column", role, ROLES)
        for first, second, third in _SYNONYMS.values():
            if len({first, second, third}.intersection(self.columns or {})) > 1:
                raise DataError(f"Name only one of {first}, {second} and {third}.")
        for role, names in self.named.items():
            if len(names) > 1 and role not in LIST_ROLES:
                raise DataError(
                    f"Only {', '.join(LIST_ROLES)} can have several columns; {role} was given {len(names)}."
                )
        if self.lag is not None and check_integer("lag", self.lag, 0) > MAX_YEARS:
            raise DataError(named("lag"), f" is the age at return, in years, and cannot be {self.lag}.")
        if self.smolt_age is not None:
            check_integer("smolt_age", self.smolt_age, 0, 8)
        if self.decimal not in (None, ".", ","):
            raise DataError(named("decimal"), f" must be '.' or ',', not {self.decimal!r}.")
        if self.cv_unit is not None:
            check_choice("cv_unit", self.cv_unit, ("fraction", "percent"))
        if self.recruits_by is not None:
            check_choice("recruits_by", self.recruits_by, ("brood", "arrival"))
        if not isinstance(self.adult_recruits, bool | None):
            raise DataError(named("adult_recruits"), f" must be True or False, not {self.adult_recruits!r}.")
        for name in ("marine_survival", "repeat_survival"):
            if (value := getattr(self, name)) is not None and not 0 < check_number(name, value) < 1:
                raise DataError(
                    named(name), f" is a share between 0 and 1 (0.05 for 5%), and cannot be {value:g}."
                )
            if value is not None and self.named.get(name):
                raise DataError("Give ", named(name), " as a number or as a column, not both.")
        self._check_females()

    def _check_females(self) -> None:
        if self.female_share is not None and (self.columns or {}).get("female_share") is not None:
            raise DataError("Give ", named("female_share"), " once, as a number or as a column.")
        if (share := self.numbers.get("female_share")) is not None and not 0 < share < 1:
            raise DataError(named("female_share"), f" is a share between 0 and 1, and cannot be {share:g}.")
        if self.numbers.get("fecundity", 1) <= 0:
            raise DataError("fecundity is a number of eggs for each female, and must be positive.")
        if self.has_only_females and any((self.columns or {}).get(role) for role in _SYNONYMS["spawners"]):
            raise DataError("Name only two of spawners, female_spawners and female_share.")

    @cached_property
    def numbers(self) -> dict[str, float]:
        """The roles that were given one number for every year, in place of a column."""
        given = {role: (self.columns or {}).get(role) for role in ("female_share", "fecundity")}
        numbers = {role: value for role, value in given.items() if isinstance(value, Real)}
        stated = {} if self.female_share is None else {"female_share": self.female_share}
        return {role: check_number(role, value) for role, value in (numbers | stated).items()}

    @property
    def has_only_females(self) -> bool:
        """Whether the spawners are to be worked out from their females and a share."""
        columns = self.columns or {}
        return bool(columns.get("female_spawners") and (self.female_share or columns.get("female_share")))

    @property
    def sheets(self) -> list[str | int]:
        if isinstance(self.sheet, list | tuple):
            return list(self.sheet)
        return [] if self.sheet is None else [cast(str | int, self.sheet)]

    @property
    def has_no_spawners(self) -> bool:
        """Whether the user says that no column has them."""
        return self.named.get("spawners") == []

    @cached_property
    def named(self) -> dict[str, list[str]]:
        """The headers that the user gave each role; none for a role that no column is to play."""
        named = {}
        for role, given in (self.columns or {}).items():
            if role in self.numbers:
                continue
            names = given if isinstance(given, list | tuple) else [] if given in (None, "") else [given]
            # Indices may share a column of CVs, or have none.
            headers = [str(name or "") for name in names] if role == "index_cvs" else map(str, names)
            own = next((plain for plain, synonyms in _SYNONYMS.items() if role in synonyms), role)
            named[own] = list(headers if role == "index_cvs" else dict.fromkeys(headers))
        if self.has_only_females:
            named["spawners"] = named.pop("female_spawners")
        return named
