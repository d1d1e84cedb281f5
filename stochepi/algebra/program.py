"""Expressions compiled to straight-line Python that runs on any kind of number.

For ``beta * S * I / N`` the source is, with c0 = beta / N worked out once:

    def run(x, c):
        [x0, x1] = x
        [c0] = c
        v0 = c0 * x0
        v1 = v0 * x1
        return [v1]

That one program gives rates, Jacobians, limits, bounds and the engines' code, by the kind of
number that it is run on (number.py), so these readings cannot drift apart. Its source holds
generated names only, and nothing that a user wrote.

A new function of model text needs:

1. its entry in `_UNRESERVED`, in language/grammar.py. If that writes it in terms of the others, as
   tanh could be, nothing more is needed. Otherwise:
2. its line in `Program._call`, here, under numpy's name for it;
3. its case in `unary` of dual.py, interval.py and series.py, and a function of that name in
   llvm/maths.py;
4. where another format spells it differently, an entry in the `forms` of that `Code`
   (stochastic/gillespy/source.py and exporting.py, formats/sbml/write.py); and to be read back, one
   in formats/sbml/mathml.py and in stochastic/gillespy/importing.py;
5. if it jumps or has a corner, a place in `SWITCHES` or `STEPPED` of formula.py, and a case
   wherever that is used. deterministic/ode/timeline.py must find each jump, so that the integrator
   stops there, and `Network._scale` must divide a count exactly before it is compared.
"""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from ..base.arrays import Floats
from ..base.errors import ModelError
from .formula import Abs, Floor, Max, Min, Mod, Where, to_text
from .number import apply, power, where
from .sums import Terms
from .table import Table, Tabled

# A division that is carried out as written, so that 50 of 1,000 compares equal to 0.05.
Quotient = sympy.Function("quotient")
_LONG_SUM = 20  # terms, beyond which a sum is worked out by sums.py


class Program:
    """Expressions in some variables. All that does not depend on these is worked out once."""

    def __init__(
        self,
        expressions: Sequence[sympy.Expr],
        variables: Sequence[sympy.Symbol],
        hoist: bool = True,
    ) -> None:
        """Without ``hoist``, there are no constants, and every symbol must be a variable."""
        self._hoist = hoist
        self._variables = frozenset(variables)
        self._names: dict[sympy.Basic, str] = {v: f"x{i}" for i, v in enumerate(variables)}
        self._moves: dict[sympy.Basic, bool] = {}
        self._constants: list[sympy.Expr] = []
        self._lines: list[str] = []
        self._terms: dict[tuple[str, ...], str] = {}
        self._weights: list[Floats] = []
        self._tables: list[Table] = []
        results = [self._name(expr) for expr in expressions]
        unpack = [
            f"[{', '.join(f'{letter}{i}' for i in range(len(items)))}] = {letter}"
            for letter, items in (("x", variables), ("c", self._constants))
        ]
        body = [*unpack, *self._lines, f"return [{', '.join(results)}]"]
        self.source = "def run(x, c):\n    " + "\n    ".join(body)
        scope: dict[str, Any] = {"apply": apply, "power": power, "where": where, "inf": np.inf}
        scope |= {"Terms": Terms, "weights": self._weights, "tables": self._tables}
        exec(self.source, scope)
        self.run: Callable[[Sequence[Any], Sequence[Any]], list[Any]] = scope["run"]
        self.input_count = len(variables)
        self.constant_count = len(self._constants)
        self.line_count = self.source.count("\n")
        self.operation_count = self.line_count + 2 * sum(map(len, self._weights))

    def constants(self, values: Mapping[str, float]) -> tuple[np.float64, ...]:
        """The second argument of ``run``, for these parameter values."""
        return tuple(self._evaluator(values))

    @property
    def constant_expressions(self) -> list[sympy.Expr]:
        return self._constants

    @property
    def key(self) -> Hashable:
        """The same for programs that do the same with their inputs and constants."""
        return self.source, tuple(x.tobytes() for x in self._weights), tuple(map(id, self._tables))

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
        """Write the lines that work out an expression, and give the name of the result."""
        if expr.is_Add and len(expr.args) > _LONG_SUM:
            return self._long_sum(expr)
        if expr.is_Add:
            return self._chain("+", [self._name(part) for part in self._gathered(expr)])
        if expr.is_Mul:
            return self._product(self._gathered(expr))
        if self._divides(expr):
            return self._product([expr])
        if expr.is_Pow and expr.exp in (2, 3, 4):
            return self._chain("*", [self._name(expr.base)] * int(expr.exp))
        if expr.is_Pow and expr.exp == sympy.S.Half:
            return self._line(f"apply('sqrt', {self._name(expr.base)})")
        return self._call(expr, [self._name(part) for part in expr.args])

    def _long_sum(self, expr: sympy.Expr) -> str:
        """Sums that differ only in their numbers share their terms."""
        pairs = (term.as_coeff_Mul() for term in expr.args)
        weights = sorted((self._name(term), float(weight)) for weight, term in pairs)
        names = tuple(name for name, _ in weights)
        if names not in self._terms:
            self._terms[names] = self._line(f"Terms([{', '.join(names)}])")
        self._weights.append(np.array([weight for _, weight in weights]))
        return self._line(f"{self._terms[names]}.weighted(weights[{len(self._weights) - 1}])")

    def _gathered(self, expr: sympy.Expr) -> list[sympy.Expr]:
        """The parts of a sum or product, with all the constant ones as one."""
        fixed = [part for part in expr.args if self._hoist and not self._depends(part)]
        moving = [part for part in expr.args if part not in fixed]
        return [expr.func(*fixed), *moving] if fixed else moving

    def _product(self, factors: list[sympy.Expr]) -> str:
        above = [self._name(part) for part in factors if not self._divides(part)]
        below = [self._name(part.base**-part.exp) for part in factors if self._divides(part)]
        top = self._chain("*", above or ["1.0"])
        return self._line(f"{top} / {self._chain('*', below)}") if below else top

    def _call(self, expr: sympy.Expr, names: list[str]) -> str:
        if expr.func in (sympy.exp, sympy.log, sympy.sin, sympy.cos):
            return self._line(f"apply('{expr.func.__name__}', {names[0]})")
        if expr.func is Floor:
            return self._line(f"apply('floor', {names[0]})")
        if expr.func is Mod:
            x, period = names
            return self._line(f"{x} - {period} * apply('floor', {x} / {period})")
        if isinstance(expr, Tabled):
            self._tables.append(expr.table)
            return self._line(f"tables[{len(self._tables) - 1}]({names[0]})")
        if expr.is_Pow:
            return self._line(f"power({', '.join(names)})")
        if expr.func is Where:
            return self._line(f"where({', '.join(names)})")
        if expr.func == Quotient:
            return self._line(" / ".join(names))
        if expr.func == Abs:
            return self._line(f"where({names[0]}, {names[0]}, -{names[0]})")
        if expr.func == Max:
            return functools.reduce(lambda a, b: self._line(f"where({a} - {b}, {a}, {b})"), names)
        if expr.func == Min:
            return functools.reduce(lambda a, b: self._line(f"where({a} - {b}, {b}, {a})"), names)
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

    def __call__(self, values: Mapping[str, Any]) -> list[np.float64]:
        with np.errstate(all="ignore"):
            results = self._program.run([np.float64(values[s.name]) for s in self._symbols], ())
        return [np.float64(result) for result in results]


@functools.lru_cache(maxsize=8192)
def _evaluator(expr: sympy.Expr) -> Evaluator:
    return Evaluator([expr])


def evaluate(expr: sympy.Expr, values: Mapping[str, float]) -> float:
    return float(evaluate_all(expr, values))


def evaluate_all(expr: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """An array, if any value that it reads is one."""
    return float(expr) if expr.is_Number else _evaluator(expr)(values)[0]
