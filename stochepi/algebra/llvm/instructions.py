"""LLVM values with Python's operators. Each is a scalar, or a vector with a lane for each run."""

import contextlib
import struct
from collections.abc import Callable
from typing import Any, Self

from llvmlite import ir

from ..number import Number

REAL, WHOLE, POINTER = ir.DoubleType(), ir.IntType(64), ir.PointerType()
_INSTRUCTIONS = {
    "+": ("fadd", "add"),
    "-": ("fsub", "sub"),
    "*": ("fmul", "mul"),
    "/": ("fdiv", "udiv"),
}


class _Literal(ir.FormattedConstant):  # type: ignore[misc]
    """A constant as text, since llvmlite would spell out every lane of a vector."""

    def __init__(self, kind: ir.Type, text: str) -> None:
        self.type = kind
        self.constant = text


def call(code: ir.IRBuilder, name: str, result: ir.Type, arguments: list[ir.Value]) -> ir.Value:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = code.module.globals.get(name) or ir.Function(code.module, signature, name)
    return code.call(function, arguments)


class Bits(Number):
    """Floats, 64-bit whole numbers or truth values. Python numbers beside one take on its type.

    These are the operations that are one instruction each. `Value` adds the others.
    """

    def __init__(self, code: ir.IRBuilder, value: ir.Value) -> None:
        self.code = code
        self.llvm = value
        self.lanes: int | None = getattr(value.type, "count", None)
        self.is_real = getattr(value.type, "element", value.type) == REAL
        self.never_negative = self.never_nan = False  # as far as is known, barring overflow
        self.memo: dict[str, Self] = {}

    def marked(self, never_negative: bool, never_nan: bool = True) -> Self:
        self.never_negative = never_negative
        self.never_nan = never_nan
        return self

    def _shaped(self, element: ir.Type) -> ir.Type:
        return ir.VectorType(element, self.lanes) if self.lanes else element

    def _new(self, value: ir.Value) -> Self:
        return type(self)(self.code, value)

    def constant(self, number: Any, real: bool = True) -> Self:
        """A number in every lane."""
        if isinstance(number, type(self)):
            return number
        if real:
            text = f"0x{struct.unpack('<Q', struct.pack('<d', number))[0]:016X}"
        else:
            text = str((number + 2**63) % 2**64 - 2**63)
        element = REAL if real else WHOLE
        literal = _Literal(
            self._shaped(element), f"splat ({element} {text})" if self.lanes else text
        )
        return self._new(literal).marked(real and number > 0)

    def _apply(self, instruction: str, other: Self | float) -> Self:
        return self._new(
            getattr(self.code, instruction)(self.llvm, self.constant(other, self.is_real).llvm)
        )

    @classmethod
    def binary(cls, operator: str, a: Any, b: Any) -> Self:
        a, b = cls.alike(a, b)
        result = a._apply(_INSTRUCTIONS[operator][not a.is_real], b)
        never_negative = operator != "-" and a.never_negative and b.never_negative
        return result.marked(never_negative, operator != "/" and a.never_nan and b.never_nan)

    @classmethod
    def alike(cls, a: Any, b: Any) -> tuple[Self, Self]:
        """Two operands, of which one may be a Python number, as values of one type."""
        a = a if isinstance(a, Bits) else b.constant(a, b.is_real)
        return a, a.constant(b, a.is_real)

    @classmethod
    def where(cls, margin: Any, a: Any, b: Any) -> Self:
        return (margin > 0.0).select(a, b)

    def select(self, a: Self | float, b: Self | float) -> Self:
        real = next((v.is_real for v in (a, b) if isinstance(v, Bits)), True)
        return self._new(
            self.code.select(self.llvm, self.constant(a, real).llvm, self.constant(b, real).llvm)
        )

    def seldom(self, rare: Callable[[], Self], usual: Self) -> Self:
        """Like select, but behind a branch, so that ``rare`` is skipped if no lane wants it."""
        skipped = self.code.block
        with (self.lane_bits() > 0 if self.lanes else self).then(likely=False):
            mixed = self.select(rare(), usual)
            taken = self.code.block
        merged = self.code.phi(usual.llvm.type)
        merged.add_incoming(usual.llvm, skipped)
        merged.add_incoming(mixed.llvm, taken)
        return self._new(merged)

    def _compare(self, operator: str, other: Self | float) -> Self:
        compare = self.code.fcmp_ordered if self.is_real else self.code.icmp_signed
        return self._new(compare(operator, self.llvm, self.constant(other, self.is_real).llvm))

    def __lt__(self, other: Self | float) -> Self:
        return self._compare("<", other)

    def __le__(self, other: Self | float) -> Self:
        return self._compare("<=", other)

    def __gt__(self, other: Self | float) -> Self:
        return self._compare(">", other)

    def __ge__(self, other: Self | float) -> Self:
        return self._compare(">=", other)

    def equals(self, other: Self | float) -> Self:
        return self._compare("==", other)

    def __and__(self, other: Self | float) -> Self:
        if isinstance(other, bool):
            return self if other else self ^ self
        return self._apply("and_", other)

    def __or__(self, other: Self | float) -> Self:
        return self._apply("or_", other)

    def __xor__(self, other: Self | float) -> Self:
        return self._apply("xor", other)

    def __lshift__(self, other: Self | float) -> Self:
        return self._apply("shl", other)

    def __rshift__(self, other: Self | float) -> Self:
        return self._apply("lshr", other)

    def __invert__(self) -> Self:
        return self._new(self.code.not_(self.llvm))

    def reinterpret(self) -> Self:
        """The same bits as a whole number if it is a float, and as a float if it is whole."""
        return self._new(
            self.code.bitcast(self.llvm, self._shaped(WHOLE if self.is_real else REAL))
        )

    def to_whole(self) -> Self:
        return self._new(self.code.fptosi(self.llvm, self._shaped(WHOLE)))

    def intrinsic(self, name: str, *more: ir.Value) -> Self:
        suffix = (f"v{self.lanes}" if self.lanes else "") + ("f64" if self.is_real else "i64")
        return self._new(
            call(self.code, f"llvm.{name}.{suffix}", self.llvm.type, [self.llvm, *more])
        )

    def fma(self, factor: Self | float, term: Self | float) -> Self:
        """self * factor + term, rounded once."""
        return self.intrinsic("fma", self.constant(factor).llvm, self.constant(term).llvm)

    def lane_bits(self) -> Self:
        """A vector of truth values as the bits of one whole number."""
        return self._new(
            self.code.zext(self.code.bitcast(self.llvm, ir.IntType(self.lanes)), WHOLE)
        )

    def lowest_bit(self) -> Self:
        return self.intrinsic("cttz", ir.IntType(1)(1))

    def spread(self, lanes: int) -> Self:
        empty = ir.VectorType(self.llvm.type, lanes)(ir.Undefined)
        first = self.code.insert_element(empty, self.llvm, ir.IntType(32)(0))
        return self._new(
            self.code.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes)(None))
        )

    def lane(self, number: int) -> Self:
        return self._new(self.code.extract_element(self.llvm, ir.IntType(32)(number)))

    def shifted(self, places: int) -> Self:
        """Each lane takes the value of one before it, or 0."""
        lanes = self.lanes or 0
        sources = [lane - places if lane >= places else lanes for lane in range(lanes)]
        order = ir.VectorType(ir.IntType(32), lanes)(sources)
        return self._new(self.code.shuffle_vector(self.llvm, self.llvm.type(None), order))

    def to_number(self) -> Self:
        """A truth value as a whole 1 or 0."""
        return self._new(self.code.zext(self.llvm, self._shaped(WHOLE)))

    def then(self, likely: bool | None = None) -> contextlib.AbstractContextManager[None]:
        """A block that runs only if this scalar is true."""
        return self.code.if_then(self.llvm, likely)
