"""The structure of a model, apart from its parameter values. All symbolic work is cached here."""

import functools
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
import sympy

from .checks import Roles, check, inline
from .formula import SIZE, TIME, Formula, Where, compared
from .infection import Infection, find_infection
from .program import Program, Quotient
from .spec import Channel, Spec

Floats = npt.NDArray[np.float64]
Integers = npt.NDArray[np.int64]
Mask = Any  # an array of bool; numpy's stubs lose that type in any(axis=...)


class Network:
    """Channels as matrices and programs.

    A state holds the species, in counts, and then the parameters that events change. Programs
    take a state followed by the time.
    """

    def __init__(self, spec: Spec, roles: Roles) -> None:
        self.switched, self.quantity_names = roles.switched, roles.quantities
        self.channels, self.events, self.species = spec.channels, spec.events, spec.species
        self.variables = self.species + roles.switched
        self.index = {name: i for i, name in enumerate(self.variables)}
        self.symbols = [sympy.Symbol(name) for name in self.variables]
        self._counted = frozenset(self.symbols[: len(self.species)])
        self._inlined = inline(spec, roles)
        self._scaled: dict[sympy.Expr, tuple[sympy.Expr, sympy.Expr]] = {}
        self.reactants = np.zeros((len(self.variables), len(self.channels)), np.int64)
        self.change = np.zeros(self.reactants.shape)
        for j, channel in enumerate(self.channels):
            for name, n in channel.reactants:
                self.reactants[self.index[name], j] = n
            for name, n in channel.change.items():
                self.change[self.index[name], j] = n
        self.laws = [self._law(channel) for channel in self.channels]
        """Each channel's ODE rate per unit size, in the text's own terms."""
        self.drifts = np.array([channel.law == "drift" for channel in self.channels])
        self.infection: Infection = find_infection(spec, self.laws)

    def _law(self, channel: Channel) -> sympy.Expr:
        factors = [sympy.Symbol(name) ** n for name, n in channel.reactants]
        return sympy.Mul(
            self.expand(channel.rate), *(factors if channel.law == "mass action" else ())
        )

    def expand(self, formula: Formula) -> sympy.Expr:
        """The formula with its quantities written out."""
        return formula.expr.xreplace(self._inlined)

    def in_counts(self, expr: sympy.Expr) -> sympy.Expr:
        """An expression in amounts, rewritten so that each species' symbol is its count."""
        core, degree = self._scale(expr)
        return core * SIZE**-degree

    def _scale(self, expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        # Gathering the powers of size in one factor spares the engines a product for each species.
        if expr not in self._scaled:
            parts = [self._scale(part) for part in expr.args]
            cores, degrees = [core for core, _ in parts], [degree for _, degree in parts]
            if not parts:
                scaled = expr, sympy.Integer(expr in self._counted)
            elif expr.is_Mul:
                scaled = sympy.Mul(*cores), sympy.Add(*degrees)
            elif expr.is_Add and len(set(degrees)) == 1:
                scaled = sympy.Add(*cores), degrees[0]
            elif expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) <= 4:
                scaled = cores[0] ** expr.exp, degrees[0] * expr.exp
            else:
                arguments = [self.in_counts(part) for part in expr.args]
                if expr.func is Where:
                    margin = expr.args[0]
                    arguments[0] = margin.xreplace(
                        {x: Quotient(x, SIZE) for x in margin.free_symbols & self._counted}
                    )
                scaled = expr.func(*arguments), sympy.S.Zero
            self._scaled[expr] = scaled
        return self._scaled[expr]

    def program(self, expressions: list[sympy.Expr]) -> Program:
        return Program(expressions, [*self.symbols, TIME])

    @cached_property
    def flows(self) -> Program:
        """The ODE rate of each channel, in counts per unit time."""
        return self.program([SIZE * self.in_counts(law) for law in self.laws])

    @cached_property
    def propensity_laws(self) -> list[sympy.Expr]:
        def propensity(channel: Channel) -> sympy.Expr:
            reactants = channel.reactants if channel.law == "mass action" else ()
            falling = [sympy.Symbol(name) - i for name, n in reactants for i in range(n)]
            return sympy.Mul(
                SIZE ** (1 - len(falling)), self.in_counts(self.expand(channel.rate)), *falling
            )

        return [propensity(channel) for channel in self.channels]

    @cached_property
    def propensities(self) -> Program:
        return self.program(self.propensity_laws)

    @cached_property
    def quantity_is_count(self) -> list[bool]:
        """A plain sum of species, such as N = S + I + R, is reported in counts like them."""

        def is_count(expr: sympy.Expr) -> bool:
            terms = [t for t in sympy.Add.make_args(expr) if t.free_symbols & self._counted]
            return bool(terms) and all(term.as_coeff_Mul()[1] in self._counted for term in terms)

        return [is_count(expr) for expr in self._inlined.values()]

    @cached_property
    def quantities(self) -> Program:
        pairs = zip(self._inlined.values(), self.quantity_is_count, strict=True)
        return self.program(
            [self.in_counts(expr) * (SIZE if count else 1) for expr, count in pairs]
        )

    @cached_property
    def conditions(self) -> list[sympy.Expr]:
        """For each event, an expression that is 1 while its trigger holds."""
        return [
            compared(TIME, ">=", event.trigger.expr)
            if event.kind == "at"
            else self.expand(event.trigger)
            for event in self.events
        ]

    @cached_property
    def event_programs(self) -> list[Program]:
        """For each event, its condition and then the new value of each variable that it sets."""
        return [
            self.program(
                [self.in_counts(condition)]
                + [
                    self.in_counts(self.expand(value)) * (SIZE if name in self.species else 1)
                    for name, value in event.assignments
                ]
            )
            for event, condition in zip(self.events, self.conditions, strict=True)
        ]

    @cached_property
    def timed_expressions(self) -> list[sympy.Expr]:
        """The rates and the ``when`` conditions that read the time."""
        watched = [
            c for c, event in zip(self.conditions, self.events, strict=True) if event.kind == "when"
        ]
        return [expr for expr in self.laws + watched if TIME in expr.free_symbols]

    @property
    def autonomous(self) -> bool:
        return not self.timed_expressions and not self.events

    @cached_property
    def reads(self) -> Mask:
        """Whether the rate of each channel (column) depends on each variable (row)."""
        reads = np.zeros(self.reactants.shape, bool)
        for j, law in enumerate(self.laws):
            reads[[self.index[s.name] for s in law.free_symbols if s.name in self.index], j] = True
        return reads

    @cached_property
    def may_overdraw(self) -> list[list[tuple[int, int]]]:
        """For each channel, the (species, number) it needs that its rate does not itself ensure."""
        return [
            [
                (self.index[name], n)
                for name, n in channel.reactants
                if channel.law == "rate"
                and not (n == 1 and sympy.Symbol(name) in sympy.Mul.make_args(law))
            ]
            for channel, law in zip(self.channels, self.laws, strict=True)
        ]


@dataclass(frozen=True)
class _Keyed:
    """A spec that is cached under just the parts that matter."""

    key: object
    spec: Spec = field(compare=False)


@functools.lru_cache(maxsize=128)
def _roles(keyed: _Keyed) -> Roles:
    return check(keyed.spec)


@functools.lru_cache(maxsize=128)
def _network(keyed: _Keyed, roles: Roles) -> Network:
    return Network(keyed.spec, roles)


def structure_of(spec: Spec) -> tuple[Roles, Network]:
    """One Network serves all the models that differ only in their constants."""
    formulas = tuple(
        (name, value) if not value.expr.is_Number else name for name, value in spec.definitions
    )
    shared = (spec.channels, spec.events, spec.infected, spec.cases, spec.infections)
    roles = _roles(_Keyed((shared, formulas, spec.horizon), spec))
    definitions = dict(spec.definitions)
    quantities = tuple(definitions[name] for name in roles.quantities)
    return roles, _network(
        _Keyed((shared, spec.species, quantities), spec), replace(roles, constants=())
    )
