"""Events in every lane at once: the twin of model/events.py.

A step never passes the time of an 'at' event, and events are looked at after every step. When one
has fired, the next step has no length, so that any which it sets off fire at the same time.
"""

import math

from ...algebra.interval import greatest
from ...algebra.sums import total
from ...language.statements import Event
from ...model.events import EVENT_CASCADE
from ...model.network import Network
from .lanes import Lanes, any_of
from .layout import Row
from .llvm.value import Value


def barrier(lanes: Lanes, time: Value) -> Value:
    """The next time at which events may act, which a step must not pass."""
    soonest = (lanes.rows[Row.CASCADE] > 0.0).select(time, math.inf)
    for k in range(sum(event.kind == "at" for event in lanes.network.events)):
        due = lanes.event_time(k)
        soonest = ((due > time) & (due < soonest)).select(due, soonest)
    return soonest


def in_endless_cascade(lanes: Lanes) -> Value:
    """A faulty event counts as one too, and is left for Python to report."""
    return lanes.rows[Row.CASCADE] > float(EVENT_CASCADE)


def apply_events(lanes: Lanes, time: Value) -> None:
    """Fire, in their order, those whose conditions have just turned true."""
    rows, network = lanes.rows, lanes.network
    before = state = lanes.state()
    cascade = rows[Row.CASCADE]
    fired = []
    faulty = []
    for event, program, held in zip(
        network.events, network.event_programs, lanes.at.held, strict=True
    ):
        condition = lanes.run(program, before, time)[0]
        after, impossible = _assigned(network, event, state, lanes.run(program, state, time)[1:])
        due = (condition > 0.0) & ~(rows[held] > 0.0)
        fault = due & any_of(impossible)
        fires = due & ~fault
        seeded = [after[i] - state[i] for i in network.infection.cases if after[i] is not state[i]]
        if seeded:
            rows[Row.NEW_CASES] += fires.select(greatest(total(seeded), 0.0), 0.0)
        state = [
            old if new is old else fires.select(new, old)
            for new, old in zip(after, state, strict=True)
        ]
        rows[held] = fault.select(0.0, due.select(lanes.run(program, state, time)[0], condition))
        fired.append(fires)
        faulty.append(fault)
    for row, value in zip(lanes.at.state, state, strict=True):
        rows[row] = value
    rows[Row.CASCADE] = any_of(faulty).select(math.inf, any_of(fired).select(cascade + 1.0, 0.0))


def _assigned(
    network: Network, event: Event, state: list[Value], values: list[Value]
) -> tuple[list[Value], list[Value]]:
    """The state after an event, and the lanes in which each of its results is impossible."""
    after = list(state)
    impossible = []
    for (name, _), value in zip(event.assignments, values, strict=True):
        i = network.index[name]
        is_count = name in network.species
        after[i] = state[i] + (value - state[i]).intrinsic("rint") if is_count else value
        impossible.append(~(value.intrinsic("fabs") < math.inf))
        if is_count:
            impossible.append(after[i] < 0.0)
    return after, impossible
