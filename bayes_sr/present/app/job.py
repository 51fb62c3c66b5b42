"""Work whose result is seen only while the settings that made it stand."""

import time
import traceback
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from shiny import reactive

import bayes_sr as sr
from bayes_sr.present.app.controls import in_labels

Key = TypeVar("Key")
Value = TypeVar("Value")
JobState = Literal["unasked", "running", "done", "failed", "cancelled", "withdrawn"]


@dataclass(frozen=True)
class _Outcome(Generic[Key, Value]):
    key: Key
    value: Value | None = None
    error: str | None = None


class Job(Generic[Key, Value]):
    """Runs ``work(key)``. The reactive ``key`` holds all that the result depends on, or None.

    Each outcome carries its key, so one that comes late is never taken for that of newer settings.
    """

    def __init__(
        self, key: Callable[[], Key | None], work: Callable[[Key], Awaitable[Value]], *, eager: bool = False
    ) -> None:
        self._key, self._work, self.began = key, work, 0.0
        self._asked: reactive.Value[Key | None] = reactive.Value(None)
        self._is_cancelled = reactive.Value(False)
        self._task = reactive.ExtendedTask(self._attempt)
        self.cancel = self._task.cancel

        # Ahead of any click that came in the same message as the change.
        @reactive.effect(priority=1)
        def follow_settings() -> None:
            now = key()
            with reactive.isolate():
                if now != self._asked():
                    self._task.cancel()
                if eager:
                    self.start()

    def start(self) -> None:
        """Begin, unless that is under way or done."""
        if (key := self._key()) is not None and self.state() not in ("running", "done"):
            self._task.cancel()
            self._asked.set(key)
            self._is_cancelled.set(False)
            self.began = time.monotonic()
            self._task.invoke(key)

    def cancel_on_request(self) -> None:
        self._is_cancelled.set(True)
        self._task.cancel()

    def state(self) -> JobState:
        if self._asked() is None:
            return "unasked"
        if self._asked() != self._key():
            return "withdrawn"
        if outcome := self._outcome():
            return "done" if outcome.error is None else "failed"
        if self._task.status() != "cancelled":
            return "running"
        # The settings may have changed, which stopped the work, and then changed back.
        return "cancelled" if self._is_cancelled() else "withdrawn"

    def result(self) -> Value | None:
        return outcome.value if (outcome := self._outcome()) else None

    def error(self) -> str | None:
        return outcome.error if (outcome := self._outcome()) else None

    def _outcome(self) -> _Outcome[Key, Value] | None:
        if self._task.status() == "success" and (outcome := self._task.value()).key == self._key():
            return outcome
        return None

    async def _attempt(self, key: Key) -> _Outcome[Key, Value]:
        try:
            return _Outcome(key, await self._work(key))
        except sr.DataError as error:
            return _Outcome(key, error=in_labels(error))
        except Exception as error:
            traceback.print_exception(error)
            text = f"The work failed ({type(error).__name__}: {error}). The app's terminal has the details."
            return _Outcome(key, error=text)
