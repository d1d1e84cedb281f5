"""gillespy2's own Model class as a Model."""

import ast
import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

import sympy

from ...algebra.formula import TIME, Abs, Formula, Initial, Max, Min, number, raised
from ...base.errors import ModelError
from ...base.text import listing
from ...language.grammar import RESERVED
from ...language.notation import NAME
from ...language.statements import Law, Side
from ...language.writer import Draft
from ...model.model import Model, from_text
from .names import renamed
from .source import import_gillespy2

_OPERATORS: dict[type, Callable[..., sympy.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: raised,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    "pow": raised,
    "abs": Abs,
    "fabs": Abs,
    "min": Min,
    "max": Max,
    "ln": sympy.log,
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
}


def _read(text: str, symbols: dict[str, sympy.Expr], where: str) -> sympy.Expr:
    """A gillespy2 expression, through Python's syntax tree; it is never run."""

    def build(node: ast.AST) -> sympy.Expr:
        match node:
            case ast.Constant(int() | float() as value):
                return number(value)
            case ast.Name(name) if name in symbols:
                return symbols[name]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.Call(ast.Name(name), arguments) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(build, arguments))
        raise ModelError(
            f"stochepi cannot read '{ast.unparse(node)}' in {where}. Write it with + - * /, "
            f"{listing(_FUNCTIONS)}."
        )

    try:
        return build(ast.parse(str(text).replace("^", "**").strip(), mode="eval").body)
    except (SyntaxError, ArithmeticError, ValueError, TypeError):
        raise ModelError(f"stochepi cannot read '{text}' in {where}.") from None


def our_names(model: Any) -> dict[str, str]:
    return renamed([*model.listOfSpecies, *model.listOfParameters], RESERVED.__contains__)


def from_gillespy2(model: Any) -> Model:
    """A ``gillespy2.Model`` as a Model with the same propensities, at size 1.

    Raises
    ------
    ModelError
        Naming any events, rules, function definitions or continuous species.

    Examples
    --------
    >>> se.from_gillespy2(se.to_gillespy2(se.load("sir"))).initial
    {'S': 999.0, 'I': 1.0, 'R': 0.0}
    """
    if not isinstance(model, import_gillespy2().Model):
        raise ModelError(f"Expected a gillespy2.Model, not {type(model).__name__}.")
    _refuse_what_cannot_be_converted(model)
    names = our_names(model)
    symbols = {"vol": number(float(model.volume)), "t": TIME, "pi": sympy.pi, "e": sympy.E}
    symbols |= {old: sympy.Symbol(new) for old, new in names.items()}
    draft = Draft()
    labels = renamed(model.listOfReactions, lambda name: not re.fullmatch(NAME, name))
    for label, reaction in model.listOfReactions.items():
        reactants, products = _sides(model, reaction, names)
        draft.channel(
            labels[label], reactants, products, *_rate(reaction, symbols, f"reaction {label}")
        )
    for name, parameter in model.listOfParameters.items():
        draft.define(names[name], _read(parameter.expression, symbols, f"parameter {name}"))
    for name, species in model.listOfSpecies.items():
        draft.define(Initial(names[name]), sympy.Float(float(species.initial_value)))
    has_end = model.tspan is not None and model.tspan[-1] > 0
    horizon = Formula.written(sympy.Float(float(model.tspan[-1]))) if has_end else None
    return from_text(draft.text(horizon=horizon))


def _refuse_what_cannot_be_converted(model: Any) -> None:
    features: dict[str, Iterable[str]] = {
        "events": model.listOfEvents,
        "rate rules": model.listOfRateRules,
        "assignment rules": model.listOfAssignmentRules,
        "function definitions": model.listOfFunctionDefinitions,
        "continuous species": [
            name for name, s in model.listOfSpecies.items() if s.mode == "continuous"
        ],
    }
    if found := [f"{kind} ({listing(names)})" for kind, names in features.items() if names]:
        raise ModelError(
            f"This gillespy2 model has {' and '.join(found)}, which cannot be converted. Write it "
            "as model text, or load its SBML."
        )


def _sides(model: Any, reaction: Any, names: dict[str, str]) -> tuple[Side, Side]:
    """A species that gillespy2 holds fixed stands on both sides."""
    left, right = (
        {getattr(species, "name", species): int(n) for species, n in side.items()}
        for side in (reaction.reactants, reaction.products)
    )
    for name in left | right:
        if model.listOfSpecies[name].boundary_condition or model.listOfSpecies[name].constant:
            right[name] = left.get(name, 0)
    reactants, products = (
        tuple((names[name], n) for name, n in side.items() if n) for side in (left, right)
    )
    return reactants, products


def _rate(reaction: Any, symbols: dict[str, sympy.Expr], where: str) -> tuple[sympy.Expr, Law]:
    """Mass action of order 2 stays so, since its propensity is not its rate in the ODE."""
    propensity = _read(reaction.propensity_function, symbols, where)
    if reaction.massaction and sum(map(int, reaction.reactants.values())) > 1:
        constant = _read(getattr(reaction.marate, "name", reaction.marate), symbols, where)
        if constant.is_Atom:
            return constant / symbols["vol"], "mass action"
    return propensity, "rate"
