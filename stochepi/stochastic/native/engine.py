"""Driving the kernel: short calls, between which Python reports progress and takes Ctrl-C."""

import functools
import math
import threading
import time
from collections.abc import Iterator

import numpy as np

from ...model.errors import ModelError
from ...model.network import Floats, Integers, Network
from ...model.system import System
from ..engine import Batch, Job
from ..scheduling import Control
from . import kernel, streams
from .jit import Compiled
from .layout import Row, Rows, Setting
from .step import MOST_STALLS, Facts, programs_of

_LARGEST_COUNT = 2**53  # beyond which a float cannot count in ones
_COMPILING = threading.Lock()


@functools.lru_cache(maxsize=64)
def _compile(network: Network, lanes: int, facts: Facts) -> Compiled:
    return Compiled(kernel.build(network, lanes, facts))


class NativeEngine:
    name = "native"
    seconds_per_event = 5e-9
    exact_times = True

    def __init__(self, lanes: int = 8) -> None:
        self._lanes = lanes  # a power of two

    def _kernel(self, system: System) -> Compiled:
        facts = tuple((c >= 0, math.isfinite(c)) for c in _constants(system).tolist())
        with _COMPILING:
            return _compile(system.network, self._lanes, facts)

    def obstacle(self, job: Job) -> str | None:
        too_large = job.opening[0][: len(job.system.network.species)].max() >= _LARGEST_COUNT
        return "counts must stay below 2^53" if too_large else None

    def prepare(self, job: Job) -> str:
        self._kernel(job.system)
        return "direct method"

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        # Lanes idle at the end of each piece, so pieces are few and large.
        pieces = workers * min(max(len(runs) // (512 * workers), 1), 8) if workers > 1 else 1
        size = min(max(-(-len(runs) // pieces), 8), job.most_runs_at_once)
        return (runs[first : first + size] for first in range(0, len(runs), size))

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None:
        system, network = job.system, job.system.network
        advance, lanes, at = self._kernel(system), self._lanes, Rows.of(network)
        fresh = _fresh_lane(job, at)
        rows = _aligned(at.sums.stop, lanes)
        rows[: len(fresh)] = fresh[:, None]
        started = min(lanes, len(runs))
        rows.view(np.int64)[Row.SLOT, :started] = range(started)
        rows.view(np.uint64)[Row.STREAM : at.state.start, :started] = streams.seeded(
            np.uint64(job.key), runs[:started].astype(np.uint64)
        )
        settings = _settings(job, len(runs), started, into, lanes)
        arrays = (
            rows,
            fresh,
            _constants(system),
            settings,
            np.append(job.times, math.inf),
            np.ascontiguousarray(runs),
        )
        finished, patience, checked = 0, 0.5, time.monotonic()
        while finished < len(runs):
            lane = advance(*arrays, into.values, into.peak, into.peak_time, into.extinction)
            if lane != kernel.NO_FAULT:
                raise _fault(job, rows[:, lane], at)
            slots = rows.view(np.int64)[Row.SLOT]
            if (
                rows[at.state[: len(network.species)]].max(initial=0, where=slots >= 0)
                >= _LARGEST_COUNT
            ):
                raise ModelError(
                    "A count has passed 2^53, beyond which it cannot be kept exactly. Use a "
                    "smaller size."
                )
            control.advance(int(settings[Setting.FINISHED]) - finished)
            finished = int(settings[Setting.FINISHED])
            if finished < len(runs) and time.monotonic() - checked > patience:
                oldest = int(np.argmin(np.where(slots < 0, len(runs), slots)))
                job.refuse_runaway(rows[at.state, oldest], rows[Row.TIME, oldest])
                patience, checked = min(2 * patience, 10), time.monotonic()


def _constants(system: System) -> Floats:
    constants = [c for program in programs_of(system.network) for c in system.constants(program)]
    return np.array(constants + system.event_times, float) + 0.0  # which turns -0 into 0


def _aligned(count: int, lanes: int) -> Floats:
    """Zeros whose rows do not straddle cache lines."""
    space = np.zeros(count * lanes + 8)
    first = -space.ctypes.data % 64 // 8
    return space[first : first + count * lanes].reshape(count, lanes)


def _fresh_lane(job: Job, at: Rows) -> Floats:
    fresh = np.zeros(at.sums.start)
    fresh[at.state], fresh[at.held] = job.opening
    fresh[[Row.TIME, Row.NEXT_TIME, Row.PEAK_AT, Row.GONE_AT]] = job.start
    fresh[[Row.NEXT_OUTPUT, Row.TARGET, Row.WINDOW]] = job.times[0], math.inf, 1.0
    fresh[[Row.HAZARD, Row.PICK]] = 1e-300, math.inf  # a first step that does nothing but draw
    fresh.view(np.int64)[Row.SLOT] = -1
    return fresh


def _settings(job: Job, runs: int, started: int, into: Batch, lanes: int) -> Integers:
    network = job.system.network
    work = lanes * (network.propensities.source.count("\n") + len(network.channels) + 40)
    settings = np.zeros(len(Setting), np.int64)
    settings[Setting.STEPS] = 50_000_000 // work + 1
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
        system.fire_events(state, lane[Row.TIME], lane[at.held] > 0, whole=True)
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
