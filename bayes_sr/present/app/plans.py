"""The controls of the Projection page, and how their text becomes the arguments of `project`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_sr.core.current_goal import Bounds
from bayes_sr.core.fish import read_fish
from bayes_sr.core.options import OPTIONS
from bayes_sr.present.typed import plain
from bayes_sr.present.typed_rules import by_name, read_goal, read_number, read_rate, read_return_ages

# By the name of its input: each control's label, and an example or its default.
PLAN_CONTROLS = {
    "plan_rates": ("Harvest rates to compare", "Such as 0; 20%; 40%"),
    "plan_goals": ("Escapement goals to compare", "Such as 45000; 40000-60000"),
    "years": (OPTIONS["years"].label, "20"),
    "productivity": (OPTIONS["productivity"].label, ""),
    "target": (OPTIONS["target"].label, "80% S_MSY"),
    "forecast_cv": (OPTIONS["forecast_cv"].label, "0.3"),
    "quasi_extinction": (OPTIONS["quasi_extinction"].label, "50 fish"),
    "return_ages": (OPTIONS["return_ages"].label, "Such as 4:0.6,5:0.4"),
}


@dataclass(frozen=True)
class Plans:
    """The rules as they were typed, and the other arguments that were given."""

    rates: list[str]
    goals: list[str]
    options: dict[str, Any]

    @classmethod
    def of(cls, texts: Mapping[str, str]) -> "Plans":
        given = {name: text.strip() for name, text in texts.items() if text.strip()}
        rates, goals = (
            [part.strip() for part in given.pop(name, "").split(";") if part.strip()]
            for name in ("plan_rates", "plan_goals")
        )
        return cls(rates, goals, {name: _value(name, text) for name, text in given.items()})

    @property
    def are_usual(self) -> bool:
        return not (self.rates or self.goals)

    def of_current(self, goal: Bounds) -> "Plans":
        """The one rule that follows the current goal, by aiming anywhere within its range."""
        ends = f"{plain(goal.lower)}-{plain(goal.upper or goal.lower)}"
        return Plans([], [f"Current goal={ends}"], self.options)

    def rules(self) -> dict[str, Any] | None:
        rates = [read_rate(_quoted("plan_rates"), text) for text in self.rates]
        return by_name([*rates, *(read_goal(_quoted("plan_goals"), text) for text in self.goals)])


def _quoted(name: str) -> str:
    return f"“{PLAN_CONTROLS[name][0]}”"


def _value(name: str, text: str) -> Any:
    if name == "years":
        return int(text) if text.isdecimal() and len(text) < 9 else text
    if name == "return_ages":
        return read_return_ages(_quoted(name), text)
    if name == "quasi_extinction":
        return read_fish(_quoted(name), text)
    if name == "forecast_cv":
        return read_number(_quoted(name), text, "0.3")
    return text
