"""Driving the kernel: short calls, between which Python reports progress and takes Ctrl-C."""

import functools
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from ...algebra.llvm.jit import Compiled
from ...base.arrays import TINY, Floats, Integers
from ...base.errors import ModelError
from ...execution.scheduling import Control
from ...model.drawn import Drawn
from ...model.events import fire_events
from ...model.measures import BEFORE_ANY
from ...model.system import System
from ..job import Batch, Job
from ..starts import Lines
from . import kernel, streams
from .lanes import Fact, Facts, channel_order
from .layout import LARGEST_COUNT, Row, Rows, Setting
from .method import Method
from .thinning import MOST_STALLS

LANES = 8  # a power of two
_WORK_A_CALL = 50_000_000  # instructions, some tens of milliseconds
_FIRST_CHECK = 0.5  # seconds, after which to check that slow runs will end
_LONGEST_BETWEEN_CHECKS = 10
_RUNNING_TO_CHECKING = 30  # at least, in time
COMPILING = threading.Lock()

IfSlow = Callable[[int, Floats, Floats, float], None]


@functools.lru_cache(maxsize=64)
def _compile(method: Method, lanes: int, facts: Facts) -> Compiled:
    return Compiled(kernel.build(method, lanes, facts))


def compiled(method: Method, drawn: Drawn, lanes: int) -> Compiled:
    return _kernel(method, lanes, _constants(method, drawn))


def _kernel(method: Method, lanes: int, constants: list[Floats]) -> Compiled:
    rows = itertools.count(method.row_count)
    facts = tuple(
        Fact(bool((c >= 0).all()), bool(np.isfinite(c).all()), next(rows) if len(c) > 1 else None)
        for c in constants
    )
    with COMPILING:
        return _compile(method, lanes, facts)


def obstacle(job: Job) -> str | None:
    too_large = job.starts.opening.state[: len(job.system.network.species)].max() >= LARGEST_COUNT
    return "counts must stay below 2^53" if too_large else None


def split(job: Job, runs: range, workers: int) -> Iterator[range]:
    # Lanes idle at the end of each piece, so pieces are few and large.
    pieces = workers * min(max(len(runs) // (512 * workers), 1), 8) if workers > 1 else 1
    size = min(max(-(-len(runs) // pieces), LANES), job.most_runs_at_once)
    return (runs[first : first + size] for first in range(0, len(runs), size))


class Lookout:
    """Now and then it shows a run's draw, state, conditions and time to what may raise."""

    def __init__(self, if_slow: IfSlow | None) -> None:
        self._if_slow = if_slow
        self._patience = _FIRST_CHECK
        self._checked = time.monotonic()

    def check(self, draw: int, state: Floats, held: Floats, now: float) -> None:
        if self._if_slow and time.monotonic() - self._checked > self._patience:
            began = time.monotonic()
            self._if_slow(draw, state, held, now)
            self._checked = time.monotonic()
            self._patience = min(2 * self._patience, _LONGEST_BETWEEN_CHECKS)
            self._patience = max(self._patience, _RUNNING_TO_CHECKING * (self._checked - began))


def drive(
    method: Method,
    lanes: int,
    job: Job,
    runs: Integers,
    into: Batch,
    control: Control,
    if_slow: IfSlow | None = None,
) -> None:
    """Call the kernel until the runs are done. All its state stays in ``rows`` meanwhile."""
    constants = _constants(method, job.drawn)
    advance = _kernel(method, lanes, constants)
    at, lines = Rows.of(job.system.network), job.lines(runs)
    drawn = [c[lines.draws] for c in constants if len(c) > 1]
    fresh = np.column_stack([_fresh_lanes(job, lines, at, method.first_window), *drawn])
    rows = _first_rows(job, method, fresh[lines.which[:lanes]], runs[:lanes], lanes)
    steps = _WORK_A_CALL // (lanes * method.instructions) + 1
    settings = _settings(job, len(runs), min(lanes, len(runs)), into, steps)
    times = np.append(job.instants, math.inf)
    shared = np.array([c[0] for c in constants], float)
    inputs = (rows, fresh, shared, settings, times, np.ascontiguousarray(runs), lines.which)
    slots = rows.view(np.int64)[Row.SLOT]
    counts = [*at.state[: len(job.system.network.species)], Row.NEW_CASES]
    finished = 0
    lookout = Lookout(if_slow)

    def draw_in(lane: int) -> int:
        return int(lines.draws[lines.which[slots[lane]]])

    while finished < len(runs):
        lane = advance(*inputs, into.values, *into.by_run)
        refuse_overflow(rows[counts][:, slots >= 0])
        if lane != kernel.NO_FAULT:
            with job.drawn.draws.blaming(draw_in(lane)):
                raise _fault(job.drawn.at(draw_in(lane)), method, rows[:, lane])
        control.advance(int(settings[Setting.FINISHED]) - finished)
        finished = int(settings[Setting.FINISHED])
        if finished < len(runs):
            lane = int(np.argmin(np.where(slots < 0, len(runs), slots)))
            with job.drawn.draws.blaming(draw_in(lane)):
                own = rows[:, lane]
                lookout.check(draw_in(lane), own[at.state], own[at.held], own[Row.TIME])


def _first_rows(job: Job, method: Method, fresh: Floats, runs: Integers, lanes: int) -> Floats:
    """The working array, with each of these runs in a lane. ``fresh`` has their lines."""
    own, drawn = np.split(
        fresh[np.arange(lanes) % len(runs)].T, [Rows.of(method.network).sums.start]
    )
    rows = aligned(method.row_count + len(drawn), lanes)
    rows[: len(own)], rows[method.row_count :] = own, drawn
    rows.view(np.int64)[Row.SLOT, : len(runs)] = range(len(runs))
    seeds = streams.seeded(np.uint64(job.key), runs.astype(np.uint64))
    rows.view(np.uint64)[Row.LEAPS : Row.STREAM + streams.WORDS, : len(runs)] = seeds
    return rows


def refuse_overflow(counts: Floats) -> None:
    if counts.max(initial=0) >= LARGEST_COUNT:
        raise ModelError(
            "A count has passed 2^53, beyond which it cannot be kept exactly. Use a smaller size."
        )


def _constants(method: Method, drawn: Drawn) -> list[Floats]:
    """Each has one value, or if they differ, one for each draw."""
    constants = [c for program in method.programs for c in drawn.all.constants(program)]
    arrays = (np.atleast_1d(c) + 0.0 for c in [*constants, *drawn.timings])  # -0 becomes 0
    return [c if (c != c[0]).any() else c[:1] for c in arrays]


def aligned(count: int, lanes: int) -> Floats:
    """Zeros whose rows do not straddle cache lines."""
    space = np.zeros(count * lanes + 8)
    first = -space.ctypes.data % 64 // 8
    return space[first : first + count * lanes].reshape(count, lanes)


def _fresh_lanes(job: Job, lines: Lines, at: Rows, window: float) -> Floats:
    """(line, row): what runs start from."""
    opening = lines.opening
    fresh = np.zeros((len(lines.draws), at.sums.start))
    fresh[:, [*at.state, *at.counters, *at.held]] = np.vstack(
        [opening.state, opening.counters, opening.held]
    ).T
    fresh[:, at.measures] = [BEFORE_ANY[measure.kind] for measure in job.system.spec.measures]
    fresh[:, at.opens], fresh[:, at.closes] = job.windows[lines.draws].transpose(2, 0, 1)
    clocks = [Row.TIME, Row.NEXT_TIME, Row.PEAK_AT, Row.GONE_AT, Row.WINDOW_OPENS, at.measured_to]
    fresh[:, clocks] = job.start
    fresh[:, [Row.NEXT_OUTPUT, Row.TARGET, Row.WINDOW]] = job.instants[0], math.inf, window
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


def _fault(system: System, method: Method, lane: Floats) -> ModelError:
    """Repeat the lane's step in Python, whose checks can name what went wrong."""
    at = Rows.of(system.network)
    state = lane[at.state]
    try:
        fire_events(system, state, lane[Row.TIME], lane[at.held], whole=True)
        system.checked_propensities(state, lane[Row.NEXT_TIME])
    except ModelError as error:
        return error
    if lane[Row.STALLS] > MOST_STALLS:
        return stalling(system, state, lane[Row.TIME])
    sums = lane[at.sums]
    rates = (
        np.diff(sums, prepend=0.0)
        if np.isfinite(sums).all()
        else np.where(np.isfinite(sums), 0, math.inf)
    )
    k = int(np.argmin(rates) if rates.min() < 0 else np.argmax(rates))
    j = channel_order(system.network, method.is_paired)[k]
    return system.rate_error(j, rates[k] if rates[k] < 0 else math.inf, state, lane[Row.NEXT_TIME])


def stalling(system: System, state: Floats, now: float) -> ModelError:
    return ModelError(
        "A rate has no bound, or the two sides of a 'when' condition stay equal, near "
        f"{system.describe(state, now)}, so a run makes no headway. Write the condition with the "
        "time on one side only."
    )
