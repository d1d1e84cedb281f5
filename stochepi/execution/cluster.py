"""What is special to a Dask cluster: its size changes, and its tasks are told of no cancelling."""

import contextlib
import sys
import threading
import time
from typing import Any

_BETWEEN_LOOKS = 0.5  # seconds, since each is a message to the scheduler


class ClusterSize:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._looked = -float("inf")

    def threads(self) -> int:
        """If the scheduler has gone, the tasks will tell."""
        if time.monotonic() - self._looked > _BETWEEN_LOOKS:
            with contextlib.suppress(Exception):
                self._threads = sum(self._client.nthreads().values())
            self._looked = time.monotonic()
        return self._threads


class TaskCancelled(threading.Event):
    """Set once the Dask task that made it is no longer wanted, also if its client has died."""

    def __init__(self) -> None:
        super().__init__()
        self._task: Any = None
        if distributed := sys.modules.get("distributed"):
            with contextlib.suppress(ValueError, KeyError, AttributeError):  # not on a worker
                worker = distributed.get_worker()
                self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return self._task is not None and self._task.state == "cancelled"
