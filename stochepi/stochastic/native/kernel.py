"""The loop that steps all lanes, and serves one when it has output to write or a run to finish."""

import math
from typing import Any

from llvmlite import ir

from ...model.network import Network
from . import streams
from .layout import ARGUMENTS, Row, Rows, Setting
from .step import Step
from .vector import POINTER, WHOLE, Loop, Memory, Value, each_lane

NO_FAULT = -1


def new_function(name: str, arguments: int) -> ir.IRBuilder:
    """A function of pointers that returns a whole number, in a module of its own."""
    function = ir.Function(ir.Module(), ir.FunctionType(WHOLE, [POINTER] * arguments), name)
    for argument in function.args:
        argument.add_attribute("noalias")
    return ir.IRBuilder(function.append_basic_block())


def build(network: Network, lanes: int) -> ir.Function:
    """The kernel. It returns the lane at fault, if any, and all its state stays in ``rows``."""
    code = new_function("advance", len(ARGUMENTS))
    arguments = dict(zip(ARGUMENTS, code.function.args, strict=True))
    step, service = Step(network, code, arguments, lanes), _Service(network, code, arguments, lanes)
    steps = Loop(service.settings[Setting.STEPS])
    needy, faulty = step.propose()
    faults = faulty.lane_bits()
    with each_lane(needy.lane_bits()) as lane:
        service.serve(lane, ((faults >> lane) & 1) > 0)
    step.fire()
    steps.repeat(steps.value - 1, steps.value > 1)
    code.ret(WHOLE(NO_FAULT))
    return code.function


class _Service:
    def __init__(
        self, network: Network, code: ir.IRBuilder, arguments: dict[str, Any], lanes: int
    ) -> None:
        self.code, self.lanes, self.at, self.species = (
            code,
            lanes,
            Rows.of(network),
            len(network.species),
        )
        self.cells, self.fresh, self.times, self.extinction = (
            Memory(code, arguments[name]) for name in ("rows", "fresh", "times", "extinction")
        )
        self.whole_cells, self.settings, self.runs, self.values, self.peak = (
            Memory(code, arguments[name], WHOLE)
            for name in ("rows", "settings", "runs", "values", "peak")
        )

    def serve(self, lane: Value, faulty: Value) -> None:
        cells, whole, count = self.cells, self.whole_cells, self.settings[Setting.TIMES]

        def at(row: int) -> Value:
            return lane + row * self.lanes

        slot, later = whole[at(Row.SLOT)], cells[at(Row.NEXT_TIME)]
        with (later > cells[at(Row.NEXT_OUTPUT)]).then(likely=True):
            stride, first = self.settings[Setting.STRIDE], slot * count
            outputs = Loop(whole[at(Row.WRITTEN)])
            for i, row in enumerate([*self.at.state, Row.NEW_INFECTIONS]):
                is_count = i < self.species or row == Row.NEW_INFECTIONS
                self.values[stride * i + first + outputs.value] = (
                    cells[at(row)].to_whole() if is_count else whole[at(row)]
                )
            written = outputs.value + 1
            following = self.times[written]  # the times end with inf
            outputs.repeat(written, later > following)
            whole[at(Row.WRITTEN)], cells[at(Row.NEXT_OUTPUT)] = written, following
        finished = whole[at(Row.WRITTEN)] >= count
        with (faulty & ~finished).then(likely=False):
            self.code.ret(lane.llvm)
        with finished.then(likely=False):
            gone_at = cells[at(Row.GONE_AT)]
            self.peak[slot] = cells[at(Row.PEAK)].to_whole()
            self.extinction[slot] = (gone_at > self.times[count - 1]).select(math.inf, gone_at)
            self._next_run(lane)

    def _next_run(self, lane: Value) -> None:
        settings = self.settings
        settings[Setting.FINISHED] += 1
        with (settings[Setting.FINISHED] >= settings[Setting.RUNS]).then(likely=False):
            self.code.ret(WHOLE(NO_FAULT))
        rows = Loop(lane.constant(0, real=False))
        self.cells[rows.value * self.lanes + lane] = self.fresh[rows.value]
        rows.repeat(rows.value + 1, rows.value + 1 < self.at.sums.start)
        slot = settings[Setting.STARTED]
        with (slot < settings[Setting.RUNS]).then():
            settings[Setting.STARTED] = slot + 1
            self.whole_cells[lane + Row.SLOT * self.lanes] = slot
            for word, value in enumerate(streams.seeded(settings[Setting.KEY], self.runs[slot])):
                self.whole_cells[lane + (Row.STREAM + word) * self.lanes] = value
