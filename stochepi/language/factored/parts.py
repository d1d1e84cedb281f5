"""What factored text has that other text has not, as plain data.

    groups g: a, b, c                      a name that ends in _g is one in each group
    N_g = each(500, 300, 200)              a number for each
    seen_g = sum(I_g / N_g) over contacts  row g of a matrix, times a formula in each group
    move I_g over roads @ k                each I goes along row g, at k times its entries
    links roads from a: b 0.1, c 0.02      a row of a matrix

Without its ending, a name is the total over the groups; with a group's, it is that group's own.
Each new kind of formula reads as it would if there were one group, so the rest of the language
applies to it unchanged.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...algebra.formula import SIZE, Formula, number
from ...base.arrays import Floats, Integers
from ...base.errors import ModelError


class NotFactored(ModelError):
    """The model is sound, but must be written out for each group."""


@dataclass(frozen=True)
class Listed(Formula):
    """A number for each group. With ``are_counts``, each is divided by the size."""

    values: tuple[float, ...]
    are_counts: bool

    @classmethod
    def each(cls, values: Floats | list[float], are_counts: bool = False) -> "Listed":
        numbers = tuple(np.asarray(values, float).tolist())
        text = f"each({', '.join(map(number_text, numbers))})" + " / size" * are_counts
        largest = number(max(numbers, key=abs))
        return cls(largest / SIZE if are_counts else largest, text, numbers, are_counts)


@dataclass(frozen=True)
class Summed(Formula):
    """A formula in every group, weighted by some links, or with none by 1."""

    inner: Formula
    over: str | None

    @classmethod
    def across(cls, inner: Formula, over: str | None) -> "Summed":
        return cls(inner.expr, f"sum({inner})" + (f" over {over}" if over else ""), inner, over)


@dataclass(frozen=True)
class Total(Formula):
    """One name in all the groups, or in only one. It is never written."""

    only: int | None


@dataclass(frozen=True, eq=False)
class Links:
    """A sparse matrix over the groups, in order of row and then of column."""

    name: str
    rows: Integers
    columns: Integers
    weights: Floats

    @classmethod
    def of(cls, name: str, rows: Integers, columns: Integers, weights: Floats) -> "Links":
        order = np.lexsort([columns, rows])
        order = order[weights[order] != 0]
        return cls(name, rows[order].astype(int), columns[order].astype(int), weights[order])

    @cached_property
    def _digest(self) -> tuple[str, bytes]:
        data = b"".join(x.tobytes() for x in (self.rows, self.columns, self.weights))
        return self.name, hashlib.sha256(data).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Links) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def row(self, g: int) -> list[tuple[int, float]]:
        """Each column, with its weight."""
        own = slice(*np.searchsorted(self.rows, [g, g + 1]))
        return list(zip(self.columns[own].tolist(), self.weights[own].tolist(), strict=True))


def number_text(value: float) -> str:
    return repr(value).removesuffix(".0")
