"""The hybrid method as an engine."""

from collections.abc import Iterator
from typing import Any

from ....base.arrays import Integers
from ....execution.scheduling import Control
from ....model.model import system_of
from ...engine import approximation_notes
from ...job import Batch, Job
from ...workload import Workload
from .. import driver
from .method import Hybrid
from .turnover import followed
from .watches import watches_of

_SECONDS_A_STEP = 3e-8
_SECONDS_A_CHANNEL = 1e-8  # more, in each step
_SECONDS_A_BOUND = 4e-9  # likewise


class HybridEngine:
    name = "hybrid"
    hint = ""
    is_exact = False
    exact_times = True

    def __init__(self, leap: float, lanes: int = driver.LANES) -> None:
        self._leap = leap
        self._lanes = lanes

    def _method(self, job: Job) -> Hybrid:
        network = job.system.network
        peers = tuple(system_of(peer).network for peer in job.peers)
        return Hybrid(network, followed(network, peers), watches_of(job.drawn.all), self._leap)

    def seconds(self, workload: Workload) -> float:
        a_step = _SECONDS_A_STEP + _SECONDS_A_CHANNEL * workload.channels
        a_step += _SECONDS_A_BOUND * workload.bounded_operations
        return workload.steps(self._leap) * a_step

    def obstacle(self, job: Job) -> str | None:
        return driver.obstacle(job)

    def prepare(self, job: Job) -> dict[str, Any]:
        driver.compiled(self._method(job), job.drawn, self._lanes)
        return {"solver": "direct method and trapezoidal leaps"} | approximation_notes(self._leap)

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        return driver.split(job, runs, workers)

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None:
        driver.drive(self._method(job), self._lanes, job, runs, into, control)
