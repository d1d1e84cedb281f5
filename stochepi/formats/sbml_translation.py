"""The parts of an SBML model as lines of model text. Species are amounts."""

import math
import re
from typing import Any

import sympy

from ..model.errors import ModelError, warn
from ..model.formula import (
    TIME,
    Abs,
    Where,
    condition_text,
    number,
    signed_terms,
    start_symbol,
    to_text,
    without,
)
from ..model.grammar import RESERVED
from ..model.program import evaluate
from ..model.spec import side_text
from .sbml_math import MathReader, unsupported


class Translation:
    def __init__(self, model: Any) -> None:
        self.model, self.math = model, MathReader(model, self._meaning)
        self.species = {s.getId(): s for s in model.getListOfSpecies()}
        self.reactions = {r.getId(): r for r in model.getListOfReactions()}
        references = [
            x
            for r in self.reactions.values()
            for x in [*r.getListOfReactants(), *r.getListOfProducts()]
        ]
        self.values: dict[str, float | None] = {
            x.getId(): x.getStoichiometry()
            for x in references
            if x.isSetId() and model.getLevel() > 2
        }
        self.values |= {
            c.getId(): c.getSize() if c.isSetSize() else None for c in model.getListOfCompartments()
        }
        self.values |= {
            p.getId(): p.getValue() if p.isSetValue() else None for p in model.getListOfParameters()
        }
        self.taken = {*self.species, *self.values}
        self.names = {
            id_: self._fresh(id_) if id_ in RESERVED else id_ for id_ in sorted(self.taken)
        }
        self.locals: dict[str, sympy.Expr] = {}
        self._laws: dict[str, sympy.Expr] = {}
        if model.getNumConstraints():
            raise unsupported("constraints")
        if any(rule.isAlgebraic() for rule in model.getListOfRules()):
            raise unsupported("an algebraic rule")
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.assigned = {
            r.getVariable(): self._value(r.getVariable(), r, "the rule")
            for r in rules
            if r.isAssignment()
        }
        self.driven = {
            r.getVariable(): self._value(r.getVariable(), r, "the rate rule")
            for r in rules
            if r.isRate()
        }
        self.starts = {
            a.getSymbol(): self._value(a.getSymbol(), a, "the initial assignment")
            for a in model.getListOfInitialAssignments()
            if a.isSetMath()
        }
        self.switched = {
            a.getVariable() for e in model.getListOfEvents() for a in e.getListOfEventAssignments()
        }
        self.moving = {
            TIME,
            *(
                self._symbol(id_)
                for id_ in [*self.species, *self.driven, *self.switched]
                if id_ not in self.assigned
            ),
        }
        while (
            more := {
                self._symbol(id_)
                for id_, value in self.assigned.items()
                if value.free_symbols & self.moving
            }
            - self.moving
        ):
            self.moving |= more

    def _fresh(self, name: str) -> str:
        while name in self.taken or name in RESERVED:
            name += "_"
        self.taken.add(name)
        return name

    def _symbol(self, id_: str) -> sympy.Symbol:
        if id_ not in self.names:
            raise ModelError(f"The SBML model uses '{id_}', which it does not define.")
        return sympy.Symbol(self.names[id_])

    def _volume(self, id_: str) -> sympy.Expr:
        """What a species' symbol is multiplied by to give its amount."""
        species: Any = self.species.get(id_)
        compartment = species and self.model.getCompartment(species.getCompartment())
        if (
            not compartment
            or species.getHasOnlySubstanceUnits()
            or compartment.getSpatialDimensionsAsDouble() == 0
        ):
            return sympy.S.One
        return self._symbol(compartment.getId())

    def _meaning(self, id_: str) -> sympy.Expr:
        return self._law(id_) if id_ in self.reactions else self._symbol(id_) / self._volume(id_)

    def _value(self, id_: str, element: Any, what: str) -> sympy.Expr:
        return self.math.read(element.getMath(), f"{what} for {self._symbol(id_)}") * self._volume(
            id_
        )

    def _law(self, id_: str) -> sympy.Expr:
        if id_ not in self._laws:
            law, local = self.reactions[id_].getKineticLaw(), {}
            if law is None:
                raise ModelError(f"Reaction '{id_}' has no kinetic law.")
            for parameter in (law.getParameter(k) for k in range(law.getNumParameters())):
                if not parameter.isSetValue():
                    raise ModelError(
                        f"The parameter '{parameter.getId()}' of reaction '{id_}' has no value."
                    )
                local[parameter.getId()] = symbol = sympy.Symbol(
                    self._fresh(f"{id_}_{parameter.getId()}")
                )
                self.locals[symbol.name] = number(parameter.getValue())
            self._laws[id_] = self.math.read(law.getMath(), f"reaction '{id_}'", local)
        return self._laws[id_]

    def _first(self, id_: str) -> sympy.Expr:
        """The value at t = 0, in terms of constants and initial values."""
        if id_ in self.assigned or id_ in self.starts:
            return self._at_start(self.assigned.get(id_, self.starts.get(id_)))
        if species := self.species.get(id_):
            if species.isSetInitialConcentration():
                return self._at_start(
                    number(species.getInitialConcentration())
                    * self._symbol(species.getCompartment())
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
        ids = {self._symbol(id_): id_ for id_ in self.names}

        def first(symbol: sympy.Symbol) -> sympy.Expr:
            if symbol == TIME:
                return sympy.S.Zero
            return (
                start_symbol(symbol.name)
                if self._is_state(ids[symbol])
                else self._first(ids[symbol])
            )

        return expr.xreplace({symbol: first(symbol) for symbol in expr.free_symbols & self.moving})

    def _is_state(self, id_: str) -> bool:
        follows = id_ in self.assigned and self._symbol(id_) in self.moving
        return id_ in self.driven or (id_ in self.species and not follows)

    def text(self) -> str:
        drifts = dict(self.driven)
        for id_ in self.driven:
            if self._volume(id_).free_symbols & self.moving:
                raise unsupported(
                    f"a rate rule for the concentration of {id_} in a compartment that changes"
                )
        lines = [line for id_ in self.reactions for line in self._channels(id_, drifts)]
        lines += [f"{self.names[id_]}' = {to_text(rate)}" for id_, rate in drifts.items()]
        lines += self._events()
        for id_ in self.names:
            if self._is_state(id_):
                lines.append(f"{self.names[id_]}(0) = {to_text(self._first(id_))}")
            elif id_ in self.assigned:
                lines.append(f"{self.names[id_]} = {to_text(self.assigned[id_])}")
        pending = [
            id_ for id_ in self.values if id_ not in self.assigned and id_ not in self.driven
        ]
        # A constant with no value does no harm unless something reads it.
        valued = [id_ for id_ in pending if self.values[id_] is not None or id_ in self.starts]
        lines += [f"{self.names[id_]} = {to_text(self._first(id_))}" for id_ in valued]
        used = set(re.findall(r"\w+", "\n".join(line.partition("@")[2] or line for line in lines)))
        lines += [
            f"{self.names[id_]} = {to_text(self._first(id_))}"
            for id_ in pending
            if id_ not in valued and self.names[id_] in used
        ]
        lines += [f"{name} = {to_text(value)}" for name, value in self.locals.items()]
        title = " ".join((self.model.getName() or self.model.getId()).split())
        return "\n".join([f"# {title}"] * bool(title) + lines) + "\n"

    def _channels(self, id_: str, drifts: dict[str, sympy.Expr]) -> list[str]:
        reaction, law = self.reactions[id_], self._law(id_)
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported(f"the fast reaction '{id_}'")
        sides = [
            self._side(references, id_)
            for references in (reaction.getListOfReactants(), reaction.getListOfProducts())
        ]
        if not all(n.is_Integer and n >= 0 for side in sides for n in side.values()):
            for sign, side in zip((-1, 1), sides, strict=True):  # no whole jump, but the ODE stands
                for name, n in side.items():
                    drifts[name] = drifts.get(name, 0) + sign * n * law
            return []
        left, right = (
            {self.names[name]: int(n) for name, n in side.items() if n} for side in sides
        )
        if not left and not right:
            return []
        forward, backward = self._directions(law, left, right, reaction.getReversible())
        arrow = (
            f"{side_text(tuple(left.items()))} {'->' if backward == 0 else '<->'} "
            f"{side_text(tuple(right.items()))}"
        )
        return [
            f"{id_}: {arrow} @ rate({to_text(forward)})"
            + f", rate({to_text(backward)})" * (backward != 0)
        ]

    def _side(self, references: Any, reaction: str) -> dict[str, sympy.Expr]:
        side: dict[str, sympy.Expr] = {}
        for reference in references:
            id_ = reference.getSpecies()
            if id_ not in self.species:
                raise ModelError(
                    f"Reaction '{reaction}' uses the species '{id_}', which the model does not "
                    "define."
                )
            species, own = self.species[id_], reference.getId()
            if reference.isSetStoichiometryMath():
                n = self.math.read(
                    reference.getStoichiometryMath().getMath(), f"reaction '{reaction}'"
                )
            elif own and own in {*self.assigned, *self.driven, *self.starts, *self.switched}:
                n = self._symbol(own)
            elif math.isnan(reference.getStoichiometry()):
                raise ModelError(f"Reaction '{reaction}' gives no stoichiometry for '{id_}'.")
            else:
                n = number(reference.getStoichiometry())
            if factor := species.getConversionFactor() or self.model.getConversionFactor():
                n *= self._symbol(factor)
            if not (species.getBoundaryCondition() or species.getConstant()):
                side[id_] = side.get(id_, 0) + n
        return side

    def _directions(
        self, law: sympy.Expr, left: dict[str, int], right: dict[str, int], reversible: bool
    ) -> tuple[sympy.Expr, sympy.Expr]:
        """An SBML law is a net rate, and a channel's rate cannot be negative."""
        terms = signed_terms(law, self.moving)
        backward = -sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] < 0))
        forward = sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] > 0))

        def needs(rate: sympy.Expr, side: dict[str, int]) -> bool:
            return all(without(rate, [sympy.Symbol(name)]) == 0 for name in side)

        if reversible and backward != 0 and needs(forward, left) and needs(backward, right):
            return forward, backward
        known = {**self.locals, **{self.names[id_]: value for id_, value in self.values.items()}}
        negative = any(
            (known.get(symbol.name) or 0) < 0
            for symbol in sympy.Mul.make_args(law)
            if symbol.is_Symbol
        )
        grows = all(right.get(name, 0) >= n for name, n in left.items())
        if negative or (backward != 0 and (reversible or grows)):
            return Where(law, law, 0), Where(-law, -law, 0)
        return law, sympy.S.Zero

    def _events(self) -> list[str]:
        events: list[tuple[str, dict[str, sympy.Expr]]] = []
        for k, event in enumerate(self.model.getListOfEvents(), 1):
            label, trigger = f"event '{event.getId() or k}'", event.getTrigger()
            changes = {
                a.getVariable(): self._value(a.getVariable(), a, label)
                for a in event.getListOfEventAssignments()
                if a.isSetMath()
            }
            if event.isSetPriority():
                raise unsupported(f"a priority on {label}")
            if any(
                self._volume(id_).free_symbols & set(map(self._symbol, changes)) for id_ in changes
            ):
                raise unsupported(
                    f"{label}, which sets a concentration and its compartment together"
                )
            if not changes or trigger is None or not trigger.isSetMath():
                continue
            head = self._trigger(
                event,
                label,
                fixed=not any(value.free_symbols & self.moving for value in changes.values()),
            )
            # Events that fire together all read the values from before any of them.
            twin = next(
                (
                    other
                    for text, other in events
                    if text == head and not other.keys() & changes.keys()
                ),
                None,
            )
            if twin is not None and event.getUseValuesFromTriggerTime():
                twin |= changes
            elif head:
                events.append((head, changes))
        return [
            f"{head}: "
            + ", ".join(f"{self.names[id_]} = {to_text(value)}" for id_, value in changes.items())
            for head, changes in events
        ]

    def _trigger(self, event: Any, label: str, fixed: bool) -> str:
        trigger = event.getTrigger()
        condition = self.math.read(trigger.getMath(), label)
        delay = (
            self.math.read(event.getDelay().getMath(), label)
            if event.isSetDelay()
            else sympy.S.Zero
        )
        time, inclusive = self._scheduled(condition)
        if delay != 0 and (
            time is None
            or delay.free_symbols & self.moving
            or (event.getUseValuesFromTriggerTime() and not fixed)
        ):
            raise unsupported(f"a delay on {label}")
        # A trigger that counts as true before the start must turn false before it can fire.
        primed = self.model.getLevel() == 2 or trigger.getInitialValue()
        if time is not None:
            first = self._number(time)
            return (
                ""
                if primed and (first < 0 or (first == 0 and inclusive))
                else f"at {to_text(Where(time, time, 0) + delay if first < 0 else time + delay)}"
            )
        if any(
            node.args[0].func == Abs and node.args[1:] == (0, 1) and node.args[0].has(TIME)
            for node in condition.atoms(Where)
        ):
            raise unsupported(f"a test for equality with the time inside the trigger of {label}")
        if primed and self._number(condition) > 0:
            raise unsupported(f"{label}, whose trigger holds at the start but must not fire then")
        return f"when {condition_text(condition)}"

    def _scheduled(self, condition: sympy.Expr) -> tuple[sympy.Expr | None, bool]:
        """Any fixed time at which a trigger turns true, and whether it holds at that time."""
        if isinstance(condition, Where) and condition.free_symbols & self.moving == {TIME}:
            margin, above, below = condition.args
            equality = margin.func == Abs and (above, below) == (0, 1)
            margin = margin.args[0] if equality else margin
            slope = margin.diff(TIME)
            if (
                slope.is_Number
                and slope != 0
                and (equality or (above, below) == ((1, 0) if slope > 0 else (0, 1)))
            ):
                return -margin.xreplace({TIME: 0}) / slope, bool(below)
        return None, False

    def _number(self, expr: sympy.Expr) -> float:
        """The value at t = 0."""
        ids = {name: id_ for id_, name in self.names.items()}

        def first(name: str) -> sympy.Expr:
            return (
                self.locals[name]
                if name in self.locals
                else self._first(ids[name.removesuffix("(0)")])
            )

        return evaluate(
            expr,
            {s.name: 0.0 if s == TIME else self._number(first(s.name)) for s in expr.free_symbols},
        )
