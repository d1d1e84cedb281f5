"""Programs run on strings, which gives their expressions in another language."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import sympy

from .errors import ModelError
from .program import Number, Program


class Text(Number):
    """Fully bracketed arithmetic on floats. A subclass gives its language's ``forms``."""

    forms: ClassVar[dict[str, str]] = {}

    def __init__(self, text: str) -> None:
        self.text = text

    @classmethod
    def of(cls, x: Any) -> str:
        if isinstance(x, Text):
            return x.text
        if not math.isfinite(x):
            raise ModelError("An expression holds a constant that is not finite.")
        return cls.forms.get("negative", "(-{0})").format(-float(x)) if x < 0 else repr(float(x))

    @classmethod
    def spell(cls, expr: sympy.Expr, names: Mapping[str, str]) -> str:
        symbols = sorted(expr.free_symbols, key=str)
        return cls.of(
            Program([expr], symbols, hoist=False).run([cls(names[s.name]) for s in symbols], ())[0]
        )

    @classmethod
    def binary(cls, operator: str, a: Any, b: Any) -> "Text":
        form = "pow({0}, {1})" if operator == "pow" else f"({{0}} {operator} {{1}})"
        return cls(cls.forms.get(operator, form).format(cls.of(a), cls.of(b)))

    def unary(self, function: str) -> "Text":
        return type(self)(self.forms.get(function, function + "({0})").format(self.text))

    @classmethod
    def where(cls, margin: Any, a: Any, b: Any) -> "Text":
        return cls(cls.forms["where"].format(*map(cls.of, (margin, a, b))))
