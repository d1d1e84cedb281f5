"""LLVM code that works out the rates of a block, or their bounds, and keeps the tree up to date."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir

from ....algebra.interval import Interval
from ....algebra.llvm.instructions import WHOLE
from ....algebra.llvm.memory import Memory
from ....algebra.llvm.value import Value
from ....algebra.sums import total
from ....deterministic.ode.timeline import RESOLUTION
from ....model.counters import INFECTIONS
from ..jumps import time_scale
from ..lanes import any_of, larger, smaller
from .cells import NOT_PICKED, Cell, Status
from .forms import Form, Needs
from .tables import Tables
from .tree import Tree

_HEADROOM = 1.15  # of a leaf over its rate: less means more updates, and more means more misses


class Blocks:
    """For one run. ``rates`` has, for each block, 0 and then the running sums of its rates."""

    def __init__(self, tables: Tables, code: ir.IRBuilder, arguments: dict[str, ir.Value]) -> None:
        self.tables, self.at, self.code = tables, tables.at, code
        self.tree = Tree(len(tables.copies))
        self._tree_array = arguments["tree"]
        self.cells, self.rates, self.exact, self._constants = (
            Memory(code, arguments[name]) for name in ("cells", "rates", "exact", "constants")
        )
        self.wholes, self._copies, self._inputs = (
            Memory(code, arguments[name], WHOLE) for name in ("cells", "copies", "inputs")
        )

    @property
    def are_bounds(self) -> bool:
        """Whether ``rates`` holds bounds, and not the rates themselves."""
        reads_totals = any(np.isin(x.table, self.at.totals).any() for x in self.tables.forms)
        return reads_totals or bool(self.tables.network.timed_expressions)

    @property
    def total(self) -> Value:
        return Memory(self.code, self._tree_array)[0]

    def pick_ahead(self) -> None:
        """The block of the next proposal, which stands unless the tree changes before then."""
        target = self.cells[Cell.PICK] * self.total
        picked = self.tree.pick(self.code, self._tree_array, target)
        self.wholes[Cell.BLOCK], self.cells[Cell.INTO] = picked

    def picked(self) -> tuple[Value, Value, Value]:
        """The block, the number of its rate and how far into that. One past the last is a miss."""
        with self.wholes[Cell.BLOCK].equals(NOT_PICKED).then(likely=False):
            self.pick_ahead()
        block, target = self.wholes[Cell.BLOCK], self.cells[Cell.INTO]
        first = block * (self.tables.rate_count + 1)
        passed = [self.rates[first + k + 1] <= target for k in range(self.tables.rate_count)]
        number = total([x.to_number() for x in passed])
        return block, number, target - self.rates[first + number]

    def rate(self, block: Value, number: Value) -> Value:
        """One of the block that was picked, and then worked out if need be."""
        first = block * (self.tables.rate_count + 1) + number
        return self.exact[number] if self.are_bounds else self.rates[first + 1] - self.rates[first]

    def update(self, block: Value) -> None:
        cells, at, count = self.cells, self.at, self.tables.rate_count
        first = block * (count + 1)
        for form, copy in self._each_form(block):
            results = self._results(form, copy, self._window() if self.are_bounds else None)
            for k, running_sum in enumerate(itertools.accumulate(results[:count])):
                self.rates[first + k + 1] = running_sum
            for k, exposure in enumerate(results[count:]):
                place = block + k * len(self.tables.copies)
                cells[place + at.exposures.start] = exposure
                self.flag(~(exposure <= cells[place + at.ceilings.start]), Status.WANTS_CEILINGS)
        rate, bound = self.rates[first + count], self.tree.leaf(self.code, self._tree_array, block)
        with (~(rate <= bound) | (rate < bound * _HEADROOM**-2)).then(likely=False):
            self.tree.set(self.code, self._tree_array, block, rate * _HEADROOM)
            self.wholes[Cell.BLOCK] = NOT_PICKED
        if at.peaks:
            self._record_group(block)

    def work_out(self, block: Value) -> None:
        """Its rates and exposures as they are at this time, into ``exact``."""
        for form, copy in self._each_form(block):
            for k, result in enumerate(self._results(form, copy, None)):
                self.exact[k] = result

    def watched(self, time: Value | Interval) -> list[Any]:
        """The formulas of the measures, and then the 'when' conditions."""
        watch = self.tables.watch
        inputs = self._read(watch, self.whole(0))
        results = watch.program.run([*inputs, _in_a_lane(time)], self._own_constants(watch, 0))
        return [Interval(*map(self._scalar, (x.low, x.high))) for x in map(Interval.lift, results)]

    def whole(self, number: int) -> Value:
        return Value(self.code, WHOLE(int(number)))

    def _window(self) -> Interval:
        """It stops short of its end, where a rate may jump."""
        opens, closes = self.cells[Cell.OPENS], self.cells[Cell.CLOSES]
        return Interval(opens, larger(opens, closes - time_scale(closes) * RESOLUTION))

    def _each_form(self, block: Value) -> Iterator[tuple[Form, Value]]:
        """The code that follows each is run if the block is of that form."""
        if len(forms := self.tables.forms) == 1:
            yield forms[0], block
            return
        copy, after = self._copies[block * 2 + 1], self.code.append_basic_block()
        switch = self.code.switch(self._copies[block * 2].llvm, after)
        for number, form in enumerate(forms):
            switch.add_case(WHOLE(number), case := self.code.append_basic_block())
            self.code.position_at_end(case)
            yield form, copy
            self.code.branch(after)
        self.code.position_at_end(after)

    def _earlier(self, form: Form) -> Iterator[Form]:
        return itertools.takewhile(lambda other: other is not form, self.tables.forms)

    def _read(self, form: Form, copy: Value) -> list[Value]:
        """Cells that run on steadily from copy to copy need no table."""
        first, inputs = sum(other.table.size for other in self._earlier(form)), []
        for k, column in enumerate(form.table.T):
            if len(steps := np.unique(np.diff(column))) > 1:
                cell = self._inputs[copy * form.table.shape[1] + (first + k)]
            else:
                cell = copy * int(steps.sum()) + int(column[0])
            inputs.append(self.cells[cell].spread(1))
        return inputs

    def _own_constants(self, form: Form, copy: Value | int) -> list[Value]:
        first = sum(len(x.cells) * x.program.constant_count for x in self._earlier(form))
        own = copy * form.program.constant_count + first
        return [self._constants[own + k].spread(1) for k in range(form.program.constant_count)]

    def _scalar(self, result: Value | float) -> Value:
        return result.lane(0) if isinstance(result, Value) else self.whole(0).constant(result)

    def _results(self, form: Form, copy: Value, window: Interval | None) -> list[Value]:
        """With a window, their upper bounds."""
        counts = self._read(form, copy)
        inputs: list[Any] = [*counts, _in_a_lane(window or self.cells[Cell.TIME])]
        for k, cell in enumerate(form.table[0].tolist()):
            if window and cell in self.at.totals:
                ends = (x[self.at.totals.index(cell)] for x in (self.at.lows, self.at.highs))
                inputs[k] = _in_a_lane(Interval(*(self.cells[end] for end in ends)))
        found = form.program.run(inputs, self._own_constants(form, copy))
        results = []
        for result, needs, unsure in zip(found, form.needs, form.overdraws, strict=True):
            rate = self._scalar(Interval.lift(result).high)
            if unsure and not isinstance(result, Interval):
                self.flag(_is_lacking(counts, unsure) & (rate > 0.0), Status.FAULTY)
            mended = functools.partial(self._mended, rate, counts, needs, bool(window))
            results.append((~(rate >= 0.0)).seldom(mended, rate))
        return results

    def _mended(self, rate: Value, counts: list[Value], needs: Needs, is_bound: bool) -> Value:
        """0/0 is 0 where a reactant is absent. A shorter window may mend a bound that is NaN."""
        if needs:
            rate = (_is_lacking(counts, needs) & ~rate.equals(rate)).select(0.0, rate)
        self.flag(rate < 0.0 if is_bound else ~(rate >= 0.0), Status.FAULTY)
        return rate

    def flag(self, condition: Value, status: Status) -> None:
        """The worse status stands."""
        with condition.then(likely=False):
            self.wholes[Cell.STATUS] = self.wholes[Cell.STATUS].intrinsic(
                "smax", WHOLE(int(status))
            )

    def _record_group(self, g: Value) -> None:
        cells, at, network = self.cells, self.at, self.tables.network
        firsts = [at.state[i] for i in network.infection.cases[:: len(network.groups)]]
        counter = at.counters[network.counters.names.index(f"{INFECTIONS}_{network.groups[0]}")]
        peak, arrival = g + at.peaks.start, g + at.arrivals.start
        cells[peak] = larger(cells[peak], total([cells[g + first] for first in firsts]))
        since = (cells[g + counter] >= 1.0).select(cells[Cell.TIME], math.inf)
        cells[arrival] = smaller(cells[arrival], since)


def _is_lacking(counts: list[Value], needs: Needs) -> Value:
    return any_of(counts[k].lane(0) < float(n) for k, n in needs)


def _in_a_lane(value: Value | Interval) -> Value | Interval:
    """Programs run on vectors."""
    if isinstance(value, Interval):
        return Interval(value.low.spread(1), value.high.spread(1))
    return value.spread(1)
