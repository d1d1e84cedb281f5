"""Rates that are compiled once, and read their counts and constants from tables."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from ....algebra.formula import TIME
from ....algebra.program import Evaluator, Program
from ....base.arrays import Floats, Integers
from ....model.network import Network

Needs = tuple[tuple[int, int], ...]  # each input that a rate uses up, and how many


class Uses(NamedTuple):
    """The `Needs` of one rate, by name."""

    reactants: Sequence[tuple[str, int]] = ()
    overdraws: Sequence[tuple[str, int]] = ()

    @classmethod
    def of(cls, network: Network, j: int) -> "Uses":
        unsure = [(network.variables[i], n) for i, n in network.may_overdraw[j]]
        return cls(network.channels[j].reactants, unsure)


@dataclass
class Form:
    """It gives the rates of a block, and then any exposures. It takes some cells and the time."""

    program: Program
    needs: tuple[Needs, ...]  # of each result
    overdraws: tuple[Needs, ...]  # those of them that it does not itself ensure
    cells: list[Any] = field(default_factory=list)  # for each copy, that of each input
    constants: list[sympy.Expr] = field(default_factory=list)  # of one copy after another

    @classmethod
    def of(
        cls,
        results: Sequence[sympy.Expr],
        uses: Sequence[Uses],
        cell_of: Mapping[str, Any],
    ) -> "Form":
        """A cell may be an array, for copies whose constants are arrays too."""
        symbols = (x for expr in results for x in sympy.preorder_traversal(expr) if x.is_Symbol)
        used_up = [name for own in uses for name, _ in own.reactants]
        names = list(dict.fromkeys([*used_up, *(x.name for x in symbols if x.name in cell_of)]))
        program = Program(results, [*map(sympy.Symbol, names), TIME])
        needs, overdraws = (
            tuple(tuple((names.index(name), n) for name, n in own[k]) for own in uses)
            for k in range(2)
        )
        copies = np.broadcast_shapes((1,), *map(np.shape, (cell_of[name] for name in names)))
        cells = np.array([np.broadcast_to(cell_of[name], copies) for name in names], int)
        rows = list(cells.reshape(len(names), *copies).T)
        return cls(program, needs, overdraws, rows, list(program.constant_expressions))

    @property
    def key(self) -> Hashable:
        """The same for forms that can share their code."""
        return self.program.key, self.needs, self.overdraws

    @cached_property
    def table(self) -> Integers:
        """(copy, input)"""
        return np.array(self.cells, int).reshape(len(self.cells), -1)

    @cached_property
    def _evaluator(self) -> Callable[[Mapping[str, Any]], list[Any]]:
        return Evaluator(self.constants)

    def constant_table(self, values: Mapping[str, Any]) -> Floats:
        """Flat, with one copy after another."""
        found = self._evaluator(values)
        if len(found) > self.program.constant_count:
            return np.array(found, float)
        return np.array([np.broadcast_to(x, len(self.cells)) for x in found], float).T.ravel()


def merged(forms: Iterable[Form]) -> tuple[list[Form], Integers]:
    """The distinct ones, and for each that was given its number among them and its copy."""
    distinct: dict[Hashable, tuple[int, Form]] = {}
    places = []
    for form in forms:
        number, kept = distinct.setdefault(
            form.key, (len(distinct), Form(form.program, form.needs, form.overdraws))
        )
        places.append((number, len(kept.cells)))
        kept.cells += form.cells
        kept.constants += form.constants
    return [form for _, form in distinct.values()], np.array(places)
