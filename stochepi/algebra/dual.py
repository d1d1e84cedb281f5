"""Dual numbers: exact first derivatives of a program, with no symbolic work.

Each value carries its partial derivatives, and each operation applies the chain rule:
d f(a, b) = f_a da + f_b db.
"""

from typing import Any

from .number import Number, Operand, apply, divide, power, where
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
            value = divide(x, y)
            by_a = divide(1.0, y)
            by_b = divide(-value, y) if b.slopes else 0.0
        else:
            value = power(x, y)
            by_a = _unless_zero(y, y * power(x, y - 1))
            by_b = _unless_zero(value, value * apply("log", x)) if b.slopes else 0.0
        slopes = {index: _times(slope, by_a) for index, slope in a.slopes.items()}
        for index, slope in b.slopes.items():
            term = _times(slope, by_b)
            slopes[index] = slopes[index] + term if index in slopes else term
        return cls(value, slopes)

    def unary(self, function: str) -> "Dual":
        x = self.value
        value = apply(function, x)
        if function in ("sin", "cos"):
            factor = apply("cos", x) if function == "sin" else -apply("sin", x)
        elif function == "floor":
            return Dual(value, {})
        else:
            factor = {"exp": value, "log": divide(1.0, x), "sqrt": divide(0.5, value)}[function]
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
        leaning = sum(margin.slopes.values(), 0.0)
        side = where(margin.value, 1.0, where(-margin.value, -1.0, leaning))
        slopes = {
            i: where(side, a.slopes.get(i, 0.0), b.slopes.get(i, 0.0)) for i in a.slopes | b.slopes
        }
        return cls(where(margin.value, a.value, b.value), slopes)


def _times(a: Any, b: Any) -> Any:
    """Most factors are 1, and compiled code is the shorter without them."""
    is_a_one, is_b_one = (isinstance(x, float) and x == 1 for x in (a, b))
    return b if is_a_one else a if is_b_one else a * b


def _unless_zero(factor: Any, product: Any) -> Any:
    """The product is 0 with its factor, even if the rest of it is infinite."""
    return where(factor, product, where(-factor, product, 0.0))
