"""One call made in a second process, while this process gets on with other work.

Threads would not do, since both run mostly Python. Whatever goes wrong in that process costs only time.
"""

import gc
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, Self, TypeVar

from bayes_sr.engine.workers import local_cores, one_worker

Outcome = TypeVar("Outcome")


class SecondProcess:
    """Starts at once and imports ``module``, to be ready for the call. With one core, it never starts."""

    def __init__(self, module: str) -> None:
        self._executor: Any = None
        with suppress(Exception):
            if local_cores() > 1:
                self._executor = one_worker()
                self._executor.submit(_prepare, module, gc.get_threshold())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def begin(self, call: Callable[[], Outcome]) -> Callable[[], Outcome] | None:
        """A function that waits for the call's outcome; or None, if the call could not be sent."""
        with suppress(Exception):
            if self._executor:
                # Pickled here, or else another thread would do it while the caller changes the arguments.
                return partial(self._outcome, self._executor.submit(_run, pickle.dumps(call)), call)
        return None

    def _outcome(self, future: Any, call: Callable[[], Outcome]) -> Outcome:
        # After any failure the call is made here, so an error of its own is raised as it would have been.
        outcome: Outcome = call() if future.exception() else future.result()
        self._executor.shutdown(wait=False)
        return outcome


def _prepare(module: str, thresholds: tuple[int, int, int]) -> None:
    if hasattr(os, "nice"):
        # The first process finishes last, so it gets a whole core when threads outnumber the cores.
        os.nice(3)
    gc.set_threshold(*thresholds)
    import_module(module)


def _run(call: bytes) -> Any:
    return pickle.loads(call)()
