"""The multitype branching process that the first few cases follow.

While cases are few they never meet, and they use up no susceptibles. So each infected individual
acts alone: one of species i fires channel j at its per-case rate a_ij, and is replaced by n_ijk
individuals of each species k. For S + I -> 2 I these are two of I; for I -> R, none.

Let q_i be the chance that the line of one individual of species i dies out. By what it does first,

    sum_j a_ij (prod_k q_k^n_ijk - q_i) = 0,

and q is the least solution in [0, 1]. From x_i first cases of each species, all die out with the
chance prod_i q_i^x_i (Whittle 1955, Biometrika 42, 116-122; Allen & van den Driessche 2013,
Math. Biosci. 243, 99-108). For SIR, beta (q^2 - q) + gamma (1 - q) = 0, so q = min(1, 1 / R). The
rates are those at the start of the invasion, so R is ``r0(model, at="start")``.

Let m_j be the number of new cases that channel j makes. With the product multiplied by z^m_j, the
solution q_i(z) is the generating function of the number of new cases in a line that dies out.

Where we depart from them: the unknown is the chance of survival, s = 1 - q, which keeps its digits
where extinction is all but certain.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import numpy.typing as npt
from scipy import sparse

from ..base.arrays import Floats, Integers, Matrix, entries
from ..base.errors import ModelError
from ..deterministic.reproduction.next_generation import Invasion
from ..deterministic.reproduction.per_case import per_case_rates
from ..model.system import System

SURE = 1 - 1e-15  # a survival chance of exactly 1 has no logarithm of its complement
_MOST_NEWTON_STEPS = 200  # near R0 = 1 each only halves the error
_CONVERGED = 2e-14
_ROUNDING = 1e-8  # a step this small that has stopped shrinking is only noise
_DAMPING = 1e-15  # of each total rate; it keeps the slope invertible at R0 = 1
_NEGATIVE = 1e-12  # of the largest rate, below which a rate is negative by more than rounding

Chances = npt.NDArray[np.inexact]  # (z, species); real for a probability, else complex


class NoBranching(ModelError):
    """The infected do not act independently when they are few, or the theory is out of reach."""


@dataclass(frozen=True)
class Offspring:
    """An *act* is one species firing one channel. Species are numbered among the infected."""

    system: System
    channels: Integers  # j, for each act
    actors: Integers  # i
    young: Floats  # (act, species): n_ijk
    first_rates: Floats  # a_ij, at the start
    scales: Floats | float = 1.0  # of the model's own rates

    @classmethod
    def of(cls, invasion: Invasion, rates_vary: bool) -> "Offspring":
        """If rates vary, an act that has the rate 0 at the start may yet happen."""
        system = invasion.system
        network, infected = system.network, system.infection.infected
        _require_linear(invasion)
        change = network.change[infected]
        young = np.eye(len(infected))[None] + change.T[:, None]  # (channel, actor, species)
        possible = network.reads[infected].T & np.any(change, axis=0)[:, None]
        possible &= np.all(young >= 0, axis=2)
        rates = invasion.per_case
        if (impossible := np.argwhere((rates > 0) & ~possible)).size:
            raise cls.no_lone_actor(system, *impossible[0])
        channels, actors = np.nonzero(possible if rates_vary else rates)
        return cls(system, channels, actors, young[channels, actors], rates[channels, actors])

    @staticmethod
    def no_lone_actor(system: System, j: int, i: int) -> NoBranching:
        return NoBranching(
            f"In channel '{system.network.channels[j]}', a lone {system.infection.names[i]} would "
            "remove infected who are not there, so there is no branching process."
        )

    @cached_property
    def _by_actor(self) -> Floats:
        """The matrix that sums over the acts of each species."""
        return np.eye(len(self.system.infection.infected))[self.actors]

    @cached_property
    def _young_by_actor(self) -> Matrix:
        """((i, k), act): n_ijk, for the acts of species i."""
        (acts, kinds), count = self.young.nonzero(), self.young.shape[1]
        places = self.actors[acts] * count + kinds, acts
        return sparse.csr_array((self.young[acts, kinds], places), (count**2, len(self.actors)))

    def spreading_at(self, share: float) -> Self:
        """With so much of each rate of infection."""
        scales = np.where(self.system.infection.new_infections[self.channels] > 0, share, 1.0)
        return replace(self, first_rates=self.first_rates * scales, scales=scales)

    cost_of_rates = 0  # beyond that of an evaluation

    def cost(self, points: int) -> int:
        """Of `gain` at so many z, against that for a small model."""
        return 1

    def certain_survival(self, z: Chances) -> Chances:
        return np.full((len(z), len(self.system.infection.infected)), SURE, z.dtype)

    def rates_at(self, state: Floats, time: float) -> Floats:
        """The rate of each act, among the uninfected of a state."""
        rates = entries(per_case_rates(self.system, state, time), self.channels, self.actors)
        if (negative := rates < -_NEGATIVE * np.abs(rates).max(initial=0.0)).any():
            act = int(np.argmax(negative))
            raise self.system.rate_error(self.channels[act], rates[act], state, time)
        return rates * self.scales

    def _log_all_die(self, survival: Chances, z: Chances) -> Chances:
        """For each act, the log of z^m prod q^n."""
        new_cases = self.system.infection.new_cases[self.channels]
        return np.log1p(-survival) @ self.young.T + np.log(z)[:, None] * new_cases

    def _some_survive(self, survival: Chances, z: Chances) -> Chances:
        return -np.expm1(self._log_all_die(survival, z))

    def gain(self, survival: Chances, z: Chances, rates: Floats) -> Chances:
        """sum_j a_ij (1 - z^m prod q^n - s_i): the equation above, in terms of survival."""
        changes = self._some_survive(survival, z) - survival[:, self.actors]
        return (rates * changes) @ self._by_actor

    def gain_slopes(self, survival: Chances, z: Chances, rates: Floats) -> Chances:
        """(z, i, k): the derivative of the gain of species i by s_k."""
        weights, count = rates * np.exp(self._log_all_die(survival, z)), survival.shape[1]
        births = (self._young_by_actor @ weights.T).T.reshape(-1, count, count)
        return births / (1 - survival)[:, None] - np.diag(self.total_rates(rates))

    def total_rates(self, rates: Floats) -> Floats:
        """Of all the acts of each species."""
        return rates @ self._by_actor

    def survival(self, z: Chances, rates: Floats) -> Chances:
        """For constant rates. Newton's method from certain survival falls steadily to the root."""
        total = self.total_rates(rates)
        idle = total == 0  # such a species survives, and its row of the slope must not be 0
        survival, last = self.certain_survival(z), np.inf
        for _ in range(_MOST_NEWTON_STEPS):
            slopes = self.gain_slopes(survival, z, rates)
            step = self._solved(slopes, idle + _DAMPING * total, self.gain(survival, z, rates))
            survival = survival - step
            survival = np.where(np.abs(1 - survival) < 1 - SURE, SURE, survival)
            if not np.iscomplexobj(z):
                survival = survival.clip(0.0, SURE)
            size = np.abs(step).max()
            if size < _CONVERGED or last <= size < _ROUNDING:
                break
            last = size
        return survival

    def _solved(self, slopes: Chances, shifts: Floats, gains: Chances) -> Chances:
        """For each z, with these taken off the diagonal."""
        return np.linalg.solve(slopes - np.diag(shifts), gains[..., None])[..., 0]


def _require_linear(invasion: Invasion) -> None:
    system = invasion.system
    lowest = invasion.orders.min(axis=1)
    is_infection = system.infection.new_infections > 0
    spreads_linearly = (is_infection & (lowest == 1)).any()
    for j in np.flatnonzero(np.isfinite(lowest) & (lowest != 1)):
        channel = system.network.channels[j]
        # Encounters between infected vanish when they are few, unless nothing else infects.
        is_crowding = channel.law == "mass action" and lowest[j] >= 2
        if not is_crowding or (is_infection[j] and not spreads_linearly):
            raise NoBranching(
                f"The rate of channel '{channel}' goes as the power {lowest[j]:g} of the "
                "infected, so cases do not act independently and there is no branching process. "
                "se.exact solves the master equation instead."
            )
