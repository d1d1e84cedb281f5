"""A matrix as lines of two groups and a value, in any order. A pair that is left out is 0."""

import itertools
from dataclasses import dataclass

import numpy as np

from ...base.errors import ModelError
from ...base.text import listing
from ..cells import UNNAMED, Row, is_number
from .axes import Axes
from .entries import Entries
from .labels import Labels

_WIDTH = 3


@dataclass(frozen=True)
class LongForm:
    groups: Labels
    body: list[Row]  # each as its row's label, its column's and the value
    header: list[str] | None
    is_headed: bool  # whether the header names both axes, so that it can be nothing else

    @classmethod
    def of(cls, rows: list[Row], groups: Labels, axes: Axes, what: str) -> "LongForm | None":
        """None if the table is in no such form."""
        for k, row in enumerate(rows[:-1]):
            sides = list(map(axes.side, row.cells))
            if {1, -1} <= {*sides} and not any(groups.numbers([cell]) for cell in row.cells):
                body = _by_header(row.cells, sides, rows[k + 1 :], what)
                return cls(groups, body, row.cells, is_headed=True)
        return cls._by_labels(rows, groups, axes)

    @classmethod
    def _by_labels(cls, rows: list[Row], groups: Labels, axes: Axes) -> "LongForm | None":
        """The last three cells of each line count, so that row numbers do no harm."""
        lines = [Row(row.line, row.cells[-_WIDTH:]) for row in rows]
        above = list(itertools.takewhile(lambda row: not _is_data(row, groups), lines))
        body = lines[len(above) :]
        if not body or {len(row.cells) for row in rows[len(above) :]} - {_WIDTH, _WIDTH + 1}:
            return None
        header = above[-1].cells if above and len(above[-1].cells) == _WIDTH else None
        sides = [axes.side(heading) for heading in header or [""] * _WIDTH]
        # An order that the header speaks for comes first, and otherwise that of the cells.
        orders = itertools.permutations(range(_WIDTH))
        for order in sorted(orders, key=lambda x: sides[x[1]] - sides[x[0]]):
            ordered = [Row(row.line, [row.cells[k] for k in order]) for row in body]
            if all(groups.numbers(row.cells[:2]) for row in ordered):
                return cls(groups, ordered, header, is_headed=False)
        return None

    @property
    def repeats_a_pair(self) -> bool:
        return len({tuple(row.cells[:2]) for row in self.body}) < len(self.body)

    def entries(self, axes: Axes, what: str) -> Entries:
        values = axes.values([Row(row.line, row.cells[2:]) for row in self.body], what).ravel()
        numbers = self._numbers(what)
        places = np.array([[numbers[x] for x in row.cells[:2]] for row in self.body], int)
        firsts = np.unique(places @ [len(self.groups), 1], return_index=True)[1]
        if (again := np.setdiff1d(np.arange(len(places)), firsts)).size:
            row = self.body[again[0]]
            raise ModelError(
                f"Line {row.line} of the {what} gives {listing(row.cells[:2])} a second value. If "
                "it holds several matrices, choose one, or add them up first."
            )
        return Entries(places[:, 0], places[:, 1], values)

    def _numbers(self, what: str) -> dict[str, int]:
        """The group of each label. Labels that are not the groups' may count them from 0."""
        labels = dict.fromkeys(label for row in self.body for label in row.cells[:2])
        found = {label: self.groups.numbers([label]) for label in labels}
        if all(found.values()):
            return {label: own[0] for label, own in found.items() if own}
        places = {str(g): g for g in range(len(self.groups))}
        counted = {label: places.get(label.removesuffix(".0"), -1) for label in labels}
        if min(counted.values()) == 0:
            return counted
        row = next(row for row in self.body if not all(map(found.get, row.cells[:2])))
        raise ModelError(
            f"Line {row.line} of the {what} is for {listing(row.cells[:2])}, but the groups are "
            f"{listing(self.groups.given)}. Make them agree."
        )


def _is_data(row: Row, groups: Labels) -> bool:
    """The last cell does not count, since pandas heads a column that has no name with 0."""
    return any(groups.numbers([cell]) for cell in row.cells[:-1])


def _by_header(header: list[str], sides: list[int], rows: list[Row], what: str) -> list[Row]:
    """The values are in the one other column of numbers that has a heading."""
    has_row_names = all(len(row.cells) == len(header) + 1 for row in rows)  # as R writes them
    lines = [(row.cells[has_row_names:] + [""] * len(header))[: len(header)] for row in rows]
    labels = [sides.index(1), sides.index(-1)]
    others = [k for k, name in enumerate(header) if k not in labels and name not in UNNAMED]
    values = [k for k in others if any(is_number(line[k]) for line in lines)] or others
    if len(values) != 1:
        raise ModelError(
            f"Beside {header[labels[0]]} and {header[labels[1]]}, the {what} must have one column "
            f"of values, and it has {listing(header[k] for k in values) or 'none'}."
        )
    pairs = zip(rows, lines, strict=True)
    return [Row(row.line, [line[k] for k in labels + values]) for row, line in pairs]
