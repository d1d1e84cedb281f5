"""What a program needs of the numbers that it runs on.

Floats and arrays work as they are. Each other kind is a `Number`:

    Dual       derivatives                      dual.py
    Interval   bounds over a stretch of time    interval.py
    Series     limits as the infected go to 0   series.py
    Code       C++, gillespy2 and SBML text     code.py
    Value      LLVM vector code                 llvm/value.py

A program gives back the kind that it is given, which its type cannot say; hence the `Any`.
"""

from typing import Any, ClassVar

import numpy as np

from ..base.arrays import Floats


class Number:
    """A kind of number that programs can run on.

    A subclass gives ``binary`` for + - * / and pow, ``unary`` for the functions, and ``where``.
    Any operand may be a number of lower rank, or a float.
    """

    __array_ufunc__ = None  # makes numpy scalars defer to the reflected operators
    rank: ClassVar[int] = 1

    @classmethod
    def binary(cls, operator: str, a: "Operand", b: "Operand") -> Any:
        raise NotImplementedError

    def unary(self, function: str) -> Any:
        raise NotImplementedError

    @classmethod
    def where(cls, margin: "Operand", a: "Operand", b: "Operand") -> Any:
        raise NotImplementedError

    def look_up(self, table: Any) -> Any:
        """Its value in a table (table.py). Unless this is overridden, it needs the next two."""
        return table.at_row(self.search(table.keys), self)

    def search(self, keys: Floats) -> Any:
        raise NotImplementedError

    def gather(self, column: Floats) -> Any:
        raise NotImplementedError

    def __add__(self, other: "Operand") -> Any:
        return _kind(self, other).binary("+", self, other)

    def __radd__(self, other: "Operand") -> Any:
        return self.binary("+", other, self)

    def __sub__(self, other: "Operand") -> Any:
        return _kind(self, other).binary("-", self, other)

    def __rsub__(self, other: "Operand") -> Any:
        return self.binary("-", other, self)

    def __mul__(self, other: "Operand") -> Any:
        return _kind(self, other).binary("*", self, other)

    def __rmul__(self, other: "Operand") -> Any:
        return self.binary("*", other, self)

    def __truediv__(self, other: "Operand") -> Any:
        return _kind(self, other).binary("/", self, other)

    def __rtruediv__(self, other: "Operand") -> Any:
        return self.binary("/", other, self)

    def __neg__(self) -> Any:
        return self.binary("*", -1.0, self)


Operand = Number | float | Floats


def _kind(*values: Operand) -> Any:
    """The class of the operand of highest rank, or None if all are plain."""
    kinds = [type(value) for value in values if isinstance(value, Number)]
    return max(kinds, key=lambda kind: kind.rank) if kinds else None


def apply(function: str, a: Operand) -> Any:
    return a.unary(function) if isinstance(a, Number) else getattr(np, function)(a)


def divide(a: Any, b: Any) -> Any:
    """Even of two Python floats, by 0."""
    return a / b if _kind(a, b) else np.divide(a, b)


def power(a: Any, b: Any) -> Any:
    kind = _kind(a, b)
    return kind.binary("pow", a, b) if kind else np.power(a, b)


def where(margin: Any, a: Any, b: Any) -> Any:
    if isinstance(margin, float):
        return a if margin > 0 else b
    kind = _kind(margin, a, b)
    return kind.where(margin, a, b) if kind else np.where(margin > 0, a, b)
