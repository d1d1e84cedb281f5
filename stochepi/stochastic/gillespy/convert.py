"""Models to and from gillespy2's own Model class."""

import ast
import contextlib
import keyword
import math
import operator
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
import sympy

from ...deterministic.solve import output_times
from ...model.errors import ModelError, listing, warn
from ...model.formula import SIZE, TIME, Abs, Max, Min, Where, number, to_text, without
from ...model.grammar import RESERVED, power
from ...model.model import Model, from_text, system_of
from ...model.spec import side_text
from ...model.text import Text
from .source import LARGEST_COUNT, import_gillespy2

# Exactly 1 for a positive argument and exactly 0 otherwise, with no comparison.
_STEP = "(({0} + abs({0})) / (2.0 * abs({0}) + 1e-300))"


class _Portable(Text):
    """The part of gillespy2's expression language that it reads rightly."""

    forms = {
        "negative": "(0.0 - {0})",  # its C++ would read a - (-1) as a decrement
        "sqrt": "pow({0}, 0.5)",
        "exp": f"pow({math.e!r}, {{0}})",
        "/": "({0} / ({1} + 1e-300))",
        "where": f"({_STEP} * {{1}} + (1.0 - {_STEP}) * {{2}})",
    }


def renamed(names: Collection[str], unsafe: Callable[[str], bool]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for k, name in enumerate(names):
        new = (
            name
            if not unsafe(name)
            else f"{name}_"
            if name.isascii() and name.isidentifier()
            else f"name{k}_"
        )
        while new != name and (new in names or new in mapping.values()):
            new += "_"
        mapping[name] = new
    return mapping


def to_gillespy2(model: Model) -> Any:
    """The model as a ``gillespy2.Model``, in counts, that plain gillespy2 runs correctly.

    Every propensity is written out in floats, with guarded divisions. A name that gillespy2 would
    misread gets a trailing underscore, with a warning. Plain gillespy2 does not check that rates
    stay finite and not negative, as `simulate` does.

    Examples
    --------
    >>> list(se.to_gillespy2(se.load("sir")).listOfReactions)
    ['infection', 'recovery']
    """
    system, gillespy2 = system_of(model), import_gillespy2()
    network, counts = system.network, system.whole_initial()
    if not network.autonomous or counts.max() > LARGEST_COUNT:
        raise ModelError(
            "gillespy2's exact solvers cannot run events, rates that vary with time, or counts "
            "past 2^31. Use se.simulate."
        )
    system.checked_propensities(counts, None)
    laws = [
        (law, SIZE * network.in_counts(flow))
        for law, flow in zip(network.propensity_laws, network.laws, strict=True)
    ]
    used = {symbol.name for pair in laws for law in pair for symbol in law.free_symbols}
    values = {
        name: x for name, x in system.values.items() if name in used or name in model.parameters
    }
    # gillespy2 replaces names as text, even inside the names of functions.
    spelt = " ".join(
        _Portable.spell(law, dict.fromkeys(used, "_")) for pair in laws for law in pair
    )
    names = renamed(
        [*model.species, *values],
        lambda name: (
            not (name.isascii() and name.isidentifier())
            or keyword.iskeyword(name)
            or name in ("e", "vol")
            or (name != "_" and name in spelt)
        ),
    )
    if changed := [
        f"{name} is {new}"
        for name, new in names.items()
        if new != name and not name.endswith("(0)")
    ]:
        warn(f"gillespy2 would misread some names, so there {listing(changed)}.")
    result = gillespy2.Model(name="stochepi")
    for name, count in zip(model.species, counts, strict=True):
        result.add_species(gillespy2.Species(names[name], int(count), mode="discrete"))
    for name, value in values.items():
        result.add_parameter(gillespy2.Parameter(names[name], repr(float(value))))
    spellings = names | {name: f"(1.0 * {names[name]})" for name in model.species}
    for j, (channel, pair) in enumerate(zip(model.channels, laws, strict=True)):
        switches = [f for f in pair[0].atoms(sympy.Function) if f.func in (Where, Min, Max, Abs)]
        for part in (p for switch in switches for p in switch.atoms(sympy.Pow, sympy.log)):
            if part.has(*network.symbols) and not (part.is_Pow and part.exp.is_Integer):
                raise ModelError(
                    f"gillespy2 works out both sides of the switch in '{channel}', and "
                    f"{to_text(part)} may not be finite on the unused one. Use se.simulate."
                )
        for i, n in network.may_overdraw[j]:
            x = network.symbols[i]
            if without(pair[0], [x]) != 0 or any(
                pair[0].xreplace({x: k, SIZE: number(model.size)}) != 0 for k in range(1, n)
            ):
                raise ModelError(
                    f"Channel '{channel}' could consume {x} that is not there, which gillespy2 "
                    "would not notice. Make its rate vanish with its reactants."
                )
        label = (
            channel.name
            if channel.name and channel.name.isascii() and channel.name not in names.values()
            else f"channel_{j + 1}_"
        )
        reactants, products = (
            {names[name]: n for name, n in side} for side in (channel.reactants, channel.products)
        )
        propensity, flow = (_Portable.spell(law, spellings) for law in pair)
        result.add_reaction(gillespy2.Reaction(label, reactants, products, propensity, flow))
    with contextlib.suppress(ModelError):  # with no natural end, the user gives one
        result.timespan(np.asarray(output_times(system, None, 0.0)))
    return result


_OPERATORS: dict[type, Callable[..., sympy.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    "pow": power,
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
    names = our_names(model)
    volume = number(float(model.volume))
    symbols = {"vol": volume, "t": TIME, "pi": sympy.pi, "e": sympy.E} | {
        old: sympy.Symbol(new) for old, new in names.items()
    }
    lines = []
    for label, reaction in model.listOfReactions.items():
        left, right = (
            {getattr(s, "name", s): int(n) for s, n in side.items()}
            for side in (reaction.reactants, reaction.products)
        )
        for name in {*left, *right}:
            if model.listOfSpecies[name].boundary_condition or model.listOfSpecies[name].constant:
                right[name] = left.get(name, 0)
        rate = f"rate({to_text(_read(reaction.propensity_function, symbols, f'reaction {label}'))})"
        if reaction.massaction and sum(left.values()) > 1:
            constant = _read(
                getattr(reaction.marate, "name", reaction.marate), symbols, f"reaction {label}"
            )
            rate = to_text(constant / volume) if constant.is_Atom else rate
        sides = (
            side_text(tuple((names[name], n) for name, n in side.items() if n))
            for side in (left, right)
        )
        lines.append(f"{label}: {' -> '.join(sides)} @ {rate}")
    lines += [
        f"{names[name]} = {to_text(_read(p.expression, symbols, f'parameter {name}'))}"
        for name, p in model.listOfParameters.items()
    ]
    lines += [
        f"{names[name]}(0) = {float(s.initial_value)!r}" for name, s in model.listOfSpecies.items()
    ]
    if model.tspan is not None and model.tspan[-1] > 0:
        lines.append(f"horizon: {float(model.tspan[-1])!r}")
    return from_text("\n".join(lines))
