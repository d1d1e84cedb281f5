"""Channels as a graph of species: what each one takes, makes and reads."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy

from ..algebra.formula import without
from ..base.graphs import reachable
from ..language.statements import Channel

Links = dict[str, set[str]]  # from a species to those that it leads to


@dataclass(frozen=True)
class Move:
    channel: Channel
    law: sympy.Expr
    takes: set[str]  # the species that one firing lowers
    makes: set[str]  # and raises
    reads: set[str]  # the species in its rate

    @classmethod
    def of(cls, channel: Channel, law: sympy.Expr, species: Container[str]) -> "Move":
        return cls(
            channel,
            law,
            takes={name for name, n in channel.change.items() if n < 0},
            makes={name for name, n in channel.change.items() if n > 0},
            reads={symbol.name for symbol in law.free_symbols if symbol.name in species},
        )

    def needs(self, name: str) -> bool:
        return bool(without(self.law, [sympy.Symbol(name)]) == 0)

    @cached_property
    def divisors(self) -> set[str]:
        """The species that its rate is divided by."""
        powers = (x for x in self.law.atoms(sympy.Pow) if x.exp.could_extract_minus_sign())
        return {symbol.name for power in powers for symbol in power.base.free_symbols} & self.reads

    def grows_with(self, names: set[str]) -> bool:
        return bool(names & self.reads - self.divisors)

    def gain(self, names: set[str]) -> int:
        """The change in the sum of these species."""
        return sum(n for name, n in self.channel.change.items() if name in names)


def linking(pairs: Iterable[tuple[Iterable[str], Iterable[str]]]) -> Links:
    """Links from each of the first species of a pair to each of the second."""
    links: Links = {}
    for sources, targets in pairs:
        for source in sources:
            links.setdefault(source, set()).update(targets)
    return links


def following(sources: Iterable[str], links: Links) -> set[str]:
    return reachable(sources, lambda name: links.get(name, ()))
