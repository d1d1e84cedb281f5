"""Dealing whole individuals out among groups, by lot.

One case among groups of 500, 300 and 200 is 0.5, 0.3 and 0.2 in the ODE. A run draws one uniform
number u. With c_g the running sum of the amounts over the groups, group g gets

    floor(c_g + u) - floor(c_(g-1) + u).

That has the right mean, and keeps a whole total. It is systematic sampling (Madow 1949, Ann. Math.
Stat. 20, 333-354). The uninfected are rounded the other way with the same u, so that the group
which gains a case loses a susceptible. stochastic/native/events.py does the same for events.
"""

import numpy as np

from ..base.arrays import Floats
from .system import System

_DIGITS = 9  # beyond which an amount's decimals are only rounding error


def _running_sums(state: Floats, members: list[int]) -> Floats:
    return state[members].cumsum().round(_DIGITS)


def dealt(system: System, state: Floats, draws: Floats) -> Floats:
    """(draw, variable): the state in whole counts, for each uniform number."""
    species = len(system.network.species)
    states = np.tile(np.append(state[:species].round(), state[species:]), (len(draws), 1))
    for members in system.network.across_groups:
        sums = _running_sums(state, members)
        if members[0] in system.infection.infected:
            whole = np.floor(sums + draws[:, None])
        else:
            whole = np.ceil(sums - draws[:, None])
        states[:, members] = np.diff(whole, prepend=0.0) + 0.0  # which turns -0 into 0
    return states


def outcomes(system: System, state: Floats) -> tuple[Floats, Floats]:
    """The chance of each way in which the lot can fall, and (outcome, variable) its state."""
    turns = [_running_sums(state, members) % 1 for members in system.network.across_groups]
    edges = np.concatenate([[0.0], *turns])
    edges = np.unique(np.append(edges, 1 - edges).round(_DIGITS))
    return np.diff(edges), dealt(system, state, (edges[:-1] + edges[1:]) / 2)
