"""The kind of number on which a program writes LLVM code."""

from typing import Any, Self

from . import maths
from .instructions import Bits


class Value(Bits):
    """The single instructions, with the functions of model text built from them."""

    @classmethod
    def binary(cls, operator: str, a: Any, b: Any) -> Self:
        if operator != "pow":
            return super().binary(operator, a, b)
        base, exponent = cls.alike(a, b)
        are_sound = base.never_nan and exponent.never_nan
        never_nan = are_sound and base.never_negative and exponent.never_negative
        return maths.power(base, exponent).marked(base.never_negative, never_nan)

    def unary(self, function: str) -> Self:
        is_instruction = function in ("sqrt", "floor")
        result = self.intrinsic(function) if is_instruction else getattr(maths, function)(self)
        never_negative = function == "exp" or (is_instruction and self.never_negative)
        return result.marked(never_negative, never_nan=False)
