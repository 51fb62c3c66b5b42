"""A review that a second process makes while a report draws its figures."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.reviewing.results import Review
from bayes_sr.analysis.reviewing.review import review
from bayes_sr.core.progress import step
from bayes_sr.engine.second_process import SecondProcess


class _Pending(Review):
    """Reading its checks or its notes waits for them."""

    def __init__(self, advice: Advice, wait: Callable[[], Review]) -> None:
        vars(self).update(name=advice.stock.name, converged=advice.converged, reviewed=advice, _wait=wait)

    def __getattr__(self, name: str) -> Any:
        if name not in ("checks", "notes"):
            raise AttributeError(name)
        done = self._wait()
        vars(self).update(checks=done.checks, notes=done.notes)
        return vars(self)[name]


@contextmanager
def pending_review(advice: Advice, second: SecondProcess, progress: bool) -> Iterator[Review | None]:
    """The default review, begun in that process. None if it cannot be, or if there is no one fit to check."""
    wait = second.begin(partial(_findings, advice)) if advice.fits and advice.status != "two_lines" else None
    if wait is None:
        yield None
        return
    with ExitStack() as checking:
        checking.enter_context(step("Checking the fit", progress, 1))

        def finish() -> Review:
            with checking:
                return wait()

        yield _Pending(advice, finish)


def _findings(advice: Advice) -> Review:
    """Without the advice, which need not be sent back."""
    return replace(review(advice, progress=False), reviewed=None)
