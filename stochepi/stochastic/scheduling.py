"""Spreading work over threads or an executor, with progress and prompt cancellation."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from ..model.errors import StochepiError, whole_number
from .progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


class Control:
    """Shared by the threads of one piece of work: how far it is, and whether to give up."""

    def __init__(self, cancelled: threading.Event | None = None) -> None:
        self.cancelled = cancelled or threading.Event()
        self.done = 0
        self._lock = threading.Lock()

    def advance(self, count: int = 0) -> None:
        if self.cancelled.is_set():
            raise CancelledError
        with self._lock:
            self.done += count


class Workers:
    """Where tasks run: local threads, the user's executor, or inside a task that is running."""

    def __init__(
        self, workers: int | None = None, executor: Any = None, within: Control | None = None
    ) -> None:
        cores = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
        self._within = within
        self.count = 1 if within else cores if workers is None else whole_number("workers", workers)
        if hasattr(executor, "get_executor"):  # a Dask client
            self.count = max(self.count, sum(executor.nthreads().values()))
            executor = executor.get_executor(pure=False)
        elif executor is not None and not hasattr(executor, "submit"):
            raise StochepiError(
                "executor must be a concurrent.futures executor or a dask.distributed.Client, "
                f"not {executor!r}."
            )
        self.count = max(self.count, getattr(executor, "_max_workers", 0))
        self._executor = executor
        self.share_memory = executor is None or isinstance(executor, ThreadPoolExecutor)

    def map(
        self, task: Callable[[Item, Control], Result], items: Iterable[Item], progress: Progress
    ) -> contextlib.closing[Generator[tuple[Item, Result], None, None]]:
        """The results as they finish. Only a few tasks are under way at a time."""
        return contextlib.closing(self._results(task, iter(items), progress))

    def _results(
        self, task: Callable[[Item, Control], Result], items: Iterator[Item], progress: Progress
    ) -> Generator[tuple[Item, Result], None, None]:
        if self._within:
            yield from ((item, task(item, Control(self._within.cancelled))) for item in items)
            return
        control, before = Control(), progress.done
        executor = self._executor or ThreadPoolExecutor(self.count, "stochepi")
        pending: dict[Future[tuple[Result, int]], Item] = {}
        try:
            while True:
                for item in itertools.islice(
                    items, (2 if self.share_memory else 8) * self.count - len(pending)
                ):
                    pending[
                        executor.submit(_call, task, item, control if self.share_memory else None)
                    ] = item
                if not pending:
                    return
                for future in wait(pending, 0.1, FIRST_COMPLETED).done:
                    result, done = future.result()
                    control.advance(done)
                    yield pending.pop(future), result
                progress.show(before + control.done)
        finally:
            control.cancelled.set()
            running = [future for future in pending if not future.cancel()]
            if self.share_memory:
                wait(running)
            if executor is not self._executor:
                executor.shutdown()


def _call(
    task: Callable[[Item, Control], Result], item: Item, shared: Control | None
) -> tuple[Result, int]:
    control = shared or Control()
    return task(item, control), 0 if shared else control.done
