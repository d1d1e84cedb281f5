"""The direct method as an engine."""

from collections.abc import Iterator
from typing import Any

from ...base.arrays import Integers
from ...execution.scheduling import Control
from ..job import Batch, Job
from ..workload import Workload
from . import driver
from .direct import Direct

_SECONDS_AN_EVENT = 2e-9
_SECONDS_A_CHANNEL = 5e-10  # more, in each event
_SECONDS_A_BOUND = 6e-10  # likewise


class NativeEngine:
    name = "native"
    hint = ""
    is_exact = True
    exact_times = True

    def __init__(self, lanes: int = driver.LANES) -> None:
        self._lanes = lanes

    def seconds(self, workload: Workload) -> float:
        an_event = _SECONDS_AN_EVENT + _SECONDS_A_CHANNEL * workload.channels
        return workload.events * (an_event + _SECONDS_A_BOUND * workload.bounded_operations)

    def obstacle(self, job: Job) -> str | None:
        return driver.obstacle(job)

    def prepare(self, job: Job) -> dict[str, Any]:
        driver.compiled(Direct(job.system.network, job.is_paired), job.drawn, self._lanes)
        return {"solver": "direct method"}

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        return driver.split(job, runs, workers)

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None:
        method = Direct(job.system.network, job.is_paired)
        driver.drive(method, self._lanes, job, runs, into, control, job.refuse_runaway)
