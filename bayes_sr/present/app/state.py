"""One tab's settings, and the jobs that hang on them. Nothing here is shared with another tab."""

import asyncio
import shutil
import tempfile
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from shiny import Inputs, reactive

import bayes_sr as sr
from bayes_sr.present.app import work
from bayes_sr.present.app.controls import CONTROLS
from bayes_sr.present.app.job import Job
from bayes_sr.present.app.plans import PLAN_CONTROLS
from bayes_sr.present.app.reading import read
from bayes_sr.present.app.settings import Settings, parse_controls
from bayes_sr.present.app.source import Source
from bayes_sr.present.app.work import Advised, Range
from bayes_sr.present.app.worker import Worker

Value = TypeVar("Value")


def _in_thread(function: Callable[[Any], Value]) -> Callable[[Any], Awaitable[Value]]:
    """One thread, so that of the many keys from a dragged slider those that wait are dropped."""
    thread = ThreadPoolExecutor(1)
    return lambda key: asyncio.wrap_future(thread.submit(function, key))


class State:
    """Quick jobs run in a thread as soon as they can. Long ones run in the worker when they are asked for."""

    def __init__(self, inputs: Inputs) -> None:
        self.folder = folder = Path(tempfile.mkdtemp(prefix="tab-"))
        self.uploads = folder / "uploads"
        self.uploads.mkdir()
        self.worker = worker = Worker(folder, work.warm_up)
        self.source: reactive.Value[Source | None] = reactive.Value(None)
        # The text of the range's two ends, and the stock that it was typed for.
        self.moved: reactive.Value[tuple[str, tuple[str, str]] | None] = reactive.Value(None)
        self.year: Callable[[], str] = inputs.forecast_year
        self.plans = reactive.calc(lambda: {name: inputs[name]() or "" for name in PLAN_CONTROLS})
        self.controls = reactive.calc(lambda: parse_controls({key: inputs[key]() for key in CONTROLS}))

        self.reading = Job(self._to_read, _in_thread(read), eager=True)
        self.advice = Job(self.settings, lambda settings: worker.run(work.advise, settings))
        self.risks = Job(
            self._to_judge, _in_thread(lambda key: key[0].advice.evaluate_range(*key[1])), eager=True
        )
        self.curves = Job(
            self.advice.result, lambda done: worker.run(work.compare, done.advice.stock, done.comparing)
        )
        self.forecast = Job(self._to_forecast, _in_thread(lambda key: work.forecast(*key)), eager=True)
        self.projection = Job(self._to_project, _in_thread(lambda key: work.project(*key)), eager=True)
        self.report = Job(self._to_report, lambda key: worker.run(work.report, key[0].advice, key[1], folder))
        self.saved = Job(self.advice.result, lambda done: worker.run(work.save, done.advice, folder))

    def close(self) -> None:
        self.worker.close()
        jobs: list[Job[Any, Any]] = [self.advice, self.curves, self.report, self.saved]
        for job in jobs:
            job.cancel()
        shutil.rmtree(self.folder, ignore_errors=True)

    def settings(self) -> Settings | None:
        """None until there is a table, and while any control cannot be understood."""
        (values, faults), source = self.controls(), self.source()
        return None if faults or source is None else Settings(source, values)

    def stock(self) -> sr.Stock | None:
        reading = self.reading.result()
        return reading.stock if reading and self.settings() else None

    def typed_range(self) -> tuple[str, str] | None:
        """The range that the user set for this stock. It survives a refit, to be judged again."""
        moved, done = self.moved(), self.advice.result()
        return moved[1] if moved and done and moved[0] == done.advice.stock.name else None

    def proposed(self) -> Range | None:
        """That range, if there is a goal to judge it by. Raises `DataError` if it is no range."""
        ends, done = self.typed_range(), self.advice.result()
        return work.read_range(*ends) if ends and done and done.advice.goal else None

    def judged(self) -> Range | None:
        key = self._to_judge()
        return key[1] if key else None

    def _to_read(self) -> Settings | None:
        (values, faults), source = self.controls(), self.source()
        if source is None or any(CONTROLS[key].target != "model" for key in faults):
            return None
        return Settings(source, values).for_reading()

    def _to_report(self) -> tuple[Advised, Range | None] | None:
        try:
            return (done, self.proposed()) if (done := self.advice.result()) else None
        except sr.DataError:
            return None

    def _to_judge(self) -> tuple[Advised, Range] | None:
        key = self._to_report()
        return (key[0], ends) if key and (ends := key[1] or key[0].first_range) else None

    def _to_project(self) -> tuple[Advised, dict[str, str]] | None:
        return (done, self.plans()) if (done := self.advice.result()) else None

    def _to_forecast(self) -> tuple[sr.Stock, float | None, int, str] | None:
        settings, stock, done = self.settings(), self.stock(), self.advice.result()
        if settings is None or stock is None:
            return None
        return stock, done.advice.goal if done else None, settings.model["seed"], self.year().strip()
