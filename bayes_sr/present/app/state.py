"""One tab's settings, and the jobs that hang on them. Nothing here is shared with another tab."""

import asyncio
import shutil
import tempfile
from collections.abc import Awaitable, Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from shiny import Inputs, Session, reactive

import bayes_sr as sr
from bayes_sr.core.current_goal import read_current
from bayes_sr.core.fish import check_size, read_bounds, read_range
from bayes_sr.core.options import OPTIONS
from bayes_sr.present.app import reading, work
from bayes_sr.present.app.controls import CONTROLS, PLAN_CONTROLS, RECIPE, in_labels, read_about, read_year
from bayes_sr.present.app.job import Job
from bayes_sr.present.app.pictures import advice_picture, curves_picture, result_html
from bayes_sr.present.app.settings import (
    Settings,
    Source,
    delete_all_but,
    describe_each,
    parse_controls,
    recipe_texts,
)
from bayes_sr.present.app.work import Advised, Range
from bayes_sr.present.app.worker import Worker
from bayes_sr.tables.goal_table import current_goal

Value = TypeVar("Value")
# Seconds. Each key that is typed abandons a reading, and most end sooner than a new process could start.
_PATIENCE = 3.0
_SVG = "matplotlib.backends.backend_svg"
# The options of `write_report` that the user types, and where.
PLACES = {
    "current": "The goal on the Current goal page",
    "proposed": "The range on the Advice page",
    "recommended": "Your recommended range on the Downloads page",
    "about": "The title block on the Downloads page",
    "last_review": "The last brood on the Downloads page",
}


def _in_thread(function: Callable[..., Value]) -> Callable[[Any], Awaitable[Value]]:
    """One thread, so that of the many keys from a dragged slider those that wait are dropped."""
    thread = ThreadPoolExecutor(1)
    return lambda key: asyncio.wrap_future(thread.submit(function, *key))


class State:
    """Quick jobs run in a thread as soon as they can. Long ones run in the worker when they are asked for.

    The table is read in a process of its own, since that too can be long.
    """

    def __init__(self, inputs: Inputs, session: Session) -> None:
        self._inputs = inputs
        self.folder = folder = Path(tempfile.mkdtemp(prefix="tab-"))
        self.uploads, self.recipes, desk = (folder / name for name in ("uploads", "recipes", "reader"))
        for place in (self.uploads, self.recipes, desk):
            place.mkdir()
        self._reader = reader = Worker(desk, [reading.__name__, _SVG], _PATIENCE)
        self.worker = worker = Worker(folder, [work.__name__, "openpyxl", "nutpie", _SVG])
        self.source: reactive.Value[Source | None] = reactive.Value(None)
        self.recipe: reactive.Value[Source | None] = reactive.Value(None)
        self.controls = reactive.calc(self._parse_controls)
        self._own = reactive.calc(self._parse_own)
        # A report is of the goals that stood when it was asked for, so that moving a range does not stop it.
        self.ordered: reactive.Value[dict[str, Any]] = reactive.Value({})

        self.reading = Job(self._to_read, lambda settings: reader.run(reading.read, settings), eager=True)
        self.turnover = Turnover(inputs, session, self)
        self.advice = Job(self.settings, lambda settings: worker.run(work.advise, settings))
        self.picture = Job(
            self._to_draw, _in_thread(lambda done, goals: advice_picture(done.advice, **goals)), eager=True
        )
        self.risks = Job(self._to_judge, _in_thread(work.judge_range), eager=True)
        self.verdict = Job(
            self._to_review,
            _in_thread(lambda advice, goal: result_html(advice.evaluate_goal(goal))),
            eager=True,
        )
        self.curves = Job(
            self.advice.result, lambda done: worker.run(work.compare, done.advice.stock, done.comparing)
        )
        self.curves_picture = Job(self._to_draw_curves, _in_thread(curves_picture), eager=True)
        self.forecast = Job(self._to_forecast, _in_thread(work.forecast), eager=True)
        self.projection = Job(self._to_project, _in_thread(work.project), eager=True)
        self.report = Job(self._to_report, lambda key: worker.run(work.report, key[0].advice, key[1], folder))
        self.saved = Job(self.advice.result, lambda done: worker.run(work.save, done.advice, folder))

        @reactive.effect
        def move_on() -> None:
            if self.advice.result():
                self.turnover.cleared.set([])

    def close(self) -> None:
        self.worker.close()
        self._reader.close()
        jobs: list[Job[Any, Any]] = [self.reading, self.advice, self.curves, self.report, self.saved]
        for job in jobs:
            job.cancel()
        shutil.rmtree(self.folder, ignore_errors=True)

    def use_recipe(self, upload: Source | None) -> None:
        self.recipe.set(upload)
        delete_all_but(upload, self.recipes)

    def settings(self) -> Settings | None:
        """None until there is a table, and while any control cannot be understood."""
        (values, faults), source = self.controls(), self.source()
        return None if faults or source is None else Settings(source, values)

    def stock(self) -> sr.Stock | None:
        found = self.reading.result()
        return found.stock if found and self.settings() else None

    def _read(self, name: str, stock: sr.Stock) -> Any:
        """What the user typed for one option of the report. Raises `DataError` if it cannot be used."""
        if name == "proposed":
            ends, done = self.turnover.moved(), self.advice.result()
            is_judged = ends and done and work.judges(done.advice)
            return read_range(ends, stock.table["spawners"]) if is_judged else None
        if not (text := self._inputs[name]().strip()):
            return None
        if name == "current":
            current_goal(goal := read_current("“Current goal”", text), stock)
            return goal
        if name == "recommended":
            lower, upper = read_bounds("The range", text)
            check_size("The range", (lower, upper), stock.table["spawners"])
            return (lower, upper) if upper else lower
        return read_about(text) if name == "about" else read_year(name, text)

    def _parse_own(self) -> tuple[dict[str, Any], dict[str, str]]:
        values, faults = {}, {}
        if stock := self.stock():
            for name in PLACES:
                try:
                    if value := self._read(name, stock):
                        values[name] = value
                except sr.DataError as error:
                    faults[name] = in_labels(error)
        return values, faults

    def own(self, name: str) -> Any:
        """One of the user's `PLACES`; None if it is blank or has a fault."""
        return self._own()[0].get(name)

    def faults(self) -> dict[str, str]:
        return self._own()[1]

    def reporting(self) -> dict[str, Any]:
        """The options of `write_report`, with the projection and the forecast as their pages show them."""
        options = self._own()[0] | {name: job.result() for name, job in self.attached().items()}
        options["sections"] = list(self._inputs.sections() or ())
        return {name: value for name, value in options.items() if value}

    def attached(self) -> dict[str, Job[Any, work.Shown]]:
        jobs = {"projection": self.projection, "forecast": self.forecast}
        return {name: job for name, job in jobs.items() if self._inputs[f"with_{name}"]()}

    def judged(self) -> Range | None:
        key = self._to_judge()
        return key[1] if key else None

    def _parse_controls(self) -> tuple[dict[str, Any], dict[str, str]]:
        # A recipe is a path, which only an upload may give: a page must not read the files of its server.
        values, faults = parse_controls({key: self._inputs[key]() for key in CONTROLS if key != RECIPE.id})
        if upload := self.recipe():
            try:
                texts = recipe_texts(upload.paths[0])
            except sr.DataError as error:
                return values, faults | {RECIPE.id: in_labels(error)}
            # Python would fill a blank from the recipe, so a blank cannot stand for the default here.
            for key in texts.keys() - values.keys() - faults.keys():
                faults[key] = f"The recipe sets this to {texts[key]}. Give a value, or remove the recipe."
            values[RECIPE.id] = upload.paths[0]
        return values, faults

    def _to_read(self) -> Settings | None:
        (values, faults), source = self.controls(), self.source()
        if source is None or any(CONTROLS[key].target != "model" for key in faults):
            return None
        return Settings(source, values).for_reading()

    def _to_report(self) -> tuple[Advised, dict[str, Any]] | None:
        return (done, self.ordered()) if (done := self.advice.result()) else None

    def _to_draw(self) -> tuple[Advised, dict[str, Any]] | None:
        goals = {name: value for name in ("current", "proposed") if (value := self.own(name))}
        return (done, goals) if goals and (done := self.advice.result()) else None

    def _to_judge(self) -> tuple[Advised, Range] | None:
        if not (done := self.advice.result()) or "proposed" in self.faults():
            return None
        return (done, ends) if (ends := self.own("proposed") or work.first_range(done.advice)) else None

    def _to_review(self) -> tuple[sr.Advice, Any] | None:
        done, current = self.advice.result(), self.own("current")
        return (done.advice, current) if done and current else None

    def _to_draw_curves(self) -> tuple[sr.Comparison, Any] | None:
        return (compared, self.own("current")) if (compared := self.curves.result()) else None

    def _to_project(self) -> tuple[Advised, dict[str, str], Any] | None:
        if not (done := self.advice.result()) or "current" in self.faults():
            return None
        return done, {name: self._inputs[name]() or "" for name in PLAN_CONTROLS}, self.own("current")

    def _to_forecast(self) -> tuple[sr.Stock, Any, int, str] | None:
        settings, stock, done = self.settings(), self.stock(), self.advice.result()
        if settings is None or stock is None or "current" in self.faults():
            return None
        # The fishery is managed for the current goal until that is changed.
        goal = self.own("current") or (done and done.advice.goal)
        return stock, goal, settings.model["seed"], self._inputs.forecast_year()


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
    """What becomes of the settings when the stock changes.

    Those of the Data page stay, and are flagged until the user keeps, changes or clears them. What was typed
    on another page is cleared, and so is a choice that the new table does not offer.

    Attributes
    ----------
    moved
        The text of the two ends of the range that the user set for this stock.
    cleared
        What was cleared for this table since the last advice, each with its label and its value.
    """

    def __init__(self, inputs: Inputs, session: Session, state: State) -> None:
        self._inputs, self._session, self._state = inputs, session, state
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
            now = state.source(), state.controls()[0], state.stock()
            with reactive.isolate():
                self._follow(*now)

    def inherited(self) -> dict[str, Any]:
        """The settings that were made for an earlier stock, and that still stand."""
        earlier = self._inherited()
        return {key: value for key, value in self._state.controls()[0].items() if earlier.get(key) == value}

    def keep(self) -> None:
        self._inherited.set({})

    def clear(self, keys: Iterable[str], *, say: bool = False) -> None:
        """Blank these controls of the Data page."""
        keys, values = list(keys), self._state.controls()[0]
        if say:
            self._say(describe_each({key: values[key] for key in keys if key in values}))
        for key in keys:
            if key == RECIPE.id:
                self._state.use_recipe(None)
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
