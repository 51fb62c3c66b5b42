"""Simulation's independent tasks, run here unless the user asks for workers."""

from collections.abc import Callable, Sequence
from typing import Any

from bayes_sr.engine.workers import Outcome, Task, run_tasks


def run_in_order(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    executor: Any,
    workers: int | None,
    progress: bool,
) -> list[Outcome]:
    """The outcomes in the order of the tasks. Starting processes would outlast most simulations."""
    if executor is None and workers is None:
        workers = 1
    done = dict(run_tasks(function, tasks, executor=executor, workers=workers, progress=progress))
    return [done[index] for index in range(len(tasks))]
