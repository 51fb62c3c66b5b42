"""One tab's settings, and the jobs that hang on them. Nothing here is shared with another tab."""

import asyncio
import shutil
import tempfile
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from shiny import Inputs, Session, reactive

import bayes_sr as sr
from bayes_sr.core.fish import read_range
from bayes_sr.present.app import judging, reading, work
from bayes_sr.present.app.controls import CONTROLS, PLAN_CONTROLS, RECIPE
from bayes_sr.present.app.job import Job
from bayes_sr.present.app.pictures import advice_picture, curves_picture
from bayes_sr.present.app.settings import Settings, Source, delete_all_but, parse_controls
from bayes_sr.present.app.turnover import Turnover
from bayes_sr.present.app.work import Advised, Range
from bayes_sr.present.app.worker import Worker

Value = TypeVar("Value")
# Seconds. Each key that is typed abandons a reading, and most end sooner than a new process could start.
_PATIENCE = 3.0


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
        self._reader = reader = Worker(desk, reading.warm_up, _PATIENCE)
        self.worker = worker = Worker(folder, work.warm_up)
        self.source: reactive.Value[Source | None] = reactive.Value(None)
        self.recipe: reactive.Value[Source | None] = reactive.Value(None)
        self.plans = reactive.calc(lambda: {name: inputs[name]() or "" for name in PLAN_CONTROLS})
        self.controls = reactive.calc(self._parse_controls)
        # A report is of the goals that stood when it was asked for, so that moving a range does not stop it.
        self.ordered: reactive.Value[dict[str, Any]] = reactive.Value({})

        self.reading = Job(self._to_read, lambda settings: reader.run(reading.read, settings), eager=True)
        self.turnover = Turnover(
            inputs,
            session,
            self.source,
            lambda: self.controls()[0],
            self.stock,
            lambda: self.use_recipe(None),
        )
        self.advice = Job(self.settings, lambda settings: worker.run(work.advise, settings))
        self.picture = Job(
            self._to_draw, _in_thread(lambda done, goals: advice_picture(done.advice, **goals)), eager=True
        )
        self.risks = Job(self._to_judge, _in_thread(judging.judge_range), eager=True)
        self.verdict = Job(self._to_review, _in_thread(judging.judge_current), eager=True)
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

    def proposed(self) -> Range | None:
        """The range that the user set, if the advice can judge one. Raises `DataError` if it is no range."""
        ends, done = self.turnover.moved(), self.advice.result()
        if ends and done and judging.judges(done.advice):
            return read_range(ends, done.advice.stock.table["spawners"])
        return None

    def current(self) -> Any:
        """The current goal as `evaluate_goal` takes it, or None. Raises `DataError` if it is no goal."""
        done = self.advice.result()
        return judging.read_goal(self._inputs.current(), done.advice.stock) if done else None

    def usable_current(self) -> Any:
        """The same, but None if it is no goal. The Current goal page says why."""
        with suppress(sr.DataError):
            return self.current()
        return None

    def forecast_goal(self) -> Any:
        """As in the report, the fishery is managed for the current goal until that is changed."""
        if current := self.usable_current():
            return current
        return done.advice.goal if (done := self.advice.result()) else None

    def reporting(self) -> dict[str, Any]:
        """The options of `write_report`. Raises `DataError`, which names the page, if one cannot be used."""
        parts = {
            "current": ("The goal on the Current goal page", self.current),
            "proposed": ("The range on the Advice page", self.proposed),
            "last_review": ("The last brood on the Downloads page", self.last_review),
        }
        options = {}
        for name, (place, read) in parts.items():
            try:
                options[name] = read()
            except sr.DataError as error:
                raise sr.DataError(f"{place} cannot be used. ", error) from None
        return {name: value for name, value in options.items() if value is not None}

    def last_review(self) -> int | None:
        return judging.read_last_review(self._inputs.last_review())

    def judged(self) -> Range | None:
        key = self._to_judge()
        return key[1] if key else None

    def _parse_controls(self) -> tuple[dict[str, Any], dict[str, str]]:
        # A recipe is a path, which only an upload may give: a page must not read the files of its server.
        values, faults = parse_controls({key: self._inputs[key]() for key in CONTROLS if key != RECIPE.id})
        if (upload := self.recipe()) and upload.refusal:
            faults[RECIPE.id] = upload.refusal
        elif upload:
            values[RECIPE.id] = upload.files[0]
        return values, faults

    def _to_read(self) -> Settings | None:
        (values, faults), source = self.controls(), self.source()
        if source is None or any(CONTROLS[key].target != "model" for key in faults):
            return None
        return Settings(source, values).for_reading()

    def _to_report(self) -> tuple[Advised, dict[str, Any]] | None:
        return (done, self.ordered()) if (done := self.advice.result()) else None

    def _to_draw(self) -> tuple[Advised, dict[str, Any]] | None:
        goals: dict[str, Any] = {}
        for name, read in (("current", self.current), ("proposed", self.proposed)):
            # Each box has its own message.
            with suppress(sr.DataError):
                goals |= {name: value} if (value := read()) else {}
        return (done, goals) if goals and (done := self.advice.result()) else None

    def _to_judge(self) -> tuple[Advised, Range] | None:
        with suppress(sr.DataError):
            if (done := self.advice.result()) and (
                ends := self.proposed() or judging.first_range(done.advice)
            ):
                return done, ends
        return None

    def _to_review(self) -> tuple[Advised, Any] | None:
        done, current = self.advice.result(), self.usable_current()
        return (done, current) if done and current else None

    def _to_draw_curves(self) -> tuple[sr.Comparison, Any] | None:
        return (compared.models, self.usable_current()) if (compared := self.curves.result()) else None

    def _to_project(self) -> tuple[Advised, dict[str, str], Any] | None:
        return (done, self.plans(), self.usable_current()) if (done := self.advice.result()) else None

    def _to_forecast(self) -> tuple[sr.Stock, Any, int, str] | None:
        settings, stock = self.settings(), self.stock()
        if settings is None or stock is None:
            return None
        year = self._inputs.forecast_year().strip()
        return stock, self.forecast_goal(), settings.model["seed"], year
