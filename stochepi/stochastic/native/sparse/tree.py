"""A sum tree, from which a leaf is picked in proportion to its value.

A node keeps its children's values, and the sum of those before each, as two vectors. Picking takes
one comparison of vectors at each level. When a child changes, the sums are made again from the
other children, so rounding never accumulates.
"""

import itertools
from dataclasses import dataclass

from llvmlite import ir

from ....algebra.llvm.memory import Memory
from ....algebra.llvm.value import Value

_SHIFT = 4
CHILDREN = 2**_SHIFT


@dataclass(frozen=True)
class Tree:
    """Its array has the total, and then the nodes of each level from the leaves up."""

    leaves: int

    @property
    def _nodes(self) -> list[int]:
        counts = [-(-self.leaves // CHILDREN)]
        while counts[-1] > 1:
            counts.append(-(-counts[-1] // CHILDREN))
        return counts

    @property
    def size(self) -> int:
        return CHILDREN * (1 + 2 * sum(self._nodes))

    @property
    def _firsts(self) -> list[int]:
        """The first vector of each level."""
        return list(itertools.accumulate((2 * n for n in self._nodes[:-1]), initial=1))

    def leaf(self, code: ir.IRBuilder, array: ir.Value, leaf: Value) -> Value:
        return Memory(code, array)[(leaf & -CHILDREN) + leaf + CHILDREN]

    def set(self, code: ir.IRBuilder, array: ir.Value, leaf: Value, value: Value) -> None:
        vectors = Memory(code, array, lanes=CHILDREN)
        numbers = Value(code, ir.VectorType(leaf.llvm.type, CHILDREN)(list(range(CHILDREN))))
        for first in self._firsts:
            child, leaf = (leaf & CHILDREN - 1).spread(CHILDREN), leaf >> _SHIFT
            node, is_own = leaf * 2 + first, numbers.equals(child)
            # The others are summed without waiting for the new value.
            others = through = is_own.select(0.0, vectors[node])
            for step in range(_SHIFT):
                through += through.shifted(2**step)
            spread = value.spread(CHILDREN)
            vectors[node] = is_own.select(spread, others)
            before = through.shifted(1)
            vectors[node + 1] = (numbers > child).select(before + spread, before)
            value = through.lane(CHILDREN - 1) + value
        Memory(code, array)[0] = value

    def pick(self, code: ir.IRBuilder, array: ir.Value, target: Value) -> tuple[Value, Value]:
        """The leaf in which a target below the total falls, and how far into it.

        Rounding may give one that is empty, though never one beyond the last.
        """
        vectors, cells = Memory(code, array, lanes=CHILDREN), Memory(code, array)
        node = target.constant(0, real=False)
        for first, count in zip(
            self._firsts[::-1], [self.leaves, *self._nodes][-2::-1], strict=True
        ):
            before = node * 2 + (first + 1)
            child = last_not_beyond(vectors[before], target, 1 << CHILDREN - 1)
            target -= cells[before * CHILDREN + child]
            node = (node * CHILDREN + child).intrinsic("smin", node.constant(count - 1, False).llvm)
        return node, target


def last_not_beyond(rising: Value, target: Value, last_bit: Value | int) -> Value:
    """Which lane it is, among those from the first to the one whose bit is given."""
    return (((rising > target.spread(CHILDREN)).lane_bits() >> 1) | last_bit).lowest_bit()
