"""Power series with real exponents: how a rate behaves as the infected go to 0.

Run on I = eps, the rate beta S I^1.5 / (1 + I) gives beta S eps^1.5 - beta S eps^2.5 + ..., so
the leading term has both the order and the constant. A derivative would give only 0.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .number import Number, Operand
from .table import Table

_TERMS = 5
ORDER_DIGITS = 11  # to which two exponents must agree to be the same
_CANCELLED = 1e-14  # of its largest part, below which a sum is only rounding


class Series(Number):
    """The first terms of a sum of c * eps^p, as (p, c) pairs, for a small positive eps."""

    def __init__(self, terms: Iterable[tuple[float, float]]) -> None:
        parts: dict[float, list[float]] = {}
        for order, coefficient in terms:
            parts.setdefault(round(float(order), ORDER_DIGITS), []).append(float(coefficient))
        sums = ((order, sum(cs), max(map(abs, cs))) for order, cs in sorted(parts.items()))
        kept = [
            (p, c)
            for p, c, largest in sums
            if not math.isfinite(c) or abs(c) > _CANCELLED * largest
        ]
        self.terms = kept[:_TERMS]

    @classmethod
    def lift(cls, x: Any) -> "Series":
        return x if isinstance(x, Series) else cls([(0.0, x)])

    @property
    def leading(self) -> tuple[float, float]:
        return self.terms[0] if self.terms else (math.inf, 0.0)

    @classmethod
    def binary(cls, operator: str, a: Operand, b: Operand) -> "Series":
        a = cls.lift(a)
        b = cls.lift(b)
        if operator in "+-":
            return cls(a.terms + [(p, c if operator == "+" else -c) for p, c in b.terms])
        if operator == "pow":
            if all(order == 0 for order, _ in b.terms):
                return a._power(b.leading[1])
            return (b * a.unary("log")).unary("exp")
        b = b._power(-1.0) if operator == "/" else b
        if not (a.terms and b.terms):  # 0 times anything is 0, unless that is not a number
            return cls((0.0, 0.0 * c) for _, c in a.terms + b.terms)
        return cls((p + q, c * d) for p, c in a.terms for q, d in b.terms)

    def _taylor(self, coefficients: Iterable[float]) -> "Series":
        total = Series([])
        power = Series.lift(1.0)
        for coefficient in coefficients:
            total = total + coefficient * power
            power = power * self
        return total

    def _relative_rest(self) -> "Series":
        order, coefficient = self.leading
        return Series((p - order, c / coefficient) for p, c in self.terms[1:])

    def _power(self, exponent: float) -> "Series":
        order, coefficient = self.leading
        if not self.terms:
            return Series.lift(np.power(0.0, exponent))
        binomials = np.cumprod([1.0] + [(exponent - k) / (k + 1) for k in range(_TERMS - 1)])
        head = Series([(order * exponent, np.power(coefficient, exponent))])
        return head * self._relative_rest()._taylor(binomials)

    def unary(self, function: str) -> "Series":
        order, coefficient = self.leading
        if function == "sqrt":
            return self._power(0.5)
        if function == "log" and order == 0:
            return self._relative_rest()._taylor(
                [np.log(coefficient)] + [-((-1) ** k) / k for k in range(1, _TERMS)]
            )
        if function == "log" or order < 0:
            return Series.lift(0.0 if function == "exp" and coefficient < 0 else math.nan)
        x = coefficient if order == 0 else 0.0
        if function == "floor":
            return Series.lift(np.floor(self._just_beside(x)))
        sine = np.sin(x)
        cosine = np.cos(x)
        cycle = {
            "exp": [np.exp(x)],
            "sin": [sine, cosine, -sine, -cosine],
            "cos": [cosine, -sine, -cosine, sine],
        }[function]
        derivatives = [cycle[k % len(cycle)] for k in range(_TERMS)]
        return (self - x)._taylor(d / math.factorial(k) for k, d in enumerate(derivatives))

    def _just_beside(self, x: float) -> float:
        """Its limit x, moved to the side from which it is approached."""
        return float(np.nextafter(x, -math.inf)) if (self - x).leading[1] < 0 else x

    def look_up(self, table: Table) -> "Series":
        order, coefficient = self.leading
        if order < 0:
            return Series.lift(table(table.keys[-1] if coefficient > 0 else table.keys[0]))
        x = coefficient if order == 0 else 0.0
        beside = self._just_beside(x)
        return (self - x) * float(table.slope(beside)) + float(table(beside))

    @classmethod
    def where(cls, margin: Operand, a: Operand, b: Operand) -> Any:
        return a if cls.lift(margin).leading[1] > 0 else b
