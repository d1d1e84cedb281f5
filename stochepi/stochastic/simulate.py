"""Ensembles of runs, as a Dataset."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..base.arguments import whole_number
from ..base.arrays import Integers
from ..base.errors import StochepiError, warn
from ..base.files import PathLike
from ..deterministic.solve import Times, output_times
from ..execution.progress import Progress
from ..execution.scheduling import Control, Workers
from ..execution.seeds import Seed, resolve_seed
from ..execution.store import Store, store_at
from ..model.counts import rounding_notes
from ..model.model import Model, system_of
from .batches import as_dataset, refuse_if_too_large, run_batch
from .cost import check_ensemble
from .engine import Engine
from .engines import LEAP, checked_leap, choose_engine
from .job import Batch, Job
from .rounding import warn_of_rounded_events


def simulate(
    model: Model,
    times: Times = None,
    *,
    start: float = 0,
    runs: int | Sequence[int] = 1000,
    seed: Seed = None,
    engine: str | None = None,
    leap: float = LEAP,
    workers: int | None = None,
    executor: Any = None,
    store: PathLike | None = None,
) -> xr.Dataset:
    """Run the model as an exact Gillespie process, many times.

    Parameters
    ----------
    model : Model
    times : float or array, optional
        An end time (for 101 even output times) or the output times. By default, the horizon.
    start : float
        The time of the initial state.
    runs : int or sequence of int
        How many runs, or the numbers of the runs to replay.
    seed : int, SeedSequence or Generator, optional
        By default one is drawn. ``attrs["seed"]`` gives the same runs again.
    engine : str, optional
        ``"gillespy2"``, ``"native"`` or ``"hybrid"``.
        By default gillespy2, or native for what gillespy2 cannot run exactly. The hybrid engine is
        an approximation whose cost does not grow with the population, and is never taken unasked.
    leap : float
        For the hybrid engine, the length of a leap as a share of the fastest turnover time. Half
        the leap takes twice the time, and has a quarter of the error. By default 0.1.
    workers : int, optional
        Local threads; by default, one for each core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
    store : path, optional
        A ``.zarr`` folder to stream the runs to. The result is then read lazily, and the same
        call resumes it after an interruption.

    Returns
    -------
    xarray.Dataset
        The variables of `solve` on (``run``, ``time``), with ``peak_infected``,
        ``extinction_time`` (inf for survivors) and each measure on ``run``.

    Examples
    --------
    >>> runs = se.simulate(se.load("sir"), 100, runs=200, seed=1, engine="native")
    >>> runs.I.shape
    (200, 101)
    """
    grid = output_times(system_of(model), times, start)
    pool = Workers(workers, executor)
    listed = None if np.ndim(runs) == 0 else _run_numbers(runs)
    count = whole_number("runs", runs) if listed is None else len(listed)
    with store_at(store) as target:
        seed = target.seed if target and seed is None else seed
        job = Job(model, grid, float(start), resolve_seed(seed))
        if target is None:
            refuse_if_too_large(
                job,
                count,
                "Use fewer runs or output times, stream them to disk with store='runs.zarr', or "
                "use se.compare, which keeps only a summary.",
            )
        chosen, notes = choose_engine(engine, job, checked_leap(leap))
        if not (target and target.finished and target.existing is not None):
            _warn_beforehand(job, chosen, count, pool)
        numbers = np.arange(count) if listed is None else listed
        with Progress("runs", count, chosen.hint) as progress:
            if target:
                return _stream(job, chosen, numbers, notes, pool, progress, target)
            batch = _run_all(job, chosen, numbers, pool, progress)
    return as_dataset(job, chosen, numbers, batch, notes)


def _warn_beforehand(job: Job, engine: Engine, runs: int, pool: Workers) -> None:
    for note in rounding_notes(job.system):
        warn(note)
    warn_of_rounded_events(job.system, job.start, job.times[-1])
    check_ensemble(engine, job, runs, pool.count)


def _run_numbers(runs: Any) -> Integers:
    numbers = np.asarray(runs)
    valid = numbers.ndim == 1 and numbers.size and numbers.dtype.kind in "iu" and numbers.min() >= 0
    if not valid or len(np.unique(numbers)) < len(numbers):
        raise StochepiError("runs must be a count, or a list of distinct run numbers from 0 up.")
    return numbers.astype(np.int64)


def _run_piece(job: Job, engine: Engine, piece: tuple[slice, Integers], control: Control) -> Batch:
    return run_batch(job, engine, piece[1], control)


def _run_all(
    job: Job, engine: Engine, numbers: Integers, pool: Workers, progress: Progress
) -> Batch:
    whole = Batch.empty(job, len(numbers))
    places = (slice(r.start, r.stop) for r in engine.split(job, range(len(numbers)), pool.count))

    def in_place(piece: tuple[slice, Integers], control: Control) -> None:
        engine.run(job, piece[1], whole[piece[0]], control)

    task: Any = in_place if pool.share_memory else functools.partial(_run_piece, job, engine)
    with pool.map(task, ((place, numbers[place]) for place in places), progress) as results:
        for (place, _), batch in results:
            if batch is not None:
                whole[place] = batch
    return whole


def _stream(
    job: Job,
    engine: Engine,
    numbers: Integers,
    notes: dict[str, Any],
    pool: Workers,
    progress: Progress,
    store: Store,
) -> xr.Dataset:
    sample = as_dataset(job, engine, numbers[:0], Batch.empty(job, 0), notes)
    rows = min(job.most_runs_at_once, -(-len(numbers) // 16))
    store.begin(sample, {"run": numbers, "time": job.times}, {"run": rows})

    # One that an earlier release began has no infections by group.
    names = [x for x in sample.data_vars if store.existing is None or x in store.existing]
    done = dict(store.marks())
    firsts = [
        first for first in range(0, len(numbers), rows) if first not in done and not store.finished
    ]
    pieces = ((slice(first, first + rows), numbers[first : first + rows]) for first in firsts)
    with pool.map(functools.partial(_run_piece, job, engine), pieces, progress) as results:
        for (place, part), batch in results:
            data = as_dataset(job, engine, part, batch, notes)
            store.write({name: data[name].values for name in names}, place)
            store.mark(place.start)
    return store.finish()
