"""The gillespy2 engine: its SSA, run in blocks that each have their own seed."""

import functools
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...algebra.formula import STEPPED
from ...base.arrays import TINY, Floats, Integers
from ...base.errors import MachineError, StochepiError, warn
from ...execution.scheduling import Control
from ...model.measures import BEFORE_ANY, formula_values, taken
from ..job import Batch, Job
from ..workload import Workload
from .build import Poll, run_process, solver_for, solver_name
from .source import FAULT, LARGEST_COUNT, first_counts

_SECONDS_AN_EVENT = 5e-8
_SECONDS_A_CHANNEL = 1e-8  # more, in each event
_SEEDS = 2**31 - 1  # gillespy2 takes 1 to this, which is prime
_LARGEST_BLOCK = 4096
_MOST_UNUSED_POINTS = 10_000  # between the start and the first output time
_EVEN = 1e-9  # of a step, by which a time may miss an even grid
_SLOW = 0.5  # seconds, after which to check that the runs will end
_NO_THRESHOLD = 1e300  # since the solver cannot read "inf"


def _block(run: int) -> range:
    """The runs that share a stream with this one. Blocks grow, so starting them stays cheap."""
    size = min(max(1 << max(run.bit_length() - 4, 0), 8), _LARGEST_BLOCK)
    return range(run - run % size, run - run % size + size)


def _block_seed(job: Job, block: range) -> int:
    """Distinct for the blocks of one job, since the stride cannot divide a prime."""
    stride = 1 + (job.key >> 32) % (_SEEDS - 1)
    return 1 + (job.key + stride * (block.start // 8)) % _SEEDS


def _even_points(job: Job) -> int | None:
    """The length of any even grid from the start that ends with the output times."""
    elapsed = job.times - job.start
    step = elapsed[-1] - elapsed[-2] if len(elapsed) > 1 else elapsed[0]
    points = round(elapsed[-1] / step) + 1 if step else 0
    if not len(elapsed) <= points <= len(elapsed) + _MOST_UNUSED_POINTS:
        return None
    even = np.linspace(0, elapsed[-1], points)[-len(elapsed) :]
    return points if np.allclose(even, elapsed, rtol=0, atol=_EVEN * step) else None


@functools.cache
def _warn_of_no_compiler() -> None:
    warn(
        "A working g++ was not found, so gillespy2's slow Python solver is used. "
        'engine="native" is exact too, needs no compiler and is thousands of times faster.'
    )


class GillespyEngine:
    name = "gillespy2"
    hint = 'engine="native" is far faster'
    is_exact = True
    exact_times = False

    def __init__(self, compiled: bool = True) -> None:
        """It travels to the workers, so they all use the solver that was chosen here."""
        self._compiled = compiled

    def seconds(self, workload: Workload) -> float:
        return workload.events * (_SECONDS_AN_EVENT + _SECONDS_A_CHANNEL * workload.channels)

    def obstacle(self, job: Job) -> str | None:
        system = job.system
        constants = job.drawn.all.constants(system.network.propensities)
        sizes = np.abs(np.broadcast_arrays(*constants))
        obstacles = {
            "the rates vary with time": system.network.timed_expressions,
            "the model has events": system.network.events,
            "each run draws the groups of its first counts": job.starts.by_lot.any(),
            "each run goes on from a state of its own": job.earlier,
            "a rate has floor, mod or a table": any(x.has(*STEPPED) for x in system.network.laws),
            "the output times are not an even grid from the start": _even_points(job) is None,
            "counts must stay below 2^31": job.starts.opening.state.max() > LARGEST_COUNT,
            "a constant in the rates is infinite or too small": not np.isfinite(sizes).all()
            or (sizes[sizes > 0] < TINY).any(),
        }
        return next((reason for reason, present in obstacles.items() if present), None)

    def prepare(self, job: Job) -> dict[str, Any]:
        if self._compiled:
            solver_for(job.system.network)
        else:
            _warn_of_no_compiler()
        return {"solver": solver_name(self._compiled)}

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        if job.draws.dims:  # a piece of work may then begin anywhere in a draw
            yield from (runs[k : k + _LARGEST_BLOCK] for k in range(0, len(runs), _LARGEST_BLOCK))
            return
        first = runs.start
        while first < runs.stop:
            yield (piece := range(first, min(_block(first).stop, runs.stop)))
            first = piece.stop

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None:
        """Each draw is a job of its own."""
        if not job.draws.dims:
            self._run_blocks(job, runs, into, control)
            return
        draws = job.draws_of(runs)
        edges = [0, *(np.flatnonzero(np.diff(draws)) + 1).tolist(), len(runs)]
        for own in itertools.starmap(slice, itertools.pairwise(edges)):
            draw = int(draws[own.start])
            with job.draws.blaming(draw):
                self._run_blocks(job.alone(draw), job.numbers_of(runs[own]), into[own], control)

    def _run_blocks(self, job: Job, runs: Integers, into: Batch, control: Control) -> None:
        """A block is always run from its first run, since its runs share one stream."""
        points = _even_points(job) or 0
        poll = _poll_for(job, control)
        left = np.arange(len(runs))
        while left.size:
            block = _block(int(runs[left[0]]))
            inside = (runs[left] >= block.start) & (runs[left] < block.stop)
            slots, left = left[inside], left[~inside]
            places = runs[slots] - block.start
            counts = self._run_block(
                job, _block_seed(job, block), int(places.max()) + 1, points, poll
            )
            _enter(job, counts[places], into, slots)
            control.advance(len(slots))

    def _run_block(self, job: Job, seed: int, runs: int, points: int, poll: Poll) -> Integers:
        """(run, time, species) counts, the last species being new cases."""
        if self._compiled:
            return _run_compiled(job, seed, runs, points, poll)
        from .python_solver import run_block

        return run_block(job, seed, runs, points, poll)


def _poll_for(job: Job, control: Control) -> Poll:
    """What to do while waiting: give up if told to, and check once that slow runs will end."""
    began = time.monotonic()
    checked = False

    def poll() -> None:
        nonlocal checked
        control.advance()
        if not checked and time.monotonic() - began > _SLOW:
            checked = True
            job.refuse_runaway(0, job.opening.state, job.opening.held, job.start)

    return poll


def _enter(job: Job, counts: Integers, into: Batch, slots: Integers) -> None:
    """Peaks and extinctions are read off the solver's grid, which starts with the job."""
    infection = job.system.infection
    points = counts.shape[1]
    unused = np.linspace(job.start, job.times[-1], points)[: -len(job.times)]
    grid = np.concatenate([unused, job.times, [math.inf]])
    into.values[:, slots] = counts[:, -len(job.times) :].transpose(2, 0, 1)
    cases = counts[..., infection.cases].sum(axis=2)
    into.peak[slots] = cases.max(axis=1)
    into.peak_time[slots] = grid[cases.argmax(axis=1)]
    is_present = counts[..., infection.infected].any(axis=2)
    after_last_present = np.where(is_present, np.arange(1, points + 1), 0).max(axis=1)
    into.extinction[slots] = grid[after_last_present]
    if job.system.spec.measures:
        into.measures[slots] = _measures(job, counts, grid)


def _measures(job: Job, counts: Integers, grid: Floats) -> Floats:
    """(run, measure), as if each state held until the next time of the grid."""
    states, counters = np.split(counts[..., :-1].T.astype(float), [len(job.model.species)])
    found = []
    for measure, values, window in zip(
        job.system.spec.measures,
        formula_values(job.system, states, counters),
        job.windows[0],
        strict=True,
    ):
        so_far = np.full(len(counts), BEFORE_ANY[measure.kind])
        with np.errstate(invalid="ignore"):
            for value, stretch in zip(values, itertools.pairwise(grid), strict=True):
                so_far = taken(measure.kind, so_far, value, stretch, window)
        found.append(so_far)
    return np.transpose(found)


def _solver_arguments(job: Job, seed: int, runs: int, points: int) -> list[str]:
    """The parameters are those that `rate_functions` expects."""
    system = job.system
    parameters = [
        1.0,
        min(job.threshold, _NO_THRESHOLD),
        0 if job.stop_when_gone else -1,
        *system.constants(system.network.propensities),
    ]
    options = {
        "trajectories": runs,
        "timesteps": points,
        "interval": points,
        "end": repr(float(job.times[-1] - job.start)),
        "seed": seed,
        "init_pop": " ".join(map(str, first_counts(job.opening))),
        "parameters": " ".join(repr(float(value)) for value in parameters),
    }
    return [word for name, value in options.items() for word in (f"--{name}", str(value))]


def _run_compiled(job: Job, seed: int, runs: int, points: int, poll: Poll) -> Integers:
    """Run the solver, and trust its output only if it is whole."""
    system = job.system
    arguments = _solver_arguments(job, seed, runs, points)
    solver = solver_for(system.network, poll)
    try:
        status, output, errors = run_process([str(solver), *arguments], poll)
    except OSError as error:
        raise MachineError(
            f"Could not start {solver}: {error.strerror}. Set STOCHEPI_CACHE_DIR to a folder "
            'whose programs may run, or use engine="native".'
        ) from error
    if status == FAULT:
        state = np.array(errors.split(), float)
        system.checked_propensities(state[: len(job.model.species)], None)
        raise StochepiError(
            "A count or a rate has outgrown gillespy2, which counts to 2^31, at "
            f'{system.describe(state)}. If the model is not exploding, use engine="native".'
        )
    shape = (runs, points, job.rows + 1)
    if status or output.count(b",") != math.prod(shape):
        raise MachineError(
            f"gillespy2's solver stopped part-way (status {status}), so its runs were "
            f"discarded. {errors[-300:]}"
        )
    return np.fromstring(output, sep=",")[:-1].reshape(shape)[..., 1:].astype(np.int64)  # type: ignore[call-overload]
