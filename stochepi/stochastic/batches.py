"""Running an engine on some runs, and what it returns as a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from ..base.arrays import Integers
from ..base.errors import MachineError
from ..execution.datasets import counter_variables, measure_variables, state_variables
from ..execution.memory import memory_limit
from ..execution.provenance import provenance
from ..execution.scheduling import Control
from ..model.counters import INFECTIONS
from ..model.model import system_of
from .engine import Engine
from .job import Batch, Job

_USABLE = 0.8  # of the memory
_GIGABYTE = 1e9


def refuse_if_too_large(job: Job, runs: int, mend: str) -> None:
    network = job.system.network
    quantities = len(network.quantity_names)
    working = 8 * len(job.times) * (len(network.variables) + 2 * quantities) if quantities else 0
    needed = runs * (job.bytes_per_run + working)
    if needed > _USABLE * memory_limit():
        raise MachineError(
            f"{runs:,} runs at {len(job.times):,} times need {needed / _GIGABYTE:,.1f} GB of "
            f"memory, and this machine has {memory_limit() / _GIGABYTE:,.1f} GB. {mend}"
        )


def run_batch(job: Job, engine: Engine, numbers: Integers, control: Control) -> Batch:
    batch = Batch.empty(job, len(numbers))
    engine.run(job, numbers, batch, control)
    return batch


def as_dataset(
    job: Job, engine: Engine, numbers: Integers, batch: Batch, notes: dict[str, Any]
) -> xr.Dataset:
    """The batch as a Dataset, which takes over its arrays."""
    system, model = job.system, system_of(job.model)
    dims = ("run", "time")
    species, variable_count = len(system.network.species), len(system.network.variables)
    states = [*batch.values[:species], *batch.values[species:variable_count].view(np.float64)]
    variables = state_variables(system, states, job.times, dims)
    step = 0.0 if engine.exact_times else float(np.diff(job.times, prepend=job.start)[-1])
    if system.infection.names:
        batch.values[-1] += int(system.cases(job.opening[0]))
        variables[INFECTIONS] = (dims, batch.values[-1], {"units": "individuals"})
        variables["peak_infected"] = ("run", batch.peak, {"time_resolution": step})
        variables["extinction_time"] = ("run", batch.extinction, {"time_resolution": step})
    variables |= counter_variables(system, list(batch.values[variable_count:-1]), dims)
    variables |= measure_variables(model, batch.measures, ("run",), time_resolution=step)
    attrs = provenance(model, "ensemble", engine.name, seed=job.seed, start=job.start, **notes)
    return xr.Dataset(variables, {"run": numbers, "time": job.times}, attrs)
