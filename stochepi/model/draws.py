"""A table of draws: each row gives some of a model's parameters or initial counts."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from ..base.arrays import Floats
from ..base.errors import ModelError
from ..base.text import listing

_MOST_SHOWN = 6  # values of a row, in a message


@dataclass(frozen=True, eq=False)
class Draws:
    """With no columns, it stands for the model as it is, and results have no ``draw``."""

    columns: dict[str, Floats] = field(default_factory=dict)
    numbers: npt.NDArray[Any] | None = None  # of the rows, from 0
    places: dict[str, npt.NDArray[Any]] = field(default_factory=dict)  # such as each one's line

    @property
    def count(self) -> int:
        return 1 if self.numbers is None else len(self.numbers)

    @property
    def dims(self) -> tuple[str, ...]:
        return () if self.numbers is None else ("draw",)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count,) * len(self.dims)

    def row(self, draw: int) -> dict[str, float]:
        return {name: float(values[draw]) for name, values in self.columns.items()}

    def rows(self, chosen: slice | npt.NDArray[np.int64]) -> "Draws":
        if self.numbers is None:
            return self
        return Draws(
            {name: values[chosen] for name, values in self.columns.items()},
            self.numbers[chosen],
            {name: values[chosen] for name, values in self.places.items()},
        )

    def only(self, names: Iterable[str]) -> "Draws":
        """The same rows, with those of these columns that it has."""
        kept = set(names)
        columns = {name: values for name, values in self.columns.items() if name in kept}
        return Draws(columns, self.numbers, self.places)

    def extremes(self) -> list[int]:
        """The rows in which some column is at its least or greatest, and the first."""
        ends = (find(x) for x in self.columns.values() for find in (np.argmin, np.argmax))
        return sorted({0, *map(int, ends)})

    def describe(self, draw: int) -> str:
        assert self.numbers is not None
        place = ", ".join(f"{name} {values[draw]}" for name, values in self.places.items())
        values = listing((f"{name} = {x:.6g}" for name, x in self.row(draw).items()), _MOST_SHOWN)
        about = "; ".join(filter(None, [place, values]))
        return f"row {self.numbers[draw]} of the draws" + (f" ({about})" if about else "")

    @contextlib.contextmanager
    def blaming(self, draw: int) -> Iterator[None]:
        """A block whose faults of the model are said to be those of one row."""
        try:
            yield
        except ModelError as error:
            if not self.columns:
                raise
            raise ModelError(f"In {self.describe(draw)}: {error}") from None


NO_DRAWS = Draws()
