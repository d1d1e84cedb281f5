"""Dividing a model into groups that mix, or patches joined by movement.

Each group g is the model in its own share w_g of the volume: a rate f(x) becomes

    w_g f(x_g / w_g).

That keeps R0 and the summed ODE whether mixing depends on density or on frequency. A channel of
infection has the rate S L(x), where L is the force of infection. With a contact matrix C it becomes

    S_g sum_b C[g, b] L(x_b / w_b),

so rows that sum to 1 keep the R0 of identical groups.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ..algebra.formula import (
    SIZE,
    Formula,
    Initial,
    Where,
    as_name,
    factor_text,
    number,
    stem,
    to_text,
)
from ..base.arguments import is_finite, whole_number
from ..base.arrays import Floats
from ..base.errors import ModelError
from ..base.text import first_unknown, listing, suggest
from ..language.parser import plain
from ..language.statements import Channel, Event, Side, Transfer
from ..language.writer import Draft
from ..model.system import System
from .matrices import group_label, read_matrix

_MANY_GROUPS = 20  # beyond which sympy would take seconds to tidy the sums over them
_NUDGE = 1e-6  # of a parameter, to see whether the population depends on it
_SAME = 1e-12  # the relative difference between two populations that are the same


def stratified(
    system: System,
    groups: Sequence[str] | int,
    contacts: Any,
    movement: Any,
    values: Mapping[str, Any],
) -> str:
    """The text of the stratified model. The arguments are those of `Model.stratify`."""
    if not isinstance(values, Mapping):
        raise ModelError('values must be a mapping, such as {"N": [600, 400]}.')
    labels = _labels(groups)
    given = {plain(name): _by_group(name, each, labels) for name, each in values.items()}
    strata = _Strata(system, labels, given)
    if contacts is not None:
        system.infection.require()
        mixing = read_matrix(contacts, labels, "contact matrix")
    elif movement is not None:
        mixing = np.eye(len(labels))
    else:
        populations = strata.shares.populations
        mixing = np.tile(populations / populations.sum(), (len(labels), 1))
    strata.write_channels(mixing)
    strata.write_definitions(whole_cases=contacts is None and movement is None and not values)
    if movement is not None:
        strata.write_movement(movement)
    strata.write_events()

    def in_each_group(names: Iterable[str] | None) -> tuple[str, ...]:
        return tuple(f"{name}_{label}" for name in names or () for label in labels)

    return strata.draft.text_after(
        system.spec,
        infected=in_each_group(system.infection.names),
        cases=in_each_group(system.spec.cases),
        infections=in_each_group(system.spec.infections),
        groups=tuple(labels),
    )


def _labels(groups: Sequence[str] | int) -> list[str]:
    if not isinstance(groups, Iterable):
        groups = [str(k + 1) for k in range(whole_number("groups", groups))]
    labels = [group_label(group) for group in groups]
    if isinstance(groups, str) or not all(labels) or not labels or len(set(labels)) < len(labels):
        raise ModelError('groups must be a list of distinct labels, such as ["young", "old"].')
    return labels


def _by_group(name: str, given: Any, labels: list[str]) -> list[float]:
    if hasattr(given, "items") and type(getattr(given, "index", None)).__name__ != "RangeIndex":
        by_label = {group_label(label): value for label, value in given.items()}
        if sorted(by_label) != sorted(labels):
            raise ModelError(
                f"The values of '{name}' are for {listing(by_label)}, but the groups are "
                f"{listing(labels)}."
            )
        given = [by_label[label] for label in labels]
    if np.shape(given) != (len(labels),) or not all(map(is_finite, given)):
        raise ModelError(
            f"The values of '{name}' must be {len(labels)} finite numbers, one for each group."
        )
    return [float(value) for value in given]


@dataclass(frozen=True)
class _Shares:
    volumes: list[sympy.Expr]  # each w_g
    populations: Floats
    of_initial: sympy.Expr  # the share of each initial value that a group gets, unless it is given

    @classmethod
    def of(cls, system: System, labels: list[str], values: dict[str, list[float]]) -> "_Shares":
        """If a parameter that differs by group sets the population, each group is a whole model.

        Otherwise the groups divide the model, equally or by the counts that are given.
        """
        species = system.network.species
        groups = range(len(labels))
        parameters = {name: each for name, each in values.items() if name not in species}

        def counts(changes: Mapping[str, float]) -> Floats:
            formulas = {name: Formula.of(value) for name, value in changes.items()}
            return System(system.spec.redefined(formulas)).initial[: len(species)]

        alone = [counts({name: each[g] for name, each in parameters.items()}) for g in groups]
        totals = np.sum(alone, axis=1)
        nudged = [counts({name: system.values[name] * (1 + _NUDGE)}).sum() for name in parameters]
        is_divided = np.allclose([*totals, *nudged], counts({}).sum(), rtol=_SAME, atol=0)
        share = sympy.Rational(1, len(labels)) if is_divided else sympy.S.One
        hosts = {name for name, x in zip(species, system.initial, strict=False) if x}
        if not totals.all() or not (hosts - set(system.infection.names)) & values.keys():
            return cls(
                [share] * len(labels), totals if totals.any() else np.ones(len(labels)), share
            )

        def population(g: int) -> float:
            pairs = zip(species, alone[g], strict=True)
            return sum(values[name][g] if name in values else x * float(share) for name, x in pairs)

        populations = np.array([population(g) for g in groups])
        if not populations.all():
            raise ModelError(
                f"Group {labels[int(np.argmin(populations))]} has nobody in it. Give it a "
                "population, or leave it out."
            )
        return cls([number(volume) for volume in populations / totals], populations, share)


def _own_names(system: System, given: Collection[str]) -> set[str]:
    """The names that each group has one of: species, given values, and what derives from them."""
    species = system.network.species
    known = [*species, *(x for x in system.roles.constants if not isinstance(x, Initial))]
    if name := first_unknown(given, known):
        raise ModelError(f"The model has no species or parameter '{name}'. {suggest(name, known)}")
    own = {*species, *map(Initial, species), *given}
    definitions = dict(system.spec.definitions)
    for name in system.roles.constants + system.network.quantity_names:
        if definitions[name].names & own:
            own.add(name)
    return own


class _Strata:
    def __init__(self, system: System, labels: list[str], values: dict[str, list[float]]) -> None:
        self._system = system
        self._network = system.network
        self._labels = labels
        self._groups = range(len(labels))
        self._values = values
        self._own = _own_names(system, values)
        self.shares = _Shares.of(system, labels, values)
        self.draft = Draft()
        self._refuse_clashes()

    def _refuse_clashes(self) -> None:
        uses = Counter(self._name(name, g) for name in self._own for g in self._groups)
        uses.update(self._system.spec.named_values.keys() - self._own)
        if clashes := sorted(name for name, n in uses.items() if n > 1):
            raise ModelError(
                f"These labels would give two things one name ({listing(clashes)}). Choose others."
            )

    def _name(self, name: str, g: int) -> str:
        if isinstance(name, Initial):
            return Initial(self._name(name.species, g))
        return f"{name}_{self._labels[g]}" if name in self._own else name

    def _symbol(self, name: str, g: int) -> sympy.Symbol:
        return sympy.Symbol(str(self._name(name, g)))

    def _in_group(self, expr: sympy.Expr, g: int, share: sympy.Expr | None = None) -> sympy.Expr:
        """The expression at a group's own densities and parameters: f(x_g / w_g)."""
        share = self.shares.volumes[g] if share is None else share
        renames = {}
        for symbol in expr.free_symbols:
            name = as_name(symbol.name)
            is_amount = stem(name) in self._network.species
            renames[symbol] = self._symbol(name, g) / (share if is_amount else 1)
        return expr.xreplace(renames)

    def _side(self, side: Iterable[tuple[str, int]], g: int) -> Side:
        return tuple((self._name(name, g), n) for name, n in side)

    def write_channels(self, mixing: Floats) -> None:
        infection = self._system.infection
        groups_meet = not np.array_equal(mixing, np.eye(len(mixing)))
        for j, channel in enumerate(self._network.channels):
            used_up = [name for name, n in channel.change.items() if n < 0]
            susceptible = [name for name in used_up if name not in infection.names]
            needs_a_case = self._network.reads[infection.infected, j].any()
            if groups_meet and infection.new_infections[j] and susceptible and needs_a_case:
                self._write_contact(channel, self._force(j, susceptible), susceptible[0], mixing)
            else:
                self._write_within_groups(channel)

    def _channel_name(self, channel: Channel, g: int) -> str | None:
        return channel.name and f"{channel.name}_{self._labels[g]}"

    def _write_within_groups(self, channel: Channel) -> None:
        # Mass action multiplies by the reactants itself, each of which wants a 1 / w.
        order = sum(n for _, n in channel.reactants) if channel.law == "mass action" else 0
        for g, volume in enumerate(self.shares.volumes):
            rate = self._in_group(self._network.expand(channel.rate), g) * volume ** (1 - order)
            sides = self._side(channel.reactants, g), self._side(channel.products, g)
            self.draft.channel(self._channel_name(channel, g), *sides, rate, channel.law)

    def _force(self, j: int, susceptible: list[str]) -> sympy.Expr:
        network = self._network
        exposed = sympy.Symbol(susceptible[0])
        if len(susceptible) > 1 or exposed not in sympy.Mul.make_args(network.laws[j]):
            raise ModelError(
                f"The rate of '{network.channels[j]}' is not proportional to one susceptible "
                "species, so it has no force of infection to share between groups. Write the "
                "groups out."
            )
        force = network.laws[j] / exposed
        if not sympy.fraction(force)[1].has(*network.symbols):
            return force
        infected = sympy.Add(*(network.symbols[i] for i in network.infection.infected))
        return Where(infected, force, 0)  # an empty group infects nobody

    def _write_contact(
        self, channel: Channel, force: sympy.Expr, susceptible: str, mixing: Floats
    ) -> None:
        losses = [(name, -n) for name, n in channel.change.items() if n < 0]
        gains = [(name, n) for name, n in channel.change.items() if n > 0]
        forces = [self._in_group(force, b) for b in self._groups]
        exposed = [self._symbol(susceptible, g) for g in self._groups]
        rates = _contact_rates_as_text if len(forces) > _MANY_GROUPS else _contact_rates
        for g, rate in enumerate(rates(exposed, mixing, forces)):
            sides = self._side(losses, g), self._side(gains, g)
            self.draft.written_channel(self._channel_name(channel, g), *sides, rate)

    def write_definitions(self, whole_cases: bool) -> None:
        species = self._network.species
        given = {Initial(x) if x in species else x: each for x, each in self._values.items()}
        if whole_cases:
            given |= self._first_cases()
        definitions = dict(self._system.spec.definitions)
        for name in definitions | given:
            for g in range(len(self._labels) if name in self._own else 1):
                if name in given:
                    value = number(given[name][g]) / (SIZE if isinstance(name, Initial) else 1)
                else:
                    value = self._definition(name, definitions[name], g)
                self.draft.define(self._name(name, g), value)

    def _first_cases(self) -> dict[str, list[float]]:
        """Under even mixing it does not matter who has the first cases, so keep them whole."""
        dealt: dict[str, list[float]] = {}
        for name, cases in zip(self._network.species, self._system.initial, strict=False):
            if name in self._system.infection.names and cases and float(cases).is_integer():
                each, left_over = divmod(cases, len(self._labels))
                dealt[Initial(name)] = [each + 1 if g < left_over else each for g in self._groups]
        return dealt

    def _definition(self, name: str, formula: Formula, g: int) -> sympy.Expr:
        network = self._network
        if name in network.quantity_names:
            is_count = network.quantity_is_count[network.quantity_names.index(name)]
            value = self._in_group(network.expand(formula), g)
            return value * self.shares.volumes[g] if is_count else value
        if isinstance(name, Initial):
            share = self.shares.of_initial
            return sympy.expand_mul(self._in_group(formula.expr, g, share) * share)
        return self._in_group(formula.expr, g)

    def write_movement(self, movement: Any) -> None:
        species = self._network.species
        matrices = movement if isinstance(movement, Mapping) else dict.fromkeys(species, movement)
        for name, source in matrices.items():
            if name not in species:
                raise ModelError(
                    f"The model has no species '{name}' to move. {suggest(name, species)}"
                )
            rates = read_matrix(source, self._labels, "movement matrix")
            for a, b in np.argwhere(rates * ~np.eye(len(rates), dtype=bool)):
                sides = self._side([(name, 1)], a), self._side([(name, 1)], b)
                self.draft.channel(None, *sides, number(rates[a, b]), "mass action")

    def write_events(self) -> None:
        """A trigger reads the whole population, and an assignment is made in every group."""
        network = self._network
        totals = {
            sympy.Symbol(str(name)): sympy.Add(*(self._symbol(name, g) for g in self._groups))
            for name in [*network.species, *map(Initial, network.species)]
        }
        for event in network.events:
            changes: dict[str, sympy.Expr] = {}
            for name, value in event.assignments:
                changes |= self._assignments(name, network.expand(value), totals)
            trigger = network.expand(event.trigger).xreplace(totals)
            read = {s.name for expr in [trigger, *changes.values()] for s in expr.free_symbols}
            if divided := min(read & self._own, default=None):
                raise ModelError(
                    f"The event '{event}' reads {divided}, which now differs by group. Add the "
                    "event after stratifying."
                )
            assignments = tuple((name, Formula.written(x)) for name, x in changes.items())
            transfers = tuple(self._transfer(x, g) for g in self._groups for x in event.transfers)
            head = Formula.written(trigger)
            self.draft.event(Event(event.kind, head, assignments, transfers, event.period))

    def _transfer(self, transfer: Transfer, g: int) -> Transfer:
        chance = Formula.written(self._in_group(self._network.expand(transfer.chance), g))
        return Transfer(self._name(transfer.source, g), self._side(transfer.products, g), chance)

    def _assignments(
        self, name: str, value: sympy.Expr, totals: Mapping[sympy.Symbol, sympy.Expr]
    ) -> dict[str, sympy.Expr]:
        if name not in self._own:
            return {name: value.xreplace(totals)}
        is_amount = name in self._network.species
        return {
            self._name(name, g): self._in_group(value, g) * (volume if is_amount else 1)
            for g, volume in enumerate(self.shares.volumes)
        }


def _contact_rates(
    exposed: list[sympy.Symbol], mixing: Floats, forces: list[sympy.Expr]
) -> Iterator[str]:
    for susceptible, weights in zip(exposed, mixing, strict=True):
        met = sympy.Add(*(number(c) * each for c, each in zip(weights, forces, strict=True) if c))
        yield to_text(susceptible * sympy.factor_terms(met))


def _contact_rates_as_text(
    exposed: list[sympy.Symbol], mixing: Floats, forces: list[sympy.Expr]
) -> Iterator[str]:
    """The same rates, less tidied. Each force goes through sympy once, and not once a row."""
    factors = [set(sympy.Mul.make_args(force)) for force in forces]
    shared = sympy.Mul(*(x for x in set.intersection(*factors) if not x.is_Number))
    scales, terms = zip(*((force / shared).as_coeff_Mul() for force in forces), strict=True)
    texts = [factor_text(term) for term in terms]
    for susceptible, weights in zip(exposed, mixing * np.array(scales, float), strict=True):
        pairs = zip(weights.tolist(), texts, strict=True)
        met = " + ".join(f"{weight!r}*{text}" for weight, text in pairs if weight)
        yield f"{factor_text(susceptible * shared)}*({met or 0})"
