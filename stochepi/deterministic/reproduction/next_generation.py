"""The next-generation matrix.

Near a state with no infection, the counts x of the infected species follow

    dx/dt = (F - V) x,

where F[a, b] is the rate at which one individual of species b makes new infections of species a,
and V holds everything else: progress, recovery, death and shedding. V^-1[a, b] is the mean time
that a b and what it turns into spend as a. So F V^-1 counts the new infections that each one goes
on to make, and

    R0 = the spectral radius of F V^-1

(Diekmann, Heesterbeek & Metz 1990, J. Math. Biol. 28, 365-382; van den Driessche & Watmough 2002,
Math. Biosci. 180, 29-48). For SIR it is beta / gamma.

From channels: let A[j, b] be the rate of channel j for each individual of species b, and C[a, j]
its change in species a. Split C into B, the new infections, and the rest. Then

    F = B A,    V = -(C - B) A.

Where we depart from them:

- Which channels are new infections is read off the model (model/infection.py).
- They need V to be invertible. We leave out species that are on no cycle of infection, such as a
  class that never empties; and R0 is infinite if one that is on a cycle never empties.
- They need rates with derivatives. We take the leading term of each rate, c eps^p, at a small count
  eps. Where some p is not 1, R0 is the limit of the spectral radius as eps goes to 0.
"""

import math
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import numpy.typing as npt

from ...algebra.series import ORDER_DIGITS, Series
from ...base.arrays import Floats, Mask, Matrix, positive
from ...base.errors import ModelError
from ...base.graphs import components
from ...base.sparse import stacked
from ...model.network import Network
from ...model.system import System
from .linked import Generations
from .per_case import linear_rates

_NEVER_EMPTIES = 1e-14  # an eigenvalue of V, as a share of its largest entry, that counts as 0
_UNDERFLOW_BITS = 1000  # between powers of eps whose exponents differ in their last digit
_TIE = 1e-9  # relative, between the sizes of two eigenvalues
_ANGLE_DIGITS = 4
_SQUARINGS_FOR_SUM = 40
_SQUARINGS_FOR_RADIUS = 120
_LARGEST_LOG = 300  # of a spectral radius that is still a number, and not a power of eps


@dataclass(frozen=True)
class Invasion:
    """With eps of infected species i alone, channel j runs at rates[j, i] * eps^orders[j, i]."""

    system: System
    rates: Matrix
    orders: Floats

    @classmethod
    def at(cls, system: System, state: Floats, time: float) -> "Invasion":
        """Of a channel that runs with no infection, such as an import, only a rise counts."""
        network, infected = system.network, system.infection.infected
        if network.is_linked:
            return LinkedInvasion(system, linear_rates(system, state, time), np.ones((1, 1)))
        rates = np.zeros((len(network.channels), len(infected)))
        orders = np.full(rates.shape, math.inf)
        background = np.nan_to_num(system.flows(state, time), posinf=0.0)
        changes_infected = np.any(network.change[infected], axis=0)
        eps = Series([(1.0, 1.0)])
        for column, i in enumerate(infected):
            flows = system.run(network.flows, [*state[:i], eps, *state[i + 1 :]], time)
            for j in np.flatnonzero(network.reads[i] & changes_infected).tolist():
                order, rate = (Series.lift(flows[j]) - background[j]).leading
                if math.isnan(rate) and _lacks_another_reactant(network, state, j, i):
                    continue
                if not math.isfinite(rate) or (rate < 0 and not background[j]):
                    raise _no_limit(system, state, j, i, rate)
                if rate > 0:
                    orders[j, column] = order
                    rates[j, column] = rate
        return cls(system, rates, orders)

    def among(self, present: Mask) -> "Invasion":
        """Leaving out the infected species that never appear, such as an absent strain."""
        return Invasion(self.system, self.rates * present, np.where(present, self.orders, math.inf))

    @property
    def smooth(self) -> bool:
        """Whether every rate has a derivative."""
        return bool((self.orders >= 1).all())

    @property
    def linear(self) -> bool:
        """Whether every rate is in proportion to the infected that drive it."""
        return bool(np.isin(self.orders, (1, math.inf)).all())

    @property
    def per_case(self) -> Floats:
        """The rate at which one individual (column) fires each channel (row)."""
        return np.where(self.orders == 1, self.rates, 0.0)

    def matrices(self) -> tuple[Floats, Floats]:
        """F and V, where the rates are smooth."""
        infections, transitions = split_changes(self.system)
        return infections @ self.per_case, -transitions @ self.per_case

    def reproduction_number(self) -> float:
        if self.smooth:
            new, leaving = self.matrices()
            # Higher powers vanish beside the linear terms, unless they are the only way out.
            if self.linear or (np.diag(leaving) > 0).all():
                return spectral_radius(new, leaving)
        return self._power_law_limit()

    def in_one_place(self) -> "Invasion":
        return self

    def generations_per_cycle(self) -> int:
        """How many kinds of host the infection passes through in turn: 2 for host and vector.

        With n kinds, the largest eigenvalues of F V^-1 lie at n angles (Perron and Frobenius).
        """
        values = _eigenvalues(*self.matrices())
        largest = values[np.isclose(np.abs(values), np.abs(values).max(), rtol=_TIE, atol=0)]
        turns = np.round(np.angle(largest) / (2 * math.pi), _ANGLE_DIGITS) % 1
        return len(set(turns.tolist()))

    def _power_law_limit(self) -> float:
        """The spectral radius of F V^-1 at an eps so small that only the leading orders count.

        With V = D - M for its diagonal D, that matrix is F D^-1 (1 + P + P^2 + ...), for
        P = M D^-1. The sum, and the radius as the limit of |K^n|^(1/n), come from repeated
        squaring. Nothing is subtracted, so no digit is lost however far apart the terms are.
        """
        infections, transitions = split_changes(self.system)
        flows = self._at_tiny_eps()
        new = infections.astype(int) @ flows
        moves = transitions.astype(int) @ flows
        slower_than_any = mpmath.ldexp(1, -(10**17))  # stands for 0, where a species never empties
        removal = np.array([max(-x, slower_than_any) for x in np.diag(moves)])
        np.fill_diagonal(moves, 0)
        step = moves / removal
        generation = new / removal
        for _ in range(_SQUARINGS_FOR_SUM):
            generation = generation + generation @ step
            step = step @ step
        for _ in range(_SQUARINGS_FOR_RADIUS):
            generation = generation @ generation
        log_radius = mpmath.log(generation.sum()) / mpmath.mpf(2) ** _SQUARINGS_FOR_RADIUS
        if abs(log_radius) > _LARGEST_LOG:
            return math.inf if log_radius > 0 else 0.0
        return math.exp(log_radius)

    def _at_tiny_eps(self) -> npt.NDArray[np.object_]:
        """Each rate c eps^p, in mpmath's floats, whose exponents have no limit.

        eps is 2^-(1000 * 10^11). Orders are known to 11 decimals, so eps^p is an exact power of 2,
        and of two different orders the higher is smaller by at least 2^1000.
        """
        flows = np.zeros(self.rates.shape, object)
        for j, i in np.argwhere(self.rates):
            bits = round(self.orders[j, i] * 10**ORDER_DIGITS) * _UNDERFLOW_BITS
            flows[j, i] = mpmath.ldexp(self.rates[j, i], -bits)
        return flows


class LinkedInvasion(Invasion):
    """Its rates are sparse, and all are linear (linked.py)."""

    def among(self, present: Mask) -> "Invasion":
        return LinkedInvasion(self.system, stacked([self.rates * present]), self.orders)

    @property
    def per_case(self) -> Matrix:
        return self.rates

    def reproduction_number(self) -> float:
        return Generations(*self.matrices()).spectral_radius()

    def in_one_place(self) -> Invasion:
        """At the mean rates of the groups, which shows which kinds of host infect which."""
        place, count = self.system.place(), len(self.system.network.groups)
        rates = np.zeros((len(place.network.channels), len(place.infection.infected)))
        entries = self.rates.tocoo()
        channels, species = entries.row // count, entries.col // count
        np.add.at(rates, (channels, species), entries.data / count)
        return Invasion(place, rates, np.where(rates > 0, 1.0, math.inf))


def _lacks_another_reactant(network: Network, state: Floats, j: int, i: int) -> bool:
    return any(state[k] == 0 and k != i for k in np.flatnonzero(network.reactants[:, j]))


def _no_limit(system: System, state: Floats, j: int, i: int, rate: float) -> ModelError:
    problem = "is negative" if rate < 0 else "has no limit that stochepi can take"
    return ModelError(
        f"The rate of channel '{system.network.channels[j]}' {problem} as "
        f"{system.network.species[i]} goes to 0 at {system.describe(state)}, so there is no R0. "
        "Check its rate law."
    )


def split_changes(system: System) -> tuple[Floats, Floats]:
    """B and C - B: each channel's change in the infected, as new infections and as the rest."""
    infection = system.infection
    change = system.network.change[infection.infected]
    is_individual = np.isin(infection.infected, infection.individuals)[:, None]
    infections = positive(change) * (infection.new_infections > 0) * is_individual
    # In I -> 2 E, one of the two is the old case moving on.
    shares = infection.new_infections / np.maximum(infections.sum(axis=0), 1)
    infections = stacked([infections * shares])
    return infections, change - infections


def spectral_radius(new: Floats, leaving: Floats) -> float:
    return float(np.abs(_eigenvalues(new, leaving)).max())


def cycles_of(new: Floats, leaving: Floats) -> list[list[int]]:
    """The sets of infected species that all lead to each other, through a new infection."""
    cycles = components((new != 0) | (leaving != 0), mutual=True)
    return [cycle for cycle in cycles if (new[np.ix_(cycle, cycle)] > 0).any()]


def _eigenvalues(new: Floats, leaving: Floats) -> npt.NDArray[np.inexact[Any]]:
    """Of F V^-1, among the species that lie on a cycle through a new infection."""
    kept = sorted(i for cycle in cycles_of(new, leaving) for i in cycle)
    if not kept:
        return np.array([0.0])
    new = new[np.ix_(kept, kept)]
    leaving = leaving[np.ix_(kept, kept)]
    if np.linalg.eigvals(leaving).real.min() <= _NEVER_EMPTIES * np.abs(leaving).max():
        return np.array([math.inf])
    return np.linalg.eigvals(np.linalg.solve(leaving, new))  # V^-1 F has the same ones
