"""What people call the rows and the columns of a matrix, so that a table is read by its header."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...language.notation import NAME
from ..cells import Row, numbers, words_of


@dataclass(frozen=True)
class Axes:
    matrix: str
    header: str  # of its long form, as we would write it
    of_rows: str  # words, parted by spaces
    of_columns: str
    known: frozenset[str] = frozenset()  # the names that a formula in it may read

    def is_formula(self, cell: object) -> bool:
        return not self.known.isdisjoint(re.findall(rf"(?<![\w.]){NAME}", str(cell)))

    def values(self, rows: list[Row], what: str) -> Any:
        """An array of floats; or of objects, with the text of each formula."""
        are_formulas = np.array([list(map(self.is_formula, row.cells)) for row in rows])
        if not are_formulas.any():
            return np.array(numbers(rows, what))
        cells = np.array([row.cells for row in rows], object)
        plain = zip(rows, np.where(are_formulas, "0", cells).tolist(), strict=True)
        found = numbers([Row(row.line, own) for row, own in plain], what)
        return np.where(are_formulas, cells, np.array(found, object))

    def side(self, heading: object) -> int:
        """1 if a heading names the rows, -1 if the columns, and 0 if it does not say."""
        words = words_of(heading)
        names_rows, names_columns = (
            not words.isdisjoint(own.split()) for own in (self.of_rows, self.of_columns)
        )
        return names_rows - names_columns

    def are_turned(self, first: object, second: object = "") -> bool:
        """Whether two headings say that the columns come first."""
        return self.side(first) < self.side(second)


MOVEMENT = Axes(
    "movement matrix",
    "from,to,rate",
    of_rows="from origin origins orig o source src start home residence departure sender row i",
    of_columns="to destination destinations dest dst d target end work workplace arrival receiver "
    "col column j",
)
CONTACTS = Axes(
    "contact matrix",
    "susceptible,source,value",
    of_rows="from susceptible infectee recipient participant part respondent contactor ego row i",
    of_columns="to source infector infectious contact cnt contactee contacted alter col column j",
)
