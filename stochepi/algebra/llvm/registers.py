"""Rows of the working array that live in registers, and reach memory only when they must."""

import contextlib
from collections.abc import Iterable, Iterator

from .memory import Loop, Memory
from .value import Value


class Registers:
    """Reads and writes like the memory behind it. Rows that are not resident go straight there."""

    def __init__(self, memory: Memory, resident: Iterable[int]) -> None:
        self.memory = memory
        self._code = memory.code
        self._values = {row: memory[row] for row in resident}

    def __getitem__(self, row: int) -> Value:
        return self._values[row] if row in self._values else self.memory[row]

    def __setitem__(self, row: int, value: Value) -> None:
        (self._values if row in self._values else self.memory)[row] = value

    def spill(self, rows: Iterable[int] | None = None) -> None:
        for row in self._resident(rows):
            self.memory[row] = self._values[row]

    def reload(self, rows: Iterable[int] | None = None) -> None:
        for row in self._resident(rows):
            self._values[row] = self.memory[row]

    def _resident(self, rows: Iterable[int] | None) -> list[int]:
        return [row for row in rows or self._values if row in self._values]

    def _merge(self, value: Value, block: object) -> Value:
        merged = Value(self._code, self._code.phi(value.llvm.type))
        merged.llvm.add_incoming(value.llvm, block)
        return merged

    @contextlib.contextmanager
    def looping(self, loop: Loop) -> Iterator[None]:
        """The body of a loop that has just been opened."""
        carried = {row: loop.carry(value) for row, value in self._values.items()}
        self._values = dict(carried)
        yield
        for row, value in carried.items():
            loop.hand_on(value, self._values[row])

    @contextlib.contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        """A block that runs only if a scalar is true."""
        before = dict(self._values)
        skipped = self._code.block
        with condition.then():
            yield
            taken = self._code.block
        for row, value in list(self._values.items()):
            if value is not before[row]:
                self._values[row] = self._merge(value, taken)
                self._values[row].llvm.add_incoming(before[row].llvm, skipped)
