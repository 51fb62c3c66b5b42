"""What becomes of the settings when the stock changes.

Those of the Data page stay, and are flagged until the user keeps, changes or clears them. What was typed on
another page is cleared, and so is a choice that the new table does not offer. The Data page lists both.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from shiny import Inputs, Session, reactive

import bayes_sr as sr
from bayes_sr.core.options import OPTIONS
from bayes_sr.present.app.controls import CONTROLS, PLAN_CONTROLS, RECIPE
from bayes_sr.present.app.settings import Source, describe_each, recipe_texts

_CHOOSING = ("sheet", "stock", "recipe")
_FOR_ANY_STOCK = ("basis", "seed", "draws", "target_accept")
LABELS_ELSEWHERE = {
    "current": OPTIONS["current"].label,
    "last_review": OPTIONS["last_review"].label,
    "recommended": "Your recommended range",
    "about": "Lines for the title block",
    "forecast_year": OPTIONS["year"].label,
    **{name: label for name, (label, _) in PLAN_CONTROLS.items()},
}


class Turnover:
    """Every route to another stock goes through `_follow`.

    Attributes
    ----------
    moved
        The text of the two ends of the range that the user set for this stock.
    cleared
        What was cleared for this table since the last advice, each with its label and its value.
    """

    def __init__(
        self,
        inputs: Inputs,
        session: Session,
        source: Callable[[], Source | None],
        values: Callable[[], Mapping[str, Any]],
        stock: Callable[[], sr.Stock | None],
        drop_recipe: Callable[[], None],
    ) -> None:
        self._inputs, self._session, self._values, self._drop_recipe = inputs, session, values, drop_recipe
        self.moved: reactive.Value[tuple[str, str] | None] = reactive.Value(None)
        self.cleared: reactive.Value[list[str]] = reactive.Value([])
        self._inherited: reactive.Value[dict[str, Any]] = reactive.Value({})
        self._source: Source | None = None
        self._before: Mapping[str, Any] = {}
        self._was_read = False
        # The settings when this stock was last read, and the columns of its spawners when it first was.
        self._when_read: Mapping[str, Any] = {}
        self._counted: set[str] = set()

        # Ahead of the jobs, which must not start on the new stock with the old one's range.
        @reactive.effect(priority=2)
        def follow() -> None:
            now = source(), values(), stock()
            with reactive.isolate():
                self._follow(*now)

    def inherited(self) -> dict[str, Any]:
        """The settings that were made for an earlier stock, and that still stand."""
        earlier = self._inherited()
        return {key: value for key, value in self._values().items() if earlier.get(key) == value}

    def keep(self) -> None:
        self._inherited.set({})

    def clear(self, keys: Iterable[str], *, say: bool = False) -> None:
        """Blank these controls of the Data page."""
        keys, values = list(keys), self._values()
        if say:
            self._say(describe_each({key: values[key] for key in keys if key in values}))
        for key in keys:
            if key == RECIPE.id:
                self._drop_recipe()
            else:
                self._session.send_input_message(key, {"value": [] if CONTROLS[key].several else ""})

    def _say(self, cleared: list[str]) -> None:
        if cleared:
            self.cleared.set(list(dict.fromkeys([*self.cleared(), *cleared])))

    def _follow(self, source: Source | None, values: Mapping[str, Any], stock: sr.Stock | None) -> None:
        chosen = [key for key in _CHOOSING if values.get(key) != self._before.get(key)]
        roles = stock.recipe.columns if stock and stock.recipe else {}
        counted = {*roles.get("spawners", []), *roles.get("indices", [])}
        is_new = None not in (source, self._source) and source != self._source
        if is_new or (chosen and self._was_read):
            self.cleared.set([])
            self._turn_over(self._before)
        elif counted and self._counted and counted.isdisjoint(self._counted):
            # In a table with a column for each river, the spawners' column chooses the stock.
            self._turn_over(self._when_read)
        if RECIPE.id in chosen and RECIPE.id in values:
            self._restore(values)
        self._source, self._before = source or self._source, values
        if stock:
            self._was_read, self._when_read, self._counted = True, values, self._counted or counted

    def _restore(self, values: Mapping[str, Any]) -> None:
        """The page becomes as it was when the recipe was saved."""
        texts = recipe_texts(values[RECIPE.id])
        self.clear((key for key in values if key not in (RECIPE.id, *texts)), say=True)
        self.keep()
        for key, text in texts.items():
            self._session.send_input_message(key, {"value": text})

    def _turn_over(self, earlier: Mapping[str, Any]) -> None:
        self._was_read, self._counted = False, set()
        own = ("sheet", "stock", *_FOR_ANY_STOCK)
        self._inherited.set({key: value for key, value in earlier.items() if key not in own})
        self._say(self._clear_other_pages())

    def _clear_other_pages(self) -> list[str]:
        cleared = ["Your range: {} to {}".format(*ends)] if (ends := self.moved()) else []
        self.moved.set(None)
        for name, label in LABELS_ELSEWHERE.items():
            if text := (self._inputs[name]() or "").strip():
                cleared.append(f"{label}: {OPTIONS[name].values[text] if name == 'productivity' else text}")
                self._session.send_input_message(name, {"value": ""})
        return cleared
