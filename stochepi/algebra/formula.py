"""Expressions: the text that the user wrote, beside its sympy reading."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from .table import Tabled

TIME = sympy.Symbol("t")
SIZE = sympy.Symbol("size")

# sympy's own Abs, Min and Max rewrite their arguments as if these could be complex.
Abs, Min, Max = sympy.Function("abs"), sympy.Function("min"), sympy.Function("max")


class Where(sympy.Function):  # type: ignore[misc]
    """``Where(margin, a, b)`` is a if margin > 0, else b. Every branch in a model reduces to it."""

    @classmethod
    def eval(cls, margin: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr | None:
        if margin.is_Number and margin.is_finite:
            return a if margin > 0 else b
        return a if a == b else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        margin, a, b = self.args
        return Where(margin, a.diff(symbol), b.diff(symbol))

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        cases = printer._print(with_piecewise(self))
        return f"{{{cases}}}^{{{exp}}}" if exp else str(cases)


class Floor(sympy.Function):  # type: ignore[misc]
    @classmethod
    def eval(cls, x: sympy.Expr) -> sympy.Expr | None:
        return number(math.floor(x)) if x.is_Number and x.is_finite else None

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        return str(printer._print_floor(self, exp))


class Mod(sympy.Function):  # type: ignore[misc]
    """x - p floor(x / p). It is a function of its own, so that its period can be seen."""

    @classmethod
    def eval(cls, x: sympy.Expr, p: sympy.Expr) -> sympy.Expr | None:
        return x - p * Floor(x / p) if x.is_Number and p.is_Number else None


STEPPED = (Floor, Mod, Tabled)  # the functions that jump, or have a corner, again and again
SWITCHES = (Where, Abs, Min, Max)  # the functions that jump or have a corner


def compared(left: sympy.Expr, operator: str, right: sympy.Expr) -> sympy.Expr:
    """The comparison as an expression that is 1 where it holds and 0 elsewhere."""
    if operator in ("<", "<="):
        left, right = right, left
    if operator in ("<", ">"):
        return Where(left - right, 1, 0)
    if operator in ("<=", ">="):
        return Where(right - left, 0, 1)
    return Where(Abs(left - right), int(operator == "!="), int(operator == "=="))


def choose(condition: sympy.Expr, a: sympy.Expr | int, b: sympy.Expr | int) -> sympy.Expr:
    """a where a 0-or-1 condition holds, else b."""
    if isinstance(condition, Where) and condition.args[1:] in ((1, 0), (0, 1)):
        margin, positive, _ = condition.args
        return Where(margin, a, b) if positive else Where(margin, b, a)
    return Where(condition, a, b)


def with_piecewise(expr: sympy.Expr) -> sympy.Expr:
    """The same expression in sympy's own functions, for handing to a user."""
    expr = expr.replace(Where, lambda m, a, b: sympy.Piecewise((a, m > 0), (b, True)))
    expr = expr.replace(Floor, sympy.floor).replace(Mod, sympy.Mod)
    expr = expr.replace(
        lambda node: isinstance(node, Tabled),
        lambda node: sympy.Function(node.table.kind)(*node.args),
    )
    return expr.replace(Abs, sympy.Abs).replace(Min, sympy.Min).replace(Max, sympy.Max)


class Initial(str):
    """The name of a species' initial value. It reads ``S(0)``, as in model text."""

    species: str

    def __new__(cls, species: str) -> "Initial":
        name = super().__new__(cls, f"{species}(0)")
        name.species = species
        return name

    def __getnewargs__(self) -> tuple[str]:
        return (self.species,)

    @property
    def symbol(self) -> sympy.Symbol:
        return sympy.Symbol(str(self))


def as_name(text: str) -> str:
    """The name of a symbol, or one that a user gave, as an `Initial` if it is one."""
    return Initial(text.removesuffix("(0)")) if text.endswith("(0)") else text


def stem(name: str) -> str:
    """The species of an initial value; any other name as it is."""
    return name.species if isinstance(name, Initial) else name


def raised(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base.is_number and exponent.is_number:
        return number(math.pow(base, exponent))
    # sympy would raise a whole coefficient to a whole power exactly, however long that takes.
    is_large = exponent.is_Rational and max(abs(exponent.p), exponent.q) > 64
    return base ** (sympy.Float(exponent) if is_large else exponent)


def number(value: float) -> sympy.Expr:
    whole = float(value).is_integer() and abs(value) < 2**53
    return sympy.Integer(int(value)) if whole else sympy.Float(float(value))


def exactly(expr: sympy.Expr) -> sympy.Expr:
    """Decimals as the fractions that they spell, so that algebra cancels them."""
    return expr.xreplace({x: sympy.Rational(repr(float(x))) for x in expr.atoms(sympy.Float)})


def without(expr: sympy.Expr, absent: Collection[sympy.Symbol]) -> sympy.Expr:
    """The expression where some species are 0. Exponents count as positive, and 0/0 as 0."""
    expr = expr.xreplace(dict.fromkeys(absent, sympy.S.Zero))
    expr = expr.xreplace({p: sympy.S.Zero for p in expr.atoms(sympy.Pow) if p.base == 0})
    return sympy.S.Zero if expr is sympy.nan else expr


def signed_terms(expr: sympy.Expr, moving: Collection[sympy.Symbol]) -> list[sympy.Expr]:
    """The expression as a sum of terms, opening only the brackets that hide a subtraction."""

    def subtracts(part: sympy.Expr) -> bool:
        moves = part.is_Add and not part.free_symbols.isdisjoint(moving)
        return bool(moves and any(t.as_coeff_Mul()[0] < 0 for t in signed_terms(part, moving)))

    if expr.is_Add:
        return [term for part in expr.args for term in signed_terms(part, moving)]
    factors = list(sympy.Mul.make_args(expr))
    for index, factor in enumerate(factors):
        if subtracts(factor):
            rest = sympy.Mul(*factors[:index], *factors[index + 1 :])
            return [term for part in factor.args for term in signed_terms(rest * part, moving)]
    return [expr]


class _TextPrinter(StrPrinter):  # type: ignore[misc]
    def _print_Float(self, expr: sympy.Float) -> str:
        return repr(float(expr))

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Floor(self, expr: Floor) -> str:
        return f"floor({self._print(expr.args[0])})"

    def _print_Mod(self, expr: Mod) -> str:
        return f"mod({self.stringify(expr.args, ', ')})"

    def _print_Where(self, expr: Where) -> str:
        margin, a, b = expr.args
        return f"where({self.inequality(margin, '>')}, {self._print(a)}, {self._print(b)})"

    def inequality(self, margin: sympy.Expr, operator: str) -> str:
        below = [-term for term in sympy.Add.make_args(margin) if term.as_coeff_Mul()[0] < 0]
        right = sympy.Add(*below)
        return f"{self._print(margin + right)} {operator} {self._print(right)}"


def to_text(expr: sympy.Expr) -> str:
    return str(_TextPrinter().doprint(expr)).replace("**", "^")


def factor_text(expr: sympy.Expr) -> str:
    """Text that is safe to multiply."""
    return str(_TextPrinter().parenthesize(expr, PRECEDENCE["Mul"], strict=True)).replace("**", "^")


def condition_text(condition: sympy.Expr) -> str:
    if isinstance(condition, Where) and condition.args[1:] in ((1, 0), (0, 1)):
        return _TextPrinter().inequality(condition.args[0], ">" if condition.args[1] else "<=")
    return f"{to_text(condition)} > 0"


@dataclass(frozen=True)
class Formula:
    """An expression. Two are equal if they read the same, however they are spaced."""

    expr: sympy.Expr
    text: str = field(compare=False)

    @classmethod
    def of(cls, value: float) -> "Formula":
        expr = number(value)
        return cls(expr, str(expr) if expr.is_Integer else repr(float(value)))

    @classmethod
    def written(cls, expr: sympy.Expr) -> "Formula":
        return cls(expr, to_text(expr))

    @property
    def names(self) -> set[str]:
        return {as_name(symbol.name) for symbol in self.expr.free_symbols}

    def __str__(self) -> str:
        return self.text
