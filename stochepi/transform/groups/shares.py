"""How much of a model each group is.

Some things add up over groups: the species, and a parameter that is a population, a first count, or
a whole flow such as births a day. Group g is the model in the share w_g of its volume, where

    w_g = (the group's first population) / (the model's).

First values that are not given are shared in proportion to those that are, or else equally. The
shares are formulas, so that they follow `Model.replace`.
"""

import math
from dataclasses import dataclass

import sympy

from ...algebra.formula import Formula, Initial, number
from ...base.errors import ModelError
from ...model.constants import constant_values
from ...model.populations import bodies
from ...model.system import System

_NUDGE = 1e-3  # of a parameter, to see how the population follows it
ABOUT = 0.02  # the relative difference between two populations that are meant to be the same


@dataclass(frozen=True)
class Extents:
    hosts: list[str]  # the species that make up the population
    populations: list[str]  # the given parameters that say how large it is
    counts: list[str]  # those that are other first counts, as I0 is in I(0) = I0
    flows: list[str]  # and those that are whole flows

    @classmethod
    def of(cls, system: System, values: dict[str, list[float]]) -> "Extents":
        species = system.network.species
        hosts = [species[i] for i in bodies(system.network)]
        parameters = [name for name in values if name not in species]
        counted = {name: _counted_by(system, name, values[name], hosts) for name in parameters}
        populations = [
            name
            for name in parameters
            if not counted[name] & {*system.infection.names} and _is_population(system, name, hosts)
        ]
        counts = [name for name in parameters if counted[name] and name not in populations]
        flows = [
            name
            for name in parameters
            if name not in populations + counts
            and set(values[name]) != {system.values[name]}
            and _is_whole_flow(system, name, hosts)
        ]
        return cls(hosts, populations, counts, flows)

    def first_population(self, system: System) -> sympy.Expr:
        """In amounts, and in the model's parameters."""
        initial = {Initial(x).symbol: sympy.S.Zero for x in system.network.species}
        for name in system.roles.constants:
            if isinstance(name, Initial):
                initial[name.symbol] = system.spec.initial_values[name.species].expr.xreplace(
                    initial
                )
        return sympy.Add(*(initial[Initial(name).symbol] for name in self.hosts))

    def shares_of_first_values(
        self, system: System, values: dict[str, list[float]], suffixes: list[str], count: int
    ) -> list[sympy.Expr]:
        counted = [name for name in self.hosts if name in values]
        if self.populations:
            whole = sum(system.values[name] for name in self.populations)
            parts = [
                [sympy.Symbol(f"{x}_{suffix}") for x in self.populations] for suffix in suffixes
            ]
        elif any(system.values[Initial(x)] for x in counted if x not in system.infection.names):
            whole = sum(system.values[Initial(name)] for name in counted)
            parts = [[Initial(f"{x}_{suffix}").symbol for x in counted] for suffix in suffixes]
        else:
            return [sympy.Rational(1, count)] * len(suffixes)
        return [sympy.Add(*part) / number(whole) for part in parts]


def _total(system: System, hosts: list[str]) -> float:
    return sum(system.values[Initial(name)] for name in hosts)


def _counted_by(system: System, name: str, given: list[float], hosts: list[str]) -> set[str]:
    """The species whose first counts a parameter is. None if it is a share, or is in a rate."""
    symbol = sympy.Symbol(name)
    are_whole = all(value.is_integer() for value in given)
    if not are_whole or any(law.has(symbol) for law in system.network.laws):
        return set()
    one_more = system.spec.redefined({name: Formula.of(system.values[name] + 1)})
    after = constant_values(one_more, system.roles)
    rises = {x: after[Initial(x)] - system.values[Initial(x)] for x in system.network.species}
    is_a_share = max(rises.values()) >= _total(system, hosts) / 2
    return set() if is_a_share else {species for species, rise in rises.items() if rise > 0}


def _is_population(system: System, name: str, hosts: list[str]) -> bool:
    """Either the population grows with it, or it equals the population and divides a rate."""
    value, total = system.values[name], _total(system, hosts)
    try:
        nudged = System(system.spec.redefined({name: Formula.of(value * (1 + _NUDGE))}))
    except ModelError:
        return False
    growth = _total(nudged, hosts) - total
    if growth > ABOUT * _NUDGE * total:
        return True
    symbol = sympy.Symbol(name)
    uses = [*system.network.laws, *(value.expr for value in system.spec.named_values.values())]
    powers = (power for expr in uses for power in expr.atoms(sympy.Pow))
    divides = any(power.base == symbol and power.exp == -1 for power in powers)
    return divides and value > 1 and math.isclose(value, total, rel_tol=ABOUT)


def _is_whole_flow(system: System, name: str, hosts: list[str]) -> bool:
    """In a model of counts: it stands only in rates and doses that read no count or population."""
    network, symbol = system.network, sympy.Symbol(name)
    uses = [law for law in network.laws if law.has(symbol)]
    for event in network.events:
        for target, value in event.assignments:
            change = network.expand(value) - sympy.Symbol(target)
            uses += (
                [change if target in network.species else sympy.nan] if change.has(symbol) else []
            )

    def is_absolute(expr: sympy.Expr) -> bool:
        others = (x.name for x in expr.free_symbols - {symbol} if x.name in system.parameters)
        reads_nobody = expr is not sympy.nan and not expr.has(
            *network.symbols[: len(network.species)]
        )
        return reads_nobody and not any(_is_population(system, x, hosts) for x in others)

    return system.spec.size == 1 and bool(uses) and all(map(is_absolute, uses))


def refuse_two_populations(
    whole: System,
    extents: Extents,
    values: dict[str, list[float]],
    g: int,
    label: str,
    total: float,
) -> None:
    """Where a parameter is the model's population, it must be each group's too."""
    if total <= 0:
        raise ModelError(f"Group {label} has nobody in it. Give it a population, or leave it out.")
    for name in extents.populations:
        is_the_total = math.isclose(whole.values[name], _total(whole, extents.hosts), rel_tol=ABOUT)
        stated = values[name][g]
        if is_the_total and abs(stated - total) > ABOUT * total + 1 / whole.spec.size:
            raise ModelError(
                f"Group {label} has {name} = {stated:g}, but its counts add up to {total:g}, so "
                f"its population is ambiguous. Make them agree, or give only {name} and the "
                "first cases."
            )
