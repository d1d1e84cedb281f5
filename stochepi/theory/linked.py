"""The branching process among many linked groups (offspring.py), on sparse matrices.

An act of movement is one individual going to one of several groups. Its ``young`` are the chances
p_b of each, so its chance of surviving is sum_b p_b s_b, and not a product.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Mask, Matrix, any_along, entries
from ..base.sparse import solved
from ..deterministic.reproduction.next_generation import Invasion
from .offspring import Chances, Offspring

_RESIDUAL = 1e-6  # of a Newton step, which the next one mends
_SMALL = 1000  # numbers, on which an evaluation costs what it does for a small model
_SPARSE_STEP = 4  # such evaluations


@dataclass(frozen=True)
class LinkedOffspring(Offspring):
    young: Matrix
    cost_of_rates = 30

    @classmethod
    def of(cls, invasion: Invasion, rates_vary: bool) -> "LinkedOffspring":
        system = invasion.system
        network, infected = system.network, system.infection.infected
        change = network.change[infected].T.tocsr()
        reads = network.reads[infected].T * any_along(change, 1)[:, None]
        channels, actors = (reads if rates_vary else invasion.per_case).nonzero()
        rates = entries(invasion.per_case, channels, actors)
        young = change[channels] + sparse.eye_array(len(infected), format="csr")[actors]
        is_possible = ~any_along(young < 0, 1)
        if (impossible := np.flatnonzero((rates > 0) & ~is_possible)).size:
            raise cls.no_lone_actor(system, channels[impossible[0]], actors[impossible[0]])
        acts = np.flatnonzero(is_possible)
        return cls(system, channels[acts], actors[acts], young[acts], rates[acts])

    @cached_property
    def _by_actor(self) -> Matrix:
        return sparse.eye_array(self.young.shape[1], format="csr")[self.actors]

    @cached_property
    def _are_moves(self) -> Mask:
        place, count = self.system.network.place, len(self.system.network.groups)
        return np.array([bool(channel._over) for channel in place.channels])[self.channels // count]

    def cost(self, points: int) -> int:
        return _SPARSE_STEP + points * len(self.actors) // _SMALL

    def _some_survive(self, survival: Chances, z: Chances) -> Chances:
        return np.where(
            self._are_moves, survival @ self.young.T, super()._some_survive(survival, z)
        )

    def gain_slopes(self, survival: Chances, z: Chances, rates: Floats) -> Any:
        """A sparse matrix for each z."""
        by_moves = self._by_actor.T @ (self.young * (rates * self._are_moves)[:, None])
        steady = by_moves - sparse.diags_array(self.total_rates(rates))
        weights = rates * ~self._are_moves * np.exp(self._log_all_die(survival, z))
        births = self.young * ~self._are_moves[:, None]
        births = births.tocsr()
        births.eliminate_zeros()
        return [
            (steady + self._by_actor.T @ (births * own[:, None]) * (1 / (1 - s))).tocsr()
            for own, s in zip(weights, survival, strict=True)
        ]

    def survival(self, z: Chances, rates: Floats) -> Chances:
        distinct, which = np.unique(z, return_inverse=True)
        return super().survival(distinct, rates)[which]

    def _solved(self, slopes: Any, shifts: Floats, gains: Chances) -> Chances:
        pairs, shift = zip(slopes, gains, strict=True), sparse.diags_array(shifts)
        return np.array([solved(slope - shift, gain, _RESIDUAL) for slope, gain in pairs])
