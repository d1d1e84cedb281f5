"""Interval arithmetic: bounds on a program over a stretch of time.

Each operation gives an interval that holds its result for all values in those of its operands.
The ends may be floats, arrays or LLVM values, so every choice is made by `where`, and none by `if`.
"""

import functools
import math
from typing import Any

from .number import Number, Operand, apply, power, where
from .table import Table, pick

_SLOPE_ROUNDING = 1e-7  # sqrt(1 - x^2) near x = 1 has only half of a float's digits


def least(*values: Any) -> Any:
    return functools.reduce(lambda a, b: where(a - b, b, a), values)


def greatest(*values: Any) -> Any:
    return functools.reduce(lambda a, b: where(b - a, b, a), values)


class Interval(Number):
    """Bounds that hold up to rounding. They are NaN or infinite where there is no bound."""

    rank = 2

    def __init__(self, low: Any, high: Any) -> None:
        self.low = low
        self.high = high

    @classmethod
    def lift(cls, x: Operand) -> "Interval":
        return x if isinstance(x, Interval) else cls(x, x)

    @property
    def _ends(self) -> list[Any]:
        return [self.low] if self.low is self.high else [self.low, self.high]

    @property
    def _ends_as_divisors(self) -> list[Any]:
        """An end at 0 has the sign of the other, so that it gives the right infinity."""
        if self.low is self.high:
            return [self.low]
        low = where(self.high, self.low + 0.0, self.low)
        return [low, where(-self.low, -(0.0 - self.high), self.high)]

    @classmethod
    def _hull(cls, values: list[Any]) -> "Interval":
        # NaN if any value is, and otherwise 0: least and greatest would drop a NaN.
        poison = sum(where(v * v + 1.0, 0.0, math.nan) for v in values)
        return cls(least(*values) + poison, greatest(*values) + poison)

    @classmethod
    def binary(cls, operator: str, a: Operand, b: Operand) -> "Interval":
        square = a is b
        a = cls.lift(a)
        b = cls.lift(b)
        if operator == "+":
            return cls(a.low + b.low, a.high + b.high)
        if operator == "-":
            return cls(a.low - b.high, a.high - b.low)
        if operator == "*":
            product = cls._hull([x * y for x in a._ends for y in b._ends])
            return cls(greatest(product.low, 0.0), product.high) if square else product
        if operator == "/":
            ratio = cls._hull([x / y for x in a._ends for y in b._ends_as_divisors])
            pole = least(-b.low, b.high)
            return cls(where(pole, -math.inf, ratio.low), where(pole, math.inf, ratio.high))
        # A power is monotone on either side of 0, so its extremes are at the ends or at 0.
        nearest_zero = [least(greatest(a.low, 0.0), a.high)] if len(a._ends) > 1 else []
        return cls._hull([power(x, y) for x in a._ends + nearest_zero for y in b._ends])

    def unary(self, function: str) -> "Interval":
        if function in ("sin", "cos"):
            middle = (self.low + self.high) * 0.5
            radius = (self.high - self.low) * 0.5
            centre = apply(function, middle)
            slope = apply("sqrt", greatest(1.0 - centre * centre, 0.0)) + _SLOPE_ROUNDING
            reach = radius * (slope + radius * 0.5)  # Taylor's remainder
            return Interval(greatest(centre - reach, -1.0), least(centre + reach, 1.0))
        # The others rise throughout, from where they begin.
        begins = {"exp": None, "floor": None, "log": 0.0, "sqrt": 0.0}[function]
        low = self.low if begins is None else greatest(self.low, begins)
        return Interval(apply(function, low), apply(function, self.high))

    def look_up(self, table: Table) -> "Interval":
        """Tight if it holds at most one key, and otherwise the range of the whole table."""
        first, last = table.row(self.low), table.row(self.high)
        ends = [table.at_row(first, self.low), table.at_row(last, self.high)]
        corner = where(last - first, pick(table.values, last), ends[1])
        is_wide = last - first - 1.0
        return Interval(
            where(is_wide, float(table.values.min()), least(*ends, corner)),
            where(is_wide, float(table.values.max()), greatest(*ends, corner)),
        )

    @classmethod
    def where(cls, margin: Operand, a: Operand, b: Operand) -> "Interval":
        margin = cls.lift(margin)
        a = cls.lift(a)
        b = cls.lift(b)
        low, high = cls._hull([a.low, b.low]).low, cls._hull([a.high, b.high]).high
        # Positive if the margin may be: its upper bound, or 1 if that is NaN.
        may_hold = where(margin.high * margin.high + 1.0, margin.high, 1.0)
        return cls(
            where(margin.low, a.low, where(may_hold, low, b.low)),
            where(margin.low, a.high, where(may_hold, high, b.high)),
        )
