"""The Markov chain on a box of states.

The master equation says that the chance p(x) of each state x follows

    dp(x)/dt = sum_j a_j(x - v_j) p(x - v_j) - a_j(x) p(x),

where channel j has the propensity a_j and the change v_j. Here it is kept as two sparse matrices:
the rates between the states of the box, and the rates of leaving it.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..base.arrays import Floats, Integers, Mask
from .budget import Budget
from .space import Space

# The ways out. Those through the low faces of the box, and then the high ones, come last.
GONE = 0  # the infection has gone
BEYOND = 1  # the count of new cases has reached its limit
FIRST_FACE = 2


@dataclass(frozen=True)
class Chain:
    states: Integers  # (coordinate, state)
    start: int
    moves: sparse.csr_array  # rates from row to column
    exits: sparse.csr_array  # rates from each state by each way out

    @classmethod
    def on(cls, space: Space, budget: Budget, absorbing: bool = True) -> "Chain":
        """The states that can be reached, without those free of infection if they are absorbing."""
        states = space.states(budget)
        if absorbing:
            states = states[:, _has_infection(space, states)]
        keys = space.keys(states)
        graph = _rates(space, states, keys, absorbing)
        n = len(keys)
        start = int(np.searchsorted(keys, space.keys(space.first[:, None]))[0])
        reached = np.sort(breadth_first_order(graph, start, return_predecessors=False))
        reached = reached[reached < n]
        states, graph = states[:, reached], graph[reached]
        space.system.checked_propensities(_in_full(space, states), None, only=space.channels)
        return cls(states, int(np.searchsorted(reached, start)), graph[:, reached], graph[:, n:])

    @property
    def at_start(self) -> Floats:
        """The chance of each state at time 0."""
        return (np.arange(self.size) == self.start).astype(float)

    @property
    def extinction_rates(self) -> Floats:
        return self.exits[:, [GONE]].toarray()[:, 0]

    @property
    def size(self) -> int:
        return int(self.states.shape[1])

    @property
    def open_faces(self) -> Mask:
        return self.exits.sum(axis=0)[FIRST_FACE:] > 0

    def can_leave(self, exit_rates: Floats) -> Mask:
        """The states with a path to one whose exit rate is positive."""
        outside = sparse.csr_array(np.append(exit_rates, 0)[None])
        backward = sparse.vstack(
            [sparse.hstack([self.moves.T, sparse.csr_array((self.size, 1))]), outside], format="csr"
        )
        found = np.zeros(self.size + 1, bool)
        found[breadth_first_order(backward, self.size, return_predecessors=False)] = True
        return found[:-1]


def _has_infection(space: Space, states: Integers) -> Mask:
    infected = np.flatnonzero(np.isin(space.species, space.system.infection.infected))
    return np.any(states[infected], axis=0)


def _in_full(space: Space, states: Integers) -> Floats:
    """As states of the model, with the species that are not tracked as they began."""
    full = np.tile(space.opening[:, None], states.shape[1])
    full[space.species] = states[: len(space.species)]
    return full


def _rates(space: Space, states: Integers, keys: Integers, absorbing: bool) -> sparse.csr_array:
    """A square matrix over the states and then the ways out."""
    sources = [np.empty(0, np.int32)]
    targets = [np.empty(0, np.int32)]
    rates = [np.empty(0)]
    propensities = space.system.propensities(_in_full(space, states))[space.channels]
    for rate, change in zip(propensities, space.change.T, strict=True):
        source = np.flatnonzero((rate > 0) & np.isfinite(rate)).astype(np.int32)
        sources.append(source)
        targets.append(_targets(space, states[:, source] + change[:, None], keys, absorbing))
        rates.append(rate[source])
    size = len(keys) + FIRST_FACE + 2 * len(states)
    places = np.concatenate(sources), np.concatenate(targets)
    return sparse.csr_array((np.concatenate(rates), places), shape=(size, size))


def _targets(
    space: Space, after: Integers, keys: Integers, absorbing: bool
) -> npt.NDArray[np.int32]:
    """The number of the state, or of the way out, that each jump leads to."""
    n = len(keys)
    targets = np.searchsorted(keys, space.keys(after)).clip(max=n - 1).astype(np.int32)
    outside = [*(after < space.low[:, None]), *(after > space.high[:, None])]
    for face, passes in enumerate(outside):
        targets[passes] = n + FIRST_FACE + face
    if absorbing:
        targets[~_has_infection(space, after)] = n + GONE
    if space.counted:
        targets[after[-1] >= space.limit] = n + BEYOND
    return targets
