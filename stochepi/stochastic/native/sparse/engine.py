"""The sparse method as an engine."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....algebra.llvm.jit import Compiled
from ....base.arrays import Integers
from ....execution.scheduling import Control
from ....model.network import Network
from ...job import Batch, Job
from ...workload import Workload
from .. import driver
from . import kernel
from .cells import Cell, Setting, Status
from .runs import Runs
from .tables import Tables, tables_of
from .tree import Tree

_SECONDS_AN_EVENT = 6e-8
_SECONDS_A_RATE = 1e-8  # more, for each that an event touches
_MOST_CELLS = 2_000_000  # of all the runs that are under way


@functools.lru_cache(maxsize=16)
def _compile(network: Network) -> tuple[Tables, Compiled]:
    return tables_of(network), Compiled(kernel.build(tables_of(network)))


def _compiled(job: Job) -> tuple[Tables, Compiled]:
    with driver.COMPILING:
        return _compile(job.system.network)


class SparseEngine:
    name = "sparse"
    hint = ""
    is_exact = True
    exact_times = True

    def seconds(self, workload: Workload) -> float:
        return workload.events * (_SECONDS_AN_EVENT + _SECONDS_A_RATE * workload.rates_touched)

    def obstacle(self, job: Job) -> str | None:
        return driver.obstacle(job)

    def prepare(self, job: Job) -> dict[str, Any]:
        _compiled(job)
        return {"solver": "direct method with a sum tree"}

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        return driver.split(job, runs, workers)

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None:
        tables, advance = _compiled(job)
        draws, lookout = job.draws_of(runs), driver.Lookout(job.refuse_runaway)
        most = max(_MOST_CELLS // (tables.at.width + Tree(len(tables.copies)).size), 1)
        edges = {*range(0, len(runs), most), *np.flatnonzero(np.diff(draws)) + 1, len(runs)}
        for first, last in itertools.pairwise(sorted(edges)):
            draw = int(draws[first])
            with job.drawn.draws.blaming(draw):
                own = Runs(tables, job, draw, runs[first:last], into[first:last])
                _drive(advance, own, control, functools.partial(lookout.check, draw))


def _drive(advance: Compiled, runs: Runs, control: Control, if_slow: Any) -> None:
    """All go as far as their next event, which is then fired in them all at once."""
    settings, finished = runs.settings, 0
    while finished < len(runs.ids):
        runs.allow_steps()
        status, slot = advance(*runs.arguments), int(settings[Setting.SLOT])
        control.advance(int(settings[Setting.FINISHED]) - finished)
        finished, cells = int(settings[Setting.FINISHED]), runs.cells[slot]
        if status == Status.FAULTY:
            raise runs.fault(slot)
        if status == Status.WANTS_CEILINGS:
            runs.renew_ceilings(slot)
        elif status == Status.PAUSED:
            if_slow(cells[runs.at.state], cells[runs.at.held], cells[Cell.TIME])
        elif finished < len(runs.ids):
            runs.fire_events(np.flatnonzero(runs.statuses == Status.AT_EVENT))
            settings[Setting.SLOT] = 0
    runs.finish()
