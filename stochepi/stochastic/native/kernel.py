"""The loop that steps all lanes, and serves one when it has output to write or a run to finish."""

import math

from llvmlite import ir

from ...algebra.llvm.instructions import REAL, WHOLE
from ...algebra.llvm.jit import new_function
from ...algebra.llvm.memory import Loop, Memory, each_lane
from ...algebra.llvm.registers import Registers
from ...algebra.llvm.value import Value
from ...model.network import Network
from . import streams
from .lanes import Facts, Lanes
from .layout import ARGUMENTS, Row, Rows, Setting
from .method import Method
from .record import halt

NO_FAULT = -1


def build(method: Method, lanes: int, facts: Facts) -> ir.Function:
    """The kernel. It returns the lane at fault, if any, and leaves all its state in ``rows``.

    What is built only from constants that are finite and not negative needs fewer checks.
    """
    code = new_function("advance", len(ARGUMENTS))
    network = method.network
    at = Rows.of(network)
    arguments = dict(zip(ARGUMENTS, code.function.args, strict=True))
    rows = Registers(Memory(code, arguments["rows"], REAL, lanes), method.resident)
    model = Lanes(network, method.programs, rows, arguments, facts, method.is_paired)
    drawn = range(method.row_count, method.row_count + sum(x.row is not None for x in facts))
    service = _Service(network, code, arguments, lanes, drawn)
    steps = Loop(service.settings[Setting.STEPS])
    with rows.looping(steps):
        method.fire(model)  # first, so that the first runs begin just as later ones do
        stopped, faulty = method.propose(model)
        active = service.settings[Setting.ACTIVE]
        needy = stopped | faulty | (rows[Row.NEXT_TIME] > rows[Row.NEXT_OUTPUT])
        with rows.when((needy.lane_bits() & active) > 0):
            later = halt(model, stopped, faulty)
            rows.spill([*at.outputs, Row.NEXT_TIME])
            with each_lane((later > rows[Row.NEXT_OUTPUT]).lane_bits() & active) as lane:
                service.write_outputs(lane)
            rows.reload([Row.NEXT_OUTPUT])
            finished = later > service.last_time().spread(lanes)
            with rows.when(((finished | faulty).lane_bits() & active) > 0):
                rows.spill()
                with (
                    each_lane((faulty & ~finished).lane_bits() & active) as lane,
                    (lane >= 0).then(),
                ):
                    code.ret(lane.llvm)
                with each_lane(finished.lane_bits() & active) as lane:
                    service.finish(lane)
                rows.reload()
    steps.repeat(steps.value - 1, steps.value > 1)
    rows.spill()
    code.ret(WHOLE(NO_FAULT))
    return code.function


class _Service:
    """Scalar work on one lane, through memory."""

    def __init__(
        self,
        network: Network,
        code: ir.IRBuilder,
        arguments: dict[str, ir.Argument],
        lanes: int,
        drawn: range,
    ) -> None:
        """``drawn`` has the rows of the constants that differ from draw to draw."""
        self.drawn = drawn
        self.code = code
        self.lanes = lanes
        self.at = Rows.of(network)
        self.species = len(network.species)
        self.cells, self.fresh, self.times, self.peak_time, self.extinction = (
            Memory(code, arguments[name])
            for name in ("rows", "fresh", "times", "peak_time", "extinction")
        )
        self.measures = Memory(code, arguments["measures"])
        self.whole_cells, self.settings, self.runs, self.lines, self.values, self.peak = (
            Memory(code, arguments[name], WHOLE)
            for name in ("rows", "settings", "runs", "lines", "values", "peak")
        )

    def last_time(self) -> Value:
        return self.times[self.settings[Setting.TIMES] - 1]

    def _cell(self, row: int, lane: Value) -> Value:
        return lane + row * self.lanes

    def write_outputs(self, lane: Value) -> None:
        cells, whole = self.cells, self.whole_cells
        later, stride = cells[self._cell(Row.NEXT_TIME, lane)], self.settings[Setting.STRIDE]
        first = whole[self._cell(Row.SLOT, lane)] * self.settings[Setting.TIMES]
        outputs = Loop(whole[self._cell(Row.WRITTEN, lane)])
        for i, row in enumerate(self.at.outputs):
            cell = self._cell(row, lane)
            is_count = i < self.species or row not in self.at.state
            place = stride * i + first + outputs.value
            self.values[place] = cells[cell].to_whole() if is_count else whole[cell]
            self.values.prefetch(place + 16)  # more streams than a CPU can foresee
        written = outputs.value + 1
        following = self.times[written]  # the times end with inf
        outputs.repeat(written, later > following)
        whole[self._cell(Row.WRITTEN, lane)] = written
        cells[self._cell(Row.NEXT_OUTPUT, lane)] = following

    def finish(self, lane: Value) -> None:
        """Record the lane's run, and give it the next one or leave it idle."""
        settings, slot = self.settings, self.whole_cells[self._cell(Row.SLOT, lane)]
        gone_at = self.cells[self._cell(Row.GONE_AT, lane)]
        self.peak[slot] = self.cells[self._cell(Row.PEAK, lane)].to_whole()
        self.peak_time[slot] = self.cells[self._cell(Row.PEAK_AT, lane)]
        self.extinction[slot] = (gone_at > self.last_time()).select(math.inf, gone_at)
        for m, row in enumerate(self.at.measures):
            self.measures[slot * len(self.at.measures) + m] = self.cells[self._cell(row, lane)]
        settings[Setting.FINISHED] += 1
        with (settings[Setting.FINISHED] >= settings[Setting.RUNS]).then(likely=False):
            self.code.ret(WHOLE(NO_FAULT))
        slot = settings[Setting.STARTED]
        self._refill(lane, self.lines[(slot < settings[Setting.RUNS]).select(slot, slot - 1)])
        with (slot >= settings[Setting.RUNS]).then():
            settings[Setting.ACTIVE] ^= lane.constant(1, real=False) << lane
        with (slot < settings[Setting.RUNS]).then():
            settings[Setting.STARTED] = slot + 1
            self.whole_cells[self._cell(Row.SLOT, lane)] = slot
            for word, value in enumerate(streams.seeded(settings[Setting.KEY], self.runs[slot])):
                self.whole_cells[self._cell(Row.LEAPS + word, lane)] = value

    def _refill(self, lane: Value, line: Value) -> None:
        """A line of ``fresh`` has the rows before the sums, and then the drawn constants."""
        own = range(self.at.sums.start)
        first = line * (len(own) + len(self.drawn))
        for block in filter(None, (own, self.drawn)):
            cells = Loop(lane.constant(0, real=False))
            self.cells[(cells.value + block.start) * self.lanes + lane] = self.fresh[
                first + cells.value
            ]
            cells.repeat(cells.value + 1, cells.value + 1 < len(block))
            first += len(block)
