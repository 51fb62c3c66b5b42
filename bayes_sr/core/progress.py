"""One calm line on what a long call is doing, shown once it has taken long enough for the user to wonder."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

_PATIENCE, _REFRESH = 1.0, 0.25
# A log gets a new line for a count no more often than this.
_LOG_SECONDS = 20.0


@dataclass(eq=False)
class _Step:
    label: str
    total: int | None = None
    is_remark: bool = False
    done: int = 0
    began: float = field(default_factory=time.monotonic)

    def advance(self) -> None:
        self.done += 1

    def __str__(self) -> str:
        if not self.done or (self.total or 1) == 1:
            return self.label
        left = (time.monotonic() - self.began) / self.done * ((self.total or 0) - self.done)
        wait = "" if self.done < 3 or left < 90 else f", {left / 60:.0f} min left"
        return f"{self.label} ({self.done} of {self.total} done{wait})"


# It takes the step to name, and the seconds so far.
_Show: TypeAlias = Callable[[_Step, float], None]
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


@contextmanager
def delay(reason: str) -> Iterator[None]:
    """A reason that the work is taking longer than usual. It is shown in place of the step that it delays."""
    _STEPS.append(current := _Step(reason, is_remark=True))
    try:
        yield
    finally:
        _STEPS.remove(current)


def _current(first: _Step) -> _Step:
    """A delay, or else the outermost step that counts its parts, or else the outermost of all."""
    steps = list(_STEPS)
    return next((s for s in steps if s.is_remark), None) or next((s for s in steps if s.total), first)


def _watch(first: _Step, stop: threading.Event) -> None:
    if stop.wait(_PATIENCE):
        return
    # A closed stream must not end the work, or add a traceback to it.
    with suppress(OSError, ValueError), _display() as show:
        while not stop.is_set():
            show(_current(first), time.monotonic() - first.began)
            stop.wait(_REFRESH)


def _display() -> AbstractContextManager[_Show]:
    ipython: Any = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _in_notebook(ipython)
    return _in_terminal() if sys.stderr and sys.stderr.isatty() else _in_log()


def _line(current: _Step) -> str:
    # A label may hold a stock's name.
    return "".join(letter if letter.isprintable() else " " for letter in str(current))


@contextmanager
def _in_terminal() -> Iterator[_Show]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text as Plain

    quiet: dict[str, Any] = dict.fromkeys(("auto_refresh", "redirect_stdout", "redirect_stderr"), False)
    with Live(console=Console(file=sys.stderr), transient=True, **quiet) as live:
        yield lambda current, seconds: live.update(
            Plain(f"{seconds:3.0f} s  {_line(current)}", no_wrap=True, overflow="ellipsis"), refresh=True
        )


@contextmanager
def _in_log() -> Iterator[_Show]:
    said: dict[str, tuple[str, float]] = {}

    def show(current: _Step, seconds: float) -> None:
        text, when = said.get(current.label, ("", -_LOG_SECONDS))
        if sys.stderr and _line(current) != text and seconds >= when + _LOG_SECONDS:
            said[current.label] = _line(current), seconds
            print(_line(current), file=sys.stderr, flush=True)

    yield show


@contextmanager
def _in_notebook(ipython: Any) -> Iterator[_Show]:
    # Rich would need ipywidgets here.
    handle = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)
    yield lambda current, seconds: handle.update(
        {"text/plain": f"{seconds:.0f} s  {_line(current)}"}, raw=True
    )
    handle.update({"text/plain": ""}, raw=True)
