"""The kind of number on which a program writes LLVM code."""

import hashlib
from typing import Any, Self

import numpy as np
from llvmlite import ir

from ...base.arrays import Floats
from . import maths
from .instructions import POINTER, REAL, WHOLE, Bits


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

    def search(self, keys: Floats) -> Self:
        """The number of the last key that is at most this, by halving with no branch."""
        first, last = float(keys[0]), float(len(keys) - 1)
        if np.array_equal(keys, first + np.arange(len(keys))) and first.is_integer():  # daily
            row = self.intrinsic("floor") - first
            return (row > 0.0).select((row < last).select(row, last), 0.0)
        depth = (len(keys) - 1).bit_length()
        padded = np.append(keys, np.full(2**depth - len(keys), np.nan))
        row = self.constant(0.0)
        for stride in 2.0 ** np.arange(depth)[::-1]:
            further = row + float(stride)
            row = (further.gather(padded) <= self).select(further, row)
        return row

    def gather(self, column: Floats) -> Self:
        """The entries that its lanes number. The column is kept in the compiled code."""
        code, data = self.code, column.tobytes()
        name = f"column.{hashlib.sha256(data).hexdigest()[:20]}"
        if name not in code.module.globals:
            kind = ir.ArrayType(ir.IntType(8), len(data))
            stored = ir.GlobalVariable(code.module, kind, name)
            stored.initializer = kind(bytearray(data))
            stored.global_constant, stored.align, stored.linkage = True, 8, "private"
        lanes = self.lanes or 1
        first = self._new(code.ptrtoint(code.module.globals[name], WHOLE)).spread(lanes)
        places = code.inttoptr((first + self.to_whole() * 8).llvm, ir.VectorType(POINTER, lanes))
        entries = (code.extract_element(places, ir.IntType(32)(lane)) for lane in range(lanes))
        result = self.llvm
        for lane, place in enumerate(entries):
            result = code.insert_element(result, code.load(place, typ=REAL), ir.IntType(32)(lane))
        is_sound = not np.isnan(column).any()
        return self._new(result).marked(bool((column >= 0).all()), is_sound)
