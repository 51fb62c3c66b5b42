"""Every setting on the Data page: its label, and how its text becomes an argument."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal
from urllib.parse import quote, unquote

from bayes_sr.core.errors import SEEDS, DataError, check_integer, check_number, check_probability
from bayes_sr.tables.options import _LISTS, ROLES
from bayes_sr.tables.years import read_period, read_years

NO_COLUMN = "none"


@dataclass(frozen=True)
class Control:
    """A blank one leaves its argument out.

    Attributes
    ----------
    name
        The argument, or the role of a column.
    target
        What takes it: `read_stock`, that function's ``columns``, or `advise`.
    parse
        Takes the control's quoted label, for errors, and its text.
    choices
        Labels by value, for a fixed list.
    offers
        The part of the file's `Outline` that fills the list.
    """

    name: str
    label: str
    target: Literal["reading", "columns", "model"] = "reading"
    parse: Callable[[str, str], Any] = lambda _, text: text
    help: str = ""
    choices: Mapping[str, str] | None = None
    offers: Literal["sheets", "headers", "stocks"] | None = None
    several: bool = False

    @property
    def id(self) -> str:
        return f"column_{self.name}" if self.target == "columns" else self.name

    def value(self, given: Any) -> Any:
        """The argument, or None for a blank. An empty list is a role that no column plays."""
        if self.several:
            if NO_COLUMN in (given or ()) and len(given) > 1:
                raise DataError(f"For {self.label!r}, tick either columns or 'No column'.")
            return [chosen_name(value) for value in given if value != NO_COLUMN] if given else None
        if not (text := (given or "").strip()):
            return None
        if self.offers:
            return [] if text == NO_COLUMN else chosen_name(text)
        return self.parse(repr(self.label), text)


def choice(name: str) -> str:
    """A file's text as a list's value, which no browser will trim and which is never `NO_COLUMN`."""
    return f"={quote(name)}"


def chosen_name(value: str) -> str:
    return unquote(value[1:])


def _share(what: str, text: str) -> float:
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise DataError(f"{what} takes a number such as 0.2 or 20%, not {text!r}.") from None
    return check_number(what, number / 100 if text.endswith("%") else number, 0)


def _cv(what: str, text: str) -> float:
    if (cv := _share(what, text)) >= 1 and not text.endswith("%"):
        raise DataError(
            f"A CV of {text} would be {cv:.0%}. If you mean {text}%, write the % sign, or {cv / 100:g}."
        )
    return check_number(what, cv, 0, 5)


def _whole(what: str, text: str, lower: int, upper: int = SEEDS - 1) -> int:
    return check_integer(what, int(text) if text.isdecimal() and len(text) < 99 else text, lower, upper)


def _is_yes(_: str, text: str) -> bool:
    return text == "yes"


_GUESS = {"": "Work it out"}
SHEET = Control(
    "sheet",
    "Sheets",
    offers="sheets",
    several=True,
    help="Those that you tick are joined by year. If none is, all are looked at.",
)
STOCK = Control("stock", "Stock", offers="stocks")
USUAL = (
    Control(
        "cv",
        "Counting error of spawners (CV)",
        "model",
        _cv,
        "Such as 0.2 or 20%. If blank, the file's CVs are used, or else about 20% is assumed.",
    ),
    Control(
        "exclude",
        "Brood years to leave out",
        parse=lambda what, text: sorted(set(read_years(what, text))) or None,
        help="Such as 1951, 1960-1962.",
    ),
    Control(
        "lag",
        "Age at return (lag)",
        parse=partial(_whole, lower=1),
        help="For a table of catch or run with no ages, if every fish returns at one age.",
    ),
)
READING = (
    Control("period", "Use only these brood years", parse=read_period, help="Such as 1980-2010."),
    Control(
        "keep_incomplete",
        "Broods that have not all returned",
        parse=_is_yes,
        choices={"": "Leave them out", "yes": "Keep them, though their recruits are too low"},
    ),
    Control(
        "recruits_by",
        "Recruits are listed by",
        choices=_GUESS | {"brood": "Brood year", "arrival": "Year of arrival"},
    ),
    Control(
        "adult_recruits",
        "Recruits are adults, in the spawners' unit",
        parse=_is_yes,
        choices=_GUESS | {"yes": "Yes", "no": "No"},
    ),
    Control("marine_survival", "Marine survival of smolts", parse=_share, help="Such as 0.05 or 5%."),
    Control("repeat_survival", "Share of spawners who spawn again", parse=_share, help="Such as 0.1 or 10%."),
    Control(
        "cv_unit", "The file's CVs are", choices=_GUESS | {"fraction": "Fractions", "percent": "Percents"}
    ),
    Control("decimal", "Decimal mark", choices=_GUESS | {".": "Point", ",": "Comma"}),
    Control("encoding", "Text encoding", help="Such as cp1252."),
)
MODEL = (
    Control(
        "counts",
        "Kind of counts, for a percentile goal",
        "model",
        choices={
            "": "Not stated",
            "precise": "Precise (weir or tower)",
            "imprecise": "Imprecise (aerial or foot)",
        },
    ),
    Control("basis", "Curve for the goal", "model", choices={"": "Mean", "median": "Median, as ADF&G uses"}),
    Control(
        "default_priors", "Kind of fish", "model", choices={"": "Salmon", "wide": "Another (wide priors)"}
    ),
    Control(
        "seed", "Seed", "model", partial(_whole, lower=0), "1 if blank. The same seed gives the same numbers."
    ),
    Control(
        "draws",
        "Draws for each chain",
        "model",
        partial(_whole, lower=10),
        "More can help a fit to converge.",
    ),
    Control(
        "target_accept",
        "Acceptance rate",
        "model",
        lambda what, text: check_probability(what, _share(what, text)),
        "A higher one, such as 0.95, can help too.",
    ),
)

_MAIN_ROLES = ("year", "spawners", "recruits", "catch", "run", "spawners_cv", "ages")
_ROLE_LABELS = {
    "brood_year": "Year, stated to be the brood year",
    "return_year": "Year, stated to be the year of return",
    "stock": "Stock's name",
    "ages": "Ages, a column for each",
    "age": "Age, in a table with a row for each",
    "quantity": "Quantity, in a table with a row for each",
    "value": "Value of that quantity",
    "weight": "Weight of each brood in the fit",
    "use": "Flag of the broods to use",
    "omit": "Flag of the broods to omit",
    "indices": "Indices of spawners",
}


def role_label(role: str) -> str:
    count, _, measure = role.partition("_")
    if error := {"cv": "CV", "se": "Standard error", "variance": "Variance"}.get(measure):
        return f"{error} of {count}"
    return _ROLE_LABELS.get(role, role.replace("_", " ").capitalize())


def _column(role: str) -> Control:
    return Control(role, role_label(role), "columns", offers="headers", several=role in _LISTS)


MAIN_COLUMNS = tuple(map(_column, _MAIN_ROLES))
# The indices' CVs are a list in order, which boxes cannot give. The reader finds them by name.
OTHER_COLUMNS = tuple(_column(role) for role in ROLES if role not in (*_MAIN_ROLES, "index_cvs"))
CONTROLS = {
    control.id: control for control in (SHEET, STOCK, *USUAL, *MAIN_COLUMNS, *OTHER_COLUMNS, *READING, *MODEL)
}
