"""The structure of a model, apart from its parameter values. All symbolic work is cached here.

The text is written in amounts x, which are counts X over the size. Channel j changes the counts
by column j of ``change``, and has a rate law f_j(x), which for mass action is k prod x^v. Then

    the ODE is           dX/dt = change @ flows(X),    flows_j = size f_j(X / size),
    the jump process     fires j at the propensity a_j(X).

The propensity is the flow, except that mass action counts distinct individuals: X^v becomes
X (X - 1) ... (X - v + 1). Gillespie (1977, J. Phys. Chem. 81, 2340-2361) also divides that by v!.
We do not, so that k means the same in the ODE and in a run.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import sympy

from ..algebra.formula import SIZE, STEPPED, TIME, Formula, Initial, Where, compared
from ..algebra.program import Program, Quotient
from ..algebra.table import Tabled
from ..base.arrays import Floats, Mask
from ..language.checks import check
from ..language.outputs import Measure
from ..language.roles import Roles, written_out
from ..language.spec import Spec
from ..language.statements import Channel, Event
from .counters import Counters
from .infection import Infection, find_infection
from .moves import Move


class Network:
    """Channels as matrices and programs.

    A state holds the species, in counts, and then the parameters that events change. Programs
    take a state followed by the time.
    """

    def __init__(self, spec: Spec, roles: Roles) -> None:
        self.channels = spec.channels
        self.events = spec.events
        self.species = spec.species
        self.groups = spec.groups
        self.switched = roles.switched
        self.quantity_names = roles.quantities
        self.variables = self.species + roles.switched
        self.index = {name: i for i, name in enumerate(self.variables)}
        self.symbols = [sympy.Symbol(name) for name in self.variables]
        self._counted = frozenset(self.symbols[: len(self.species)])
        self._quantities = written_out(spec, roles)
        self._scaled: dict[sympy.Expr, tuple[sympy.Expr, sympy.Expr]] = {}
        self.reactants = np.zeros((len(self.variables), len(self.channels)), np.int64)
        self.change = np.zeros(self.reactants.shape)
        for j, channel in enumerate(self.channels):
            for name, n in channel.reactants:
                self.reactants[self.index[name], j] = n
            for name, n in channel.change.items():
                self.change[self.index[name], j] = n
        self.laws = [self.expand(channel._rate_law) for channel in self.channels]  # each f_j
        self.drifts = np.array([channel.law == "drift" for channel in self.channels])
        names = set(self.species)
        self.moves = [Move.of(*pair, names) for pair in zip(self.channels, self.laws, strict=True)]
        self.infection: Infection = find_infection(spec, self.moves)
        self.measures = spec.measures
        transfers = list(map(self.transfer_changes, self.events))
        self.counters = Counters.of(spec, self.infection, self.change, transfers, self.sums)

    @property
    def change_with_counters(self) -> Floats:
        """Each channel's change in the variables, the counters and the new cases."""
        return np.vstack([self.change, self.counters.by_channel, self.infection.new_cases])

    @cached_property
    def sums(self) -> dict[str, list[int]]:
        """Each species, and each name for a plain sum of them, with the species that it is."""
        found = {name: [self.index[name]] for name in self.species}
        for symbol, expr in self._quantities.items():
            if self._counted.issuperset(terms := sympy.Add.make_args(expr)):
                found[symbol.name] = sorted(self.index[term.name] for term in terms)
        return found

    def expand(self, formula: Formula | sympy.Expr) -> sympy.Expr:
        """The formula with its quantities written out."""
        expr = formula.expr if isinstance(formula, Formula) else formula
        return expr.xreplace(self._quantities)

    def in_counts(self, expr: sympy.Expr) -> sympy.Expr:
        """An expression in amounts, rewritten so that each species' symbol is its count."""
        core, degree = self._scale(expr)
        return core * SIZE**-degree

    def _scale(self, expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The core and degree, where the expression in counts is core / size^degree.

        Gathering the powers of size in one factor spares the engines a product for each species.
        """
        if expr not in self._scaled:
            parts = [self._scale(part) for part in expr.args]
            cores = [core for core, _ in parts]
            degrees = [degree for _, degree in parts]
            if not parts:
                scaled = expr, sympy.Integer(expr in self._counted)
            elif expr.is_Mul:
                scaled = _with_parts(expr, cores), sympy.Add(*degrees)
            elif expr.is_Add and len(set(degrees)) == 1:
                scaled = _with_parts(expr, cores), degrees[0]
            elif expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) <= 4:
                scaled = cores[0] ** expr.exp, degrees[0] * expr.exp
            else:
                arguments = [self.in_counts(part) for part in expr.args]
                if isinstance(expr, (Where, *STEPPED)):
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

        return [is_count(expr) for expr in self._quantities.values()]

    @cached_property
    def quantities(self) -> Program:
        pairs = zip(self._quantities.values(), self.quantity_is_count, strict=True)
        return self.program(
            [self.in_counts(expr) * (SIZE if count else 1) for expr, count in pairs]
        )

    def as_counted(self, expr: sympy.Expr) -> sympy.Expr:
        """The formula of a measure, which is in counts, with quantities as results give them."""
        amounts = {Initial(x).symbol: Initial(x).symbol / SIZE for x in self.species}
        quantities = {
            symbol: self.in_counts(value).xreplace(amounts) * (SIZE if is_count else 1)
            for (symbol, value), is_count in zip(
                self._quantities.items(), self.quantity_is_count, strict=True
            )
            if symbol in expr.free_symbols
        }
        return expr.xreplace(quantities).replace(Quotient, lambda a, b: a / b)

    @cached_property
    def measured(self) -> Program:
        """The formula of each measure. It takes the counters between the state and the time."""
        return self._measuring(self.measures)

    @cached_property
    def each_measured(self) -> list[Program]:
        return [self._measuring([measure]) for measure in self.measures]

    def _measuring(self, measures: Sequence[Measure]) -> Program:
        counts = {Initial(x).symbol: Initial(x).symbol * SIZE for x in self.species}
        formulas = [self.as_counted(x.of.expr).xreplace(counts) for x in measures]
        return Program(formulas, [*self.symbols, *map(sympy.Symbol, self.counters.names), TIME])

    @cached_property
    def conditions(self) -> list[sympy.Expr]:
        """For each event, an expression that is 1 while its trigger holds, or has first come."""
        return [
            compared(TIME, ">=", event.trigger.expr)
            if event.kind == "at"
            else self.expand(event.trigger)
            for event in self.events
        ]

    @cached_property
    def event_programs(self) -> list[Program]:
        """For each event, its condition, the new value of all that it sets, and its chances."""

        def results(event: Event) -> Iterator[sympy.Expr]:
            for name, value in event.assignments:
                yield self.in_counts(self.expand(value)) * (SIZE if name in self.species else 1)
            for transfer in event.transfers:
                yield self.in_counts(self.expand(transfer.chance))

        pairs = zip(self.events, self.conditions, strict=True)
        return [self.program([self.in_counts(held), *results(event)]) for event, held in pairs]

    @cached_property
    def across_groups(self) -> list[list[int]]:
        """For each species that every group has, such as S_young and S_old, those of the groups."""
        ending = f"_{self.groups[0]}" if self.groups else None
        stems = [x.removesuffix(ending) for x in self.species if ending and x.endswith(ending)]
        members = ([f"{stem}_{group}" for group in self.groups] for stem in stems)
        return [[self.index[x] for x in own] for own in members if set(own) <= set(self.species)]

    def shared_amounts(self, event: Event) -> list[tuple[list[int], bool]]:
        """The species to which it gives a fixed amount in every group, and whether it adds that."""
        values = {self.index[name]: self.expand(value) for name, value in event.assignments}
        found = []
        for members in self.across_groups:
            for adds in (True, False) if set(members) <= values.keys() else ():
                amounts = (values[i] - int(adds) * self.symbols[i] for i in members)
                if all(self._counted.isdisjoint(amount.free_symbols) for amount in amounts):
                    found.append((members, adds))
        return found

    def transfer_changes(self, event: Event) -> Floats:
        """(variable, transfer): the change when one individual moves."""
        changes = np.zeros((len(self.variables), len(event.transfers)))
        for m, transfer in enumerate(event.transfers):
            for name, n in ((transfer.source, -1), *transfer.products):
                changes[self.index[name], m] += n
        return changes

    @cached_property
    def timed_expressions(self) -> list[sympy.Expr]:
        """The rates and the ``when`` conditions that read the time."""
        watched = [
            c for c, event in zip(self.conditions, self.events, strict=True) if event.kind == "when"
        ]
        return [expr for expr in self.laws + watched if TIME in expr.free_symbols]

    @cached_property
    def tables(self) -> list[Tabled]:
        """Those that read the time."""
        found = {node for expr in self.timed_expressions for node in expr.atoms(Tabled)}
        return [node for node in sympy.ordered(found) if node.has(TIME)]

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


def _with_parts(expr: sympy.Expr, parts: list[sympy.Expr]) -> sympy.Expr:
    """sympy is slow to rebuild an expression, even from the same parts."""
    return expr if tuple(parts) == expr.args else expr.func(*parts)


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


def _shared(spec: Spec) -> tuple[object, ...]:
    lists = spec.infected, spec.cases, spec.infections, spec.groups, spec.parts
    return spec.channels, spec.events, lists, spec.flows, spec.measures, bool(spec.written)


def roles_of(spec: Spec) -> Roles:
    formulas = tuple(
        (name, value) if not value.expr.is_Number else name for name, value in spec.definitions
    )
    return _roles(_Keyed((_shared(spec), formulas, spec.horizon), spec))


def structure_of(spec: Spec) -> tuple[Roles, Network]:
    """One Network serves all the models that differ only in their constants."""
    roles = roles_of(spec)
    definitions = dict(spec.definitions)
    quantities = tuple(definitions[name] for name in roles.quantities)
    return roles, _network(
        _Keyed((_shared(spec), spec.species, quantities), spec), replace(roles, constants=())
    )
