"""One step of the hybrid method, whose cost does not grow with the population.

Chance matters most where a count is small, and that is where events are few. So from a state x:

1. Choose a length h, and part the channels into *slow* and *fast* (step.py).
2. Run the slow channels exactly for h / 2 (slow.py).
3. Leap the fast ones over h (leap.py).
4. Run the slow ones exactly for h / 2.

This is Strang's splitting (1968, SIAM J. Numer. Anal. 5, 506-517), and like the leap it gives means
and variances that are right to second order in h. Rates that read the time are read at the middle
of each part. Every change is a whole number of firings, so conservation laws hold exactly.

Two things can go wrong in a step:

- A slow event may make h far too long, as when a first case starts to shed, or may turn a 'when'
  condition. Then the step is *cut* there, and the fast channels leap afresh from x to that time.
- A leap may take more than there is, with a chance of about 1e-14 at the default length. Then
  nothing is clipped: the step is undone, and tried again at half the length.

A peak may fall inside a leap. It is drawn as that of a Brownian bridge between the two ends a and
b, which is (a + b + sqrt((b - a)^2 - 2 v log u)) / 2 for a variance v and a uniform draw u.

The model's own measures see every slow event, and a leap as one jump at its middle.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....algebra.llvm import maths
from ....algebra.llvm.memory import Loop
from ....algebra.llvm.value import Value
from ....algebra.program import Program
from ....algebra.sums import total
from ....base.arrays import TINY
from ....model.network import Network
from .. import record, streams
from ..events import apply_events, in_endless_cascade
from ..jumps import time_scale, waits_of
from ..lanes import Lanes, any_of, larger, smaller, weighted
from ..layout import LARGEST_COUNT, Row
from ..measuring import measure_until
from ..thinning import CRAWLING, MOST_STALLS
from .leap import leap
from .scratch import Scratch
from .slow import run_slow
from .step import Step, choose_step
from .turnover import Followed
from .watches import Watch

_POISSON_INSTRUCTIONS = 150


@dataclass(frozen=True)
class Hybrid:
    network: Network
    followed: Followed
    watches: tuple[Watch, ...]
    leap: float
    is_paired: bool = True
    first_window: float = 0.0  # so that a refilled lane's first step has no length

    @cached_property
    def _scratch(self) -> Scratch:
        return Scratch.of(self.network)

    @property
    def programs(self) -> list[Program]:
        watching = [program for watch in self.watches for program in watch.programs]
        network = self.network
        waits = waits_of(network)
        return [network.propensities, *network.event_programs, network.measured, *watching, *waits]

    @property
    def row_count(self) -> int:
        return self._scratch.row_count

    @property
    def resident(self) -> list[int]:
        return self._scratch.resident

    @property
    def instructions(self) -> int:
        draws = 2 * len(self.network.channels)
        return 8 * self.network.propensities.operation_count + _POISSON_INSTRUCTIONS * draws

    def propose(self, lanes: Lanes) -> tuple[Value, Value]:
        """A state holds only for an instant. Steps end at the output times."""
        rows = lanes.rows
        state = lanes.state()
        time = rows[Row.TIME]
        rates = lanes.propensities(state, time)
        for row, rate in zip(self._scratch.first_rates, rates, strict=True):
            rows[row] = rate
        _, faulty = lanes.sum_up(rates, state)
        faulty |= in_endless_cascade(lanes) | (rows[Row.STALLS] > MOST_STALLS)
        overflows = any_of(rows[row] >= float(LARGEST_COUNT) for row in self._scratch.counts)
        just_after = time + larger(time.intrinsic("fabs") * 2.0**-52, TINY)
        later = ((rows[Row.CASCADE] > 0.0) | overflows).select(time, just_after)
        rows[Row.NEXT_TIME] = later
        return record.record(lanes, state, time, later) & ~overflows, faulty | overflows

    def fire(self, lanes: Lanes) -> None:
        rows, scratch = lanes.rows, self._scratch
        kept = [*scratch.counts, Row.PEAK, Row.PEAK_AT, Row.GONE_AT]
        kept += [*lanes.at.measures, lanes.at.measured_to]
        before = {row: rows[row] for row in kept}
        step = choose_step(lanes, scratch, self.followed, self.watches, self.leap)
        _split(lanes, scratch, step)

        is_cut = rows[scratch.cut] > 0.0
        covered = is_cut.select(rows[scratch.elapsed], step.length)
        end = smaller(lanes.after(step.time, covered, 1.0 / covered), step.stop)
        end = (~is_cut & (step.length >= step.stop - step.time)).select(step.stop, end)
        measure_until(lanes, end)
        if self.network.infection.names:
            _record_leap(lanes, step, end)
        overdrawn = any_of(~(rows[row] >= 0.0) for row in scratch.counts)
        for row, value in before.items():
            rows[row] = overdrawn.select(value, rows[row])
        rows[Row.WINDOW] = overdrawn.select(step.length * 0.5, rows[Row.WINDOW])
        rows[Row.TIME] = time = overdrawn.select(step.time, end)

        has_fired = any_of(~rows[row].equals(before[row]) for row in scratch.counts)
        is_moving = has_fired | (time - step.time > time_scale(time) * CRAWLING)
        rows[Row.STALLS] = is_moving.select(0.0, rows[Row.STALLS] + 1.0)
        if self.network.events:
            apply_events(lanes, time)


def _split(lanes: Lanes, scratch: Scratch, step: Step) -> None:
    """Two slow halves. A leap follows the first, and the second too if that is cut."""
    rows = lanes.rows
    zero = step.time.constant(0.0)
    for row in (scratch.elapsed, scratch.cut, *scratch.leapt):
        rows[row] = zero
    rows[scratch.until] = step.length * 0.5
    halves = Loop(lanes.whole(0))
    with rows.looping(halves):
        was_cut = rows[scratch.cut] > 0.0
        run_slow(lanes, scratch, step, step.has_slow & ~was_cut)
        is_cut = rows[scratch.cut] > 0.0
        is_first = rows[scratch.until] < step.length
        leaping = step.has_fast & ~was_cut & (is_first | is_cut)
        with rows.when(leaping.lane_bits() > 0):
            middle = step.time + is_cut.select(rows[scratch.elapsed], step.length) * 0.5
            measure_until(lanes, leaping.select(middle, -math.inf))
            leap(lanes, scratch, step, leaping)
        rows[scratch.until] = step.length
    halves.repeat(halves.value + 1, halves.value < 1)


def _record_leap(lanes: Lanes, step: Step, end: Value) -> None:
    rows, network = lanes.rows, lanes.network
    state = lanes.state()
    is_present = record.infected(lanes, state) > 0.0
    rows[Row.GONE_AT] = is_present.select(end, rows[Row.GONE_AT])

    jumps = network.change[network.infection.cases].sum(axis=0)
    up = weighted(step.rates, np.maximum(jumps, 0) ** 2)
    down = weighted(step.rates, np.minimum(jumps, 0) ** 2)
    # About up + down near a peak, and 0 for a count that moves only one way.
    variance = (up * down).intrinsic("sqrt") * (end - step.time) * 2.0
    first = record.cases(lanes, step.state)
    last = record.cases(lanes, state)
    rise = last - first
    draw = streams.uniform_at(streams.place_for("peak", rows[Row.LEAPS]))
    spread = rise * rise - variance * maths.log_of_normal(draw) * 2.0
    top = (total([first, last, spread.intrinsic("sqrt")]) * 0.5).intrinsic("floor")
    height = step.moves_cases.select(top, -math.inf)
    record.keep_peak(lanes, height, (rise > 0.0).select(end, step.time))
