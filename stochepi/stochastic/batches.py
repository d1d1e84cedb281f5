"""Running an engine on some runs, and what it returns as a Dataset."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..base.arrays import Integers
from ..execution.datasets import (
    EXTINCTION,
    PEAK,
    Variables,
    counter_variables,
    labelled,
    measure_variables,
    state_variables,
    summed_variables,
)
from ..execution.memory import refuse_beyond_memory
from ..execution.provenance import provenance
from ..execution.scheduling import Control
from ..model.counters import INFECTIONS
from ..model.model import can_be_spelt_out, own_system
from .engine import Engine
from .engines import SPARSE
from .groups import group_variables
from .job import Batch, Job


@dataclass(frozen=True)
class Block:
    """Some runs of some draws. A store keeps each as one chunk."""

    draws: slice
    runs: slice  # their places in the result
    numbers: Integers  # of those runs

    @classmethod
    def whole(cls, job: Job, numbers: Integers) -> "Block":
        return cls(slice(0, job.draws.count), slice(0, len(numbers)), numbers)

    def ids(self, job: Job) -> Integers:
        return job.ids(np.arange(self.draws.start, self.draws.stop), self.numbers)

    def place(self, job: Job) -> tuple[slice, ...]:
        """In the arrays of a result."""
        return (self.draws, self.runs) if job.draws.dims else (self.runs,)


def chunks(runs: int, most: int) -> dict[str, int]:
    """The shape of blocks that have at most so many runs, and whole draws where they fit."""
    return {"draw": max(most // runs, 1), "run": min(most, runs)}


def blocks(draws: int, numbers: Integers, shape: dict[str, int]) -> Iterator[Block]:
    for first_draw in range(0, draws, shape["draw"]):
        own = slice(first_draw, min(first_draw + shape["draw"], draws))
        for first in range(0, len(numbers), shape["run"]):
            runs = slice(first, first + shape["run"])
            yield Block(own, runs, numbers[runs])


def refuse_if_too_large(job: Job, runs: int, mend: str) -> None:
    network = job.system.network
    quantities = len(network.quantity_names) if job.paths else 0
    working = 8 * len(job.times) * (len(network.variables) + 2 * quantities) if quantities else 0
    what = f"{runs:,} runs at {len(job.times):,} times"
    refuse_beyond_memory(runs * (job.bytes_per_run + working), what, mend)


def run_batch(job: Job, engine: Engine, runs: Integers, control: Control) -> Batch:
    batch = Batch.empty(job, len(runs))
    engine.run(job, runs, batch, control)
    return batch


def shows_groups(job: Job) -> bool:
    """Whether the result has each group's outcomes. Paths stand in for them, where few are kept."""
    return bool(job.group_count) and not (job.paths and can_be_spelt_out(job.model))


def _last_step(job: Job) -> float:
    return float(np.diff(job.times, prepend=job.start)[-1])


def group_resolution(job: Job, engine: Engine) -> float:
    return 0.0 if engine.name == SPARSE and job.group_count else _last_step(job)


def variables_of(job: Job, engine: Engine, block: Block, batch: Batch) -> Variables:
    """They take over the batch's arrays."""
    system, end = job.system, float(job.times[-1])
    by_run = (*job.draws.dims, "run")
    dims = (*by_run, "time")
    draws = block.draws if job.draws.dims else 0
    shape = (*job.draws.rows(block.draws).shape, len(block.numbers))
    values = batch.values.reshape(len(batch.values), *shape, len(job.times))
    layout = system.network if job.paths else system.network.place
    species, variable_count = len(layout.species), len(layout.variables)
    states = [*values[:species], *values[species:variable_count].view(np.float64)]
    counters = list(values[variable_count:-1])
    if job.paths:
        variables = state_variables(job.drawn.at(draws, None, None), states, job.times, dims)
    else:
        variables = summed_variables(system, [*states, *counters], dims)
    step = 0.0 if engine.exact_times else _last_step(job)
    attrs = {"time_resolution": step, "since": job.start, "until": end}
    index = (draws, job.earlier.places(block.numbers)) if job.earlier else (draws, None)
    if system.infection.names:
        first_cases = (job.earlier or job.starts).opening.cases[index]
        values[-1] += np.asarray(first_cases, np.int64)[..., None]
        variables[INFECTIONS] = (dims, values[-1], {"units": "individuals"})
        variables[PEAK] = (by_run, batch.peak.reshape(shape), attrs)
        variables[EXTINCTION] = (by_run, batch.extinction.reshape(shape), attrs)
    if job.paths:
        variables |= counter_variables(system, counters, dims)
    if shows_groups(job):
        groups = batch.groups.reshape(*shape, *batch.groups.shape[1:])
        variables |= group_variables(groups, by_run, group_resolution(job, engine))
    measures = batch.measures.reshape(*shape, batch.measures.shape[1])
    variables |= measure_variables(own_system(job.model), measures, by_run, **attrs)
    return job.earlier.joined_to(variables, system, end, *index) if job.earlier else variables


def ensemble_attrs(job: Job, engine: Engine, notes: dict[str, Any]) -> dict[str, Any]:
    if job.earlier:
        notes = notes | {"leg": job.earlier.leg, "after": job.earlier.digest}
    notes = notes if job.paths else notes | {"paths": 0}
    model = own_system(job.model)
    return provenance(model, "ensemble", engine.name, seed=job.seed, start=job.start, **notes)


def as_dataset(
    job: Job, engine: Engine, numbers: Integers, batch: Batch, notes: dict[str, Any]
) -> xr.Dataset:
    """These runs of every draw, as a Dataset that takes over the batch's arrays."""
    variables = variables_of(job, engine, Block.whole(job, numbers), batch)
    coords: dict[str, Any] = {"run": numbers, "time": job.times}
    if shows_groups(job):
        coords["group"] = job.system.spec.labels
    return labelled(variables, job.draws, coords, ensemble_attrs(job, engine, notes))
