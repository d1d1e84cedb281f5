"""What every method keeps of a run as it goes: its peak, extinction and measures, and its stop."""

import math

from ...algebra.llvm.value import Value
from ...algebra.sums import total
from .events import in_endless_cascade
from .lanes import Lanes
from .layout import Row, Setting
from .measuring import measure_until


def cases(lanes: Lanes, state: list[Value]) -> Value:
    return total([state[i] for i in lanes.network.infection.cases])


def infected(lanes: Lanes, state: list[Value]) -> Value:
    return total([state[i] for i in lanes.network.infection.infected])


def keep_peak(lanes: Lanes, height: Value, time: Value) -> None:
    rows = lanes.rows
    is_higher = height > rows[Row.PEAK]
    rows[Row.PEAK] = is_higher.select(height, rows[Row.PEAK])
    rows[Row.PEAK_AT] = is_higher.select(time, rows[Row.PEAK_AT])


def record(lanes: Lanes, state: list[Value], time: Value, later: Value) -> Value:
    """Take note of a state that holds from one time to a later one. Returns the lanes to stop."""
    rows = lanes.rows
    measure_until(lanes, later)
    stopped = rows[Row.NEW_CASES] >= lanes.setting(Setting.THRESHOLD)
    if not lanes.network.infection.names:
        return stopped
    present = infected(lanes, state)
    keep_peak(lanes, cases(lanes, state), time)
    rows[Row.GONE_AT] = (present > 0.0).select(later, rows[Row.GONE_AT])
    return stopped | (present <= lanes.setting(Setting.GONE))


def halt(lanes: Lanes, stopped: Value, faulty: Value) -> Value:
    """The next time, given that a stopped run holds its state and a faulty one stays put."""
    rows, network = lanes.rows, lanes.network
    later = rows[Row.NEXT_TIME]
    if network.timed_expressions:  # the rates were read at the next time, perhaps past the end
        faulty = in_endless_cascade(lanes)
    if network.infection.names:
        is_unfinished = stopped & (infected(lanes, lanes.state()) > 0.0)
        rows[Row.GONE_AT] = is_unfinished.select(math.inf, rows[Row.GONE_AT])
    rows[Row.NEXT_TIME] = later = stopped.select(math.inf, faulty.select(rows[Row.TIME], later))
    return later
