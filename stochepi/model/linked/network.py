"""The structure of many linked groups, tiled from that of one place.

A variable of the place stands for a block of the state, with a row for each group, and likewise a
channel. Matrices are sparse, and programs run once, on arrays over the groups. There are two links:

- *Contact.* A rate may read m_g = sum_b C[g, b] L(x_b), to which it must be proportional.
- *Movement.* All who leave group a by one matrix M make one channel, whose rate is
  k x_a sum_b M[a, b]. Its column of ``change`` has -1 at a, and at each b the share going there.

So there are as many channels as in unlinked groups, however many links there are.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from ...algebra.formula import TIME, Formula, without
from ...algebra.program import Program
from ...base.arrays import Floats, Integers, Matrix
from ...language.factored.names import Names
from ...language.factored.parts import NotFactored, Summed, Total
from ...language.outputs import Measure
from ...language.roles import Roles
from ...language.spec import Spec
from ...language.statements import Channel, Event
from ..counters import Counters
from ..infection import Infection
from ..network import Effect, Network
from ..rates import Rates
from .values import matrix_of


@dataclass(frozen=True, eq=False)
class Tiled:
    """A program of one place, to be run in all. A result that is by group has a row for each."""

    program: Program
    by_group: Sequence[bool]
    scale: Floats | None = None  # of each row
    counters: Sequence[slice | int] = ()  # the rows beyond the state that it takes too

    def constants(self, values: Any) -> tuple[Any, ...]:
        return self.program.constants(values)

    @property
    def line_count(self) -> int:
        return self.program.line_count

    @property
    def operation_count(self) -> int:
        return self.program.operation_count


@dataclass(frozen=True)
class Contact:
    name: str  # of m
    matrix: Matrix  # C
    source: sympy.Expr  # L, in counts


class LinkedNetwork(Network):
    """It has no formulas of its own, bar those of time and of events. They are in `place`."""

    is_linked = True

    def __init__(self, spec: Spec, one: Spec, roles: Roles, place: Network) -> None:
        """``one`` is the spec of `one_place`, and the last two are its own."""
        self._place = place
        self.names = Names(spec)
        self.groups = spec.groups
        self.count = len(spec.groups)
        self.events, self.measures = place.events, place.measures
        self.timed_expressions, self.tables = place.timed_expressions, place.tables
        self.species = tuple(self.names.spelt_out(place.species))
        self.switched = tuple(self.names.spelt_out(place.switched))
        self.variables = self.species + self.switched
        self.index = {name: i for i, name in enumerate(self.variables)}
        self.blocks = self._blocks(place.variables)
        self.kinds = [np.atleast_1d(np.arange(len(self.variables))[x]) for x in self.blocks]

        moving = {name: dict(one.definitions)[name] for name in roles.quantities}
        self.totals = {x: self._total(f) for x, f in moving.items() if isinstance(f, Total)}
        self.singles = [x for x in self.totals if getattr(moving[x], "only", None) is not None]
        summed = {x: formula for x, formula in moving.items() if isinstance(formula, Summed)}
        given = dict.fromkeys(self.totals, True) | dict.fromkeys(summed, False)
        self.rates = Rates(one, roles, given)
        self.contacts = [self._contact(spec, *pair) for pair in summed.items()]
        self.routes = {j: matrix_of(spec, x._over) for j, x in enumerate(one.channels) if x._over}
        self._require_simple_links()

        self.channels: Any = _Channels(self)
        self.drifts = np.zeros(len(self.channels), bool)
        self.reactants = self.tile(place.reactants, place.variables)
        self.change = self.tile(place.change, place.variables) + self._movement()
        self.effects = list(map(self._tiled_effect, place.effects))
        self.infection = self._infection(place.infection)
        self.counters = self._counters(place.counters)
        self.quantity_names = tuple(self.names.spelt_out(self.rates.quantity_names))

    @property
    def place(self) -> Network:
        return self._place

    def expand(self, formula: Formula | sympy.Expr) -> sympy.Expr:
        return self.place.expand(formula)

    def _blocks(self, names: Sequence[str], first: int = 0) -> list[slice | int]:
        """Where each of some names of the place lies, once they are spelt out."""
        blocks: list[slice | int] = []
        for name in names:
            is_by_group = self.names.is_by_group(name)
            blocks.append(slice(first, first + self.count) if is_by_group else first)
            first += self.count if is_by_group else 1
        return blocks

    @cached_property
    def summands(self) -> list[Integers]:
        """A parameter that differs by group has no sum, so the first group's stands for it."""
        species = len(self.place.species)
        rows = np.arange(len(self.variables) + len(self.counters.names) + 1)
        counters = (rows[x] for x in self._blocks(self.place.counters.names, len(self.variables)))
        parameters = (own[:1] for own in self.kinds[species:])
        return [*self.kinds[:species], *parameters, *map(np.atleast_1d, counters), rows[-1:]]

    def summed(self, values: Any) -> Any:
        return np.array([values[own].sum(axis=0) for own in self.summands if own[0] < len(values)])

    def in_each_group(self, indices: Sequence[int] | Integers) -> list[int]:
        """Of species or channels, from those of the place."""
        firsts = np.array(indices, int)[:, None] * self.count
        return list((firsts + np.arange(self.count)).ravel().tolist())

    def tile(self, matrix: Matrix, names: Sequence[str]) -> Matrix:
        """Every column is by group. A row that is not, by its name, is the sum over the groups."""
        rows, columns = np.nonzero(matrix)
        firsts = [x if isinstance(x, int) else x.start for x in self._blocks(names)]
        steps = np.array([self.names.is_by_group(name) for name in names], int)
        places = np.array(firsts, int)[rows, None] + steps[rows, None] * np.arange(self.count)
        entries = np.repeat(matrix[rows, columns], self.count)
        shape = int((steps * (self.count - 1) + 1).sum()), matrix.shape[1] * self.count
        return sparse.csr_array((entries, (places.ravel(), self.in_each_group(columns))), shape)

    def _total(self, total: Total) -> list[int]:
        """The species that it sums."""
        if (kinds := self.place.sums.get(total.expr.name)) is None:
            raise NotFactored(f"A total of {total.expr} is not one of counts.")
        if total.only is None:
            return self.in_each_group(kinds)
        return [k * self.count + total.only for k in kinds]

    def _contact(self, spec: Spec, name: str, summed: Summed) -> Contact:
        source = self.rates.in_counts(self.rates.expand(summed))
        return Contact(name, matrix_of(spec, summed.over), source)

    def _require_simple_links(self) -> None:
        rates, infection = self.rates, self.place.infection
        met = [sympy.Symbol(x.name) for x in self.contacts]
        formulas = [x for event in self.events for x in event.formulas]
        others = [rates.expand(x) for x in (*formulas, *(x.of for x in self.measures))]
        if any(x.has(*met) for x in [*others, *(x.source for x in self.contacts)]):
            raise NotFactored("A sum over links is read by more than a channel's rate.")
        singles = list(map(sympy.Symbol, self.singles))
        if any(x.has(*singles) for x in [*rates.laws, *(x.source for x in self.contacts)]):
            raise NotFactored("A rate reads the count in one group.")
        absent = [*met, *(rates.symbols[i] for i in infection.infected)]
        totals = list(map(sympy.Symbol, self.totals))
        for j, law in enumerate(rates.laws):
            is_linear = without(law, met) == 0 and not any(law.diff(x).has(*met) for x in met)
            if law.has(*met) and (j in self.routes or not is_linear):
                raise NotFactored(f"'{rates.channels[j]}' is not in proportion to its contacts.")
            changes_infected = self.place.change[infection.infected, j].any()
            if changes_infected and law.has(*totals) and without(law, absent) != 0:
                raise NotFactored(f"'{rates.channels[j]}' follows a total over the groups.")

    @cached_property
    def _outflows(self) -> Floats:
        """For each channel, the sum of the weights of its links; 1 if it has none."""
        weights = np.ones((len(self.place.channels), self.count))
        for j, matrix in self.routes.items():
            weights[j] = matrix.sum(axis=1)
        return weights.ravel()

    def mover(self, j: int) -> int:
        """The species of the place that a channel of movement moves."""
        return self.place.index[self.place.channels[j].reactants[0][0]]

    def _movement(self) -> Matrix:
        change = sparse.csr_array(self.reactants.shape)
        for j, matrix in self.routes.items():
            outflows = matrix.sum(axis=1)
            shares = matrix.T * (1 / np.where(outflows > 0, outflows, 1.0))
            block = shares - sparse.diags_array(1.0 * (outflows > 0))
            change = change + self.placed(block, self.mover(j), j, change.shape)
        return change

    def placed(self, block: Matrix, row: int, column: int, shape: tuple[int, int]) -> Matrix:
        """A matrix over the groups, as one block of a larger one."""
        block = block.tocoo()
        places = block.row + row * self.count, block.col + column * self.count
        return sparse.csr_array((block.data, places), shape)

    def _tiled_effect(self, effect: Effect) -> Effect:
        targets = [i for k in effect.targets for i in self.kinds[k]]
        sources = self.in_each_group(effect.sources)
        changes = self.tile(effect.changes, self.place.variables)
        return Effect(np.array(targets, int), np.array(sources, int), changes)

    def _infection(self, own: Infection) -> Infection:
        each, groups = self.in_each_group, range(self.count)
        return dataclasses.replace(
            own,
            names=tuple(self.names.spelt_out(own.names)),
            infected=each(own.infected),
            individuals=each(own.individuals),
            new_infections=np.repeat(own.new_infections, self.count),
            cases=each(own.cases),
            new_cases=np.repeat(own.new_cases, self.count),
            susceptible=each(own.susceptible),
            origins={
                k * self.count + g: [i * self.count + g for i in origins]
                for k, origins in own.origins.items()
                for g in groups
            },
            may_be_particles=each(own.may_be_particles),
        )

    def _counters(self, own: Counters) -> Counters:
        cases = self.tile(own.cases[:, : len(self.place.species)], own.names)
        cases.resize((cases.shape[0], len(self.variables)))
        return Counters(
            self.names.spelt_out(own.names),
            self.tile(own.by_channel, own.names),
            [self.tile(rises, own.names) for rises in own.by_transfer],
            cases,
        )

    @property
    def change_with_counters(self) -> Matrix:
        new_cases = sparse.csr_array(self.infection.new_cases[None])
        return sparse.vstack([self.change, self.counters.by_channel, new_cases], "csr")

    @cached_property
    def flows(self) -> Any:
        return Tiled(self.rates.flows, [True] * len(self.place.channels), self._outflows)

    @cached_property
    def propensities(self) -> Any:
        return Tiled(self.rates.propensities, self.flows.by_group, self._outflows)

    @cached_property
    def sources(self) -> Program:
        """L, of each contact. It takes the state, the totals and the time."""
        symbols = self.rates.symbols[: len(self.rates.symbols) - len(self.contacts)]
        return Program([x.source for x in self.contacts], [*symbols, TIME])

    @cached_property
    def quantities(self) -> Any:
        by_group = list(map(self.names.is_by_group, self.rates.quantity_names))
        return Tiled(self.rates.quantities, by_group)

    @cached_property
    def quantity_is_count(self) -> list[bool]:
        repeats = np.where(self.quantities.by_group, self.count, 1)
        return list(np.repeat(self.rates.quantity_is_count, repeats).tolist())

    def _measuring(self, measures: Sequence[Measure]) -> Any:
        names = self.place.counters.names
        symbols = [*self.rates.symbols, *map(sympy.Symbol, names), TIME]
        program = Program(list(map(self.rates.measure_formula, measures)), symbols)
        rows = self._blocks(names, len(self.variables))
        return Tiled(program, [False] * len(measures), counters=rows)

    @cached_property
    def event_programs(self) -> list[Any]:
        def by_group(event: Event) -> list[bool]:
            assigned = [self.names.is_by_group(name) for name, _ in event.assignments]
            return [False, *assigned, *[True] * len(event.transfers)]

        return list(map(Tiled, self.rates.event_programs, map(by_group, self.events)))

    @cached_property
    def across_groups(self) -> list[list[int]]:
        return [self.in_each_group([k]) for k in range(len(self.place.species))]

    def shared_amounts(self, event: Event) -> list[tuple[list[int], bool]]:
        return [(self.in_each_group(own), adds) for own, adds in self.place.shared_amounts(event)]

    @cached_property
    def reads(self) -> Matrix:
        """Totals are left out, as each group has too small a share in them to matter."""
        own = self.rates.symbols[: len(self.place.species)]
        local = np.array([[law.has(x) for law in self.rates.laws] for x in own], float)
        shape = len(self.variables), len(self.channels)
        reads = self.tile(local, self.place.species)
        reads.resize(shape)
        for contact in self.contacts:
            for k in (k for k, symbol in enumerate(own) if contact.source.has(symbol)):
                for j in self.readers(contact):
                    reads = reads + self.placed(contact.matrix.T, k, j, shape)
        return reads > 0

    def readers(self, contact: Contact) -> list[int]:
        """The channels of the place that read it."""
        return [j for j, law in enumerate(self.rates.laws) if law.has(sympy.Symbol(contact.name))]

    @cached_property
    def may_overdraw(self) -> list[list[tuple[int, int]]]:
        return [
            [(i * self.count + g, n) for i, n in needs]
            for needs in self.place.may_overdraw
            for g in range(self.count)
        ]


class _Channels(Sequence[Channel]):
    """For messages. A rate's formula is still that of the place."""

    def __init__(self, network: LinkedNetwork) -> None:
        self._network = network

    def __len__(self) -> int:
        return len(self._network.place.channels) * self._network.count

    def __getitem__(self, index: Any) -> Any:
        j, g = divmod(range(len(self))[index], self._network.count)
        channel = self._network.place.channels[j]

        def own(text: str) -> str:
            return self._network.names.in_group(text, g)

        return dataclasses.replace(
            channel,
            name=channel.name and own(channel.name),
            reactants=tuple((own(name), n) for name, n in channel.reactants),
            products=tuple((own(name), n) for name, n in channel.products),
            rate=Formula(channel.rate.expr, own(channel.rate.text)),
        )
