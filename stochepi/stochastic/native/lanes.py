"""A model in every lane at once: its state, its programs and its rates, as LLVM values."""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from ...algebra.interval import Interval
from ...algebra.program import Program
from ...model.network import Network
from .layout import Rows, Setting
from .llvm.memory import Memory
from .llvm.registers import Registers
from .llvm.value import Value

Facts = tuple[tuple[bool, bool], ...]  # for each constant: it is not negative; it is finite


def programs_of(network: Network) -> list[Program]:
    """In the order of their constants, which the times of the 'at' events follow."""
    return [network.propensities, *network.event_programs]


def total(values: Sequence[Value]) -> Value:
    """Summed in pairs, which keeps chains of dependent instructions short."""
    half = len(values) // 2
    return total(values[:half]) + total(values[half:]) if half else values[0]


def any_of(masks: Iterable[Value]) -> Value:
    return functools.reduce(operator.or_, masks)


class Lanes:
    def __init__(
        self, network: Network, rows: Registers, arguments: dict[str, ir.Argument], facts: Facts
    ) -> None:
        self.network = network
        self.rows = rows
        self.at = Rows.of(network)
        self._count = rows.memory.lanes or 1
        self._facts = facts
        self._constants = Memory(rows.memory.code, arguments["constants"])
        self._settings = Memory(rows.memory.code, arguments["settings"])
        counts = [program.constant_count for program in programs_of(network)]
        *offsets, self._schedule = itertools.accumulate(counts, initial=0)
        self._offsets = dict(zip(programs_of(network), offsets, strict=True))

    def setting(self, which: Setting) -> Value:
        return self._settings[which].spread(self._count)

    def event_time(self, k: int) -> Value:
        """Of the k-th 'at' event."""
        return self._constants[self._schedule + k].spread(self._count)

    def state(self) -> list[Value]:
        species = len(self.network.species)
        return [self.rows[row].marked(i < species) for i, row in enumerate(self.at.state)]

    def run(self, program: Program, state: list[Value], time: Value | Interval) -> list[Any]:
        """Values at a time; over a stretch of time, Intervals for whatever reads it."""
        places = range(self._offsets[program], self._offsets[program] + program.constant_count)
        constants = [self._constants[k].spread(self._count).marked(*self._facts[k]) for k in places]
        results = program.run([*state, time], constants)
        return [r if isinstance(r, Interval) else state[0].constant(r) for r in results]

    def defined(self, j: int, rate: Value | float, state: list[Value]) -> Value:
        """A channel's rate, with 0/0 as 0 where a reactant is absent."""
        value = state[0].constant(rate)
        needs = self.network.reactants[:, j]
        if value.never_nan or not needs.any():
            return value
        lacking = any_of(state[i] < float(needs[i]) for i in np.flatnonzero(needs))
        return (lacking & ~value.equals(value)).select(0.0, value)

    def rates(self, state: list[Value], time: Value) -> tuple[Value, Value]:
        """Store the running sums. Returns the total rate, and where any rate is impossible."""
        faults = []
        sums: list[Value] = []
        may_be_negative = False
        for j, raw in enumerate(self.run(self.network.propensities, state, time)):
            rate = self.defined(j, raw, state)
            if not raw.never_negative:
                may_be_negative = True
                faults.append(rate < 0.0)
            for i, needed in self.network.may_overdraw[j]:
                faults.append((state[i] < float(needed)) & (rate > 0.0))
            sums.append(sums[-1] + rate if sums else rate)
            self.rows[self.at.sums[j]] = sums[-1]
        # A total of -0 would make the wait -inf.
        rate = sums[-1].intrinsic("fabs") if may_be_negative else sums[-1]
        return rate, any_of([*faults, ~(rate < math.inf)])
