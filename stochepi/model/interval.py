"""Interval arithmetic: bounds on a program over a stretch of time."""

import functools
import math
from typing import Any

from .program import Number, apply, power, where


def least(*values: Any) -> Any:
    return functools.reduce(lambda a, b: where(a - b, b, a), values)


def greatest(*values: Any) -> Any:
    return functools.reduce(lambda a, b: where(b - a, b, a), values)


class Interval(Number):
    """Bounds that hold up to rounding. They are NaN or infinite where there is no bound."""

    rank = 2

    def __init__(self, low: Any, high: Any) -> None:
        self.low, self.high = low, high

    @classmethod
    def lift(cls, x: Any) -> "Interval":
        return x if isinstance(x, Interval) else cls(x, x)

    @property
    def _ends(self) -> list[Any]:
        return [self.low] if self.low is self.high else [self.low, self.high]

    @classmethod
    def _hull(cls, values: list[Any]) -> "Interval":
        poison = sum(
            where(v * v + 1.0, 0.0, math.nan) for v in values
        )  # least and greatest drop NaN
        return cls(least(*values) + poison, greatest(*values) + poison)

    @classmethod
    def binary(cls, operator: str, a: Any, b: Any) -> "Interval":
        square = a is b
        a, b = cls.lift(a), cls.lift(b)
        if operator == "+":
            return cls(a.low + b.low, a.high + b.high)
        if operator == "-":
            return cls(a.low - b.high, a.high - b.low)
        if operator == "*":
            product = cls._hull([x * y for x in a._ends for y in b._ends])
            return cls(greatest(product.low, 0.0), product.high) if square else product
        if operator == "/":
            ratio = cls._hull([x / y for x in a._ends for y in b._ends])
            pole = least(-b.low, b.high)
            return cls(where(pole, -math.inf, ratio.low), where(pole, math.inf, ratio.high))
        # A power is monotone on either side of 0, so its extremes are at the ends or at 0.
        nearest_zero = [least(greatest(a.low, 0.0), a.high)] if len(a._ends) > 1 else []
        return cls._hull([power(x, y) for x in a._ends + nearest_zero for y in b._ends])

    def unary(self, function: str) -> "Interval":
        if function in ("sin", "cos"):
            middle, radius = (self.low + self.high) * 0.5, (self.high - self.low) * 0.5
            centre = apply(function, middle)
            slope = apply("sqrt", greatest(1.0 - centre * centre, 0.0)) + 1e-7
            reach = radius * (slope + radius * 0.5)  # Taylor's remainder
            return Interval(greatest(centre - reach, -1.0), least(centre + reach, 1.0))
        low = self.low if function == "exp" else greatest(self.low, 0.0)
        return Interval(apply(function, low), apply(function, self.high))

    @classmethod
    def where(cls, margin: Any, a: Any, b: Any) -> "Interval":
        margin, a, b = cls.lift(margin), cls.lift(a), cls.lift(b)
        low, high = cls._hull([a.low, b.low]).low, cls._hull([a.high, b.high]).high
        unknown = where(margin.high * margin.high + 1.0, margin.high, 1.0)
        return cls(
            where(margin.low, a.low, where(unknown, low, b.low)),
            where(margin.low, a.high, where(unknown, high, b.high)),
        )
