"""A process for one tab's long work, since only a process can be stopped in the middle of a fit."""

import asyncio
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import loky  # type: ignore[import-untyped]

from bayes_sr.engine.workers import _start

Value = TypeVar("Value")


class Worker:
    """It keeps nothing but its imports between calls, so stopping it loses no finished result.

    A call that is cancelled has ``patience`` seconds to end by itself, which saves starting another process.
    """

    def __init__(self, folder: Path, modules: Sequence[str] = (), patience: float = 0.0) -> None:
        self._modules, self._patience = modules, patience
        self._abandoned: asyncio.Future[Any] | None = None
        self._log, self._turn = folder / "progress.txt", asyncio.Lock()
        self._running: Callable[..., Any] | None = None
        self._executor: Any = self._warm_executor()

    async def run(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Calls take turns. Cancelling one that has begun kills the process, and starts another."""
        async with self._turn:
            if self._abandoned:
                await asyncio.wait([self._abandoned])
                self._abandoned = None
            self._log.write_bytes(b"")
            self._running = function
            try:
                future = asyncio.wrap_future(self._submit(_logged, self._log, function, *arguments))
                future.add_done_callback(lambda done: done.cancelled() or done.exception())
                # loky cannot kill a process whose future has been cancelled.
                value: Value = await asyncio.shield(future)
            except asyncio.CancelledError:
                self._abandon(future)
                raise
            except loky.BrokenProcessPool as error:
                raise RuntimeError(
                    "The process that did the work died. It may have run out of memory."
                ) from error
            finally:
                self._running = None
            return value

    def step(self, function: Callable[..., Any]) -> str:
        """The last thing that a call of this function said of its progress."""
        if self._running is not function:
            return "Waiting for other work to finish" if self._running else ""
        with suppress(OSError, IndexError):
            return self._log.read_text("utf-8", "replace").strip().splitlines()[-1]
        return ""

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
        self._executor = None

    def _submit(self, *call: Any) -> Any:
        try:
            return self._executor.submit(*call)
        except loky.BrokenProcessPool:
            self._restart()
            return self._executor.submit(*call)

    def _abandon(self, future: "asyncio.Future[Any]") -> None:
        if not self._patience:
            self._restart()
            return
        self._abandoned = future
        timer = future.get_loop().call_later(self._patience, self._restart)
        future.add_done_callback(lambda _: timer.cancel())

    def _restart(self) -> None:
        if self._executor:
            self.close()
            self._executor = self._warm_executor()

    def _warm_executor(self) -> Any:
        # PyTensor leaves temporary files behind, so they go where they will be deleted.
        environment = {"TMPDIR": str(self._log.parent)}
        executor = loky.ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(),), env=environment)
        executor.submit(_import, self._modules)
        return executor


def _import(modules: Sequence[str]) -> None:
    """While the user chooses a file."""
    for module in modules:
        import_module(module)


def _logged(log: Path, function: Callable[..., Value], *arguments: Any) -> Value:
    terminal = sys.stderr

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        print(f"{category.__name__}: {message}", file=terminal)

    with (
        log.open("a", buffering=1, encoding="utf-8") as file,
        redirect_stderr(file),
        warnings.catch_warnings(),
    ):
        # A library's warning is no step of the work.
        warnings.showwarning = show
        return function(*arguments)
