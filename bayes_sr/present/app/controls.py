"""Every setting: its label, and how its text becomes an argument."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal
from urllib.parse import quote, unquote

from bayes_sr.core import options
from bayes_sr.core.current_goal import check_current
from bayes_sr.core.errors import SEEDS, DataError, check_integer, check_number, check_probability
from bayes_sr.core.fish import read_fish
from bayes_sr.core.labels import role_label
from bayes_sr.core.messages import Dialect, Setting, worded
from bayes_sr.core.options import OPTIONS
from bayes_sr.present.typed import by_name, plain, read_goal, read_number, read_rate, read_return_ages, typed
from bayes_sr.tables.options import LIST_ROLES, ROLES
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

    def entry(self, value: Any) -> str | list[str]:
        """The inverse of `value`."""
        if not self.offers:
            return typed(self.name, value)
        entries = [choice(name) for name in ([value] if isinstance(value, str) else value or ())] or [
            NO_COLUMN
        ]
        return entries if self.several else entries[0]


def choice(name: str) -> str:
    """A file's text as a list's value, which no browser will trim and which is never `NO_COLUMN`."""
    return f"={quote(name)}"


def chosen_name(value: str) -> str:
    return unquote(value[1:])


def _share(what: str, text: str) -> float:
    return check_number(what, read_number(what, text, "0.2 or 20%"), 0)


def _area(what: str, text: str) -> float:
    if "%" in text or check_number(what, area := read_number(what, text, "7611"), 0) == 0:
        raise DataError(f"{what} takes an area above zero, such as 7611, not {text!r}.")
    return area


def _cv(what: str, text: str) -> float:
    if (cv := _share(what, text)) >= 1 and not text.endswith("%"):
        raise DataError(
            f"A CV of {text} would be {cv:.0%}. If you mean {text}%, write the % sign, or {cv / 100:g}."
        )
    return check_number(what, cv, 0, 5)


def _whole(what: str, text: str, lower: int, upper: int = SEEDS - 1) -> int:
    return check_integer(what, int(text) if text.isdecimal() and len(text) < 99 else text, lower, upper)


def _ages(what: str, text: str) -> int | dict[int, float]:
    if isinstance(ages := read_return_ages(what, text), dict) and abs(sum(ages.values()) - 1) > 0.011:
        raise DataError(f"The shares in {what} must add up to 1, not {sum(ages.values()):g}.")
    return ages


def _is_yes(_: str, text: str) -> bool:
    return text == "yes"


_PARSERS: dict[str, Callable[[str, str], Any]] = {
    "whole": partial(_whole, lower=0),
    "share": _share,
    "switch": _is_yes,
    "yes_no": _is_yes,
    "years": lambda what, text: sorted(set(read_years(what, text))) or None,
    "period": read_period,
}
_EXAMPLES = {"years": " Such as 1951, 1960-1962.", "period": " Such as 1980-2010."}


def _control(name: str, **own: Any) -> Control:
    option = OPTIONS[name]
    usual: dict[str, Any] = {
        "target": "reading" if option in options.READING else "model",
        "parse": _PARSERS.get(option.kind, lambda _, text: text),
        # A list's own entries say what it does.
        "help": "" if option.values else option.help + _EXAMPLES.get(option.kind, ""),
        "choices": option.values or None,
    }
    return Control(name, option.label, **usual | own)


SHEET = _control(
    "sheet",
    offers="sheets",
    several=True,
    help="Those that you tick are joined by year. If none is, all are looked at.",
)
STOCK = _control("stock", offers="stocks", help="")
# One age is the reader's ``lag``. Shares by age are the ``return_ages`` of a projection.
AGES = _control(
    "lag",
    parse=_ages,
    help="For a table with no ages: the one age of all fish, or each age's share, as in 4:0.6,5:0.4.",
)
USUAL = (_control("cv", parse=_cv), _control("exclude", help=_EXAMPLES["years"].strip()), AGES)
RECIPE = _control(
    "recipe", help="A recipe from the Downloads page reads the table as before, and restores the settings."
)
BASIS = _control(
    "basis", help="The mean curve gives the long-run average yield, and the median that of a typical brood."
)
_ELSEWHERE = ("columns", *(control.name for control in (SHEET, STOCK, RECIPE, *USUAL)))
READING = tuple(_control(option.name) for option in options.READING if option.name not in _ELSEWHERE)
MODEL = (
    *map(_control, ("counts", "default_priors", "seed")),
    _control("draws", parse=partial(_whole, lower=10)),
    _control("target_accept", parse=lambda what, text: check_probability(what, _share(what, text))),
)
HABITAT = (
    Control(
        "watershed_km2",
        "Area of the watershed (km²)",
        "model",
        _area,
        "The area that the fish can reach. The prior is for Chinook salmon only, counted in single fish.",
    ),
    Control(
        "life_history",
        "Life history",
        "model",
        choices={"": "Not stated", "stream": "Stream-type", "ocean": "Ocean-type"},
    ),
)
_MAIN_ROLES = ("year", "spawners", "recruits", "catch", "run", "spawners_cv", "ages")


def _column(role: str) -> Control:
    return Control(role, role_label(role), "columns", offers="headers", several=role in LIST_ROLES)


MAIN_COLUMNS = tuple(map(_column, _MAIN_ROLES))
# The indices' CVs are a list in order, which boxes cannot give. The reader finds them by name.
OTHER_COLUMNS = tuple(_column(role) for role in ROLES if role not in (*_MAIN_ROLES, "index_cvs"))
CONTROLS = {
    control.id: control
    for control in (
        SHEET,
        STOCK,
        RECIPE,
        *USUAL,
        *MAIN_COLUMNS,
        *OTHER_COLUMNS,
        *READING,
        BASIS,
        *HABITAT,
        *MODEL,
    )
}


def control_id(setting: Setting) -> str:
    if setting.option == "return_ages":
        return AGES.id
    return f"column_{setting.role}" if setting.role else setting.option


class _Labels(Dialect):
    """The app names an option by its control."""

    def offers(self, setting: Setting) -> bool:
        return control_id(setting) in (*CONTROLS, *PLAN_CONTROLS, "year", "columns", "current", "last_review")

    def spell(self, setting: Setting) -> str:
        if not self.offers(setting):
            return options.PANEL.spell(setting)
        control = CONTROLS.get(control_id(setting))
        label = "Correct a column" if setting.option == "columns" else OPTIONS[setting.option].label
        label = control.label if control else label
        place = f"“{label}” under “Correct a column”" if setting.role else f"“{label}”"
        if setting.value is ...:
            return place
        text = "No column" if setting.value is None else typed(setting.option, setting.value)
        choices = control.choices if control else OPTIONS[setting.option].values
        return f"“{(choices or {}).get(text, text)}” for {place}"


LABELS = _Labels()


def in_labels(text: str | Exception) -> str:
    return worded(text, LABELS)


# By the name of its input: each control's label, and an example or its default.
PLAN_CONTROLS = {
    "plan_rates": ("Harvest rates to compare", "Such as 0; 20%; 40%"),
    "plan_goals": ("Escapement goals to compare", "Such as 45000; 40000-60000"),
    "years": (OPTIONS["years"].label, "20"),
    "productivity": (OPTIONS["productivity"].label, ""),
    "target": (OPTIONS["target"].label, "80% S_MSY"),
    "forecast_cv": (OPTIONS["forecast_cv"].label, "0.3"),
    "quasi_extinction": (OPTIONS["quasi_extinction"].label, "50 fish"),
}


@dataclass(frozen=True)
class Plans:
    """The user's own rules as they were typed, and the other arguments of `project`."""

    rates: list[str]
    goals: list[str]
    options: dict[str, Any]

    @classmethod
    def of(cls, texts: Mapping[str, str], current: Any = None, **options: Any) -> "Plans":
        given = {name: text.strip() for name, text in texts.items() if text.strip()}
        rates, goals = (
            [part.strip() for part in given.pop(name, "").split(";") if part.strip()]
            for name in ("plan_rates", "plan_goals")
        )
        if current:
            # The manager aims anywhere within the goal's range.
            goal = check_current(current).latest
            goals.insert(0, f"Current goal={plain(goal.lower)}-{plain(goal.upper or goal.lower)}")
        if rates or goals:
            options["with_usual"] = True
        return cls(rates, goals, {name: _value(name, text) for name, text in given.items()} | options)

    def rules(self) -> dict[str, Any] | None:
        goals = [read_goal(_quoted("plan_goals"), text) for text in self.goals]
        return by_name([*goals, *(read_rate(_quoted("plan_rates"), text) for text in self.rates)])


def _quoted(name: str) -> str:
    return f"“{PLAN_CONTROLS[name][0]}”"


def _value(name: str, text: str) -> Any:
    if name == "years":
        return int(text) if text.isdecimal() and len(text) < 9 else text
    if name == "quasi_extinction":
        return read_fish(_quoted(name), text)
    if name == "forecast_cv":
        return read_number(_quoted(name), text, "0.3")
    return text


def read_year(what: str, text: str) -> int | None:
    """The function that takes the year refuses one that does not suit the table."""
    if (text := text.strip()) and not (text.isdecimal() and len(text) <= 4):
        raise DataError(f"“{OPTIONS[what].label}” takes a year such as 2010, not {text!r}.")
    return int(text) if text else None


def read_about(text: str) -> dict[str, str]:
    lines: dict[str, str] = {}
    for line in filter(str.strip, text.splitlines()):
        label, _, words = map(str.strip, line.partition(":"))
        if not (label and words) or label in lines:
            raise DataError(f"Give each line its own label, as in 'Author: A. Name'; not {line!r}.")
        lines[label] = words
    return lines
