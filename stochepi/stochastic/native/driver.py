"""Driving the kernel: short calls, between which Python reports progress and takes Ctrl-C."""

import functools
import math
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import TINY, Floats, Integers
from ...base.errors import ModelError
from ...execution.scheduling import Control
from ...model.events import fire_events
from ...model.measures import BEFORE_ANY
from ...model.system import System
from ..job import Batch, Job
from . import kernel, streams
from .lanes import Facts
from .layout import LARGEST_COUNT, Row, Rows, Setting
from .llvm.jit import Compiled
from .method import Method
from .thinning import MOST_STALLS

LANES = 8  # a power of two
_WORK_A_CALL = 50_000_000  # instructions, some tens of milliseconds
_FIRST_CHECK = 0.5  # seconds, after which to check that slow runs will end
_LONGEST_BETWEEN_CHECKS = 10
_COMPILING = threading.Lock()


@functools.lru_cache(maxsize=64)
def _compile(method: Method, lanes: int, facts: Facts) -> Compiled:
    return Compiled(kernel.build(method, lanes, facts))


def compiled(method: Method, system: System, lanes: int) -> Compiled:
    facts = tuple((c >= 0, math.isfinite(c)) for c in _constants(method, system).tolist())
    with _COMPILING:
        return _compile(method, lanes, facts)


def obstacle(job: Job) -> str | None:
    too_large = job.opening[0][: len(job.system.network.species)].max() >= LARGEST_COUNT
    return "counts must stay below 2^53" if too_large else None


def split(job: Job, runs: range, workers: int) -> Iterator[range]:
    # Lanes idle at the end of each piece, so pieces are few and large.
    pieces = workers * min(max(len(runs) // (512 * workers), 1), 8) if workers > 1 else 1
    size = min(max(-(-len(runs) // pieces), LANES), job.most_runs_at_once)
    return (runs[first : first + size] for first in range(0, len(runs), size))


def drive(
    method: Method,
    lanes: int,
    job: Job,
    runs: Integers,
    into: Batch,
    control: Control,
    if_slow: Callable[[Floats, float], None] | None = None,
) -> None:
    """Call the kernel until the runs are done. All its state stays in ``rows`` meanwhile.

    ``if_slow`` is shown the state and time of the oldest run now and then, and may raise.
    """
    advance = compiled(method, job.system, lanes)
    at = Rows.of(job.system.network)
    fresh = _fresh_lanes(job, runs, at, method.first_window)
    rows = _first_rows(job, method.row_count, fresh, runs[:lanes], lanes)
    steps = _WORK_A_CALL // (lanes * method.instructions) + 1
    settings = _settings(job, len(runs), min(lanes, len(runs)), into, steps)
    settings[Setting.FRESH_STRIDE] = fresh.shape[1] if len(fresh) > 1 else 0
    times = np.append(job.times, math.inf)
    constants = _constants(method, job.system)
    inputs = (rows, fresh, constants, settings, times, np.ascontiguousarray(runs))
    slots = rows.view(np.int64)[Row.SLOT]
    counts = [*at.state[: len(job.model.species)], Row.NEW_CASES]
    finished = 0
    patience = _FIRST_CHECK
    checked = time.monotonic()
    while finished < len(runs):
        lane = advance(*inputs, into.values, *into.by_run)
        _refuse_overflow(rows[counts][:, slots >= 0])
        if lane != kernel.NO_FAULT:
            raise _fault(job, rows[:, lane], at)
        control.advance(int(settings[Setting.FINISHED]) - finished)
        finished = int(settings[Setting.FINISHED])
        if if_slow and finished < len(runs) and time.monotonic() - checked > patience:
            oldest = int(np.argmin(np.where(slots < 0, len(runs), slots)))
            if_slow(rows[at.state, oldest], rows[Row.TIME, oldest])
            patience = min(2 * patience, _LONGEST_BETWEEN_CHECKS)
            checked = time.monotonic()


def _first_rows(job: Job, count: int, fresh: Floats, first_runs: Integers, lanes: int) -> Floats:
    """The working array, with a run in each lane that there is one for."""
    started = len(first_runs)
    rows = _aligned(count, lanes)
    rows[: fresh.shape[1]] = fresh[np.arange(lanes) % len(fresh)].T
    rows.view(np.int64)[Row.SLOT, :started] = range(started)
    seeds = streams.seeded(np.uint64(job.key), first_runs.astype(np.uint64))
    rows.view(np.uint64)[Row.STREAM : Row.STREAM + streams.WORDS, :started] = seeds
    return rows


def _refuse_overflow(counts: Floats) -> None:
    if counts.max(initial=0) >= LARGEST_COUNT:
        raise ModelError(
            "A count has passed 2^53, beyond which it cannot be kept exactly. Use a smaller size."
        )


def _constants(method: Method, system: System) -> Floats:
    constants = [c for program in method.programs for c in system.constants(program)]
    for timing in system.schedule.timings.values():
        constants += [np.float64(timing.first), np.float64(timing.period or math.inf)]
    return np.array(constants, float) + 0.0  # which turns -0 into 0


def _aligned(count: int, lanes: int) -> Floats:
    """Zeros whose rows do not straddle cache lines."""
    space = np.zeros(count * lanes + 8)
    first = -space.ctypes.data % 64 // 8
    return space[first : first + count * lanes].reshape(count, lanes)


def _fresh_lanes(job: Job, runs: Integers, at: Rows, window: float) -> Floats:
    """(run, row): what each run starts from, or one line for all."""
    openings = job.openings(runs)
    fresh = np.zeros((len(openings), at.sums.start))
    fresh[:, [*at.state, *at.counters, *at.held]] = openings
    fresh[:, at.measures] = [BEFORE_ANY[measure.kind] for measure in job.system.spec.measures]
    fresh[:, at.opens], fresh[:, at.closes] = job.windows.T
    fresh[:, [Row.TIME, Row.NEXT_TIME, Row.PEAK_AT, Row.GONE_AT, at.measured_to]] = job.start
    fresh[:, [Row.NEXT_OUTPUT, Row.TARGET, Row.WINDOW]] = job.times[0], math.inf, window
    fresh[:, [Row.HAZARD, Row.PICK]] = TINY, math.inf  # a first step that does nothing but draw
    fresh.view(np.int64)[:, Row.SLOT] = -1
    return fresh


def _settings(job: Job, runs: int, started: int, into: Batch, steps: int) -> Integers:
    settings = np.zeros(len(Setting), np.int64)
    settings[Setting.STEPS] = steps
    settings[[Setting.TIMES, Setting.RUNS, Setting.STARTED]] = len(job.times), runs, started
    settings[Setting.ACTIVE] = 2**started - 1
    settings[Setting.STRIDE] = into.values.strides[0] // 8
    settings.view(np.uint64)[Setting.KEY] = job.key
    settings.view(float)[[Setting.THRESHOLD, Setting.GONE]] = (
        job.threshold,
        0 if job.stop_when_gone else -1,
    )
    return settings


def _fault(job: Job, lane: Floats, at: Rows) -> ModelError:
    """Repeat the lane's step in Python, whose checks can name what went wrong."""
    system, state = job.system, lane[at.state]
    try:
        fire_events(system, state, lane[Row.TIME], lane[at.held], whole=True)
        system.checked_propensities(state, lane[Row.NEXT_TIME])
    except ModelError as error:
        return error
    if lane[Row.STALLS] > MOST_STALLS:
        return ModelError(
            "A rate has no bound, or the two sides of a 'when' condition stay equal, near "
            f"{system.describe(state, lane[Row.TIME])}, so a run makes no headway. Write the "
            "condition with the time on one side only."
        )
    sums = lane[at.sums]
    rates = (
        np.diff(sums, prepend=0.0)
        if np.isfinite(sums).all()
        else np.where(np.isfinite(sums), 0, math.inf)
    )
    j = int(np.argmin(rates) if rates.min() < 0 else np.argmax(rates))
    return system.rate_error(j, rates[j] if rates[j] < 0 else math.inf, state, lane[Row.NEXT_TIME])
