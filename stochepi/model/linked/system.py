"""Many linked groups with their numbers. Every rate is worked out for all the groups at once."""

import functools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...algebra.dual import Dual
from ...algebra.formula import SIZE, Formula, Initial
from ...algebra.program import Program
from ...base.arrays import Floats, Matrix
from ...language.factored.one_place import one_place
from ...language.factored.parts import Listed, NotFactored, Summed, Total
from ...language.factored.spelling import Spelling
from ...language.roles import Roles
from ...language.spec import Spec
from ..network import Keyed, Network, structure_of
from ..schedule import Schedule
from ..system import System, count_of, horizon_of
from .network import LinkedNetwork, Tiled
from .values import values_by_group


@functools.lru_cache(maxsize=8)
def _network(keyed: Keyed, one: Keyed, roles: Roles, place: Network) -> LinkedNetwork:
    return LinkedNetwork(keyed.spec, one.spec, roles, place)


class LinkedSystem(System):
    """Its ``values`` are under the names of the place, and programs take only floats and arrays."""

    network: LinkedNetwork

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.spelling = Spelling(spec)
        self.spelling.refuse_beyond_limits()
        self._one, self._singles = one_place(spec)
        self.roles, place = structure_of(self._one)
        self.values = values_by_group(spec, self._one, self.roles, self._singles)
        sums = tuple(x for x in self._one.definitions if isinstance(x[1], Summed | Total))
        key = spec.groups, spec.mark, spec.links, sums
        self.network = _network(Keyed(key, spec), Keyed(None, self._one), self.roles, place)
        self.infection = self.network.infection
        if self.infection.relapse and self.infection.names:
            self.infection.require()
        counts = [self._initial_counts(name) for name in place.species]
        self.initial = np.hstack([*counts, *(self.values[name] for name in place.switched)])
        self.signed = np.arange(len(self.initial)) >= len(self.network.species)
        self.horizon = horizon_of(self._one, self.values)
        self.schedule = Schedule(self._one, self.values)
        self.forget_constants()
        if self.place().spec.written:
            raise NotFactored("The model has a loss and a gain that are one event.")

    def _initial_counts(self, species: str) -> Floats:
        name = Initial(species)
        counts = count_of(name.symbol, self.values)
        if (amount := self._one.initial_values.get(species)) and not isinstance(amount, Listed):
            by_formula = ~np.isin(np.arange(len(counts)), list(self._singles.get(name, ())))
            counts = np.where(by_formula, count_of(amount.expr, self.values), counts)
        if counts.min() < 0:
            g = int(np.argmin(counts))
            raise self.spec.place(name).error(
                f"{self.network.names.in_group(name, g)} makes an initial count of {counts[g]:g}. "
                "It must not be negative; check it against the size and the other counts."
            )
        return counts

    @cached_property
    def _places(self) -> dict[int, System]:
        return {}

    def place(self, g: int = 0) -> System:
        if g not in self._places:
            own: dict[str, Any] = {
                name: float(x[g]) if np.ndim(x) else x for name, x in self.values.items()
            }
            firsts: dict[str, Formula] = {
                x: Formula.of(value) for x, value in own.items() if isinstance(x, Initial)
            }
            self._places[g] = System(self._one.redefined(firsts), values=own)
        return self._places[g]

    def amounts_at(self, spec: Spec) -> Floats:
        values = values_by_group(spec, self._one, self.roles, self._singles)
        return np.hstack([values[Initial(name)] for name in self.network.place.species])

    @property
    def parameters(self) -> dict[str, float]:
        names = self.network.names
        found: dict[str, float] = {}
        for name, formula in self.spec.named_values.items():
            if name in self.values and not (isinstance(formula, Summed) and formula.over):
                values = np.ravel(self.values[name]).tolist()
                found.update(zip(names.spelt_out([name]), values, strict=True))
        return found

    @property
    def settable(self) -> list[str]:
        """A name of the place stands for every group's."""
        own = [*self.network.place.species, *self.spec.named_values]
        return [*self.network.names.spelt_out(own), *own]

    def parts_of(self, name: str) -> list[str]:
        names = self.network.names
        of, only = names.reference(name) or (name, None)
        if only is None:
            return self.place().parts_of(name)
        return [names.in_group(part, only) for part in self.place().parts_of(of)]

    def _run(self, program: Any, inputs: Sequence[Any], time: Any, batch: int) -> list[Any]:
        constants = [c.reshape(-1, *[1] * batch) if c.ndim else c for c in self.constants(program)]
        program = program.program if isinstance(program, Tiled) else program
        with np.errstate(all="ignore"):
            return program.run([*inputs, np.float64(time)], constants)

    def _own_and_totals(self, state: Floats) -> list[Any]:
        totals = (state[rows].sum(axis=0) for rows in self.network.totals.values())
        return [*(state[block] for block in self.network.blocks), *totals]

    def _inputs(self, state: Floats, time: Any) -> list[Any]:
        """Those of a program of the place: each has the group as its first axis, or not at all."""
        network, inputs = self.network, self._own_and_totals(state)
        if not network.contacts:
            return inputs
        shape = network.count, *state.shape[1:]
        sources = self._run(network.sources, inputs, time, state.ndim - 1)
        for contact, source in zip(network.contacts, sources, strict=True):
            by_group = np.broadcast_to(source, shape).reshape(network.count, -1)
            inputs.append((contact.matrix @ by_group).reshape(shape))
        return inputs

    def evaluate(self, program: Any, state: Floats, time: float | Floats = 0.0) -> Floats:
        if self.rows:
            each = (row.evaluate(program, state[:, k], time) for k, row in enumerate(self.rows))
            return np.stack(list(each), axis=1)
        inputs = [*self._inputs(state, time), *(state[rows] for rows in program.counters)]
        results = self._run(program, inputs, time, state.ndim - 1)
        sizes = [self.network.count if by_group else 1 for by_group in program.by_group]
        found = np.empty((sum(sizes), *state.shape[1:]))
        first = 0
        for size, result in zip(sizes, results, strict=True):
            found[first : first + size] = result
            first += size
        if program.scale is not None:
            found *= program.scale.reshape(-1, *[1] * (state.ndim - 1))
        return found

    def run(self, program: Program, state: Any, time: Any) -> Any:
        return self.evaluate(program, np.asarray(state), time)

    def flow_slopes(self, state: Floats, time: float | Floats = 0.0) -> Matrix:
        """At one state, by the species. Those through totals are left out, as they are in reads."""
        network, species = self.network, len(self.network.place.species)
        inputs = self._inputs(state, time)
        first_contact = len(inputs) - len(network.contacts)
        for k in [*range(species), *range(first_contact, len(inputs))]:
            inputs[k] = Dual(inputs[k], {k: 1.0})
        flows = self._run(network.flows, inputs, time, 0)
        by_species = self._diagonals(flows, range(species))
        sources = self._run(network.sources, inputs[:first_contact], time, 0)
        for k, (contact, source) in enumerate(zip(network.contacts, sources, strict=True)):
            by_contact = self._diagonals(flows, [first_contact + k])
            by_species += by_contact @ (contact.matrix @ self._diagonals([source], range(species)))
        by_species.resize((len(network.channels), len(state)))
        return sparse.diags_array(network.flows.scale) @ by_species

    def _diagonals(self, results: Sequence[Any], inputs: Sequence[int]) -> Matrix:
        """The slopes of some results by some inputs, which are all within a group."""
        count, none = self.network.count, np.empty(0, int)
        rows, columns, slopes = [none], [none], [np.empty(0)]
        for row, result in enumerate(map(Dual.lift, results)):
            for column, k in enumerate(inputs):
                if k in result.slopes:
                    rows.append(row * count + np.arange(count))
                    columns.append(column * count + np.arange(count))
                    slopes.append(np.broadcast_to(result.slopes[k], count))
        entries = np.nan_to_num(np.concatenate(slopes), posinf=0, neginf=0)
        shape = len(results) * count, len(inputs) * count
        return sparse.csr_array((entries, (np.concatenate(rows), np.concatenate(columns))), shape)

    def susceptibles(self, state: Floats, time: float) -> float:
        rates, infection = self.network.rates, self.infection
        amounts = {complement.amount for complement in infection.complements.values()}
        if not amounts:
            return float(state[infection.susceptible].sum()) if infection.susceptible else np.inf
        unnamed = Tiled(rates.program([SIZE * rates.in_counts(sum(amounts))]), [True])
        return float(state[infection.susceptible].sum() + self.evaluate(unnamed, state, time).sum())
