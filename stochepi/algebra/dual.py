"""Dual numbers: exact first derivatives of a program, with no symbolic work.

Each value carries its partial derivatives, and each operation applies the chain rule:
d f(a, b) = f_a da + f_b db.
"""

from typing import Any

import numpy as np

from .number import Number, Operand, apply, where
from .table import Table


class Dual(Number):
    """A value and its partial derivatives. Absent ones are 0, so an infinite one stays alone."""

    def __init__(self, value: Any, slopes: dict[int, Any]) -> None:
        self.value = value
        self.slopes = slopes

    @classmethod
    def lift(cls, x: Operand) -> "Dual":
        return x if isinstance(x, Dual) else cls(x, {})

    @classmethod
    def binary(cls, operator: str, a: Operand, b: Operand) -> "Dual":
        """The chain rule, from the result's slopes by each operand."""
        a = cls.lift(a)
        b = cls.lift(b)
        x, y = a.value, b.value
        if operator == "+":
            value = x + y
            by_a = 1.0
            by_b = 1.0
        elif operator == "-":
            value = x - y
            by_a = 1.0
            by_b = -1.0
        elif operator == "*":
            value = x * y
            by_a = y
            by_b = x
        elif operator == "/":
            value = np.divide(x, y)
            by_a = np.divide(1.0, y)
            by_b = -value / y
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
        elif function == "floor":
            return Dual(value, {})
        else:
            factor = {"exp": value, "log": 1 / x, "sqrt": 0.5 / value}[function]
        return Dual(value, {index: slope * factor for index, slope in self.slopes.items()})

    def look_up(self, table: Table) -> "Dual":
        factor = table.slope(self.value)
        return Dual(table(self.value), {i: slope * factor for i, slope in self.slopes.items()})

    @classmethod
    def where(cls, margin: Operand, a: Operand, b: Operand) -> "Dual":
        margin = cls.lift(margin)
        a = cls.lift(a)
        b = cls.lift(b)
        # On the switch itself, take the side that growing counts lead to.
        side = np.where(margin.value == 0, sum(margin.slopes.values()), margin.value)[()]
        slopes = {
            i: where(side, a.slopes.get(i, 0.0), b.slopes.get(i, 0.0)) for i in a.slopes | b.slopes
        }
        return cls(where(margin.value, a.value, b.value), slopes)
