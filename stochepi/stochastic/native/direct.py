"""One step of Gillespie's direct method in every lane at once, with no branch.

In a state with the propensities a_1 ... a_m, whose total is a, draw two uniform numbers:

    the wait       -log(u1) / a
    the channel    the first j with a_1 + ... + a_j > u2 a

(Gillespie 1977, J. Phys. Chem. 81, 2340-2361). stochastic/trace.py has the same in plain Python.

Where we depart from him: the two draws are made a step ahead, and every channel's change is applied
under a mask, so that eight runs can share one stream of instructions. A wait that would pass a
scheduled event is cut short there, and nothing fires; since waits have no memory, that is exact.
Rates that read the time go by thinning.py.

Paired runs must stay in step whatever only one of them stops for. So where a wait is cut short,
they keep both draws, less the part of -log(u1) that the time so far has used up. That is exact for
the same reason. They also sum the rates in an order that does not depend on the order of the lines.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...algebra.llvm import maths
from ...algebra.llvm.value import Value
from ...algebra.program import Program
from ...base.arrays import TINY
from ...model.network import Network
from .events import apply_events, barrier, in_endless_cascade
from .jumps import waits_of
from .lanes import Lanes, larger
from .layout import Row, Rows
from .record import record
from .thinning import thinned_step

_FIXED_INSTRUCTIONS = 40  # for the draws and the record


@dataclass(frozen=True)
class Direct:
    network: Network
    is_paired: bool = False
    first_window: float = 1.0

    @property
    def programs(self) -> list[Program]:
        network = self.network
        waits = waits_of(network) if self.is_paired else []
        return [network.propensities, *network.event_programs, network.measured, *waits]

    @property
    def row_count(self) -> int:
        return Rows.of(self.network).transfers.stop

    @property
    def resident(self) -> list[int]:
        return Rows.of(self.network).resident

    @property
    def instructions(self) -> int:
        network = self.network
        return network.propensities.operation_count + len(network.channels) + _FIXED_INSTRUCTIONS

    def propose(self, lanes: Lanes) -> tuple[Value, Value]:
        """Find each lane's next time and channel."""
        rows = lanes.rows
        state = lanes.state()
        time, hazard, pick = rows[Row.TIME], rows[Row.HAZARD], rows[Row.PICK]
        step = thinned_step if self.network.timed_expressions else _steady_step
        later, target, used, faulty = step(lanes, state, time, hazard, pick)
        if self.network.events:
            faulty |= in_endless_cascade(lanes)
        rows[Row.NEXT_TIME] = later
        rows[Row.TARGET] = target
        stopped = record(lanes, state, time, later)
        if self.is_paired and not self.network.autonomous:
            is_spent = (target < math.inf) | ~(pick < math.inf)  # the first step has no draws yet
            with lanes.drawing(is_spent):
                _draw(lanes)
            rows[Row.HAZARD] = is_spent.select(rows[Row.HAZARD], larger(hazard - used, TINY))
            rows[Row.PICK] = is_spent.select(rows[Row.PICK], pick)
        else:
            _draw(lanes)
        return stopped, faulty

    def fire(self, lanes: Lanes) -> None:
        """Move to the next time, and apply the chosen channel and then any events."""
        time = lanes.rows[Row.NEXT_TIME]
        lanes.rows[Row.TIME] = time
        fire_chosen(lanes)
        if self.network.events:
            apply_events(lanes, time)


def _draw(lanes: Lanes) -> None:
    """A step ahead, so that no step has to wait for its logarithm."""
    lanes.rows[Row.HAZARD] = -maths.log_of_normal(lanes.uniform())
    lanes.rows[Row.PICK] = lanes.uniform()


def _steady_step(
    lanes: Lanes, state: list[Value], time: Value, hazard: Value, pick: Value
) -> tuple[Value, Value, Value, Value]:
    """The next time, the target for the running sums, the hazard used, and the lanes at fault."""
    rate, faulty = lanes.sum_up(lanes.propensities(state, time), state)
    later = lanes.after(time, hazard / rate, rate)
    target = pick * rate
    if lanes.network.events:
        due = barrier(lanes, time)
        is_sooner = later < due
        later = is_sooner.select(later, due)
        target = is_sooner.select(target, math.inf)
    return later, target, rate * (later - time), faulty


def fire_chosen(lanes: Lanes) -> None:
    """Apply the first channel whose running sum passes the target, if any does."""
    rows, network = lanes.rows, lanes.network
    target = rows[Row.TARGET]
    changes = network.change_with_counters[:, lanes.order]
    places = lanes.at.outputs
    last_use = [max(np.flatnonzero(row), default=-1) for row in changes]
    counts: dict[int, Value] = {}  # each is stored only after the last channel that changes it
    passed_before = None
    for j, row in enumerate(lanes.at.sums):
        passed = target < rows[row]
        fires = passed if passed_before is None else passed ^ passed_before
        passed_before = passed
        for i in np.flatnonzero(changes[:, j]).tolist():
            count = counts[i] if i in counts else rows[places[i]]
            counts[i] = fires.select(count + changes[i, j], count)
            if last_use[i] == j:
                rows[places[i]] = counts[i]
