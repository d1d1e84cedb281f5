"""The Markov chain on a box of states."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..model.network import Floats, Integers, Mask
from ._space import Budget, Space

GONE, BEYOND, FACES = (
    0,
    1,
    2,
)  # the ways out: infection gone, limit reached, then each face of the box


@dataclass(frozen=True)
class Chain:
    states: Integers  # (coordinate, state)
    start: int
    moves: sparse.csr_array  # rates from row to column
    exits: sparse.csr_array  # rates from each state by each way out

    @classmethod
    def on(cls, space: Space, budget: Budget, absorbing: bool = True) -> "Chain":
        """The states that can be reached, without those free of infection if they are absorbing."""
        system, count = space.system, len(space.species)
        infected = np.flatnonzero(np.isin(space.species, system.infection.infected))
        states = space.states(budget)
        states = states[:, states[infected].any(axis=0)] if absorbing else states
        keys, n = space.keys(states), states.shape[1]

        def in_full(states: Integers) -> Floats:
            full = np.tile(space.opening[:, None], states.shape[1])
            full[space.species] = states[:count]
            return full

        rates = system.propensities(in_full(states))[space.channels]
        ways = FACES + 2 * len(states)
        sources, targets, weights = [], [], []
        for rate, change in zip(rates, space.change.T, strict=True):
            source = np.flatnonzero((rate > 0) & np.isfinite(rate)).astype(np.int32)
            after = states[:, source] + change[:, None]
            target = np.searchsorted(keys, space.keys(after)).clip(max=n - 1).astype(np.int32)
            for face, outside in enumerate(
                [*(after < space.low[:, None]), *(after > space.high[:, None])]
            ):
                target[outside] = n + FACES + face
            if absorbing:
                target[~after[infected].any(axis=0)] = n + GONE
            if space.counted:
                target[after[-1] >= space.limit] = n + BEYOND
            sources.append(source)
            targets.append(target)
            weights.append(rate[source])
        entries = (
            np.concatenate([[], *weights]),
            (
                np.concatenate([np.empty(0, np.int32), *sources]),
                np.concatenate([np.empty(0, np.int32), *targets]),
            ),
        )
        graph = sparse.csr_array(entries, shape=(n + ways, n + ways))
        start = int(np.searchsorted(keys, space.keys(space.first[:, None]))[0])
        reached = np.sort(breadth_first_order(graph, start, return_predecessors=False))
        reached = reached[reached < n]
        states, graph = states[:, reached], graph[reached]
        system.checked_propensities(in_full(states), None, only=space.channels)
        return cls(states, int(np.searchsorted(reached, start)), graph[:, reached], graph[:, n:])

    @property
    def size(self) -> int:
        return int(self.states.shape[1])

    @property
    def open_faces(self) -> Mask:
        return self.exits.sum(axis=0)[FACES:] > 0

    def can_leave(self, exit_rates: Floats) -> Mask:
        """The states with a path to one whose exit rate is positive."""
        outside = sparse.csr_array(np.append(exit_rates, 0)[None])
        backward = sparse.vstack(
            [sparse.hstack([self.moves.T, sparse.csr_array((self.size, 1))]), outside], format="csr"
        )
        found = np.zeros(self.size + 1, bool)
        found[breadth_first_order(backward, self.size, return_predecessors=False)] = True
        return found[:-1]
