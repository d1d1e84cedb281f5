"""Spreading work over threads or an executor, with progress and prompt cancellation."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from ..base.arguments import whole_number
from ..base.errors import MachineError, StochepiError
from .cluster import ClusterSize, TaskCancelled
from .progress import Progress

_POLL = 0.1  # seconds between looks at the progress, and for Ctrl-C
_QUEUED_LOCALLY = 2  # tasks for each worker
_QUEUED_REMOTELY = 8  # more, to hide the time that they take to travel
Item = TypeVar("Item")
Answer = TypeVar("Answer")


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
        self._within = within
        self._local = _cores() if workers is None else whole_number("workers", workers)
        self._cluster = None
        if hasattr(executor, "get_executor"):  # a Dask client
            self._cluster = ClusterSize(executor)
            executor = executor.get_executor(pure=False)
        elif executor is not None and not hasattr(executor, "submit"):
            raise StochepiError(
                "executor must be a concurrent.futures executor or a dask.distributed.Client, "
                f"not {executor!r}."
            )
        self._executor = executor
        self.share_memory = executor is None or isinstance(executor, ThreadPoolExecutor)

    @property
    def count(self) -> int:
        """As it is now: a cluster may gain and lose workers."""
        if self._within:
            return 1
        in_cluster = self._cluster.threads() if self._cluster else 0
        return max(self._local, in_cluster, getattr(self._executor, "_max_workers", 0))

    def map(
        self, task: Callable[[Item, Control], Answer], items: Iterable[Item], progress: Progress
    ) -> contextlib.closing[Generator[tuple[Item, Answer], None, None]]:
        """The results as they finish. Only a few tasks are under way at a time."""
        return contextlib.closing(self._results(task, iter(items), progress))

    def _results(
        self, task: Callable[[Item, Control], Answer], items: Iterator[Item], progress: Progress
    ) -> Generator[tuple[Item, Answer], None, None]:
        """Keep a few tasks under way for each worker. However it ends, the rest are cancelled."""
        if self._within:
            yield from ((item, task(item, Control(self._within.cancelled))) for item in items)
            return
        control = Control()
        before = progress.done
        executor = self._executor or ThreadPoolExecutor(self.count, "stochepi")
        shared = control if self.share_memory else None
        depth = _QUEUED_LOCALLY if self.share_memory else _QUEUED_REMOTELY
        pending: dict[Future[_Outcome], Item] = {}
        try:
            while True:
                for item in itertools.islice(items, max(self.count * depth - len(pending), 0)):
                    with _blaming_the_executor():
                        pending[executor.submit(_call, task, item, shared)] = item
                if not pending:
                    return
                for future in wait(pending, _POLL, FIRST_COMPLETED).done:
                    with _blaming_the_executor():
                        outcome = future.result()
                    if outcome.error:
                        raise outcome.error
                    control.advance(outcome.done)
                    yield pending.pop(future), outcome.answer
                progress.show(before + control.done)
        finally:
            control.cancelled.set()
            running = [future for future in pending if not future.cancel()]
            if self.share_memory:
                wait(running)
            if executor is not self._executor:
                executor.shutdown()


def _cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class _Outcome:
    """A task's own error comes back as a value, so any that a future raises is the executor's."""

    answer: Any = None
    done: int = 0
    error: Exception | None = None


def _call(task: Callable[[Item, Control], Answer], item: Item, shared: Control | None) -> _Outcome:
    control = shared or Control(TaskCancelled())
    try:
        return _Outcome(task(item, control), 0 if shared else control.done)
    except CancelledError:
        raise
    except Exception as error:
        return _Outcome(error=error)


@contextlib.contextmanager
def _blaming_the_executor() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        what = "was closed, or dropped the work" if isinstance(error, CancelledError) else "failed"
        raise MachineError(
            f"The executor {what} ({type(error).__name__}: {error}). Repeat the call on one that "
            "is running. With store=, it goes on from what was finished."
        ) from error
