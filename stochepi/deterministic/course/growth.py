"""The effective reproduction number along a solution of the ODE.

At a state with infected counts x, the ODE for them can be written, imports aside, as

    dx/dt = A x,    A = F - V,

where column i holds what one individual of species i does. It leaves at the outflow of i over
x_i. It is credited with a share of each channel that makes infected, in proportion to the rate
that species i would give that channel alone. F has the new infections among these, and V the rest.
Unlike a Jacobian, this holds far from the disease-free state, and for rates of any form.

The effective reproduction number is the spectral radius of F V^-1. It is above 1 just if -A is
not an M-matrix (as for R0: van den Driessche & Watmough 2002, Math. Biosci. 180, 29-48), which is
when A y = -1 has no positive solution y. That test needs no eigenvalues.

Among many linked groups, a species is its total, and its rates are the means over its individuals.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Mask
from ...base.graphs import downstream
from ...model.system import System
from ..ode.integrate import FLOOR
from ..ode.path import Path
from ..reproduction.next_generation import spectral_radius, split_changes

_SPECK = 1e-9  # of all the infected: the count at which an empty stage's rates are taken
_NEUTRAL = 1e-7  # of the slowest turnover: growth this slow is the solver's error
_MOST_NUMBERS = 10_000_000  # in one array; a larger model is sampled at fewer steps
_FEWEST_SAMPLES = 60


@dataclass(frozen=True)
class PerCase:
    """What one individual of each infected species does, at each of several states."""

    system: System  # of many linked groups, one place, which has their mean rates per case
    firing: Floats  # (state, channel, species): the rate at which it fires each channel
    leaving: Floats  # (state, species): the rate at which it leaves
    links: Mask  # (to, from): whether one species, alone, ever gives rise to another

    @classmethod
    def at(cls, system: System, states: Floats, times: Floats) -> "PerCase":
        place, infected = system.place(), system.infection.infected
        change = place.network.change[place.infection.infected]
        by_group = states[infected].reshape(len(change), -1, len(times))
        counts = np.maximum(by_group, _SPECK * by_group.sum(axis=0) + FLOOR)
        free = states.copy()
        free[infected] = 0.0
        full = free.copy()
        full[infected] = counts.reshape(-1, len(times))
        imported = _in_all_groups(system, free, times)
        flows = _in_all_groups(system, full, times)
        driven = np.maximum(_flows_alone(system, free, counts, times) - imported[:, None], 0.0)
        driven[driven < _SPECK * imported[:, None]] = 0.0  # only rounding
        # Where no species can drive a channel alone, all that it reads share it evenly.
        reads = place.network.reads[place.infection.infected].T[..., None]
        shares = np.where(driven.any(axis=1, keepdims=True), driven, reads)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        firing = shares * np.maximum(flows - imported, 0.0)[:, None] / counts.sum(axis=1)
        leaving = np.maximum(-change, 0) @ flows / counts.sum(axis=1)
        links = (change > 0) @ driven.any(axis=2)
        return cls(place, firing.transpose(2, 0, 1), leaving.T, links)

    def within_reach(self, present: Mask) -> Mask:
        """(state, species): those that the species present (species, state) can lead to."""
        patterns, which = np.unique(present.T, axis=0, return_inverse=True)
        return np.array([downstream(self.links, pattern) for pattern in patterns])[which.ravel()]

    def matrices(self, present: Mask) -> Floats:
        """A at each state. Species that those present cannot lead to just decay."""
        can_appear = self.within_reach(present)
        gains = np.maximum(self.system.network.change[self.system.infection.infected], 0)
        matrices = gains @ self.firing * can_appear[:, None]
        diagonal = np.arange(len(gains))
        matrices[:, diagonal, diagonal] -= np.where(can_appear, self.leaving, 1.0)
        return matrices

    def grows(self, present: Mask) -> Mask:
        """Whether the effective reproduction number is above 1 at each state."""
        turnover = np.maximum(self.leaving, self.firing.max(axis=1))
        slowest = turnover.min(axis=1, where=turnover > 0, initial=1 / _NEUTRAL)
        identity = np.eye(len(present))
        shifted = self.matrices(present) - _NEUTRAL * slowest[:, None, None] * identity
        lifetimes = np.linalg.solve(shifted, -np.ones((len(identity), 1)))
        return np.asarray((lifetimes < 0).any(axis=(1, 2)))


def _in_all_groups(system: System, states: Floats, times: Floats) -> Floats:
    """The flow of each channel of the place."""
    flows = np.nan_to_num(system.flows(states, times), posinf=0.0)
    return flows.reshape(len(system.network.place.channels), -1, *states.shape[1:]).sum(axis=1)


def _flows_alone(system: System, free: Floats, counts: Floats, times: Floats) -> Floats:
    """(channel, species, state): the rates with each infected species as the only one."""
    rows = np.reshape(system.infection.infected, counts.shape[:2])
    alone = np.repeat(free[:, None], len(rows), axis=1)
    alone[rows, np.arange(len(rows))[:, None]] = counts
    # A program keeps every one of its intermediate arrays until it returns.
    pieces = 1 + counts.size * system.network.flows.line_count // _MOST_NUMBERS
    parts = np.array_split(alone, min(pieces, len(rows)), axis=1)
    return np.concatenate([_in_all_groups(system, part, times) for part in parts], axis=1)


def infected_kinds(system: System, states: Floats) -> Floats:
    """(infected species of the place, state): the count in all groups."""
    kinds = len(system.network.place.infection.infected)
    return states[system.infection.infected].reshape(kinds, -1, states.shape[1]).sum(axis=1)


def growth_along(system: System, path: Path) -> tuple[Mask, Mask]:
    """Whether the effective reproduction number is above 1 at each step, and `PerCase.links`."""
    infected = infected_kinds(system, path.states)
    growing = np.zeros(len(path.times), bool)
    steps = np.flatnonzero(infected.sum(axis=0) > FLOOR / _SPECK)
    if not steps.size:
        return growing, np.zeros((len(infected), len(infected)), bool)
    numbers = len(infected) * max(len(system.network.channels), len(path.states))
    stride = 1 + len(steps) // max(_MOST_NUMBERS // numbers, _FEWEST_SAMPLES)
    sampled = steps[::stride]
    per_case = PerCase.at(system, path.states[:, sampled], path.times[sampled])
    growing[steps] = per_case.grows(infected[:, sampled] > 0).repeat(stride)[: len(steps)]
    return growing, per_case.links


def effective_r(system: System, state: Floats, time: float) -> float:
    """The effective reproduction number of the infected that a state holds."""
    per_case = PerCase.at(system, state[:, None], np.array([time]))
    present = infected_kinds(system, state[:, None]) > 0
    new = split_changes(per_case.system)[0] @ per_case.firing[0] * per_case.within_reach(present)
    return spectral_radius(new, new - per_case.matrices(present)[0])


def generation_time(system: System, path: Path) -> float:
    """About how long one stays infected: the number infected over their outflow, at its height.

    If nobody ever stops being infected, their inflow takes its place.
    """
    infection = system.infection
    flows = _in_all_groups(system, path.states, path.times)
    place = system.network.place
    change = place.change[place.infection.individuals].sum(axis=0)
    prevalence = path.states[infection.individuals].sum(axis=0)
    for turnover in (np.maximum(-change, 0) @ flows, np.maximum(change, 0) @ flows):
        busiest = np.argmax(turnover * prevalence)
        if turnover[busiest] * prevalence[busiest] > 0:
            return float(prevalence[busiest] / turnover[busiest])
    return float(path.times[-1] - path.times[0])
