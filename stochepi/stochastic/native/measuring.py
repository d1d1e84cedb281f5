"""The model's measures in every lane, one stretch of time after another (model/measures.py)."""

import math

from ...algebra.llvm.value import Value
from ...model.measures import taken
from .lanes import Lanes, larger, smaller


def measure_until(lanes: Lanes, until: Value) -> None:
    """Take the present state as having held from the last time that this was done."""
    if not lanes.network.measures:
        return
    rows, at = lanes.rows, lanes.at
    since = rows[at.measured_to]
    counters = [rows[row] for row in at.counters]
    values = lanes.run(lanes.network.measured, [*lanes.state(), *counters], since)
    for m, (measure, value) in enumerate(zip(lanes.network.measures, values, strict=True)):
        row, window = at.measures[m], (rows[at.opens[m]], rows[at.closes[m]])
        rows[row] = taken(measure.kind, rows[row], value, (since, until), window)
    rows[at.measured_to] = larger(since, until)


def next_edge(lanes: Lanes, time: Value) -> Value:
    """The next time at which a window opens or closes, which a leap must not pass."""
    soonest = time.constant(math.inf)
    for row in [*lanes.at.opens, *lanes.at.closes]:
        edge = lanes.rows[row]
        soonest = (edge > time).select(smaller(soonest, edge), soonest)
    return soonest
