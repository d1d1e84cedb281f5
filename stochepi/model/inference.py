"""Finding the infected, for a model with no 'infected:' line.

An infection is a set of species that can amplify itself by using up others. In

    S + I -> E + I,    E -> I,    I -> R

the first channel is a *contact*: it turns a *host*, S, into E, and cannot fire without a *driver*,
I. Draw an arrow from each driver to what its contact makes, and from each other channel's source to
its products. Leave the hosts out. An infection is a cycle through a contact: here I to E to I. So a
dead-end host, quarantine or an immune response is on no such cycle, and hides nothing.

Several infections are one model's strains if they live in one population. One that feeds only on
another's infected cannot invade by itself, and is left out. Any others are unrelated, and the
modeller must choose. So they must between a disease and something that its cases set off among
those who can still catch it, such as fear.

Where no cycle is found, a complement such as N - I is tried as the host. It is not tried first,
since the logistic growth of a host looks just the same.
"""

import itertools
from dataclasses import dataclass, field

import sympy

from ..algebra.formula import without
from ..base.text import listing
from .moves import Links, Move, following, linking


@dataclass(frozen=True)
class Guess:
    infected: set[str] = field(default_factory=set)
    doubt: str = ""  # why there is none


@dataclass(frozen=True)
class _Contact:
    hosts: set[str]
    drivers: set[str]
    makes: set[str]


@dataclass(frozen=True)
class _Cycle:
    species: frozenset[str]
    hosts: frozenset[str]


def guess_infected(moves: list[Move]) -> Guess:
    graph = _Graph(moves)
    cycles = graph.cycles()
    if not cycles and any(move.complement for move in moves):
        return guess_infected([move.with_complement_named() for move in moves])
    primary = [x for x in cycles if not any(x.hosts <= y.species for y in cycles if y != x)]
    infected = {name for cycle in primary for name in cycle.species}
    if not primary:
        return Guess()
    if any(cycle.hosts - cycle.species and cycle.hosts <= infected for cycle in primary):
        return Guess(doubt=_several(primary))
    related = following(primary[0].species, _neighbours(moves))
    if not infected <= related:
        return Guess(doubt=_several(primary))
    if any(graph.alarms(x, y) for x, y in itertools.permutations(primary, 2)):
        return Guess(doubt=_several(primary, "contagions"))
    if name := graph.filled_without_infection(infected):
        return Guess(doubt=f"{name} leads back to infection, but also fills up without it.")
    return Guess(infected)


def _several(cycles: list[_Cycle], kind: str = "unrelated infections") -> str:
    options = sorted(f"({listing(sorted(cycle.species))})" for cycle in cycles)
    return f"There are several {kind}: {' and '.join(options)}."


def _neighbours(moves: list[Move]) -> Links:
    involved = [move.takes | move.makes | move.reads for move in moves]
    return linking((names, names) for names in involved)


class _Graph:
    def __init__(self, moves: list[Move]) -> None:
        driven = [(move, _drivers(move)) for move in moves]
        self._steps = [
            (move.takes or drivers, move.makes)  # shedding takes nothing
            for move, drivers in driven
            if len(move.takes) + bool(drivers) <= 1
        ]
        self._moves = moves
        self._contacts = [
            contact
            for move, drivers in driven
            if move.makes
            and len(move.takes) + bool(drivers) > 1
            and (contact := self._contact(move, drivers))
        ]

    def _contact(self, move: Move, drivers: set[str]) -> _Contact | None:
        """In T + V -> I, the driver is what I leads to, unless that has a supply of its own."""
        if not drivers:
            drivers = move.takes & following(move.makes, linking(self._steps))
            if drivers == move.takes:
                drivers = {name for name in drivers if not self._has_supply(name)}
            if drivers == move.takes:
                drivers = {name for name in drivers if self._is_shed(name)}
        hosts = move.takes - drivers
        return _Contact(hosts, drivers, move.makes) if hosts and drivers else None

    def _has_supply(self, name: str) -> bool:
        return any(name in made and sources <= {name} for sources, made in self._steps)

    def _is_shed(self, name: str) -> bool:
        return any(
            name in move.makes and (not move.takes or move.gain({name}) > 1) for move in self._moves
        )

    def cycles(self) -> list[_Cycle]:
        found: list[_Cycle] = []
        for contact in self._contacts:
            if not any(contact.drivers <= x.species and contact.hosts <= x.hosts for x in found):
                cycle = self._cycle_through(contact)
                found += [cycle] if cycle and cycle not in found else []
        return found

    def _cycle_through(self, contact: _Contact) -> _Cycle | None:
        """Hosts stay in only if a contact makes them, as when the latent are infected again."""
        caught = {name for each in self._contacts for name in each.makes}
        left_out = set(contact.hosts)
        while True:
            arrows = self._steps + [(each.drivers, each.makes) for each in self._contacts]
            arrows = [(before - left_out, after - left_out) for before, after in arrows]
            forwards = following(contact.makes - left_out, linking(arrows))
            backwards = following(contact.drivers, linking((b, a) for a, b in arrows))
            species = forwards & backwards
            inside = [x for x in self._contacts if x.drivers & species and x.makes & species]
            hosts = {name for each in inside for name in each.hosts}
            if not (more := hosts & species - caught):
                return _Cycle(frozenset(species), frozenset(hosts)) if species else None
            left_out |= more

    def alarms(self, disease: _Cycle, other: _Cycle) -> bool:
        """Whether meeting a case gives the other, which leaves one open to the disease."""
        still_hosts = other.species & disease.hosts - disease.species
        return any(x.drivers & disease.species and x.makes & still_hosts for x in self._contacts)

    def filled_without_infection(self, infected: set[str]) -> str | None:
        """A class between the infected, that people also enter with no contact or import."""
        ours = [x for x in self._contacts if x.drivers & infected and x.makes & infected]
        plain = infected.difference(*(x.drivers | x.makes for x in ours))
        entered = (
            made for sources, made in self._steps if sources and sources.isdisjoint(infected)
        )
        return min(plain & set().union(*entered), default=None)


def doses(moves: list[Move], infected: set[str]) -> set[str]:
    """Particles that infect with no case present, and decay with no supply but the infected."""
    entering = [move for move in moves if move.gain(infected) > 0]
    hosts = {name for move in entering if move.grows_with(infected) for name in move.takes}
    symbols = [sympy.Symbol(name) for name in infected]

    def runs_out(name: str) -> bool:
        supplies = [move for move in moves if name in move.makes]
        return any(move.takes == {name} and not move.makes for move in moves) and all(
            move.takes <= infected and without(move.law, symbols) == 0 for move in supplies
        )

    found: set[str] = set()
    for move in entering:
        if (alone := without(move.law, symbols)) != 0:
            needed = (x for x in move.reads - hosts if without(alone, [sympy.Symbol(x)]) == 0)
            own = {name for name in needed if move.takes != {name} and runs_out(name)}
            found |= own if not move.takes or move.takes - own else set()
    return found - infected


def _drivers(move: Move) -> set[str]:
    """The species that the channel cannot fire without, although it does not use them up."""
    others = {sympy.Symbol(name) for name in move.reads - move.takes}
    if not others or without(move.law, others) != 0:
        return set()
    enough = {other.name for other in others if without(move.law, others - {other}) != 0}
    names = {other.name for other in others}
    return enough or set(filter(move.needs, names)) or names
