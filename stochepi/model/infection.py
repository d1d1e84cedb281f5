"""Which species are infected, and which channels are new infections."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import sympy

from .errors import ModelError, listing
from .formula import without
from .spec import Spec

Edges = dict[str, set[str]]


@dataclass(frozen=True)
class Infection:
    """Indices are those of the species. With no infected species, every part is empty or 0."""

    names: tuple[str, ...]
    infected: list[int]
    individuals: list[int]  # the infected that are not shed particles
    new_infections: npt.NDArray[np.float64]  # for each channel, how many one firing makes
    cases: list[int]  # those that results count: the individuals, unless 'cases:' lists others
    new_cases: npt.NDArray[np.float64]  # for each channel, how many one firing adds to the total
    susceptible: list[int]
    origins: dict[int, list[int]]  # the susceptible classes that each case may have come from

    def require(self) -> None:
        if not self.names:
            raise ModelError(
                "This needs to know which species are infected, and the channels do not settle "
                "that. Add a line such as 'infected: E, I', or pass infected= to load (--infected "
                "on the command line)."
            )


def reach(sources: Iterable[str], edges: Edges) -> set[str]:
    found = set(sources)
    frontier = list(found)
    while frontier:
        fresh = edges.get(frontier.pop(), set()) - found
        found |= fresh
        frontier += fresh
    return found


def _edges(pairs: Iterable[tuple[Iterable[str], Iterable[str]]]) -> Edges:
    edges: Edges = {}
    for sources, targets in pairs:
        for source in sources:
            edges.setdefault(source, set()).update(targets)
    return edges


@dataclass(frozen=True)
class _Move:
    """What one channel takes, makes and reads."""

    takes: set[str]
    makes: set[str]
    reads: set[str]
    change: dict[str, int]
    law: sympy.Expr

    def gain(self, names: set[str]) -> int:
        return sum(n for name, n in self.change.items() if name in names)


def find_infection(spec: Spec, laws: list[sympy.Expr]) -> Infection:
    index = {name: i for i, name in enumerate(spec.species)}
    moves = [
        _Move(
            {name for name, n in channel.change.items() if n < 0},
            {name for name, n in channel.change.items() if n > 0},
            {symbol.name for symbol in law.free_symbols if symbol.name in index},
            channel.change,
            law,
        )
        for channel, law in zip(spec.channels, laws, strict=True)
    ]
    infected = set(spec.infected or _infer(moves))
    if spec.infections:
        contacts = [
            m for m, c in zip(moves, spec.channels, strict=True) if c.name in spec.infections
        ]
    else:
        contacts = [
            m for m in moves if m.takes - infected and m.makes & infected and m.gain(infected) > 0
        ]
        contacts = contacts or [m for m in moves if m.takes - infected and m.makes & infected]
    fed = {name for move in contacts for name in move.makes & infected}
    stages = [
        (m.takes & infected, m.makes & infected)
        for m in moves
        if not m.gain(infected) and m.takes <= infected
    ]
    back = _edges((made, taken) for taken, made in stages)
    individuals = reach(fed, _edges(stages + [pair[::-1] for pair in stages])) if fed else infected

    def is_new(move: _Move, name: str | None) -> bool:
        if spec.infections:
            return name in spec.infections
        return not fed or bool(move.makes & fed)

    new_infections = [
        max(m.gain(individuals), 0) * is_new(m, c.name)
        for m, c in zip(moves, spec.channels, strict=True)
    ]
    for channel, count in zip(spec.channels, new_infections, strict=True):
        if channel.name in (spec.infections or ()) and infected and not count:
            raise spec.place("infections:").error(
                f"'{channel.name}' does not raise the number infected, so it cannot be a new "
                "infection."
            )
    contacts = [move for move, count in zip(moves, new_infections, strict=True) if count]
    sources = _edges((move.makes & individuals, move.takes - infected) for move in contacts)
    if not spec.infections:
        _refuse_relapse(spec, moves, infected)
    origins = {name: _nearest_sources(name, sources, back) for name in individuals}
    cases = _listed_cases(spec, infected) or individuals
    new_cases = [
        # Moving on from a stage that is not counted makes a new case too.
        max(move.gain(cases), 0) if infections or move.gain(individuals) <= 0 else 0
        for move, infections in zip(moves, new_infections, strict=True)
    ]
    return Infection(
        tuple(spec.infected or sorted(infected, key=index.__getitem__)),
        [index[name] for name in spec.infected or sorted(infected, key=index.__getitem__)],
        sorted(index[name] for name in individuals),
        np.array(new_infections, float),
        sorted(index[name] for name in cases),
        np.array(new_cases, float),
        sorted({index[name] for found in sources.values() for name in found}),
        {index[name]: sorted(map(index.__getitem__, found)) for name, found in origins.items()},
    )


def _listed_cases(spec: Spec, infected: set[str]) -> set[str]:
    cases = set(spec.cases or ())
    if strangers := sorted(cases - infected):
        raise spec.place("cases:").error(
            f"Cases are counted among the infected ({listing(sorted(infected)) or 'none found'}), "
            f"and {strangers[0]} is not one of them. Add it to an 'infected:' line, or leave it "
            "out here."
        )
    return cases


def _nearest_sources(name: str, sources: Edges, back: Edges) -> set[str]:
    seen, level = {name}, {name}
    while level:
        if found := {source for stage in level for source in sources.get(stage, ())}:
            return found
        level = {earlier for stage in level for earlier in back.get(stage, ())} - seen
        seen |= level
    return set()


def _refuse_relapse(spec: Spec, moves: list[_Move], infected: set[str]) -> None:
    entering = [(m, c) for m, c in zip(moves, spec.channels, strict=True) if m.gain(infected) > 0]
    by_contact = {name for move, _ in entering if move.reads & infected for name in move.takes}
    after = reach(infected, _edges((move.takes, move.makes) for move in moves))
    otherwise_filled = {name for move in moves if not move.takes & infected for name in move.makes}
    otherwise_filled |= {
        name[:-3] for name, value in spec.definitions if name.endswith("(0)") and value.expr != 0
    }
    for move, channel in entering:
        for name in sorted(move.takes & after - infected) if not move.reads & infected else ():
            if name not in by_contact & otherwise_filled:
                raise channel._place.error(
                    f"People relapse from {name} without contact, so they still carry the "
                    f"infection. Add {name} to 'infected:' (or, if these are imported cases, name "
                    "the new infections on an 'infections:' line)."
                )


def _drivers(move: _Move) -> set[str]:
    """The species that the channel cannot fire without, although it does not use them up."""
    others = {sympy.Symbol(name) for name in move.reads - move.takes}
    if not others or without(move.law, others) != 0:
        return set()
    enough = {other.name for other in others if without(move.law, others - {other}) != 0}
    return enough or {other.name for other in others}


def _infer(moves: list[_Move]) -> set[str]:
    """The species between catching the infection and passing it on; none if that is unclear."""
    drivers = [_drivers(move) for move in moves]
    contacts = [(m, d) for m, d in zip(moves, drivers, strict=True) if d and m.takes and m.makes]
    susceptible = {name for move, _ in contacts for name in move.takes}
    steps = [
        ((move.takes or driving) - susceptible, move.makes - susceptible)
        for move, driving in zip(moves, drivers, strict=True)
        if not (driving and move.takes)
    ]
    caught = reach({name for move, _ in contacts for name in move.makes}, _edges(steps))
    passing = {name for _, driving in contacts for name in driving}
    infected = caught & reach(passing, _edges(step[::-1] for step in steps))
    read = {name for move in moves for name in move.reads}  # the others only keep count
    clear = all(move.makes & read <= infected for move, driving in contacts if driving & infected)
    return infected if clear and not infected & susceptible else set()
