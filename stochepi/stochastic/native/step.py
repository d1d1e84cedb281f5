"""One step of Gillespie's direct method in every lane at once, with no branch."""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...deterministic.ode.timeline import RESOLUTION
from ...model.interval import Interval, greatest, least
from ...model.network import Network
from ...model.program import Program
from ...model.system import EVENT_CASCADE
from . import maths, streams
from .layout import Row, Rows, Setting
from .registers import Registers
from .vector import Memory, Value

MOST_STALLS = 1e5  # steps in a row that bounds which never settle may hold to the finest windows
Facts = tuple[tuple[bool, bool], ...]  # for each constant: it is not negative; it is finite


def programs_of(network: Network) -> list[Program]:
    """In the order of their constants, which the times of the 'at' events follow."""
    return [network.propensities, *network.event_programs]


def total(values: Sequence[Any]) -> Any:
    half = len(values) // 2
    return total(values[:half]) + total(values[half:]) if half else values[0]


def _any(masks: Iterable[Value]) -> Value:
    return functools.reduce(operator.or_, masks)


class Step:
    def __init__(
        self, network: Network, rows: Registers, arguments: dict[str, Any], facts: Facts
    ) -> None:
        self.network, self.rows, self.at, self._facts = network, rows, Rows.of(network), facts
        self.lanes = rows.memory.lanes or 1
        self._constants = Memory(rows.memory.code, arguments["constants"])
        self._settings = Memory(rows.memory.code, arguments["settings"])
        counts = [program.constant_count for program in programs_of(network)]
        *offsets, self._schedule = itertools.accumulate(counts, initial=0)
        self._offsets = dict(zip(programs_of(network), offsets, strict=True))

    def _run(self, program: Program, state: list[Value], time: Any) -> list[Any]:
        places = range(self._offsets[program], self._offsets[program] + program.constant_count)
        constants = [self._constants[k].spread(self.lanes).marked(*self._facts[k]) for k in places]
        results = program.run([*state, time], constants)
        return [r if isinstance(r, Interval) else state[0].constant(r) for r in results]

    def _defined(self, j: int, rate: Any, state: list[Value]) -> Value:
        """0/0 is 0 where a reactant is absent."""
        rate = state[0].constant(rate)
        needs = self.network.reactants[:, j]
        if rate.never_nan or not needs.any():
            return rate
        lacking = _any(state[i] < float(needs[i]) for i in np.flatnonzero(needs))
        return (lacking & ~rate.equals(rate)).select(0.0, rate)

    def _state(self) -> list[Value]:
        species = len(self.network.species)
        return [self.rows[row].marked(i < species) for i, row in enumerate(self.at.state)]

    def _rates(self, state: list[Value], time: Value) -> tuple[Value, Value]:
        """Store the running sums. Returns the total rate, and where any rate is impossible."""
        faults, signed = [], False
        sums: list[Value] = []
        for j, raw in enumerate(self._run(self.network.propensities, state, time)):
            rate, signed = self._defined(j, raw, state), signed or not raw.never_negative
            faults += [] if raw.never_negative else [rate < 0.0]
            faults += [
                (state[i] < float(n)) & (rate > 0.0) for i, n in self.network.may_overdraw[j]
            ]
            sums.append(sums[-1] + rate if sums else rate)
            self.rows[self.at.sums[j]] = sums[-1]
        rate = sums[-1].intrinsic("fabs") if signed else sums[-1]  # -0 would make the wait -inf
        return rate, _any([*faults, ~(rate < math.inf)])

    def _barrier(self, time: Value) -> Value:
        """The next time at which events may act, which a step must not pass."""
        barrier = (self.rows[Row.CASCADE] > 0.0).select(time, math.inf)
        for k in range(sum(event.kind == "at" for event in self.network.events)):
            due = self._constants[self._schedule + k].spread(self.lanes)
            barrier = ((due > time) & (due < barrier)).select(due, barrier)
        return barrier

    def propose(self) -> tuple[Value, Value]:
        """Find each lane's next time and channel. Returns the lanes to stop and those at fault."""
        rows, network, infection = self.rows, self.network, self.network.infection
        state, time, hazard, pick = self._state(), rows[Row.TIME], rows[Row.HAZARD], rows[Row.PICK]
        if network.timed_expressions:
            later, target, faulty = self._thin(state, time, hazard, pick)
        else:
            rate, faulty = self._rates(state, time)
            later, target = time + hazard / rate, pick * rate
            if network.events:
                barrier = self._barrier(time)
                sooner = later < barrier
                later, target = sooner.select(later, barrier), sooner.select(target, math.inf)
        if network.events:
            faulty |= rows[Row.CASCADE] > float(EVENT_CASCADE)
        rows[Row.NEXT_TIME], rows[Row.TARGET] = later, target
        stopped = rows[Row.NEW_INFECTIONS] >= self._settings[Setting.THRESHOLD].spread(self.lanes)
        if infection.names:
            infected, peak = total([state[i] for i in infection.infected]), rows[Row.PEAK]
            cases = (
                infected
                if infection.cases == sorted(infection.infected)
                else total([state[i] for i in infection.cases])
            )
            stopped |= infected <= self._settings[Setting.GONE].spread(self.lanes)
            higher = cases > peak
            rows[Row.PEAK] = higher.select(cases, peak)
            rows[Row.PEAK_AT] = higher.select(time, rows[Row.PEAK_AT])
            rows[Row.GONE_AT] = (infected > 0.0).select(later, rows[Row.GONE_AT])
        self._draw()
        return stopped, faulty

    def settle(self, stopped: Value, faulty: Value) -> Value:
        """The next time, given that a stopped run holds its state and a faulty one stays put."""
        rows, network = self.rows, self.network
        later = rows[Row.NEXT_TIME]
        if network.timed_expressions:  # the rates were read at the next time, perhaps past the end
            faulty = rows[Row.CASCADE] > float(EVENT_CASCADE)
        if network.infection.names:
            infected = total([rows[self.at.state[i]] for i in network.infection.infected])
            rows[Row.GONE_AT] = (stopped & (infected > 0.0)).select(math.inf, rows[Row.GONE_AT])
        rows[Row.NEXT_TIME] = later = stopped.select(math.inf, faulty.select(rows[Row.TIME], later))
        return later

    def _draw(self) -> None:
        """A step ahead, so that no step has to wait for its logarithm."""
        stream = [self.rows[Row.STREAM + word].reinterpret() for word in range(streams.WORDS)]
        self.rows[Row.HAZARD] = -maths.log_of_normal(streams.uniform(stream))
        self.rows[Row.PICK] = streams.uniform(stream)
        for word, value in enumerate(stream):
            self.rows[Row.STREAM + word] = value.reinterpret()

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
        proposed = ~retry & ~unbounded & (candidate < end)
        later = retry.select(time, proposed.select(candidate, end))
        rate, fault = self._rates(state, later)
        target = proposed.select(pick * ceiling, math.inf)
        shrink = retry | (proposed & (target >= rate) & ~finest)
        self.rows[Row.WINDOW] = window * shrink.select(0.5, proposed.select(1.0, 2.0))
        stalls = self.rows[Row.STALLS]
        moving = (window > scale * 1e-6) | (target < rate)
        self.rows[Row.STALLS] = moving.select(0.0, stalls + (doubtful | unbounded).select(1.0, 0.0))
        return later, target, fault | (stalls > MOST_STALLS)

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
        state, cascade = self._state(), rows[Row.CASCADE]
        acted, faults, before = [], [], state
        for event, program, held in zip(
            network.events, network.event_programs, self.at.held, strict=True
        ):
            condition, values = (
                self._run(program, before, time)[0],
                self._run(program, state, time)[1:],
            )
            after, wrong = list(state), []
            for (name, _), value in zip(event.assignments, values, strict=True):
                i, counted = network.index[name], name in network.species
                after[i] = state[i] + (value - state[i]).intrinsic("rint") if counted else value
                wrong += [~(value.intrinsic("fabs") < math.inf)] + [after[i] < 0.0] * counted
            due = (condition > 0.0) & ~(rows[held] > 0.0)
            faults.append(due & _any(wrong))
            acted.append(due & ~faults[-1])
            if seeded := [
                after[i] - state[i] for i in network.infection.cases if after[i] is not state[i]
            ]:
                rows[Row.NEW_INFECTIONS] += acted[-1].select(greatest(total(seeded), 0.0), 0.0)
            state = [
                old if new is old else acted[-1].select(new, old)
                for new, old in zip(after, state, strict=True)
            ]
            rows[held] = faults[-1].select(
                0.0, due.select(self._run(program, state, time)[0], condition)
            )
        for row, value in zip(self.at.state, state, strict=True):
            rows[row] = value
        rows[Row.CASCADE] = _any(faults).select(math.inf, _any(acted).select(cascade + 1.0, 0.0))
