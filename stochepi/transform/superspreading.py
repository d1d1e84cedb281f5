"""Cases that differ in infectiousness, with the same mean.

A case that infects others at a steady rate, for a stay of n equal stages, has a number of offspring
that is Poisson with a Gamma(n) mean. Let it also draw an infectiousness in proportion to

    B ~ Beta(k, n - k).

Gamma(n) times B is Gamma(k), so its offspring are then negative binomial with dispersion k, as in
Lloyd-Smith, Schreiber, Kopp & Getz (2005, Nature 438, 355-359). Each new case draws its class
afresh, and classes differ in nothing else, so R0 and the summed ODE stay as they are.

B is replaced by a few classes (dispersion.py), so that the model is still a set of channels.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy

from ..algebra.formula import Formula, Initial, Where, number, without
from ..base.arguments import finite_number
from ..base.errors import ModelError, warn
from ..base.text import listing, suggest
from ..language.grammar import RESERVED
from ..language.statements import Channel, Event, Side, Transfer
from ..language.writer import Draft
from ..model.system import System
from .dispersion import Nodes


def with_superspreading(system: System, species: str | Sequence[str], k: float, r0: float) -> str:
    """The text of the model. The arguments are those of `Model.superspreading`."""
    system.infection.require()
    k = finite_number("k", k, above=0)
    stays = [stay for name in _as_list(species) for stay in _stays_named(system, name)]
    stages = min(map(len, stays))
    if k > stages:
        raise ModelError(
            f"k = {k:g} is less dispersion than the model has already: its stay in "
            f"{listing(_as_list(species))} gives k = {stages}. First give that stay at least "
            f"{math.ceil(k)} stages, with erlang."
        )
    nodes = Nodes.fewest(k, stages, r0 if math.isfinite(r0) else 1.0)
    classes = _Classes(system, [name for stay in stays for name in stay], nodes)
    text = classes.text(k)
    if reasons := list(_departures(system, stays, classes.scaled)):
        warn(
            f"Infectiousness varies as asked, but the offspring of a case are not exactly "
            f"negative binomial with k = {k:g}: {'; '.join(reasons)}."
        )
    return text


def _as_list(species: str | Sequence[str]) -> list[str]:
    return [species] if isinstance(species, str) else list(species)


def _stays_named(system: System, name: str) -> list[list[str]]:
    """A name stands for one species, for a sum of stages, or for either in every group."""
    spec, infected = system.spec, system.infection.names
    if name in infected:
        return [[name]]
    if stages := spec.parts_of_sum(name, infected):
        return [stages]
    in_groups = [f"{name}_{label}" for label in spec.groups]
    if in_groups and all(x in infected or spec.parts_of_sum(x, infected) for x in in_groups):
        return [stay for each in in_groups for stay in _stays_named(system, each)]
    raise ModelError(f"'{name}' is not an infected species. {suggest(name, infected)}")


def _departures(system: System, stays: list[list[str]], scaled: list[int]) -> Iterator[str]:
    network, infection = system.network, system.infection
    own = [network.index[name] for stay in stays for name in stay]
    others = [i for i in infection.infected if i not in own]
    spreads = network.change[infection.infected].sum(axis=0) > 0
    spreads |= infection.new_infections > 0
    drivers = [i for i in others if _drives(system, i, np.flatnonzero(spreads).tolist())]
    if drivers:
        yield f"infection also passes through {listing(network.species[i] for i in drivers)}"
    if (infection.new_infections[scaled] > 1).any():
        yield "one contact makes several cases"
    if any(network.laws[j] in network.timed_expressions for j in scaled):
        yield "transmission varies with time"
    leaves_the_stay = network.change[own].sum(axis=0) < 0
    earlier = [network.index[name] for stay in stays for name in stay[:-1]]
    if (network.change[earlier][:, leaves_the_stay] < 0).any() or len(set(map(len, stays))) > 1:
        yield "the stay is not a whole number of equal stages"


def _drives(system: System, i: int, channels: list[int]) -> bool:
    """Whether one infected species alone can make any of these channels fire."""
    network = system.network
    rest = [network.symbols[other] for other in system.infection.infected if other != i]
    alone = (without(network.laws[j], rest) for j in channels if network.reads[i, j])
    return any(law != without(law, [network.symbols[i]]) for law in alone)


class _Classes:
    def __init__(self, system: System, species: list[str], nodes: Nodes) -> None:
        self._system = system
        self._network = system.network
        self._nodes = nodes
        self._taken = {*system.network.species, *system.spec.named_values, *RESERVED}
        self._numbers = range(len(nodes.values))
        self._names = {x: [self._fresh(f"{x}_c{c + 1}") for c in self._numbers] for x in species}
        self._infectious = {x: sympy.Symbol(self._fresh(f"{x}_infectious")) for x in species}
        self._shares = [sympy.Symbol(self._fresh(f"share_c{c + 1}")) for c in self._numbers]
        self._draft = Draft({Initial(x).symbol: Initial(self._names[x][0]).symbol for x in species})
        self._channel_names: dict[str | None, list[str]] = {}
        self.scaled: list[int] = []  # the channels that the classes fire at different rates

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def text(self, k: float) -> str:
        spec = self._system.spec
        for j in range(len(spec.channels)):
            self._write_channel(j)
        if not self.scaled:
            raise ModelError(
                f"{listing(self._names)} infects nobody while it lasts, so it has no "
                "infectiousness to vary. Name the species that transmits."
            )
        for name, value in spec.definitions:
            if isinstance(name, Initial) and name.species in self._names:
                name = Initial(self._names[name.species][0])  # from which they draw their classes
            self._draft.define(name, value.expr)
        self._define_classes(k)
        landing = {names[0]: names for names in self._names.values()}
        self._draft.event(Event("initially", Formula.of(1), (), self._draws(landing, first=1)))
        for event in spec.events:
            self._write_event(event)
        self._draft.keep_outputs(spec, self._channel_names.__getitem__)
        return self._draft.text_after(
            spec,
            infected=self._with_classes(self._system.infection.names),
            cases=self._with_classes(spec.cases or ()),
            infections=tuple(
                x for name in spec.infections or () for x in self._channel_names[name]
            ),
            groups=spec.groups,
        )

    def _with_classes(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(x for name in names for x in self._names.get(name, [name]))

    def _in_class(self, side: Side, c: int) -> Side:
        return tuple((self._names[x][c] if x in self._names else x, n) for x, n in side)

    def _write_channel(self, j: int) -> None:
        """A case keeps its class as it moves on. One that arrives from elsewhere draws it."""
        channel = self._network.channels[j]
        lost = sum(-n for name, n in channel.change.items() if name in self._names and n < 0)
        gained = sum(n for name, n in channel.change.items() if name in self._names and n > 0)
        if max(lost, gained) > 1:
            raise ModelError(
                f"'{channel}' moves several of {listing(self._names)} at once, which classes "
                "cannot share out. Write it as channels that move one each."
            )
        reactants, products, rate = self._with_bystanders_in_rate(channel)
        if not lost and self._network.change[self._system.infection.infected, j].max() > 0:
            weighted = self._weighted(rate)
            self.scaled += [j] if weighted != rate else []
            rate = weighted
        if lost:
            rates = [rate * self._share_of_leavers(j, c) for c in self._numbers]
        else:
            rates = [share * rate for share in self._shares] if gained else [rate]
        for c, each in enumerate(rates):
            name = channel.name and (f"{channel.name}_c{c + 1}" if rates[1:] else channel.name)
            self._channel_names.setdefault(channel.name, []).append(name or "")
            sides = self._in_class(reactants, c), self._in_class(products, c)
            self._draft.channel(name, *sides, each, channel.law)

    def _with_bystanders_in_rate(self, channel: Channel) -> tuple[Side, Side, sympy.Expr]:
        """A case that stands on both sides is no one class, so it moves into the rate."""
        reactants, products = Counter(dict(channel.reactants)), Counter(dict(channel.products))
        standing = Counter({x: n for x, n in (reactants & products).items() if x in self._names})
        rate = channel.rate.expr
        if channel.law == "mass action":
            if any(reactants[name] > 1 for name in standing):
                raise ModelError(
                    f"'{channel}' needs several cases at once, which classes cannot share out. "
                    "Write it with rate(...)."
                )
            rate *= sympy.Mul(*map(sympy.Symbol, standing))
        return tuple((reactants - standing).items()), tuple((products - standing).items()), rate

    def _share_of_leavers(self, j: int, c: int) -> sympy.Expr:
        channel = self._network.channels[j]
        (name,) = (x for x, n in channel.change.items() if x in self._names and n < 0)
        if channel.law == "mass action":
            return sympy.S.One
        whole, part = sympy.Symbol(name), sympy.Symbol(self._names[name][c])
        if whole in sympy.Mul.make_args(channel.rate.expr):
            return part / whole
        return Where(part, part / whole, 0)

    def _weighted(self, expr: sympy.Expr) -> sympy.Expr:
        """With cases counted by their infectiousness where they drive a rate, and not in N."""
        network = self._network
        infected = [network.symbols[i] for i in self._system.infection.infected]
        if expr.is_Symbol:
            if expr.name in network.quantity_names:
                definition = self._system.spec.named_values[expr.name].expr
                weighted = self._weighted(definition)
                return expr if weighted == definition else weighted
            return self._infectious.get(expr.name, expr)
        if not expr.args or (expr.is_Pow and expr.exp.could_extract_minus_sign()):
            return expr
        chosen = list(expr.args[1:] if isinstance(expr, Where) else expr.args)
        if expr.is_Mul:
            chosen = [x for x in chosen if without(network.expand(x), infected) == 0] or chosen
        parts = [self._weighted(x) if x in chosen else x for x in expr.args]
        return expr.func(*(expr.args[0], *parts[1:]) if isinstance(expr, Where) else parts)

    def _define_classes(self, k: float) -> None:
        draft = self._draft
        dispersion = sympy.Symbol(self._fresh("k" if "k" not in self._taken else "dispersion"))
        weights = [sympy.Symbol(self._fresh(f"weight_c{c + 1}")) for c in self._numbers]
        mean = sympy.Symbol(self._fresh("mean_infectiousness"))
        values = [number(b) for b in self._nodes.values]
        draft.define(dispersion.name, number(k))
        for weight, formula in zip(weights, self._nodes.weights(dispersion), strict=True):
            draft.define(weight.name, formula)
        total = sympy.Symbol(self._fresh("all_weights"))
        draft.define(total.name, sympy.Add(*weights))
        for share, weight in zip(self._shares, weights, strict=True):
            draft.define(share.name, weight / total)
        draft.define(mean.name, _sum_of_products(values, self._shares))
        for name, classes in self._names.items():
            counts = [sympy.Symbol(each) for each in classes]
            draft.define(name, Formula(sympy.Add(*counts), " + ".join(classes)))
            draft.define(self._infectious[name].name, _sum_of_products(values, counts) / mean)

    def _draws(self, sources: dict[str, list[str]], first: int = 0) -> tuple[Transfer, ...]:
        return tuple(
            Transfer(source, ((classes[c], 1),), Formula.written(self._shares[c]))
            for source, classes in sources.items()
            for c in self._numbers[first:]
        )

    def _write_event(self, event: Event) -> None:
        """Cases that it adds wait in a species of their own, from which they draw their classes."""
        assignments = []
        waiting = {}
        for name, value in event.assignments:
            if name in self._names:
                added = sympy.expand(self._network.expand(value) - sympy.Symbol(name))
                if sympy.Symbol(name) in added.free_symbols or added.could_extract_minus_sign():
                    raise ModelError(
                        f"The event '{event}' does not say what becomes of each class of {name}. "
                        f"Add cases by {name} = {name} + n, or remove them by chance(...)."
                    )
                inbox = self._fresh(f"{name}_introduced")
                waiting[inbox] = self._names[name]
                name, value = inbox, Formula.written(added)
            assignments.append((name, value))
        transfers = tuple(each for x in event.transfers for each in self._split(x))
        self._draft.event(replace(event, assignments=tuple(assignments), transfers=transfers))
        if waiting:
            self._draft.event(replace(event, assignments=(), transfers=self._draws(waiting)))

    def _split(self, transfer: Transfer) -> Iterator[Transfer]:
        if transfer.source in self._names:
            for c, source in enumerate(self._names[transfer.source]):
                yield Transfer(source, self._in_class(transfer.products, c), transfer.chance)
        elif self._names.keys().isdisjoint(dict(transfer.products)):
            yield transfer
        else:
            for c, share in enumerate(self._shares):
                chance = Formula.written(transfer.chance.expr * share)
                yield Transfer(transfer.source, self._in_class(transfer.products, c), chance)


def _sum_of_products(values: list[sympy.Expr], symbols: list[sympy.Symbol]) -> sympy.Expr:
    return sympy.Add(*(value * symbol for value, symbol in zip(values, symbols, strict=True)))
