"""Channels as a graph of species: what each one takes, makes and reads."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy

from ..algebra.formula import Max, without
from ..base.graphs import reachable
from ..language.statements import Channel

Links = dict[str, set[str]]  # from a species to those that it leads to


@dataclass(frozen=True)
class Complement:
    """Hosts written as what is left, such as N - I. A rate is their amount times a force."""

    amount: sympy.Expr
    force: sympy.Expr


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
        below = (symbol for power in _reciprocals(self.law) for symbol in power.base.free_symbols)
        return {symbol.name for symbol in below} & self.reads

    def grows_with(self, names: set[str]) -> bool:
        """Whether its rate has one of them above the line, and not just in a total below it."""
        above = self.law.xreplace(dict.fromkeys(_reciprocals(self.law), sympy.S.One))
        return any(symbol.name in names for symbol in above.free_symbols)

    @cached_property
    def complement(self) -> Complement | None:
        """If it takes nobody, but slows to a halt as what it makes fills a total."""
        is_clipped = self.law.func == Max and self.law.args[1:] == (0,)
        law = self.law.args[0] if is_clipped else self.law
        species = [sympy.Symbol(name) for name in self.reads]
        for factor in sympy.Mul.make_args(law) if not self.takes else ():
            counted = factor.free_symbols.intersection(species)
            if not factor.is_Add or self.makes.isdisjoint(x.name for x in counted):
                continue
            weight = -factor.diff(min(counted, key=str))
            if weight.has(*species) or weight.could_extract_minus_sign():
                continue
            total = sympy.expand(factor / weight + sympy.Add(*counted))
            if total != 0 and not total.has(*species):
                return Complement(total - sympy.Add(*counted), law / factor * weight)
        return None

    def with_complement_named(self) -> "Move":
        """As if its complement, if it has one, were a species that it uses up."""
        if not self.complement:
            return self
        hosts, force = str(self.complement.amount), self.complement.force
        reads = {symbol.name for symbol in force.free_symbols} & self.reads | {hosts}
        return Move(self.channel, force * sympy.Symbol(hosts), {hosts}, self.makes, reads)

    def gain(self, names: set[str]) -> int:
        """The change in the sum of these species."""
        return sum(n for name, n in self.channel.change.items() if name in names)


def _reciprocals(law: sympy.Expr) -> list[sympy.Expr]:
    return [x for x in law.atoms(sympy.Pow) if x.exp.could_extract_minus_sign()]


def linking(pairs: Iterable[tuple[Iterable[str], Iterable[str]]]) -> Links:
    """Links from each of the first species of a pair to each of the second."""
    links: Links = {}
    for sources, targets in pairs:
        for source in sources:
            links.setdefault(source, set()).update(targets)
    return links


def following(sources: Iterable[str], links: Links) -> set[str]:
    return reachable(sources, lambda name: links.get(name, ()))
