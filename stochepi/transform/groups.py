"""Dividing a model into groups that mix, or patches joined by movement.

Each group g is the model in its own share w_g of the volume (shares.py): a rate f(x) becomes

    w_g f(x_g / w_g),

where x is all that adds up over groups. That keeps R0 and the summed ODE whether mixing depends on
density or on frequency, and it shares out births and doses. A channel of infection has the rate
S L(x), where L is the force of infection. With a contact matrix C it becomes

    S_g sum_b C[g, b] L(x_b / w_b),

so rows that sum to 1 keep the R0 of identical groups. Even mixing has C[g, b] = w_b / sum(w). L has
the parameters of the source b, but for those that are said to be the susceptible's.
"""

import functools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from ..algebra.formula import SIZE, Formula, Initial, Where, as_name, factor_text, number, stem
from ..base.arguments import is_finite
from ..base.arrays import Floats
from ..base.errors import ModelError, warn
from ..base.text import first_unknown, listing, suggest
from ..language.grammar import RESERVED
from ..language.notation import NAME
from ..language.parser import plain
from ..language.spec import Spec
from ..language.statements import Channel, Event, Side, Transfer
from ..language.writer import Draft
from ..model.constants import constant_values
from ..model.network import roles_of
from ..model.system import System
from .labels import Labels
from .matrices import own_labels, read_matrix
from .shares import Extents, refuse_two_populations

_OWNERS = ("susceptible", "source")


def stratified(
    system: System,
    groups: Sequence[str] | int,
    contacts: Any,
    movement: Any,
    values: Mapping[str, Any],
    whose: Mapping[str, str],
) -> str:
    """The text of the stratified model. The arguments are those of `Model.stratify`."""
    if not isinstance(values, Mapping):
        raise ModelError('values must be a mapping, such as {"N": [600, 400]}.')
    labels = Labels.of(groups)
    given = {_subject(system, name): _by_group(name, each, labels) for name, each in values.items()}
    strata = _Strata(system, labels, given, _checked_owners(whose, given, system))
    strata.write_definitions(whole_cases=contacts is None and movement is None and not values)
    if contacts is not None:
        system.infection.require()
        strata.write_channels(read_matrix(contacts, labels, "contact matrix"))
    else:
        strata.write_channels(None if movement is None else np.eye(len(labels)))
    if movement is not None:
        strata.write_movement(movement)
    strata.write_events()
    strata.write_shares()

    def in_each_group(names: Iterable[str] | None) -> tuple[str, ...]:
        return tuple(f"{name}_{suffix}" for name in names or () for suffix in labels.suffixes)

    return strata.draft.text_after(
        system.spec.with_labels(labels.given if labels.given != labels.suffixes else []),
        infected=in_each_group(system.infection.names),
        cases=in_each_group(system.spec.cases),
        infections=in_each_group(system.spec.infections),
        groups=tuple(labels.suffixes),
    )


def _subject(system: System, name: str) -> str:
    """A count for a sum of stages is for the first."""
    name = plain(name)
    return next(iter(system.spec.parts_of_sum(name, system.infection.names)), name)


def _by_group(name: str, given: Any, labels: Labels) -> list[float]:
    if hasattr(given, "dims") and given.ndim == 1:
        given = given.to_series()
    if hasattr(given, "items") and (isinstance(given, Mapping) or own_labels(given.index)):
        keys, values = zip(*given.items(), strict=True) if len(given) else ((), ())
        order = labels.order(keys)
        if order is None:
            raise ModelError(
                f"The values of '{name}' are for {listing(map(str, keys))}, but the groups are "
                f"{listing(labels.given)}."
            )
        given = [values[k] for k in order]
    if np.shape(given) != (len(labels),) or not all(map(is_finite, given)):
        raise ModelError(
            f"The values of '{name}' must be {len(labels)} finite numbers, one for each group."
        )
    return [float(value) for value in given]


def _checked_owners(whose: Any, given: Collection[str], system: System) -> dict[str, str]:
    if not isinstance(whose, Mapping) or any(owner not in _OWNERS for owner in whose.values()):
        raise ModelError('whose must give "susceptible" or "source" for each parameter it names.')
    owners = {plain(name): owner for name, owner in whose.items()}
    parameters = [name for name in given if name not in system.network.species]
    if name := first_unknown(owners, parameters):
        raise ModelError(
            f"whose names '{name}', which is not a parameter that has values by group. "
            f"{suggest(name, parameters)}"
        )
    return owners


def _derived_from(system: System, sources: Iterable[str]) -> set[str]:
    """Those names, and every definition that depends on one."""
    found = set(sources)
    definitions = dict(system.spec.definitions)
    for name in system.roles.constants + system.network.quantity_names:
        if definitions[name].names & found:
            found.add(name)
    return found


class _Strata:
    def __init__(
        self, system: System, labels: Labels, values: dict[str, list[float]], whose: dict[str, str]
    ) -> None:
        species = system.network.species
        known = [*species, *(x for x in system.roles.constants if not isinstance(x, Initial))]
        if name := first_unknown(values, known):
            raise ModelError(
                f"The model has no species or parameter '{name}'. {suggest(name, known)}"
            )
        self._system = system
        self._network = system.network
        self._labels = labels
        self._groups = range(len(labels))
        self._values = values
        self._whose = whose
        self._extents = Extents.of(system, values)
        self._adding = {*species, *self._extents.populations, *self._extents.flows}
        self._own = _derived_from(system, [*species, *map(Initial, species), *values])
        self._written_out = self._constants_to_write_out()
        share = "share"
        while any(x.startswith(share) for x in [*species, *system.spec.named_values, *RESERVED]):
            share = f"group_{share}"
        self._shares = [sympy.Symbol(f"{share}_{suffix}") for suffix in labels.suffixes]
        self._all_shares = sympy.Symbol(f"{share}s")
        self.draft = Draft()
        self._refuse_clashes()

    def _constants_to_write_out(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Such as beta / N: those that derive from what adds up, or from the susceptible's own."""
        system = self._system
        theirs = [name for name, owner in self._whose.items() if owner == "susceptible"]
        sources = [*self._adding, *map(Initial, self._network.species), *theirs]
        derived = _derived_from(system, sources) - {*self._values, *system.roles.switched}
        found: dict[sympy.Symbol, sympy.Expr] = {}
        for name in system.roles.constants:
            if name in derived and not isinstance(name, Initial):
                found[sympy.Symbol(name)] = system.spec.named_values[name].expr.xreplace(found)
        return found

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
        return f"{name}_{self._labels.suffixes[g]}" if name in self._own else name

    def _symbol(self, name: str, g: int) -> sympy.Symbol:
        return sympy.Symbol(str(self._name(name, g)))

    def _in_group(
        self, expr: sympy.Expr, g: int, share: sympy.Expr | None = None, but: Collection[str] = ()
    ) -> sympy.Expr:
        """The expression at a group's own densities and parameters: f(x_g / w_g)."""
        share = self._shares[g] if share is None else share
        expr = expr.xreplace(self._written_out)
        renames = {}
        for symbol in expr.free_symbols:
            name = as_name(symbol.name)
            if name not in but:
                renames[symbol] = self._symbol(name, g) / (
                    share if stem(name) in self._adding else 1
                )
        expr = expr.xreplace(renames)
        return (
            sympy.factor_terms(expr) if any(x.has(share) for x in expr.atoms(sympy.Add)) else expr
        )

    def _side(self, side: Iterable[tuple[str, int]], g: int) -> Side:
        return tuple((self._name(name, g), n) for name, n in side)

    def write_channels(self, mixing: Floats | None) -> None:
        """With no matrix, everyone mixes evenly."""
        infection = self._system.infection
        groups_meet = (
            len(self._labels) > 1
            if mixing is None
            else not np.array_equal(mixing, np.eye(len(mixing)))
        )
        for j, channel in enumerate(self._network.channels):
            used_up = [name for name, n in channel.change.items() if n < 0]
            susceptible = [name for name in used_up if name not in infection.names]
            needs_a_case = self._network.reads[infection.infected, j].any()
            if groups_meet and infection.new_infections[j] and susceptible and needs_a_case:
                self._write_contact(channel, self._force(j, susceptible), susceptible[0], mixing)
            else:
                self._write_within_groups(channel)

    def _channel_name(self, channel: Channel, g: int) -> str | None:
        return channel.name and f"{channel.name}_{self._labels.suffixes[g]}"

    def _write_within_groups(self, channel: Channel) -> None:
        # Mass action multiplies by the reactants itself, each of which wants a 1 / w.
        order = sum(n for _, n in channel.reactants) if channel.law == "mass action" else 0
        for g, volume in enumerate(self._shares):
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
        self, channel: Channel, force: sympy.Expr, susceptible: str, mixing: Floats | None
    ) -> None:
        self._warn_of_unsaid_owners(channel, force)
        losses = [(name, -n) for name, n in channel.change.items() if n < 0]
        gains = [(name, n) for name, n in channel.change.items() if n > 0]
        theirs = [name for name, owner in self._whose.items() if owner == "susceptible"]
        forces = [self._in_group(force, b, but=theirs) for b in self._groups]
        if mixing is None:
            mixing = np.ones((len(forces),) * 2)
            forces = [x * w / self._all_shares for x, w in zip(forces, self._shares, strict=True)]
        rows = [{sympy.Symbol(x): self._symbol(x, g) for x in theirs} for g in self._groups]
        for g, rate in enumerate(_weighted_sums(mixing, forces, rows)):
            sides = self._side(losses, g), self._side(gains, g)
            law = f"{self._name(susceptible, g)}*{rate}"
            self.draft.written_channel(self._channel_name(channel, g), *sides, law)

    def _warn_of_unsaid_owners(self, channel: Channel, force: sympy.Expr) -> None:
        names = {symbol.name for symbol in force.free_symbols}
        for name, values in self._values.items():
            is_unsaid = (
                name not in self._whose and name not in self._adding and len(set(values)) > 1
            )
            if is_unsaid and names & _derived_from(self._system, [name]):
                self._whose[name] = "source"
                warn(
                    f"{name} differs by group, and in '{channel}' it is taken from the group of "
                    f'the source. Say so with whose={{"{name}": "source"}}, or for a '
                    f'susceptibility, give whose={{"{name}": "susceptible"}}.'
                )

    def write_definitions(self, whole_cases: bool) -> None:
        species = self._network.species
        given = {Initial(x) if x in species else x: each for x, each in self._values.items()}
        if whole_cases:
            given |= self._first_cases()
        definitions = dict(self._system.spec.definitions)
        firsts = self._extents.shares_of_first_values(
            self._system, self._values, self._labels.suffixes
        )
        for name in definitions | given:
            for g in range(len(self._labels) if name in self._own else 1):
                if name in given:
                    value = number(given[name][g]) / (SIZE if isinstance(name, Initial) else 1)
                else:
                    value = self._definition(name, definitions[name], g, firsts[g])
                self.draft.define(self._name(name, g), value)

    def _first_cases(self) -> dict[str, list[float]]:
        """Under even mixing it does not matter who has the first cases, so keep them whole."""
        dealt: dict[str, list[float]] = {}
        for name, cases in zip(self._network.species, self._system.initial, strict=False):
            if name in self._system.infection.names and cases and float(cases).is_integer():
                each, left_over = divmod(cases, len(self._labels))
                dealt[Initial(name)] = [each + 1 if g < left_over else each for g in self._groups]
        return dealt

    def _definition(
        self, name: str, formula: Formula, g: int, first_share: sympy.Expr
    ) -> sympy.Expr:
        network = self._network
        if name in network.quantity_names:
            is_count = network.quantity_is_count[network.quantity_names.index(name)]
            value = self._in_group(network.expand(formula), g)
            return value * self._shares[g] if is_count else value
        if isinstance(name, Initial):
            stand_in = sympy.Dummy()
            value = sympy.expand_mul(self._in_group(formula.expr, g, stand_in) * stand_in)
            return value.xreplace({stand_in: first_share})
        return self._in_group(formula.expr, g, first_share if name in self._own else None)

    def write_shares(self) -> None:
        """Those that the text has come to use."""
        system, extents = self._system, self._extents
        whole = extents.first_population(system)
        as_given = {sympy.Symbol(x): number(system.values[x]) for x in extents.populations}
        whole = whole.xreplace(self._written_out).xreplace(as_given)
        firsts = extents.shares_of_first_values(system, self._values, self._labels.suffixes)
        defined = dict(self.draft.definitions)
        hosts = [[self._name(Initial(x), g) for x in extents.hosts] for g in self._groups]
        shares = {share.name: first for share, first in zip(self._shares, firsts, strict=True)}
        if whole != 0:
            self._check_populations(hosts)
            for g, share in enumerate(self._shares):
                own = sympy.Add(*(sympy.Symbol(str(x)) for x in hosts[g] if x in defined))
                shares[share.name] = own / self._in_group(whole, g, sympy.S.One)
        laws = " ".join(channel.rate.text for channel in self.draft.channels)
        used = self.draft.names_used().union(re.findall(NAME, laws))
        if self._all_shares.name in used:
            shares[self._all_shares.name] = sympy.Add(*self._shares)
            used.update(shares)
        for name in filter(used.__contains__, shares):
            self.draft.define(name, shares[name])

    def _check_populations(self, hosts: list[list[str]]) -> None:
        quantities = {self._name(x, g) for x in self._network.quantity_names for g in self._groups}
        constants = tuple(pair for pair in self.draft.definitions if pair[0] not in quantities)
        zeros = tuple(
            (self._name(Initial(x), g), Formula.of(0))
            for x in self._network.species
            for g in self._groups
        )
        spec = Spec((), tuple(dict(zeros + constants).items()), self._system.spec.size)
        values = constant_values(spec, roles_of(spec))
        for g, label in enumerate(self._labels.given):
            total = sum(values[name] for name in hosts[g])
            refuse_two_populations(self._system, self._extents, self._values, g, label, total)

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
            for name in [*self._adding, *map(Initial, network.species)]
        }
        for event in network.events:
            changes: dict[str, sympy.Expr] = {}
            for name, value in event.assignments:
                changes |= self._assignments(name, network.expand(value), totals)
            trigger = network.expand(event.trigger).xreplace(self._written_out).xreplace(totals)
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
        return {
            self._name(name, g): sympy.expand_mul(
                self._in_group(value, g) * (share if name in self._adding else 1), deep=False
            )
            for g, share in enumerate(self._shares)
        }


def _weighted_sums(
    weights: Floats, terms: list[sympy.Expr], renames: list[dict[sympy.Symbol, sympy.Symbol]]
) -> Iterator[str]:
    """For each row, as text. sympy would take seconds over a matrix, so it sees each term once."""
    factors = [set(sympy.Mul.make_args(term)) for term in terms]
    shared = sympy.Mul(*(x for x in set.intersection(*factors) if not x.is_Number))
    scales, rests = zip(*((term / shared).as_coeff_Mul() for term in terms), strict=True)
    text = functools.cache(factor_text)
    for row, names in zip(weights * np.array(scales, float), renames, strict=True):
        parts = [
            ("" if weight == 1 else f"{weight!r}*") + text(rest.xreplace(names))
            for weight, rest in zip(row.tolist(), rests, strict=True)
            if weight
        ]
        yield f"{text(shared.xreplace(names))}*({' + '.join(parts) or 0})".removeprefix("1*")
