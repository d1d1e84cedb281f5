"""The next-generation matrix of many linked groups (next_generation.py), which is never formed.

A is the sparse matrix of the rates' slopes at a speck of infection. A number r is above R0 just if
V - F / r is an M-matrix (van den Driessche & Watmough 2002, Math. Biosci. 180, 29-48), that is if

    (V - F / r) y = 1

has a positive solution. As r falls to R0, y grows without bound. So R0 is the root of 1 / max y,
and each step of the search is a rough Krylov solution. Unlike the power method, this does not slow
down where many groups have nearly the same R0.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...base.arrays import TINY, Mask, Matrix
from ...base.graphs import labels_of
from ...base.sparse import solved

_NEVER_EMPTIES = 1e-13  # the shortest mean stay, over the longest
_RESIDUAL = 1e-3  # in any entry. Under 1, a positive y is still a proof
_ERROR = 1e-10


@dataclass(frozen=True)
class Generations:
    new: Matrix  # F
    leaving: Matrix  # V

    def _on_cycles(self) -> Mask:
        """The species on a cycle through a new infection."""
        labels = labels_of((self.new != 0) + (self.leaving != 0), mutual=True)
        infected, sources = self.new.nonzero()
        return np.isin(labels, labels[infected[labels[infected] == labels[sources]]])

    def spectral_radius(self) -> float:
        kept = np.flatnonzero(self._on_cycles())
        if not kept.size:
            return 0.0
        new, leaving = self.new[kept][:, kept], self.leaving[kept][:, kept]
        if not _margin(leaving) > _NEVER_EMPTIES * abs(leaving).max():
            return math.inf

        @functools.cache
        def margin(guess: float) -> float:
            return _margin(leaving - new / guess)

        low = high = 1.0
        while margin(high) < 0:
            low, high = high, 2 * high
        while margin(low) > 0:
            low, high = low / 2, low
        return float(brentq(margin, low, high, xtol=TINY, rtol=_ERROR)) if low < high else low


def _margin(matrix: Matrix) -> float:
    """1 / max |y|, with the sign of the least entry of y. It is 0 if the matrix is singular."""
    ones = np.ones(matrix.shape[0])
    found = solved(matrix, ones, _RESIDUAL / math.sqrt(len(ones)))
    return float(np.nan_to_num(np.copysign(1 / np.abs(found).max(), found.min())))
