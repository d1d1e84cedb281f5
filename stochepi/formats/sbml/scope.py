"""What each id of an SBML model means, and its first value. Species are amounts."""

import math
import re
from typing import Any

import sympy

from ...algebra.formula import TIME, Initial, as_name, number, stem
from ...algebra.program import evaluate
from ...base.errors import ModelError, warn
from ...base.graphs import reachable
from ...language.grammar import RESERVED
from .mathml import MathReader, libsbml, unsupported


def _given_values(model: Any) -> dict[str, float | None]:
    """Of named stoichiometries, compartments and parameters."""
    values: dict[str, float | None] = {}
    if model.getLevel() > 2:
        for reaction in model.getListOfReactions():
            references = [*reaction.getListOfReactants(), *reaction.getListOfProducts()]
            values |= {x.getId(): x.getStoichiometry() for x in references if x.isSetId()}
    for compartment in model.getListOfCompartments():
        values[compartment.getId()] = compartment.getSize() if compartment.isSetSize() else None
    for parameter in model.getListOfParameters():
        values[parameter.getId()] = parameter.getValue() if parameter.isSetValue() else None
    return values


def _refuse_algebra(model: Any) -> None:
    if model.getNumConstraints():
        raise unsupported("constraints")
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise unsupported("an algebraic rule")


class Scope:
    def __init__(self, model: Any) -> None:
        """Names come first, since reading any mathematics needs them."""
        self.model = model
        self.math = MathReader(model, self._meaning)
        self.species = {s.getId(): s for s in model.getListOfSpecies()}
        self.reactions = {r.getId(): r for r in model.getListOfReactions()}
        self.values = _given_values(model)
        self.taken = {*self.species, *self.values}
        self.names = {
            id_: self._fresh(id_) if id_ in RESERVED else id_
            for id_ in [*self.species, *self.values]
        }
        self._ids = {name: id_ for id_, name in self.names.items()}
        self.caveats: list[str] = []  # what was left out, or left open
        self.locals: dict[str, sympy.Expr] = {}
        self._laws: dict[str, sympy.Expr] = {}
        _refuse_algebra(model)
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.assigned = self._rules([rule for rule in rules if rule.isAssignment()], "the rule")
        self.driven = self._rules([rule for rule in rules if rule.isRate()], "the rate rule")
        self.starts = {
            a.getSymbol(): self.value(a.getSymbol(), a, "the initial assignment")
            for a in model.getListOfInitialAssignments()
            if a.isSetMath()
        }
        self.switched = {
            a.getVariable() for e in model.getListOfEvents() for a in e.getListOfEventAssignments()
        }
        self.moving = self._moving()

    def _rules(self, rules: list[Any], what: str) -> dict[str, sympy.Expr]:
        return {rule.getVariable(): self.value(rule.getVariable(), rule, what) for rule in rules}

    def _moving(self) -> set[sympy.Symbol]:
        """The time, what the dynamics change, and what rules derive from those."""
        changed = [
            x for x in [*self.species, *self.driven, *self.switched] if x not in self.assigned
        ]

        def derived(symbol: sympy.Symbol) -> list[sympy.Symbol]:
            return [
                self.symbol(x) for x, value in self.assigned.items() if symbol in value.free_symbols
            ]

        return reachable([TIME, *map(self.symbol, changed)], derived)

    def _fresh(self, name: str) -> str:
        while name in self.taken or name in RESERVED:
            name += "_"
        self.taken.add(name)
        return name

    def new_constant(self, name: str, value: sympy.Expr) -> sympy.Symbol:
        """A parameter that has no id in the model as a whole."""
        symbol = sympy.Symbol(self._fresh(name))
        self.locals[symbol.name] = value
        return symbol

    def symbol(self, id_: str) -> sympy.Symbol:
        if id_ not in self.names:
            raise ModelError(f"The SBML model uses '{id_}', which it does not define.")
        return sympy.Symbol(self.names[id_])

    def volume(self, id_: str) -> sympy.Expr:
        """What a species' symbol is multiplied by to give its amount."""
        species: Any = self.species.get(id_)
        compartment = species and self.model.getCompartment(species.getCompartment())
        if (
            not compartment
            or species.getHasOnlySubstanceUnits()
            or compartment.getSpatialDimensionsAsDouble() == 0
        ):
            return sympy.S.One
        return self.symbol(compartment.getId())

    def _meaning(self, id_: str) -> sympy.Expr:
        return self.law(id_) if id_ in self.reactions else self.symbol(id_) / self.volume(id_)

    def value(self, id_: str, element: Any, what: str) -> sympy.Expr:
        return self.math.read(element.getMath(), f"{what} for {self.symbol(id_)}") * self.volume(
            id_
        )

    def law(self, id_: str) -> sympy.Expr:
        if id_ not in self._laws:
            law = self.reactions[id_].getKineticLaw()
            local = {}
            if law is None:
                raise ModelError(f"Reaction '{id_}' has no kinetic law.")
            for parameter in (law.getParameter(k) for k in range(law.getNumParameters())):
                if not parameter.isSetValue():
                    raise ModelError(
                        f"The parameter '{parameter.getId()}' of reaction '{id_}' has no value."
                    )
                name, value = parameter.getId(), number(parameter.getValue())
                local[name] = self.new_constant(f"{id_}_{name}", value)
            self._laws[id_] = self.math.read(law.getMath(), f"reaction '{id_}'", local)
        return self._laws[id_]

    def first(self, id_: str) -> sympy.Expr:
        """The value at t = 0, in terms of constants and initial values."""
        if id_ in self.assigned or id_ in self.starts:
            return self._at_start(self.assigned.get(id_, self.starts.get(id_)))
        if species := self.species.get(id_):
            if species.isSetInitialConcentration():
                return self._at_start(
                    number(species.getInitialConcentration())
                    * self.symbol(species.getCompartment())
                )
            if species.isSetInitialAmount():
                return number(species.getInitialAmount())
        value = self.values.get(id_)
        if value is None and self.model.getCompartment(id_):
            warn(f"The compartment '{id_}' has no size, so it is taken as 1.")
            value = 1.0
        if value is None or not math.isfinite(value):
            raise ModelError(f"'{id_}' has no finite initial value in the SBML model. Give it one.")
        return number(value)

    def _at_start(self, expr: sympy.Expr) -> sympy.Expr:
        def first(symbol: sympy.Symbol) -> sympy.Expr:
            if symbol == TIME:
                return sympy.S.Zero
            id_ = self._ids[symbol.name]
            return Initial(symbol.name).symbol if self.is_state(id_) else self.first(id_)

        return expr.xreplace({symbol: first(symbol) for symbol in expr.free_symbols & self.moving})

    def matters(self, id_: str) -> bool:
        """Unless it is a parameter that no mathematics names, and that converts no species."""
        factors = {x.getConversionFactor() for x in [self.model, *self.species.values()]}
        if self.model.getParameter(id_) is None or id_ in factors:
            return True
        elements = self.model.getListOfAllElements()
        formulas = (x.getMath() for x in elements if hasattr(x, "isSetMath") and x.isSetMath())
        named = (re.findall(r"\w+", libsbml.formulaToL3String(math_)) for math_ in formulas)
        return any(id_ in names for names in named)

    def is_state(self, id_: str) -> bool:
        follows = id_ in self.assigned and self.symbol(id_) in self.moving
        return id_ in self.driven or (id_ in self.species and not follows)

    def number(self, expr: sympy.Expr) -> float:
        """The value at t = 0."""
        known = {"t": sympy.S.Zero, "size": sympy.S.One, **self.locals}

        def first(name: str) -> sympy.Expr:
            return known[name] if name in known else self.first(self._ids[stem(as_name(name))])

        return evaluate(expr, {s.name: self.number(first(s.name)) for s in expr.free_symbols})

    def written_out(self, expr: sympy.Expr) -> sympy.Expr:
        """With the assignment rules that follow the time or the state put in."""
        rules = {self.symbol(id_): value for id_, value in self.assigned.items()}
        used = expr.free_symbols & rules.keys() & self.moving
        return expr.xreplace({symbol: self.written_out(rules[symbol]) for symbol in used})
