"""Arrays and loops in LLVM code."""

import contextlib
from collections.abc import Iterator

from llvmlite import ir

from .instructions import REAL, WHOLE, call
from .value import Value


class Memory:
    """An array of 8-byte cells, read one at a time or, given lanes, a row at a time."""

    def __init__(
        self,
        code: ir.IRBuilder,
        pointer: ir.Value,
        element: ir.Type = REAL,
        lanes: int | None = None,
    ) -> None:
        self.code = code
        self._pointer = pointer
        self.lanes = lanes
        self._type = ir.VectorType(element, lanes) if lanes else element
        self._zero = Value(code, self._type(None))

    def address(self, index: int | Value) -> ir.Value:
        offset = index.llvm if isinstance(index, Value) else WHOLE(int(index))
        return self.code.gep(self._pointer, [offset], source_etype=self._type)

    def prefetch(self, index: Value) -> None:
        """Ask for a cell that will soon be written. It need not lie within the array."""
        arguments = [self.address(index), *map(ir.IntType(32), (1, 3, 1))]
        call(self.code, "llvm.prefetch.p0", ir.VoidType(), arguments)

    def __getitem__(self, index: int | Value) -> Value:
        return Value(self.code, self.code.load(self.address(index), align=8, typ=self._type))

    def __setitem__(self, index: int | Value, value: Value | float) -> None:
        self.code.store(
            self._zero.constant(value, self._zero.is_real).llvm, self.address(index), align=8
        )


class Loop:
    """A loop that carries a value from round to round, and runs at least once."""

    def __init__(self, first: Value) -> None:
        self._code = first.code
        self.entry = first.code.block
        self._top = self._code.append_basic_block()
        self._code.branch(self._top)
        self._code.position_at_end(self._top)
        self.value = self.carry(first)

    def carry(self, first: Value) -> Value:
        """One more value, asked for before any other code in the loop. See `hand_on`."""
        carried = Value(self._code, self._code.phi(first.llvm.type))
        carried.llvm.add_incoming(first.llvm, self.entry)
        return carried

    def hand_on(self, carried: Value, value: Value) -> None:
        """What a carried value is in the next round. It must be said just before `repeat`."""
        carried.llvm.add_incoming(value.llvm, self._code.block)

    def repeat(self, value: Value, condition: Value) -> None:
        after = self._code.append_basic_block()
        self.hand_on(self.value, value)
        self._code.cbranch(condition.llvm, self._top, after)
        self._code.position_at_end(after)


@contextlib.contextmanager
def counting(first: Value, stop: Value) -> Iterator[Value]:
    """A block that runs for each whole number from one to just before another."""
    with (first < stop).then():
        loop = Loop(first)
        yield loop.value
        loop.repeat(loop.value + 1, loop.value + 1 < stop)


@contextlib.contextmanager
def each_lane(bits: Value) -> Iterator[Value]:
    """A block that runs for each lane whose bit is set."""
    with (bits > 0).then():
        loop = Loop(bits)
        yield loop.value.lowest_bit()
        rest = loop.value & (loop.value - 1)
        loop.repeat(rest, rest > 0)
