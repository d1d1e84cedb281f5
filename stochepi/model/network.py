"""The structure of a model, apart from its parameter values. All symbolic work is cached here."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from ..algebra.formula import TIME
from ..algebra.program import Program
from ..base.arrays import Floats, Integers, Mask, Matrix
from ..language.checks import check
from ..language.outputs import Measure
from ..language.roles import Roles
from ..language.spec import Spec
from ..language.statements import Event
from .counters import Counters
from .infection import Infection, find_infection
from .moves import Move
from .rates import Rates


class Effect(NamedTuple):
    """Of an event, in the order of the results of its program."""

    targets: Integers  # the variables that it sets
    sources: Integers  # of its transfers
    changes: Floats  # (variable, transfer): when one individual moves


class Network(Rates):
    """Channels as matrices and programs."""

    is_linked = False

    def __init__(self, spec: Spec, roles: Roles) -> None:
        super().__init__(spec, roles)
        self.groups = spec.groups
        self.reactants = np.zeros((len(self.variables), len(self.channels)), np.int64)
        self.change: Matrix = np.zeros(self.reactants.shape)
        for j, channel in enumerate(self.channels):
            for name, n in channel.reactants:
                self.reactants[self.index[name], j] = n
            for name, n in channel.change.items():
                self.change[self.index[name], j] = n
        self.drifts = np.array([channel.law == "drift" for channel in self.channels])
        names = set(self.species)
        self.moves = [Move.of(*pair, names) for pair in zip(self.channels, self.laws, strict=True)]
        self.infection: Infection = find_infection(spec, self.moves)
        self.effects = list(map(self._effect, self.events))
        transfers = [effect.changes for effect in self.effects]
        self.counters = Counters.of(spec, self.infection, self.change, transfers, self.sums)

    @property
    def place(self) -> "Network":
        """That on which symbolic work is done. Of many linked groups, it is one."""
        return self

    @cached_property
    def kinds(self) -> list[Integers]:
        """For each variable of `place`, those of the state that it stands for."""
        return list(np.arange(len(self.variables))[:, None])

    @cached_property
    def summands(self) -> list[Integers]:
        """Likewise for each row of a path: the variables, the counters and the new cases."""
        return list(np.arange(len(self.variables) + len(self.counters.names) + 1)[:, None])

    def summed(self, values: Any) -> Any:
        """The rows of a path, or just its variables, as those of `place`."""
        return values

    @cached_property
    def kind_of(self) -> Integers:
        """For each variable, the one of `place` that stands for it."""
        return np.repeat(np.arange(len(self.kinds)), list(map(len, self.kinds)))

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

    @cached_property
    def measured(self) -> Program:
        """The formula of each measure. It takes the counters between the state and the time."""
        return self._measuring(self.measures)

    @cached_property
    def each_measured(self) -> list[Program]:
        return [self._measuring([measure]) for measure in self.measures]

    def _measuring(self, measures: Sequence[Measure]) -> Program:
        formulas = list(map(self.measure_formula, measures))
        return Program(formulas, [*self.symbols, *map(sympy.Symbol, self.counters.names), TIME])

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

    def _effect(self, event: Event) -> Effect:
        changes = np.zeros((len(self.variables), len(event.transfers)))
        for m, transfer in enumerate(event.transfers):
            for name, n in ((transfer.source, -1), *transfer.products):
                changes[self.index[name], m] += n
        targets = [self.index[name] for name, _ in event.assignments]
        sources = [self.index[transfer.source] for transfer in event.transfers]
        return Effect(np.array(targets, int), np.array(sources, int), changes)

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
class Keyed:
    """A spec that is cached under just the parts that matter."""

    key: object
    spec: Spec = field(compare=False)


@functools.lru_cache(maxsize=128)
def _roles(keyed: Keyed) -> Roles:
    return check(keyed.spec)


@functools.lru_cache(maxsize=128)
def _network(keyed: Keyed, roles: Roles) -> Network:
    return Network(keyed.spec, roles)


def _shared(spec: Spec) -> tuple[object, ...]:
    lists = spec.infected, spec.cases, spec.infections, spec.groups, spec.parts
    return spec.channels, spec.events, lists, spec.flows, spec.measures, bool(spec.written)


def roles_of(spec: Spec) -> Roles:
    formulas = tuple(
        (name, value) if not value.expr.is_Number else name for name, value in spec.definitions
    )
    return _roles(Keyed((_shared(spec), formulas, spec.horizon), spec))


def structure_of(spec: Spec) -> tuple[Roles, Network]:
    """One Network serves all the models that differ only in their constants."""
    roles = roles_of(spec)
    definitions = dict(spec.definitions)
    quantities = tuple(definitions[name] for name in roles.quantities)
    return roles, _network(
        Keyed((_shared(spec), spec.species, quantities), spec), replace(roles, constants=())
    )
