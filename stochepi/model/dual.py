"""Dual numbers: exact first derivatives of a program, with no symbolic work."""

from typing import Any

import numpy as np

from .program import Number, apply, where


class Dual(Number):
    """A value and its partial derivatives. Absent ones are 0, so an infinite one stays alone."""

    def __init__(self, value: Any, slopes: dict[int, Any]) -> None:
        self.value, self.slopes = value, slopes

    @classmethod
    def lift(cls, x: Any) -> "Dual":
        return x if isinstance(x, Dual) else cls(x, {})

    @classmethod
    def binary(cls, operator: str, a: Any, b: Any) -> "Dual":
        a, b = cls.lift(a), cls.lift(b)
        x, y = a.value, b.value
        if operator == "+":
            value, by_a, by_b = x + y, 1.0, 1.0
        elif operator == "-":
            value, by_a, by_b = x - y, 1.0, -1.0
        elif operator == "*":
            value, by_a, by_b = x * y, y, x
        elif operator == "/":
            value = np.divide(x, y)
            by_a, by_b = np.divide(1.0, y), -value / y
        else:
            value = np.power(x, y)
            by_a = where(abs(y), y * np.power(x, y - 1), 0.0)
            by_b = where(abs(value), value * np.log(x), 0.0) if b.slopes else 0.0
        slopes = {index: slope * by_a for index, slope in a.slopes.items()}
        for index, slope in b.slopes.items():
            slopes[index] = slopes.get(index, 0.0) + slope * by_b
        return cls(value, slopes)

    def unary(self, function: str) -> "Dual":
        x = self.value
        value = apply(function, x)
        if function in ("sin", "cos"):
            factor = np.cos(x) if function == "sin" else -np.sin(x)
        else:
            factor = {"exp": value, "log": 1 / x, "sqrt": 0.5 / value}[function]
        return Dual(value, {index: slope * factor for index, slope in self.slopes.items()})

    @classmethod
    def where(cls, margin: Any, a: Any, b: Any) -> "Dual":
        margin, a, b = cls.lift(margin), cls.lift(a), cls.lift(b)
        # On the switch itself, take the side that growing counts lead to.
        side = np.where(margin.value == 0, sum(margin.slopes.values()), margin.value)[()]
        slopes = {
            i: where(side, a.slopes.get(i, 0.0), b.slopes.get(i, 0.0)) for i in a.slopes | b.slopes
        }
        return cls(where(margin.value, a.value, b.value), slopes)
