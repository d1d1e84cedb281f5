"""A solution of the ODE as states at times, and between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre

from ...base.arrays import Floats, Mask

LEGENDRE = Legendre.basis(6, domain=[0, 1])
POINTS = np.concatenate([[0.0], LEGENDRE.deriv().roots(), [1.0]])  # Gauss-Lobatto's, in a step
_OTHERS = np.array([np.delete(np.arange(len(POINTS)), k) for k in range(len(POINTS))])


@dataclass(frozen=True)
class Path:
    """The rows of ``values`` are the state, any counters, and the new cases since the start.

    Among a solver's own steps, an event shows as two states at one time.
    """

    times: Floats
    values: Floats
    counter_count: int = 0

    @property
    def states(self) -> Floats:
        return self.values[: -1 - self.counter_count]

    @property
    def counters(self) -> Floats:
        return self.values[-1 - self.counter_count : -1]

    @property
    def new_cases(self) -> Floats:
        return self.values[-1]

    def __getitem__(self, steps: slice) -> "Path":
        return Path(self.times[steps], self.values[:, steps], self.counter_count)


@dataclass(frozen=True)
class Polynomials:
    """A solution on some steps, as its values at the `POINTS` of each."""

    edges: Floats  # (step, 2)
    values: Floats  # (row, step, point)

    @classmethod
    def joined(cls, parts: Sequence["Polynomials"]) -> "Polynomials":
        return cls(np.vstack([x.edges for x in parts]), np.hstack([x.values for x in parts]))

    def __getitem__(self, steps: slice | Mask) -> "Polynomials":
        return Polynomials(self.edges[steps], self.values[:, steps])

    def on(self, step: int, times: Floats) -> Floats:
        """(row, time). What is constant stays exactly so."""
        (begin, end), values = self.edges[step], self.values[:, step]
        gaps = ((times - begin) / (end - begin) - POINTS[:, None])[_OTHERS]
        weights = (gaps / (POINTS[:, None] - POINTS[_OTHERS])[..., None]).prod(axis=1)
        return values[:, :1] + (values - values[:, :1]) @ weights

    def within(self, begin: float, end: float) -> "Polynomials":
        """The part between two times."""
        kept = self[(self.edges[:, 1] > begin) & (self.edges[:, 0] < end)]
        edges = kept.edges.clip(begin, end)
        for step in np.flatnonzero((edges != kept.edges).any(axis=1)).tolist():
            kept.values[:, step] = kept.on(step, points_in(edges[step]))
        return Polynomials(edges, kept.values)


def points_in(edges: Floats) -> Floats:
    """(..., point), from (..., 2)."""
    points = edges[..., :1] + (edges[..., 1:] - edges[..., :1]) * POINTS
    return np.minimum(points, edges[..., 1:])


def pairs_of(times: Floats) -> Floats:
    """(step, 2): the edges of the steps between them."""
    return np.column_stack([times[:-1], times[1:]])
