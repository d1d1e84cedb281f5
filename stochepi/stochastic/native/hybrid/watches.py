"""The parts of a model that a step could get wrong although every count changes little.

A rate that is built from counts by sums, products and low powers changes by about as much as they
do. Anything else may not: 1 - X / K near K, a steep Hill function, a season, a threshold. Each such
part is *watched*, and doubt.py shortens the step for it.
"""

import enum
import functools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import sympy

from ....algebra.formula import SIZE, TIME, Where
from ....algebra.program import Program, evaluate_all
from ....model.network import Network
from ....model.system import System

_HIGHEST_POWER = 2


class Kind(enum.Enum):
    FACTOR = enum.auto()  # of some rates, which must change little
    SWITCH = enum.auto()  # 1 or 0 in a rate, which must not turn inside a leap
    CONDITION = enum.auto()  # of a 'when' event, which must not turn inside a step


@dataclass(frozen=True)
class Watch:
    kind: Kind
    value: Program
    cofactor: Program | None  # by which a factor is multiplied, summed over its rates
    species: tuple[int, ...]  # that it reads
    channels: tuple[int, ...]  # that change those
    reads_time: bool

    @property
    def programs(self) -> list[Program]:
        return [self.value, self.cofactor] if self.cofactor else [self.value]


@functools.lru_cache(maxsize=16)
def watches_of(system: System) -> tuple[Watch, ...]:
    """Its numbers may be arrays, of draws."""
    network = system.network
    species = set(network.symbols[: len(network.species)])
    cofactors: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
    switches = set()
    is_tame = _Tameness(system)
    for law in network.laws:
        flow = SIZE * network.in_counts(law)
        wild, tame = sympy.sift(sympy.Mul.make_args(flow), is_tame.is_wild_factor, binary=True)
        if wild:
            cofactors[sympy.Mul(*wild)].append(sympy.Mul(*tame))
            margins = (node.args[0] for node in flow.atoms(Where))
            switches |= {Where(margin, 1, 0) for margin in margins if margin.free_symbols & species}
    conditions = [
        network.in_counts(condition)
        for condition, event in zip(network.conditions, network.events, strict=True)
        if event.kind == "when"
    ]
    found = [_watch(network, Kind.FACTOR, x, sympy.Add(*rest)) for x, rest in cofactors.items()]
    found += [_watch(network, Kind.SWITCH, x) for x in sympy.ordered(switches)]
    found += [_watch(network, Kind.CONDITION, x) for x in conditions]
    return tuple(dict.fromkeys(found))


@functools.lru_cache(maxsize=4096)
def _watch(
    network: Network, kind: Kind, value: sympy.Expr, cofactor: sympy.Expr | None = None
) -> Watch:
    """Cached, so that models which differ only in their constants share a kernel."""
    symbols = network.symbols[: len(network.species)]
    species = [i for i, symbol in enumerate(symbols) if symbol in value.free_symbols]
    return Watch(
        kind,
        network.program([value]),
        None if cofactor is None else network.program([cofactor]),
        tuple(species),
        tuple(np.flatnonzero(np.any(network.change[species], axis=0)).tolist()),
        TIME in value.free_symbols,
    )


class _Tameness:
    """An expression is tame if it subtracts nothing, and has no function and no high power."""

    def __init__(self, system: System) -> None:
        network = system.network
        self._values = system.values
        self._species = set(network.symbols[: len(network.species)])
        self._moving = self._species | {TIME}
        self._variables = {*network.symbols, TIME}
        self._known: dict[sympy.Expr, bool] = {}

    def is_wild_factor(self, factor: sympy.Expr) -> bool:
        return not self._is_tame(factor) and not factor.free_symbols.isdisjoint(self._moving)

    def _is_tame(self, expr: sympy.Expr) -> bool:
        if expr not in self._known:
            self._known[expr] = self._judge(expr)
        return self._known[expr]

    def _is_constant(self, expr: sympy.Expr) -> bool:
        return expr.free_symbols.isdisjoint(self._variables)

    def _judge(self, expr: sympy.Expr) -> bool:
        if expr in self._species:
            return True
        if self._is_constant(expr):
            return bool(np.all(evaluate_all(expr, self._values) >= 0))
        if expr.is_Add or expr.is_Mul:
            return all(map(self._is_tame, expr.args))
        if expr.is_Pow and self._is_constant(expr.exp):
            is_low = abs(evaluate_all(expr.exp, self._values)) <= _HIGHEST_POWER
            return bool(np.all(is_low)) and self._is_tame(expr.base)
        return False
