"""An engine that needs a line for each channel, on a model of many linked groups."""

from collections.abc import Iterator
from typing import Any

from ..base.arrays import Integers
from ..execution.scheduling import Control
from .engine import Engine
from .groups import group_outcomes
from .job import Batch, Job
from .workload import Workload


class SpeltOut:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.name, self.hint = engine.name, engine.hint
        self.is_exact, self.exact_times = engine.is_exact, engine.exact_times

    def seconds(self, workload: Workload) -> float:
        return self._engine.seconds(workload)

    def obstacle(self, job: Job) -> str | None:
        return self._engine.obstacle(job.spelt_out)

    def prepare(self, job: Job) -> dict[str, Any]:
        return self._engine.prepare(job.spelt_out)

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        return self._engine.split(job.spelt_out, runs, workers)

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None:
        written = job.spelt_out
        batch = Batch.empty(written, len(runs))
        self._engine.run(written, runs, batch, control)
        networks = job.system.network, written.system.network
        ours, theirs = ([*x.variables, *x.counters.names] for x in networks)
        rows = {name: row for row, name in enumerate(theirs)}
        values = batch.values[[*(rows[name] for name in ours), -1]]
        into.values[:] = values if job.paths else job.system.network.summed(values)
        for own, found in zip(into.by_run, batch.by_run, strict=True):
            own[:] = found
        if into.groups.size:
            into.groups[:] = group_outcomes(job.system.network, values, job.times)
