"""Expressions compiled to straight-line Python that runs on any kind of number.

The same program gives rates (on floats and arrays), Jacobians (on duals), limits (on series),
bounds (on intervals) and the engines' code (on LLVM vectors and C++ text). Its source holds
generated names only.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import sympy

from .errors import ModelError
from .formula import Abs, Max, Min, Where, to_text

# A division that is carried out as written, so that 50 of 1,000 compares equal to 0.05.
Quotient = sympy.Function("quotient")


class Number:
    """A kind of number that programs can run on.

    A subclass gives ``binary`` for + - * / and pow, ``unary`` for the functions, and ``where``.
    Any operand may be a number of lower rank, or a float.
    """

    __array_ufunc__ = None  # makes numpy scalars defer to the reflected operators
    rank: ClassVar[int] = 1

    @classmethod
    def binary(cls, operator: str, a: Any, b: Any) -> Any:
        raise NotImplementedError

    def unary(self, function: str) -> Any:
        raise NotImplementedError

    @classmethod
    def where(cls, margin: Any, a: Any, b: Any) -> Any:
        raise NotImplementedError

    def __add__(self, other: Any) -> Any:
        return _kind(self, other).binary("+", self, other)

    def __radd__(self, other: Any) -> Any:
        return self.binary("+", other, self)

    def __sub__(self, other: Any) -> Any:
        return _kind(self, other).binary("-", self, other)

    def __rsub__(self, other: Any) -> Any:
        return self.binary("-", other, self)

    def __mul__(self, other: Any) -> Any:
        return _kind(self, other).binary("*", self, other)

    def __rmul__(self, other: Any) -> Any:
        return self.binary("*", other, self)

    def __truediv__(self, other: Any) -> Any:
        return _kind(self, other).binary("/", self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.binary("/", other, self)

    def __neg__(self) -> Any:
        return self.binary("*", -1.0, self)


def _kind(*values: Any) -> Any:
    kinds = [type(value) for value in values if isinstance(value, Number)]
    return max(kinds, key=lambda kind: kind.rank) if kinds else None


def apply(function: str, a: Any) -> Any:
    return a.unary(function) if isinstance(a, Number) else getattr(np, function)(a)


def power(a: Any, b: Any) -> Any:
    kind = _kind(a, b)
    return kind.binary("pow", a, b) if kind else np.power(a, b)


def where(margin: Any, a: Any, b: Any) -> Any:
    if isinstance(margin, float):
        return a if margin > 0 else b
    kind = _kind(margin, a, b)
    return kind.where(margin, a, b) if kind else np.where(margin > 0, a, b)


class Program:
    """Expressions in some variables. All that does not depend on these is worked out once."""

    def __init__(
        self,
        expressions: Sequence[sympy.Expr],
        variables: Sequence[sympy.Symbol],
        hoist: bool = True,
    ) -> None:
        self._hoist = hoist
        self._variables = frozenset(variables)
        self._names: dict[sympy.Basic, str] = {v: f"x{i}" for i, v in enumerate(variables)}
        self._moves: dict[sympy.Basic, bool] = {}
        self._constants: list[sympy.Expr] = []
        self._lines: list[str] = []
        results = [self._name(expr) for expr in expressions]
        unpack = [
            f"[{', '.join(f'{letter}{i}' for i in range(len(items)))}] = {letter}"
            for letter, items in (("x", variables), ("c", self._constants))
        ]
        body = [*unpack, *self._lines, f"return [{', '.join(results)}]"]
        self.source = "def run(x, c):\n    " + "\n    ".join(body)
        scope: dict[str, Any] = {"apply": apply, "power": power, "where": where, "inf": np.inf}
        exec(self.source, scope)
        self.run = scope["run"]
        self.constant_count = len(self._constants)

    def constants(self, values: Mapping[str, float]) -> tuple[np.float64, ...]:
        """The second argument of ``run``, for these parameter values."""
        return tuple(self._evaluator(values))

    @functools.cached_property
    def _evaluator(self) -> "Evaluator":
        return Evaluator(self._constants)

    def _depends(self, expr: sympy.Basic) -> bool:
        if expr not in self._moves:
            self._moves[expr] = expr in self._variables or any(map(self._depends, expr.args))
        return self._moves[expr]

    def _name(self, expr: sympy.Expr) -> str:
        if expr not in self._names:
            if expr.is_Rational or (expr.is_Atom and not self._hoist):
                if not expr.is_extended_real:
                    raise ModelError(
                        "An expression divides by zero or takes the root of a negative number."
                    )
                return f"({float(expr)!r})"
            if self._hoist and not self._depends(expr):
                self._names[expr] = f"c{len(self._constants)}"
                self._constants.append(expr)
            else:
                self._names[expr] = self._build(expr)
        return self._names[expr]

    def _line(self, code: str) -> str:
        self._lines.append(f"v{len(self._lines)} = {code}")
        return f"v{len(self._lines) - 1}"

    def _chain(self, operator: str, names: list[str]) -> str:
        # Pairwise, which keeps chains of dependent instructions short.
        if len(names) == 1:
            return names[0]
        half = (len(names) + 1) // 2
        return self._line(
            f"{self._chain(operator, names[:half])} {operator} "
            f"{self._chain(operator, names[half:])}"
        )

    def _build(self, expr: sympy.Expr) -> str:
        parts = list(expr.args)
        if expr.is_Add or expr.is_Mul:
            fixed = [part for part in parts if self._hoist and not self._depends(part)]
            parts = ([expr.func(*fixed)] if fixed else []) + [p for p in parts if p not in fixed]
        if expr.is_Add:
            return self._chain("+", [self._name(part) for part in parts])
        if expr.is_Mul or self._divides(expr):
            parts = parts if expr.is_Mul else [expr]
            above = [self._name(part) for part in parts if not self._divides(part)]
            below = [self._name(part.base**-part.exp) for part in parts if self._divides(part)]
            top = self._chain("*", above or ["1.0"])
            return self._line(f"{top} / {self._chain('*', below)}") if below else top
        if expr.is_Pow and expr.exp in (2, 3, 4):
            return self._chain("*", [self._name(expr.base)] * int(expr.exp))
        if expr.is_Pow and expr.exp == sympy.S.Half:
            return self._line(f"apply('sqrt', {self._name(expr.base)})")
        names = [self._name(part) for part in parts]
        if expr.func in (sympy.exp, sympy.log, sympy.sin, sympy.cos):
            return self._line(f"apply('{expr.func.__name__}', {names[0]})")
        if expr.is_Pow or expr.func is Where:
            return self._line(f"{'power' if expr.is_Pow else 'where'}({', '.join(names)})")
        if expr.func == Quotient:
            return self._line(" / ".join(names))
        if expr.func == Abs:
            return self._line(f"where({names[0]}, {names[0]}, -{names[0]})")
        if expr.func in (Min, Max):
            picks = "{0}, {1}" if expr.func == Max else "{1}, {0}"
            return functools.reduce(
                lambda a, b: self._line(f"where({a} - {b}, {picks.format(a, b)})"), names
            )
        raise ModelError(f"{to_text(expr)} is not a real expression that stochepi can evaluate.")

    def _divides(self, expr: sympy.Expr) -> bool:
        negative = expr.is_Pow and expr.exp.is_Number and expr.exp < 0
        return bool(negative and (not self._hoist or self._depends(expr)))


class Evaluator:
    """Expressions as a function of named values."""

    def __init__(self, expressions: Sequence[sympy.Expr]) -> None:
        self._symbols = sorted(
            {s for expr in expressions for s in expr.free_symbols}, key=lambda s: s.name
        )
        self._program = Program(expressions, self._symbols, hoist=False)

    def __call__(self, values: Mapping[str, float]) -> list[np.float64]:
        with np.errstate(all="ignore"):
            results = self._program.run([np.float64(values[s.name]) for s in self._symbols], ())
        return [np.float64(result) for result in results]


@functools.lru_cache(maxsize=8192)
def _evaluator(expr: sympy.Expr) -> Evaluator:
    return Evaluator([expr])


def evaluate(expr: sympy.Expr, values: Mapping[str, float]) -> float:
    return float(expr) if expr.is_Number else float(_evaluator(expr)(values)[0])
