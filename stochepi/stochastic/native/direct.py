"""One step of Gillespie's direct method in every lane at once, with no branch.

In a state with the propensities a_1 ... a_m, whose total is a, draw two uniform numbers:

    the wait       -log(u1) / a
    the channel    the first j with a_1 + ... + a_j > u2 a

(Gillespie 1977, J. Phys. Chem. 81, 2340-2361). stochastic/trace.py has the same in plain Python.

Where we depart from him: the two draws are made a step ahead, and every channel's change is applied
under a mask, so that eight runs can share one stream of instructions. A wait that would pass a
scheduled event is cut short there, and nothing fires; since waits have no memory, that is exact.
Rates that read the time go by thinning.py.
"""

import math

import numpy as np

from . import streams
from .events import apply_events, barrier, in_endless_cascade
from .lanes import Lanes, total
from .layout import Row, Setting
from .llvm import maths
from .llvm.value import Value
from .thinning import thinned_step


def propose(lanes: Lanes) -> tuple[Value, Value]:
    """Find each lane's next time and channel. Returns the lanes to stop and those at fault."""
    rows = lanes.rows
    state = lanes.state()
    time, hazard, pick = rows[Row.TIME], rows[Row.HAZARD], rows[Row.PICK]
    step = thinned_step if lanes.network.timed_expressions else _steady_step
    later, target, faulty = step(lanes, state, time, hazard, pick)
    if lanes.network.events:
        faulty |= in_endless_cascade(lanes)
    rows[Row.NEXT_TIME] = later
    rows[Row.TARGET] = target
    stopped = rows[Row.NEW_CASES] >= lanes.setting(Setting.THRESHOLD)
    if lanes.network.infection.names:
        stopped = _watch_infection(lanes, state, time, later, stopped)
    _draw(lanes)
    return stopped, faulty


def _steady_step(
    lanes: Lanes, state: list[Value], time: Value, hazard: Value, pick: Value
) -> tuple[Value, Value, Value]:
    """The next time, the target for the running sums, and the lanes at fault."""
    rate, faulty = lanes.rates(state, time)
    later = time + hazard / rate
    target = pick * rate
    if lanes.network.events:
        due = barrier(lanes, time)
        is_sooner = later < due
        later = is_sooner.select(later, due)
        target = is_sooner.select(target, math.inf)
    return later, target, faulty


def _watch_infection(
    lanes: Lanes, state: list[Value], time: Value, later: Value, stopped: Value
) -> Value:
    """Keep the peak and the time of extinction. Returns the lanes to stop, with those now free."""
    rows, infection = lanes.rows, lanes.network.infection
    cases = infected = total([state[i] for i in infection.infected])
    peak = rows[Row.PEAK]
    if infection.cases != sorted(infection.infected):
        cases = total([state[i] for i in infection.cases])
    stopped |= infected <= lanes.setting(Setting.GONE)
    is_higher = cases > peak
    rows[Row.PEAK] = is_higher.select(cases, peak)
    rows[Row.PEAK_AT] = is_higher.select(time, rows[Row.PEAK_AT])
    rows[Row.GONE_AT] = (infected > 0.0).select(later, rows[Row.GONE_AT])
    return stopped


def _draw(lanes: Lanes) -> None:
    """A step ahead, so that no step has to wait for its logarithm."""
    rows = lanes.rows
    stream = [rows[Row.STREAM + word].reinterpret() for word in range(streams.WORDS)]
    rows[Row.HAZARD] = -maths.log_of_normal(streams.uniform(stream))
    rows[Row.PICK] = streams.uniform(stream)
    for word, value in enumerate(stream):
        rows[Row.STREAM + word] = value.reinterpret()


def halt(lanes: Lanes, stopped: Value, faulty: Value) -> Value:
    """The next time, given that a stopped run holds its state and a faulty one stays put."""
    rows, network = lanes.rows, lanes.network
    later = rows[Row.NEXT_TIME]
    if network.timed_expressions:  # the rates were read at the next time, perhaps past the end
        faulty = in_endless_cascade(lanes)
    if network.infection.names:
        infected = total([rows[lanes.at.state[i]] for i in network.infection.infected])
        rows[Row.GONE_AT] = (stopped & (infected > 0.0)).select(math.inf, rows[Row.GONE_AT])
    rows[Row.NEXT_TIME] = later = stopped.select(math.inf, faulty.select(rows[Row.TIME], later))
    return later


def fire(lanes: Lanes) -> None:
    """Move to the next time, and apply the chosen channel and then any events."""
    rows, network = lanes.rows, lanes.network
    target, time = rows[Row.TARGET], rows[Row.NEXT_TIME]
    rows[Row.TIME] = time
    changes = np.vstack([network.change, network.infection.new_cases])
    places = [*lanes.at.state, Row.NEW_CASES]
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
    if network.events:
        apply_events(lanes, time)
