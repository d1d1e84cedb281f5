"""Programs run on strings, which gives their expressions in another language."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import sympy

from ..base.errors import ModelError
from .number import Number, Operand
from .program import Program
from .table import Table


class Code(Number):
    """Fully bracketed arithmetic on floats. A subclass gives its language's ``forms``."""

    forms: ClassVar[dict[str, str]] = {}

    def __init__(self, text: str) -> None:
        self.text = text

    @classmethod
    def of(cls, x: Any) -> str:
        if isinstance(x, Code):
            return x.text
        if not math.isfinite(x):
            raise ModelError("An expression holds a constant that is not finite.")
        return cls.forms.get("negative", "(-{0})").format(-float(x)) if x < 0 else repr(float(x))

    @classmethod
    def spell(cls, expr: sympy.Expr, names: Mapping[str, str]) -> str:
        symbols = sorted(expr.free_symbols, key=str)
        program = Program([expr], symbols, hoist=False)
        return cls.of(program.run([cls(names[symbol.name]) for symbol in symbols], ())[0])

    @classmethod
    def binary(cls, operator: str, a: Operand, b: Operand) -> "Code":
        form = "pow({0}, {1})" if operator == "pow" else f"({{0}} {operator} {{1}})"
        return cls(cls.forms.get(operator, form).format(cls.of(a), cls.of(b)))

    def unary(self, function: str) -> "Code":
        return type(self)(self.forms.get(function, function + "({0})").format(self.text))

    def look_up(self, table: Table) -> "Code":
        raise ModelError(
            f"A table, {table.kind}(...), cannot be written in this format. Write it with "
            "where(...), or keep the model as text."
        )

    @classmethod
    def where(cls, margin: Operand, a: Operand, b: Operand) -> "Code":
        return cls(cls.forms["where"].format(*map(cls.of, (margin, a, b))))
