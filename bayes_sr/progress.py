"""What a long call is doing, shown once it has taken long enough for the user to wonder."""

import re
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

_PATIENCE, _REFRESH = 1.0, 0.25
# A log gets a new line for a count no more often than this.
_LOG_SECONDS = 5.0
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(eq=False)
class _Step:
    label: str
    total: int | None
    done: int = 0
    began: float = field(default_factory=time.monotonic)

    def advance(self) -> None:
        self.done += 1

    def __str__(self) -> str:
        if not self.total or self.total == 1:
            return self.label
        left = (time.monotonic() - self.began) / max(self.done, 1) * (self.total - self.done)
        soon = self.done < 3 or left < 90
        return (
            f"{self.label} ({self.done} of {self.total} done{'' if soon else f', {left / 60:.0f} min left'})"
        )


_STEPS: list[_Step] = []
_WATCHING = threading.Lock()


@contextmanager
def step(label: str, shown: bool = False, total: int | None = None) -> Iterator[Callable[[], None]]:
    """A stretch of work, which gives a function to call as each of its ``total`` parts is done.

    It is shown on standard error if ``shown``, or if it lies within a step that is.
    """
    current, stop, watcher = _Step(label, total), threading.Event(), None
    _STEPS.append(current)
    if shown and _WATCHING.acquire(blocking=False):
        watcher = threading.Thread(target=_watch, args=(current, stop), daemon=True)
        watcher.start()
    try:
        yield current.advance
    finally:
        _STEPS.remove(current)
        if watcher:
            stop.set()
            _WATCHING.release()
            watcher.join()


def _watch(first: _Step, stop: threading.Event) -> None:
    if stop.wait(_PATIENCE):
        return
    # A closed stream must not end the work, or add a traceback to it.
    with suppress(OSError, ValueError):
        show = _in_notebook() or (_in_terminal if sys.stderr and sys.stderr.isatty() else _in_log())
        while not stop.is_set():
            if steps := list({part.label: part for part in list(_STEPS)}.values()):
                show(steps, time.monotonic() - first.began)
            stop.wait(_REFRESH)
        show([], 0.0)


def _text(steps: list[_Step]) -> str:
    return _CONTROL.sub(" ", ": ".join(map(str, steps[-2:])))


def _in_terminal(steps: list[_Step], seconds: float) -> None:
    width = shutil.get_terminal_size().columns - 1
    line = f"{seconds:3.0f} s  {_text(steps)}" if steps else ""
    print(f"\r{line[:width]:{width}}\r", end="", file=sys.stderr, flush=True)


def _in_log() -> Callable[[list[_Step], float], None]:
    labels, text, when = [""], "", 0.0

    def show(steps: list[_Step], seconds: float) -> None:
        nonlocal labels, text, when
        now = [part.label for part in steps]
        if (
            steps
            and sys.stderr
            and (now != labels or (_text(steps) != text and seconds > when + _LOG_SECONDS))
        ):
            labels, text, when = now, _text(steps), seconds
            print(text, file=sys.stderr, flush=True)

    return show


def _in_notebook() -> Callable[[list[_Step], float], None] | None:
    ipython: Any = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        return None
    handle = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)

    def show(steps: list[_Step], seconds: float) -> None:
        handle.update({"text/plain": f"{seconds:.0f} s  {_text(steps)}" if steps else ""}, raw=True)

    return show
