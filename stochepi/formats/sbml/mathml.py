"""SBML's MathML as sympy expressions in the functions of model text."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from ...algebra.formula import SIZE, TIME, Abs, Floor, Max, Min, choose, compared, number, raised
from ...base.errors import ModelError
from ...base.files import optional
from ...language import limits

libsbml: Any = optional("libsbml", "sbml", "SBML")
_MOST_NODES = 200_000
_UNDEFINED = sympy.log(-SIZE)  # NaN, which model text has no word for


def _tanh(x: sympy.Expr) -> sympy.Expr:
    return 1 - 2 / (sympy.exp(2 * x) + 1)


def _parity(*conditions: sympy.Expr) -> sympy.Expr:
    odd = sympy.S.Zero
    for condition in conditions:
        odd = choose(condition, 1 - odd, odd)
    return odd


_OPERATIONS: dict[str, Callable[..., sympy.Expr]] = {
    "PLUS": sympy.Add,
    "MINUS": lambda a, b=None: -a if b is None else a - b,
    "TIMES": sympy.Mul,
    "DIVIDE": lambda a, b: a / b,
    "POWER": raised,
    "FUNCTION_POWER": raised,
    "FUNCTION_ROOT": lambda *a: raised(a[-1], 1 / a[0] if len(a) == 2 else sympy.S.Half),
    "FUNCTION_EXP": sympy.exp,
    "FUNCTION_LN": sympy.log,
    "FUNCTION_LOG": lambda *a: sympy.log(a[-1]) / sympy.log(a[0] if len(a) == 2 else 10),
    "FUNCTION_ABS": Abs,
    "FUNCTION_FLOOR": Floor,
    "FUNCTION_CEILING": lambda x: -Floor(-x),
    "FUNCTION_MIN": lambda *a: Min(*a) if a[1:] else a[0],
    "FUNCTION_MAX": lambda *a: Max(*a) if a[1:] else a[0],
    "FUNCTION_SIN": sympy.sin,
    "FUNCTION_COS": sympy.cos,
    "FUNCTION_TAN": lambda x: sympy.sin(x) / sympy.cos(x),
    "FUNCTION_COT": lambda x: sympy.cos(x) / sympy.sin(x),
    "FUNCTION_SEC": lambda x: 1 / sympy.cos(x),
    "FUNCTION_CSC": lambda x: 1 / sympy.sin(x),
    "FUNCTION_SINH": lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    "FUNCTION_COSH": lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    "FUNCTION_TANH": _tanh,
    "LOGICAL_AND": sympy.Mul,
    "LOGICAL_OR": lambda *a: choose(sympy.Add(*a), 1, 0),
    "LOGICAL_NOT": lambda a: choose(a, 0, 1),
    "LOGICAL_XOR": _parity,
    "LOGICAL_IMPLIES": lambda a, b: choose(a, b, 1),
    "CONSTANT_PI": lambda: sympy.pi,
    "CONSTANT_E": lambda: sympy.E,
    "CONSTANT_TRUE": lambda: sympy.S.One,
    "CONSTANT_FALSE": lambda: sympy.S.Zero,
    "NAME_TIME": lambda: TIME,
    "NAME_AVOGADRO": lambda: sympy.Float(6.02214179e23),
}
_BY_TYPE = {getattr(libsbml, f"AST_{name}"): operation for name, operation in _OPERATIONS.items()}
_RELATIONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
RELATIONS = {getattr(libsbml, f"AST_RELATIONAL_{name}"): sign for name, sign in _RELATIONS.items()}
# These have no form in model text, but can be worked out where their arguments are numbers.
_OF_NUMBERS: dict[str, Callable[..., float]] = {
    "factorial": lambda n: math.gamma(n + 1),
    "arctan": math.atan,
    "arcsin": math.asin,
    "arccos": math.acos,
}


def unsupported(what: str) -> ModelError:
    return ModelError(
        f"This SBML model uses {what}, which stochepi does not support. Nothing was left out; "
        "rewrite that part to load it."
    )


class MathReader:
    def __init__(self, model: Any, lookup: Callable[[str], sympy.Expr]) -> None:
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._lookup = lookup
        self._nodes = 0

    def read(
        self, node: Any, where: str, local: Mapping[str, sympy.Expr] | None = None
    ) -> sympy.Expr:
        try:
            expr = self._read(node, where, local or {}, 0)
        except (ArithmeticError, TypeError, ValueError):
            expr = sympy.nan
        if expr.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
            raise ModelError(
                f"The mathematics in {where} is malformed, or is not a finite real number."
            )
        return expr

    def _read(
        self, node: Any, where: str, local: Mapping[str, sympy.Expr], depth: int
    ) -> sympy.Expr:
        """``local`` has the meanings of a reaction's own parameters, or a function's arguments."""
        self._nodes += 1
        if node is None:
            raise ModelError(f"There is no mathematics in {where}.")
        if depth > 4 * limits.NESTING or self._nodes > _MOST_NODES:
            raise ModelError(
                f"Written out, {where} is nested too deep or passes {_MOST_NODES:,} terms."
            )
        kind = node.getType()
        name = node.getName()
        if node.isNumber():
            return number(node.getValue())
        if kind == libsbml.AST_NAME:
            return local[name] if name in local else self._lookup(name)
        parts = [self._read(child, where, local, depth + 1) for child in _operands(node)]
        if kind in _BY_TYPE:
            return _BY_TYPE[kind](*parts)
        if kind in RELATIONS:
            return sympy.Mul(
                *(compared(a, RELATIONS[kind], b) for a, b in itertools.pairwise(parts))
            )
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            # With no 'otherwise' the value is undefined where no piece applies.
            result = parts.pop() if len(parts) % 2 else _UNDEFINED
            for value, condition in zip(parts[-2::-2], parts[::-2], strict=True):
                result = choose(condition, value, result)
            return result
        if kind == libsbml.AST_FUNCTION and name in self._functions:
            function = self._functions[name]
            names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
            return self._read(
                function.getBody(), where, dict(zip(names, parts, strict=True)), depth + 1
            )
        if name in _OF_NUMBERS and all(part.is_number for part in parts):
            return number(_OF_NUMBERS[name](*map(float, parts)))
        name = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}.get(
            kind, name
        )
        raise unsupported(f"the function {name} in {where}")


def _operands(node: Any) -> list[Any]:
    """libsbml nests long sums and products in pairs; take them flat."""
    associative = node.getType() in (libsbml.AST_PLUS, libsbml.AST_TIMES)
    found = []
    todo = [node]
    while todo:
        item = todo.pop()
        if item is node or (associative and item.getType() == node.getType()):
            todo += [item.getChild(k) for k in reversed(range(item.getNumChildren()))]
        else:
            found.append(item)
    return found
