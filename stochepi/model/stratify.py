"""Dividing a model into groups that mix, or patches joined by movement.

Each group is the model in its own share of the volume: a rate f(x) becomes w f(x / w). That keeps
R0 and the summed ODE whether mixing depends on density or on frequency.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from .errors import ModelError, is_finite, listing, suggest, whole_number
from .formula import SIZE, Formula, Where, number, start_symbol
from .matrices import group_label, read_matrix
from .model import redefined
from .network import Floats
from .parser import plain
from .rewrite import Rewriter
from .spec import Channel, Side
from .system import System


def stratified(
    system: System,
    groups: Sequence[str] | int,
    contacts: Any,
    movement: Any,
    values: Mapping[str, Any],
) -> str:
    if not isinstance(values, Mapping):
        raise ModelError('values must be a mapping, such as {"N": [600, 400]}.')
    if not isinstance(groups, Iterable):
        groups = [str(k + 1) for k in range(whole_number("groups", groups))]
    labels = [group_label(group) for group in groups]
    if isinstance(groups, str) or not all(labels) or not labels or len(set(labels)) < len(labels):
        raise ModelError('groups must be a list of distinct labels, such as ["young", "old"].')
    strata = _Strata(
        system,
        labels,
        {plain(name): _by_group(name, given, labels) for name, given in values.items()},
    )
    if contacts is not None:
        system.infection.require()
        mixing = read_matrix(contacts, labels, "contact matrix")
    else:
        mixing = (
            np.eye(len(labels))
            if movement is not None
            else np.tile(strata.populations / strata.populations.sum(), (len(labels), 1))
        )
    strata.write_channels(mixing)
    strata.write_definitions(whole_cases=contacts is None and movement is None and not values)
    strata.write_movement(movement)
    strata.write_events()
    spec = system.spec
    infected, cases, infections = (
        [f"{name}_{label}" for name in names for label in labels]
        for names in (system.infection.names, spec.cases or (), spec.infections or ())
    )
    return strata.writer.text(spec, infected, infections, labels, cases)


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


class _Strata:
    def __init__(self, system: System, labels: list[str], values: dict[str, list[float]]) -> None:
        self.system, self.labels, self.values, self.writer = system, labels, values, Rewriter()
        spec, species = system.spec, system.network.species
        definitions = dict(spec.definitions)
        known = [
            *species,
            *(name for name in system.roles.constants if not name.endswith("(0)")),
        ]
        for name in values.keys() - set(known):
            raise ModelError(
                f"The model has no species or parameter '{name}'. {suggest(name, known)}"
            )
        self.own = {*species, *(f"{name}(0)" for name in species), *values}
        for name in system.roles.constants + system.network.quantity_names:
            self.own |= {name} if definitions[name].names & self.own else set()
        self.shares, self.populations = self._shares()
        fresh = [self._name(name, g) for name in self.own for g in range(len(labels))]
        uses = Counter([*fresh, *(definitions.keys() - self.own)])
        if clashes := sorted(name for name, n in uses.items() if n > 1):
            raise ModelError(
                f"These labels would give two things one name ({listing(clashes)}). Choose others."
            )

    def _shares(self) -> tuple[list[sympy.Expr], Floats]:
        """Each group's share of the volume, and its population."""
        system, count = self.system, len(self.labels)
        species, infected = system.network.species, system.infection.names
        parameters = {name: values for name, values in self.values.items() if name not in species}

        def initial(changes: Mapping[str, float]) -> Floats:
            formulas = {name: Formula.of(value) for name, value in changes.items()}
            return System(redefined(system.spec, formulas)).initial[: len(species)]

        alone = [initial({name: v[g] for name, v in parameters.items()}) for g in range(count)]
        totals = np.sum(alone, axis=1)
        nudged = [initial({name: system.values[name] * (1 + 1e-6)}).sum() for name in parameters]
        sized = not np.allclose([*totals, *nudged], initial({}).sum(), rtol=1e-12, atol=0)
        self._spread = sympy.S.One if sized else sympy.Rational(1, count)
        populated = [
            name
            for name, x in zip(species, system.initial, strict=False)
            if x and name not in infected
        ]
        if not totals.all() or not any(name in self.values for name in populated):
            return [self._spread] * count, totals if totals.any() else np.ones(count)
        given = np.array(
            [
                sum(
                    self.values[name][g] if name in self.values else x * float(self._spread)
                    for name, x in zip(species, alone[g], strict=True)
                )
                for g in range(count)
            ]
        )
        if not given.all():
            raise ModelError(
                f"Group {self.labels[int(np.argmin(given))]} has nobody in it. Give it a "
                "population, or leave it out."
            )
        return [number(share) for share in given / totals], given

    def _name(self, name: str, g: int) -> str:
        if name not in self.own:
            return name
        return (
            f"{name[:-3]}_{self.labels[g]}(0)"
            if name.endswith("(0)")
            else f"{name}_{self.labels[g]}"
        )

    def _in_group(self, expr: sympy.Expr, g: int, share: sympy.Expr | None = None) -> sympy.Expr:
        """The expression at a group's own densities and parameters."""
        species = self.system.network.species
        counted = {*species, *(f"{name}(0)" for name in species)}
        share = self.shares[g] if share is None else share
        return expr.xreplace(
            {
                s: sympy.Symbol(self._name(s.name, g)) / (share if s.name in counted else 1)
                for s in expr.free_symbols
            }
        )

    def _side(self, side: Side, g: int) -> Side:
        return tuple((self._name(name, g), n) for name, n in side)

    def write_channels(self, mixing: Floats) -> None:
        network = self.system.network
        for j, channel in enumerate(network.channels):
            taken = [
                name
                for name, n in channel.change.items()
                if n < 0 and name not in self.system.infection.names
            ]
            by_contact = (
                self.system.infection.new_infections[j]
                and taken
                and network.reads[self.system.infection.infected, j].any()
            )
            for g, label in enumerate(self.labels):
                name = channel.name and f"{channel.name}_{label}"
                if by_contact and not (mixing == np.eye(len(mixing))).all():
                    self._write_infection(name, channel, network.laws[j], taken, mixing[g], g)
                    continue
                order = sum(n for _, n in channel.reactants) if channel.law == "mass action" else 0
                rate = self._in_group(network.expand(channel.rate), g) * self.shares[g] ** (
                    1 - order
                )
                self.writer.channel(
                    name,
                    self._side(channel.reactants, g),
                    self._side(channel.products, g),
                    rate,
                    channel.law,
                )

    def _write_infection(
        self,
        name: str | None,
        channel: Channel,
        law: sympy.Expr,
        taken: list[str],
        weights: Floats,
        g: int,
    ) -> None:
        susceptible = sympy.Symbol(taken[0])
        if len(taken) > 1 or susceptible not in sympy.Mul.make_args(law):
            raise ModelError(
                f"The rate of '{channel}' is not proportional to one susceptible species, so it "
                "has no force of infection to share between groups. Write the groups out."
            )
        force, network = law / susceptible, self.system.network
        if sympy.fraction(force)[1].has(*network.symbols):  # an empty group infects nobody
            force = Where(
                sympy.Add(*(network.symbols[i] for i in self.system.infection.infected)), force, 0
            )
        forces = [
            number(weight) * self._in_group(force, b) for b, weight in enumerate(weights) if weight
        ]
        sides = [
            tuple((n, sign * k) for n, k in channel.change.items() if sign * k > 0)
            for sign in (-1, 1)
        ]
        rate = sympy.Symbol(self._name(taken[0], g)) * sympy.factor_terms(sympy.Add(*forces))
        self.writer.channel(name, self._side(sides[0], g), self._side(sides[1], g), rate, "rate")

    def write_definitions(self, whole_cases: bool) -> None:
        system, count = self.system, len(self.labels)
        definitions = {name: value.expr for name, value in system.spec.definitions}
        given = {
            (f"{name}(0)" if name in system.network.species else name): values
            for name, values in self.values.items()
        }
        for name, cases in zip(system.network.species, system.initial, strict=False):
            # Under even mixing it does not matter who has the first cases, so keep them whole.
            if (
                whole_cases
                and name in system.infection.names
                and cases
                and float(cases).is_integer()
            ):
                given[f"{name}(0)"] = [cases // count + (g < cases % count) for g in range(count)]
        counts = dict(
            zip(system.network.quantity_names, system.network.quantity_is_count, strict=True)
        )
        for name in definitions | given:
            for g in range(count if name in self.own else 1):
                if name in given:
                    value = number(given[name][g]) / (SIZE if name.endswith("(0)") else 1)
                elif name in counts:
                    value = self._in_group(
                        system.network.expand(Formula(definitions[name], "")), g
                    ) * (self.shares[g] if counts[name] else 1)
                elif name.endswith("(0)"):
                    value = sympy.expand_mul(
                        self._in_group(definitions[name], g, self._spread) * self._spread
                    )
                else:
                    value = self._in_group(definitions[name], g)
                self.writer.define(self._name(name, g), value)

    def write_movement(self, movement: Any) -> None:
        species = self.system.network.species
        matrices = (
            movement
            if isinstance(movement, Mapping)
            else dict.fromkeys(species if movement is not None else (), movement)
        )
        for name, source in matrices.items():
            if name not in species:
                raise ModelError(
                    f"The model has no species '{name}' to move. {suggest(name, species)}"
                )
            rates = read_matrix(source, self.labels, "movement matrix")
            for a, b in np.argwhere(rates * ~np.eye(len(rates), dtype=bool)):
                self.writer.channel(
                    None,
                    self._side(((name, 1),), a),
                    self._side(((name, 1),), b),
                    number(rates[a, b]),
                    "mass action",
                )

    def write_events(self) -> None:
        """A trigger reads the whole population, and an assignment is made in every group."""
        network, groups = self.system.network, range(len(self.labels))
        totals = {
            sympy.Symbol(name): sympy.Add(*(sympy.Symbol(self._name(name, g)) for g in groups))
            for name in network.species
        }
        totals |= {
            start_symbol(name): sympy.Add(*(start_symbol(self._name(name, g)) for g in groups))
            for name in network.species
        }
        for event in network.events:
            changes: dict[str, sympy.Expr] = {}
            for name, value in event.assignments:
                expr = network.expand(value)
                if name in self.own:
                    changes |= {
                        self._name(name, g): self._in_group(expr, g)
                        * (self.shares[g] if name in network.species else 1)
                        for g in groups
                    }
                else:
                    changes[name] = expr.xreplace(totals)
            trigger = network.expand(event.trigger).xreplace(totals)
            for symbol in (
                s
                for expr in [trigger, *changes.values()]
                for s in expr.free_symbols
                if s.name in self.own
            ):
                raise ModelError(
                    f"The event '{event}' reads {symbol}, which now differs by group. Add the "
                    "event after stratifying."
                )
            self.writer.event(event.kind, trigger, changes)
