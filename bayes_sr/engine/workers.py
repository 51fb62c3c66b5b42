"""Independent tasks on local processes, a Dask cluster or any other executor."""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar
from uuid import uuid4

import loky  # type: ignore[import-untyped]
import psutil
from loky.process_executor import TerminatedWorkerError  # type: ignore[import-untyped]

from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.progress import step

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Tasks are the unit of parallel work, so threads inside one would only compete. A heap for each of the
# sampler's threads would keep 200 MB that no other could use.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "MALLOC_ARENA_MAX"), "1"
)
_LEAST_QUEUED = 32
_CONNECT_SECONDS = 10

# loky takes a worker that imports PyMC late, to compile a model, for one that leaks. It restarts it unharmed.
warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while some jobs", UserWarning)


class WorkerLost(RuntimeError):
    """A task's process died each time that it was tried."""


def local_cores() -> int:
    """The cores that this process may use, allowing for a container's limits."""
    return int(loky.cpu_count())


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    executor: Any = None,
    workers: int | None = None,
    progress: bool | str = False,
    on_lost: Callable[[Task], Outcome] | None = None,
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each task's index and ``function(task)``, in the order in which they finish.

    Only a few tasks are out at a time, and no result is kept, so memory does not grow with their number. An
    exception in ``function`` is raised here.

    Parameters
    ----------
    executor
        A Dask client or cluster, a Dask scheduler's address, or a `concurrent.futures` executor.
    workers
        Without an executor, the number of local processes: by default one for each core. With 1, tasks run
        in this process.
    progress
        Show how many are done, on standard error. Text becomes the label.
    on_lost
        Gives the result of a task that keeps killing its process. Without it, `WorkerLost` is raised.
    """
    check_workers(executor, workers)
    todo = list(tasks)
    if not todo:
        return
    count = 0 if executor is not None else min(workers or local_cores(), len(todo))
    with ExitStack() as stack:
        if count == 1:
            finished: Iterator[tuple[int, Outcome]] = ((i, function(task)) for i, task in enumerate(todo))
        else:
            pool = _LocalPool(count) if executor is None else _Borrowed(_connect(executor, stack))
            finished = _dispatch(stack.enter_context(closing(pool)), function, todo, on_lost)
        label = progress if isinstance(progress, str) and progress else "Working"
        advance = stack.enter_context(step(label, bool(progress), len(todo)))
        for item in finished:
            advance()
            yield item


def check_workers(executor: Any, workers: int | None) -> None:
    if workers is not None:
        check_integer("workers", workers, 1)
        if executor is not None:
            raise DataError("Give either workers, for local processes, or an executor, not both.")
    if not (
        isinstance(executor, str | None) or hasattr(executor, "submit") or hasattr(executor, "get_client")
    ):
        raise DataError(
            "executor must be a Dask client, a scheduler's address or a concurrent.futures executor, not "
            f"{type(executor).__name__}."
        )


def _dispatch(
    pool: "_LocalPool | _Borrowed",
    function: Callable[[Task], Outcome],
    tasks: list[Task],
    on_lost: Callable[[Task], Outcome] | None,
) -> Iterator[tuple[int, Outcome]]:
    waiting, retried = deque(range(len(tasks))), set()
    pending: dict[Any, int] = {}
    done: SimpleQueue[Any] = SimpleQueue()
    while waiting or pending:
        while waiting and len(pending) < pool.capacity:
            index = waiting.popleft()
            future = pool.submit(partial(function, tasks[index]))
            pending[future] = index
            future.add_done_callback(done.put)
        future = done.get()
        index = pending.pop(future)
        try:
            outcome = pool.result(future)
        except WorkerLost:
            # The first death may be no fault of the task's, as when the system runs short of memory.
            if index not in retried:
                retried.add(index)
                waiting.appendleft(index)
                continue
            if on_lost is None:
                raise
            outcome = on_lost(tasks[index])
        yield index, outcome


class _LocalPool:
    """A loky executor for each process, so that a death loses one known task and no other.

    Unlike multiprocessing, loky does not run the user's script again in each worker, and can send functions
    that were defined in a notebook.
    """

    def __init__(self, count: int) -> None:
        self.capacity = count
        self._idle: list[Any] = []
        self._busy: dict[Any, Any] = {}

    def submit(self, call: Callable[[], Any]) -> Any:
        executor = self._idle.pop() if self._idle else _one_worker()
        try:
            future = executor.submit(call)
        except loky.BrokenProcessPool:
            # It died between two tasks.
            executor.shutdown(kill_workers=True)
            return self.submit(call)
        self._busy[future] = executor
        return future

    def result(self, future: Any) -> Any:
        """Raises `WorkerLost` if the future's process died."""
        executor = self._busy.pop(future)
        if isinstance(future.exception(), TerminatedWorkerError):
            executor.shutdown(kill_workers=True)
            raise WorkerLost("A worker process died. It may have run out of memory.") from future.exception()
        self._idle.append(executor)
        return future.result()

    def close(self) -> None:
        for executor in self._busy.values():
            executor.shutdown(kill_workers=True)
        for executor in self._idle:
            executor.shutdown()


def _one_worker() -> Any:
    """An executor with one process, which ends when this one does."""
    return loky.ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(),), env=_ONE_THREAD)


def _start(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """loky leaves a busy worker running when its parent is killed."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)


class _Borrowed:
    """The user's executor, which is left running. Dask itself moves a dead worker's tasks to another."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._pending: set[Any] = set()
        self._is_dask = hasattr(executor, "nthreads")
        threads = sum(executor.nthreads().values()) if self._is_dask else os.cpu_count() or 1
        self.capacity = max(2 * threads, _LEAST_QUEUED)

    def submit(self, call: Callable[[], Any]) -> Any:
        # With a key of its own, Dask neither hashes the task nor reuses an earlier run's result.
        future = self._executor.submit(call, **({"key": f"bayes_sr-{uuid4().hex}"} if self._is_dask else {}))
        self._pending.add(future)
        return future

    def result(self, future: Any) -> Any:
        self._pending.remove(future)
        if not self._is_dask:
            return future.result()
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        try:
            return future.result()
        except KilledWorker as error:
            raise WorkerLost("A task killed each Dask worker that it was given to.") from error
        except FutureCancelledError as error:
            raise ConnectionError(f"The Dask scheduler dropped a task: {error}") from error

    def close(self) -> None:
        if getattr(self._executor, "status", "running") == "running":
            for future in self._pending:
                future.cancel()


def _connect(executor: Any, stack: ExitStack) -> Any:
    if hasattr(executor, "submit"):
        return executor
    try:
        from distributed import Client
    except ImportError:
        raise DataError("A scheduler needs Dask: pip install 'bayes-sr[dask]'.") from None
    try:
        return stack.enter_context(Client(executor, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise DataError(f"Could not reach a Dask scheduler at {executor!r}: {error}") from error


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
