"""One step of Gillespie's direct method in every lane at once, with no branch."""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...deterministic.timeline import RESOLUTION
from ...model.interval import Interval, greatest, least
from ...model.network import Network
from ...model.program import Program
from ...model.system import EVENT_CASCADE
from . import maths, streams
from .layout import Row, Rows, Setting
from .vector import REAL, WHOLE, Memory, Value


def programs_of(network: Network) -> list[Program]:
    """In the order of their constants, which the times of the 'at' events follow."""
    return [network.propensities, *network.event_programs]


def total(values: Sequence[Any]) -> Any:
    half = len(values) // 2
    return total(values[:half]) + total(values[half:]) if half else values[0]


def _any(masks: Iterable[Value]) -> Value:
    return functools.reduce(operator.or_, masks)


class Step:
    def __init__(self, network: Network, code: Any, arguments: dict[str, Any], lanes: int) -> None:
        self.network, self.lanes, self.at = network, lanes, Rows.of(network)
        self.rows = Memory(code, arguments["rows"], REAL, lanes)
        self.whole_rows = Memory(code, arguments["rows"], WHOLE, lanes)
        self._constants = Memory(code, arguments["constants"])
        self._settings = Memory(code, arguments["settings"])
        counts = [program.constant_count for program in programs_of(network)]
        *offsets, self._schedule = itertools.accumulate(counts, initial=0)
        self._offsets = dict(zip(programs_of(network), offsets, strict=True))

    def _run(self, program: Program, state: list[Value], time: Any) -> list[Any]:
        first = self._offsets[program]
        constants = [
            self._constants[first + k].spread(self.lanes) for k in range(program.constant_count)
        ]
        results = program.run([*state, time], constants)
        return [r if isinstance(r, Interval) else state[0].constant(r) for r in results]

    def _defined(self, j: int, rate: Any, state: list[Value]) -> Value:
        """0/0 is 0 where a reactant is absent."""
        rate = state[0].constant(rate)
        if not self.network.may_be_undefined[j]:
            return rate
        needs = self.network.reactants[:, j]
        lacking = _any(state[i] < float(needs[i]) for i in np.flatnonzero(needs))
        return (lacking & ~rate.equals(rate)).select(0.0, rate)

    def _rates(self, state: list[Value], time: Value) -> tuple[Value, Value]:
        """Store the running sums. Returns the total rate, and where any rate is impossible."""
        faults = []
        sums: list[Value] = []
        for j, rate in enumerate(self._run(self.network.propensities, state, time)):
            rate = self._defined(j, rate, state)
            faults += [rate < 0.0] + [
                (state[i] < float(n)) & (rate > 0.0) for i, n in self.network.may_overdraw[j]
            ]
            sums.append(sums[-1] + rate if sums else rate)
            self.rows[self.at.sums[j]] = sums[-1]
        return sums[-1], _any([*faults, ~(sums[-1] < math.inf)])

    def _barrier(self, time: Value) -> Value:
        """The next time at which events may act, which a step must not pass."""
        barrier = (self.rows[Row.CASCADE] > 0.0).select(time, math.inf)
        for k in range(sum(event.kind == "at" for event in self.network.events)):
            due = self._constants[self._schedule + k].spread(self.lanes)
            barrier = ((due > time) & (due < barrier)).select(due, barrier)
        return barrier

    def propose(self) -> tuple[Value, Value]:
        """Draw each lane's next time and channel. Returns the lanes to serve and those at fault."""
        rows, network, infection = self.rows, self.network, self.network.infection
        state, time = [rows[row] for row in self.at.state], rows[Row.TIME]
        stream = [self.whole_rows[Row.STREAM + word] for word in range(streams.WORDS)]
        hazard, pick = -maths.log_of_normal(streams.uniform(stream)), streams.uniform(stream)
        for word, value in enumerate(stream):
            self.whole_rows[Row.STREAM + word] = value
        if network.timed_expressions:
            later, target, fault = self._thin(state, time, hazard, pick)
        else:
            rate, fault = self._rates(state, time)
            later, target = time + hazard / rate.intrinsic("fabs"), pick * rate
            if network.events:
                barrier = self._barrier(time)
                later, target = (
                    (later < barrier).select(later, barrier),
                    (later < barrier).select(target, math.inf),
                )
            later = fault.select(time, later)
        if network.events:
            stuck = rows[Row.CASCADE] > float(EVENT_CASCADE)
            later, fault = stuck.select(time, later), fault | stuck
        if infection.names:
            infected = total([state[i] for i in infection.infected])
            stop = rows[Row.NEW_INFECTIONS] >= self._settings[Setting.THRESHOLD].spread(self.lanes)
            stop |= infected <= self._settings[Setting.GONE].spread(self.lanes)
            later = stop.select(math.inf, later)
            cases, peak = total([state[i] for i in infection.cases]), rows[Row.PEAK]
            rows[Row.PEAK] = (cases > peak).select(cases, peak)
            rows[Row.GONE_AT] = (infected > 0.0).select(later, rows[Row.GONE_AT])
        active = self.whole_rows[Row.SLOT] >= 0
        rows[Row.NEXT_TIME], rows[Row.TARGET] = later, active.select(target, math.inf)
        return active & (fault | (later > rows[Row.NEXT_OUTPUT])), fault

    def _thin(
        self, state: list[Value], time: Value, hazard: Value, pick: Value
    ) -> tuple[Value, Value, Value]:
        """Thinning: propose at a bound on the rate over a window, and accept in proportion.

        The window doubles when it passes with no proposal and halves when one is rejected. It also
        halves, with no move, while it may hide a negative rate or the turn of a 'when' condition.
        """
        network, window = self.network, self.rows[Row.WINDOW]
        end = least(time + window, self._barrier(time)) if network.events else time + window
        span = Interval(time, end)
        bounds = [Interval.lift(bound) for bound in self._run(network.propensities, state, span)]
        highs = [self._defined(j, bound.high, state) for j, bound in enumerate(bounds)]
        ceiling = total([(high < 0.0).select(0.0, high) for high in highs]).intrinsic("fabs") * (
            1 + 1e-12
        )
        scale, unbounded = greatest(time.intrinsic("fabs"), 1e-3), ~(ceiling < math.inf)
        doubtful = _any(time.constant(bound.low) < 0.0 for bound in bounds) & (
            window > greatest(scale, 1.0) / 1024
        )
        for event, program in zip(network.events, network.event_programs, strict=True):
            if event.kind == "when":
                condition = Interval.lift(self._run(program, state, span)[0])
                doubtful |= ~time.constant(condition.low).equals(condition.high)
        finest = window <= scale * RESOLUTION
        retry, candidate = (doubtful | unbounded) & ~finest, time + hazard / ceiling
        proposed = ~retry & (candidate < end)
        later = retry.select(time, proposed.select(candidate, end))
        rate, fault = self._rates(state, later)
        target = proposed.select(pick * ceiling, math.inf)
        shrink = retry | (proposed & (target >= rate) & ~finest)
        self.rows[Row.WINDOW] = window * shrink.select(0.5, proposed.select(1.0, 2.0))
        return later, target, fault | (unbounded & finest)

    def fire(self) -> None:
        rows, network = self.rows, self.network
        target, time = rows[Row.TARGET], rows[Row.NEXT_TIME]
        rows[Row.TIME] = time
        changes = np.vstack([network.change, network.infection.new_cases])
        places, last_use = (
            [*self.at.state, Row.NEW_INFECTIONS],
            [max(np.flatnonzero(row), default=-1) for row in changes],
        )
        values: dict[int, Value] = {}
        earlier = None
        for j, row in enumerate(self.at.sums):
            reached = target < rows[row]
            fired, earlier = reached if earlier is None else reached ^ earlier, reached
            for i in np.flatnonzero(changes[:, j]).tolist():
                value = values.pop(i) if i in values else rows[places[i]]
                values[i] = fired.select(value + changes[i, j], value)
                if last_use[i] == j:
                    rows[places[i]] = values[i]
        if network.events:
            self._fire_events(time)

    def _fire_events(self, time: Value) -> None:
        """The twin of System.fire_events. A faulty event is left for that to report."""
        rows, network = self.rows, self.network
        state, cascade = [rows[row] for row in self.at.state], rows[Row.CASCADE]
        acted, faults = [], []
        for event, program, held in zip(
            network.events, network.event_programs, self.at.held, strict=True
        ):
            condition, *values = self._run(program, state, time)
            after, wrong = list(state), []
            for (name, _), value in zip(event.assignments, values, strict=True):
                i, counted = network.index[name], name in network.species
                after[i] = state[i] + (value - state[i]).intrinsic("rint") if counted else value
                wrong += [~(value.intrinsic("fabs") < math.inf)] + [after[i] < 0.0] * counted
            due = (condition > 0.0) & ~(rows[held] > 0.0)
            faults.append(due & _any(wrong))
            acted.append(due & ~faults[-1])
            rows[held] = faults[-1].select(0.0, condition)
            if seeded := [
                after[i] - state[i] for i in network.infection.cases if after[i] is not state[i]
            ]:
                rows[Row.NEW_INFECTIONS] += acted[-1].select(greatest(total(seeded), 0.0), 0.0)
            state = [
                old if new is old else acted[-1].select(new, old)
                for new, old in zip(after, state, strict=True)
            ]
        for row, value in zip(self.at.state, state, strict=True):
            rows[row] = value
        rows[Row.CASCADE] = _any(faults).select(math.inf, _any(acted).select(cascade + 1.0, 0.0))
