"""LLVM values with Python's operators. Each is a scalar, or a vector with a lane for each run."""

import contextlib
import struct
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir

from ...model.program import Number
from . import maths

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
        self.type, self.constant = kind, text


def _call(code: ir.IRBuilder, name: str, result: ir.Type, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = code.module.globals.get(name) or ir.Function(code.module, signature, name)
    return code.call(function, arguments)


class Value(Number):
    """Floats, 64-bit whole numbers or truth values. Python numbers beside one take on its type."""

    def __init__(self, code: ir.IRBuilder, value: Any) -> None:
        self.code, self.llvm = code, value
        self.lanes: int | None = getattr(value.type, "count", None)
        self.is_real = getattr(value.type, "element", value.type) == REAL
        self.never_negative = self.never_nan = False  # as far as is known, barring overflow
        self.memo: dict[str, Value] = {}

    def marked(self, never_negative: bool, never_nan: bool = True) -> "Value":
        self.never_negative, self.never_nan = never_negative, never_nan
        return self

    def _shaped(self, element: ir.Type) -> ir.Type:
        return ir.VectorType(element, self.lanes) if self.lanes else element

    def _new(self, value: Any) -> "Value":
        return Value(self.code, value)

    def constant(self, number: Any, real: bool = True) -> "Value":
        """A number in every lane."""
        if isinstance(number, Value):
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

    def _apply(self, instruction: str, other: Any) -> "Value":
        return self._new(
            getattr(self.code, instruction)(self.llvm, self.constant(other, self.is_real).llvm)
        )

    @classmethod
    def binary(cls, operator: str, a: Any, b: Any) -> "Value":
        a = a if isinstance(a, Value) else b.constant(a, b.is_real)
        b = a.constant(b, a.is_real)
        sound = a.never_nan and b.never_nan
        if operator == "pow":
            return maths.power(a, b).marked(
                a.never_negative, sound and a.never_negative and b.never_negative
            )
        result = a._apply(_INSTRUCTIONS[operator][not a.is_real], b)
        return result.marked(
            operator != "-" and a.never_negative and b.never_negative, sound and operator != "/"
        )

    def unary(self, function: str) -> "Value":
        result = self.intrinsic("sqrt") if function == "sqrt" else getattr(maths, function)(self)
        return result.marked(
            function == "exp" or (function == "sqrt" and self.never_negative), False
        )

    @classmethod
    def where(cls, margin: Any, a: Any, b: Any) -> "Value":
        return (margin > 0.0).select(a, b)

    def select(self, a: Any, b: Any) -> "Value":
        real = next((v.is_real for v in (a, b) if isinstance(v, Value)), True)
        return self._new(
            self.code.select(self.llvm, self.constant(a, real).llvm, self.constant(b, real).llvm)
        )

    def seldom(self, rare: Callable[[], "Value"], usual: "Value") -> "Value":
        """Like select, but behind a branch, so that most steps need not wait for ``rare``."""
        skipped = self.code.block
        with (self.lane_bits() > 0).then(likely=False):
            mixed, taken = self.select(rare(), usual), self.code.block
        merged = self.code.phi(usual.llvm.type)
        merged.add_incoming(usual.llvm, skipped)
        merged.add_incoming(mixed.llvm, taken)
        return self._new(merged)

    def _compare(self, operator: str, other: Any) -> "Value":
        compare = self.code.fcmp_ordered if self.is_real else self.code.icmp_signed
        return self._new(compare(operator, self.llvm, self.constant(other, self.is_real).llvm))

    def __lt__(self, other: Any) -> "Value":
        return self._compare("<", other)

    def __le__(self, other: Any) -> "Value":
        return self._compare("<=", other)

    def __gt__(self, other: Any) -> "Value":
        return self._compare(">", other)

    def __ge__(self, other: Any) -> "Value":
        return self._compare(">=", other)

    def equals(self, other: Any) -> "Value":
        return self._compare("==", other)

    def __and__(self, other: Any) -> "Value":
        return self._apply("and_", other)

    def __or__(self, other: Any) -> "Value":
        return self._apply("or_", other)

    def __xor__(self, other: Any) -> "Value":
        return self._apply("xor", other)

    def __lshift__(self, other: Any) -> "Value":
        return self._apply("shl", other)

    def __rshift__(self, other: Any) -> "Value":
        return self._apply("lshr", other)

    def __invert__(self) -> "Value":
        return self._new(self.code.not_(self.llvm))

    def reinterpret(self) -> "Value":
        """The same bits as a whole number if it is a float, and as a float if it is whole."""
        return self._new(
            self.code.bitcast(self.llvm, self._shaped(WHOLE if self.is_real else REAL))
        )

    def to_whole(self) -> "Value":
        return self._new(self.code.fptosi(self.llvm, self._shaped(WHOLE)))

    def intrinsic(self, name: str, *more: Any) -> "Value":
        suffix = (f"v{self.lanes}" if self.lanes else "") + ("f64" if self.is_real else "i64")
        return self._new(
            _call(self.code, f"llvm.{name}.{suffix}", self.llvm.type, [self.llvm, *more])
        )

    def fma(self, factor: Any, term: Any) -> "Value":
        """self * factor + term, rounded once."""
        return self.intrinsic("fma", self.constant(factor).llvm, self.constant(term).llvm)

    def lane_bits(self) -> "Value":
        """A vector of truth values as the bits of one whole number."""
        return self._new(
            self.code.zext(self.code.bitcast(self.llvm, ir.IntType(self.lanes)), WHOLE)
        )

    def lowest_bit(self) -> "Value":
        return self.intrinsic("cttz", ir.IntType(1)(1))

    def spread(self, lanes: int) -> "Value":
        empty = ir.VectorType(self.llvm.type, lanes)(ir.Undefined)
        first = self.code.insert_element(empty, self.llvm, ir.IntType(32)(0))
        return self._new(
            self.code.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes)(None))
        )

    def then(self, likely: bool | None = None) -> Any:
        """A block that runs only if this scalar is true."""
        return self.code.if_then(self.llvm, likely)


class Memory:
    """An array of 8-byte cells, read one at a time or, given lanes, a row at a time."""

    def __init__(
        self, code: ir.IRBuilder, pointer: Any, element: ir.Type = REAL, lanes: int | None = None
    ) -> None:
        self.code, self._pointer, self.lanes = code, pointer, lanes
        self._type = ir.VectorType(element, lanes) if lanes else element
        self._zero = Value(code, self._type(None))

    def address(self, index: "int | Value") -> Any:
        offset = index.llvm if isinstance(index, Value) else WHOLE(index)
        return self.code.gep(self._pointer, [offset], source_etype=self._type)

    def prefetch(self, index: Value) -> None:
        """Ask for a cell that will soon be written. It need not lie within the array."""
        arguments = [self.address(index), *map(ir.IntType(32), (1, 3, 1))]
        _call(self.code, "llvm.prefetch.p0", ir.VoidType(), arguments)

    def __getitem__(self, index: "int | Value") -> Value:
        return Value(self.code, self.code.load(self.address(index), align=8, typ=self._type))

    def __setitem__(self, index: "int | Value", value: Any) -> None:
        self.code.store(
            self._zero.constant(value, self._zero.is_real).llvm, self.address(index), align=8
        )


class Loop:
    """A loop that carries one scalar and runs at least once."""

    def __init__(self, first: Value) -> None:
        self._code, self.entry = first.code, first.code.block
        self._top = self._code.append_basic_block()
        self._code.branch(self._top)
        self._code.position_at_end(self._top)
        self.value = Value(self._code, self._code.phi(first.llvm.type))
        self.value.llvm.add_incoming(first.llvm, self.entry)

    def repeat(self, value: Value, condition: Value) -> None:
        after = self._code.append_basic_block()
        self.value.llvm.add_incoming(value.llvm, self._code.block)
        self._code.cbranch(condition.llvm, self._top, after)
        self._code.position_at_end(after)


@contextlib.contextmanager
def each_lane(bits: Value) -> Iterator[Value]:
    """A block that runs for each lane whose bit is set."""
    with (bits > 0).then():
        loop = Loop(bits)
        yield loop.value.lowest_bit()
        rest = loop.value & (loop.value - 1)
        loop.repeat(rest, rest > 0)
