"""The slow channels, by the direct method, for half a step."""

import math

from ....algebra.llvm import maths
from ....algebra.llvm.memory import Loop
from ....algebra.llvm.value import Value
from .. import record
from ..direct import fire_chosen
from ..lanes import Lanes, any_of
from ..layout import Row
from ..measuring import measure_until
from .scratch import Scratch
from .step import Step


def run_slow(lanes: Lanes, scratch: Scratch, step: Step, wanted: Value) -> None:
    """Fire events in these lanes until ``scratch.until``, or until the step must be cut."""
    rows = lanes.rows
    with rows.when(wanted.lane_bits() > 0):
        rows[scratch.running] = wanted.select(1.0, 0.0)
        middle = step.time + rows[scratch.until] - step.length * 0.25
        events = Loop(lanes.whole(0))
        with rows.looping(events):
            has_moved = lanes.spread(events.value > 0)
            fires = _event(lanes, scratch, step, middle, has_moved)
        events.repeat(events.value + 1, fires.lane_bits() > 0)


def _event(lanes: Lanes, scratch: Scratch, step: Step, middle: Value, has_moved: Value) -> Value:
    """At most one event in each running lane. Returns the lanes that had one."""
    rows = lanes.rows
    state = lanes.state()
    elapsed = rows[scratch.elapsed]
    running = rows[scratch.running] > 0.0
    rates = lanes.propensities(state, middle)
    reasons = [step.is_too_long(lanes, state, rates), *lanes.faults(rates, state)]
    reasons += _turned_conditions(lanes, state, step.time + elapsed)
    is_cut = running & has_moved & any_of(reasons)
    rows[scratch.cut] = is_cut.select(1.0, rows[scratch.cut])
    running &= ~is_cut

    slow_rates = [
        (is_slow & (rate > 0.0)).select(rate, 0.0)
        for rate, is_slow in zip(rates, step.slow, strict=True)
    ]
    rate = lanes.store_sums(slow_rates)
    with lanes.drawing(running):
        later = elapsed - maths.log_of_normal(lanes.uniform()) / rate
        target = lanes.uniform() * rate
    fires = running & (later < rows[scratch.until])
    rows[Row.TARGET] = fires.select(target, math.inf)
    rows[scratch.elapsed] = fires.select(later, running.select(rows[scratch.until], elapsed))
    rows[scratch.running] = fires.select(1.0, 0.0)
    measure_until(lanes, fires.select(step.time + later, -math.inf))
    fire_chosen(lanes)
    if lanes.network.infection.names:
        time = step.time + later
        was_present = fires & (record.infected(lanes, state) > 0.0)
        rows[Row.GONE_AT] = was_present.select(time, rows[Row.GONE_AT])
        height = (fires & ~step.moves_cases).select(record.cases(lanes, lanes.state()), 0.0)
        record.keep_peak(lanes, height, time)
    return fires


def _turned_conditions(lanes: Lanes, state: list[Value], time: Value) -> list[Value]:
    network = lanes.network
    return [
        ~lanes.run(program, state, time)[0].equals(lanes.rows[held])
        for event, program, held in zip(
            network.events, network.event_programs, lanes.at.held, strict=True
        )
        if event.kind == "when"
    ]
