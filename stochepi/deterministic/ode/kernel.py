"""The ODE's right-hand side as machine code, which LSODA calls with no Python in between.

A model compiles only its flows, and if it proves stiff their slopes. The rest is compiled once, and
reads tables: it keeps each count above its floor, applies the channels' changes, and keeps watch.

scipy does not say where the steps fell, but the times of its calls do. A step that is tried lies
beyond all that were accepted, so a later call accepts the last, and an earlier one rejects it.
"""

import enum
import functools
from collections.abc import Iterator

from ...algebra.dual import Dual
from ...algebra.llvm.instructions import WHOLE
from ...algebra.llvm.jit import Compiled, new_function
from ...algebra.llvm.memory import Loop, Memory, counting
from ...algebra.llvm.python import Callback, Python
from ...algebra.llvm.value import Value
from ...algebra.program import Program

CEILING = 1e150  # beyond this, a product of two counts overflows
SPECK = 1e-30  # of a species' smallest count of interest, so far below the solver's tolerance


class Row(enum.IntEnum):
    """Of the floats that Python and the kernel share."""

    FLOORS = 0  # the least that each value is read as. It is 0 until the species is born
    ALARMS = 1  # below which a value ends the stretch
    ARMED = 2  # its alarm once it is born
    LEVELS = 3  # above which it is born
    CELLS = 4
    INPUTS = 5  # the state, and then the time
    CONSTANTS = 6
    FLOWS = 7
    SLOPE = 8


class Cell(enum.IntEnum):
    ORIGIN = 0  # the time at which no time has elapsed
    EARLIEST = 1  # at which rates are read
    LATEST = 2
    MOST_STEPS = 3
    STEPS = 4  # so far, with the one that is being tried
    ALARMED_AT = 5  # the elapsed time; inf if there is no alarm
    HAS_BAD_FLOW = 6  # whether any was negative or NaN, even in a step that was rejected


class Entry(enum.IntEnum):
    """Of the table. Then come the changes, and the (species, channel) of each reactant."""

    VALUES = 0
    VARIABLES = 1
    CHANNELS = 2
    WIDTH = 3  # of a row
    CHANGES = 4  # each as its value's number, its channel's and the bits of its amount
    REACTANTS = 5
    FLOWS = 6  # the address of the model's code


@functools.lru_cache(maxsize=128)
def compiled_flows(program: Program) -> Compiled:
    """It takes the inputs, the constants and the flows."""
    code = new_function("flows", 3)
    inputs, constants, flows = (Memory(code, x, lanes=1) for x in code.function.args)
    for j, flow in enumerate(program.run(*_operands(program, inputs, constants))):
        flows[j] = flow
    code.ret(WHOLE(0))
    return Compiled(code.function, is_hot=False)


@functools.lru_cache(maxsize=128)
def compiled_slopes(program: Program) -> Compiled:
    """It takes the inputs, the constants, the floors and (channel, variable) the slopes.

    A species at its floor has none, so that it cannot be seeded by the solver's rounding.
    """
    code = new_function("slopes", 4)
    inputs, constants, floors, slopes = (Memory(code, x, lanes=1) for x in code.function.args)
    (*state, time), fixed = _operands(program, inputs, constants)
    are_present = [x > floors[i] for i, x in enumerate(state)]
    moving = [*(Dual(x, {i: 1.0}) for i, x in enumerate(state)), Dual.lift(time)]
    for j, flow in enumerate(program.run(moving, list(map(Dual.lift, fixed)))):
        for i, slope in Dual.lift(flow).slopes.items():
            slope = time.constant(slope)
            is_usable = are_present[i] & (slope.intrinsic("fabs") < float("inf"))
            slopes[j * len(state) + i] = is_usable.select(slope, 0.0)
    code.ret(WHOLE(0))
    return Compiled(code.function, is_hot=False)


def _operands(program: Program, *arrays: Memory) -> Iterator[list[Value]]:
    for array, count in zip(arrays, [program.input_count, program.constant_count], strict=True):
        yield [array[k] for k in range(count)]


@functools.cache
def right_hand_side() -> Callback:
    """Of the values and the elapsed time.

    It is bound to its rows, its table, an array for the ends of its steps, the row that it
    returns, and the exception by which it stops the solver.
    """
    python = Python("right_hand_side")
    _Slope(python).write()
    return Callback(python)


class _Slope:
    def __init__(self, python: Python) -> None:
        self.python, self.code = python, python.code
        self.table = python.array(python.bound(1), WHOLE)
        rows, width = python.array(python.bound(0)), self.table[Entry.WIDTH]
        self.row = {row: Memory(self.code, rows.address(width * int(row))) for row in Row}
        self.cells = self.row[Row.CELLS]
        self.zero = width.constant(0, real=False)

    def write(self) -> None:
        python = self.python
        values, elapsed = python.array(python.argument(0)), python.number(python.argument(1))
        self._note_the_step(elapsed)
        self._read(values, elapsed)
        rows = [self.row[x].address(0) for x in (Row.INPUTS, Row.CONSTANTS, Row.FLOWS)]
        python.call_at(self.table[Entry.FLOWS], rows)
        each_channel, flows = counting(self.zero, self.table[Entry.CHANNELS]), self.row[Row.FLOWS]
        with each_channel as j, (~(flows[j] >= 0.0)).then(likely=False):
            self._mend(j)
        self._apply_changes()
        python.give(python.bound(3))

    def _note_the_step(self, elapsed: Value) -> None:
        cells, ends = self.cells, self.python.array(self.python.bound(2))
        so_far = cells[Cell.STEPS]
        last = Loop(so_far.to_whole())
        count = last.carry(so_far)
        is_rejected = (ends[last.value] > elapsed) & (last.value > 0)
        last.hand_on(count, count - 1.0)
        last.repeat(last.value - 1, is_rejected)
        cells[Cell.STEPS] = count
        alarmed_at = cells[Cell.ALARMED_AT]
        cells[Cell.ALARMED_AT] = (alarmed_at > ends[last.value]).select(float("inf"), alarmed_at)
        with (~(elapsed <= ends[last.value])).then():
            is_enough = (cells[Cell.ALARMED_AT] < float("inf")) | (count >= cells[Cell.MOST_STEPS])
            with is_enough.then(likely=False):
                self.python.raise_(self.python.bound(4))
            ends[last.value + 1], cells[Cell.STEPS] = elapsed, count + 1.0

    def _read(self, values: Memory, elapsed: Value) -> None:
        row, cells = self.row, self.cells
        with counting(self.zero, self.table[Entry.VARIABLES]) as i:
            value, floor, level = values[i], row[Row.FLOORS][i], row[Row.LEVELS][i]
            with (floor.equals(0.0) & (value > level)).then(likely=False):
                row[Row.FLOORS][i], row[Row.ALARMS][i] = level * SPECK, row[Row.ARMED][i]
            with (~((value >= row[Row.ALARMS][i]) & (value < CEILING))).then(likely=False):
                cells[Cell.ALARMED_AT] = elapsed
            row[Row.INPUTS][i] = (value < floor).select(floor, value)
        time, earliest, latest = (
            cells[Cell.ORIGIN] + elapsed,
            cells[Cell.EARLIEST],
            cells[Cell.LATEST],
        )
        time = (time < earliest).select(earliest, (time > latest).select(latest, time))
        row[Row.INPUTS][self.table[Entry.VARIABLES]] = time

    def _mend(self, j: Value) -> None:
        """0/0 is 0 where a reactant is absent."""
        table, flows = self.table, self.row[Row.FLOWS]
        with (~flows[j].equals(flows[j])).then(), counting(self.zero, table[Entry.REACTANTS]) as k:
            pair = (table[Entry.CHANGES] * 3 + len(Entry)) + k * 2
            is_absent = table[pair + 1].equals(j) & (self.row[Row.INPUTS][table[pair]] <= 0.0)
            flows[j] = is_absent.select(0.0, flows[j])
        with (~(flows[j] >= 0.0)).then():
            self.cells[Cell.HAS_BAD_FLOW] = 1.0

    def _apply_changes(self) -> None:
        table, slope = self.table, self.row[Row.SLOPE]
        with counting(self.zero, table[Entry.VALUES]) as i:
            slope[i] = 0.0
        with counting(self.zero, table[Entry.CHANGES]) as k:
            first = k * 3 + len(Entry)
            slope[table[first]] += (
                self.row[Row.FLOWS][table[first + 1]] * table[first + 2].reinterpret()
            )
