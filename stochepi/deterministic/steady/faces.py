"""The sets of species that can be present at an equilibrium.

Each such set is a *face* of the space of counts. There are 2^n, but the channels rule out nearly
all. At an equilibrium the flows are a steady flux, a v >= 0 with change @ v = 0, and they feed no
absent species. So a channel that must run on a face, but is in no steady flux, cannot; some species
that it reads must be absent too. From the whole set, the search drops such species until it is left
with a face that can be steady, and then tries that face without each species that drives a channel.
"""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...algebra.formula import STEPPED, SWITCHES
from ...base.arrays import Floats, Integers, Mask
from ...model.conservation import counters, invariants
from ...model.network import Network
from ...model.system import System

MOST_FACES = 256
_PROBES = 8  # states, across as many decades, at which a channel is seen to run or not


@functools.lru_cache(maxsize=4096)
def _in_steady_flux(network: Network, active: bytes) -> Mask:
    """Those of the active channels that can run in some steady state."""
    running = np.frombuffer(active, bool).copy()
    change = network.change[: len(network.species)][~counters(network)][:, running]
    if n := change.shape[1]:
        # Fluxes are a + b with a at most 1, so the greatest sum of a marks all that can run.
        found = linprog(
            [-1] * n + [0] * n,
            A_eq=sparse.hstack([sparse.coo_array(change)] * 2),
            b_eq=np.zeros(len(change)),
            bounds=[(0, 1)] * n + [(0, None)] * n,
        )
        running[running.copy()] = found.x[:n] > 0.5
    return running


@functools.lru_cache(maxsize=128)
def _switch_with_counts(network: Network) -> Mask:
    """The channels whose rates jump or bend at some level of a species."""
    species = network.symbols[: len(network.species)]
    return np.array(
        [any(x.has(*species) for x in law.atoms(*SWITCHES, *STEPPED)) for law in network.laws], bool
    )


class FaceSearch:
    def __init__(self, system: System, state: Floats, time: float) -> None:
        self._system = system
        self._time = time
        self._count = count = len(system.network.species)
        self._reads = system.network.reads[:count]
        self._change = system.network.change[:count]
        self._needs = system.network.reactants[:count] > 0
        self._switches = _switch_with_counts(system.network)
        self._laws = invariants(system)
        self._totals = self._laws @ state[:count]
        jitter = np.random.default_rng(0).uniform(0.3, 1, (len(state), _PROBES))
        spread = jitter * np.logspace(1 - _PROBES, 1, _PROBES)
        self._probes = np.tile(state[:, None], _PROBES)
        self._probes[:count] = spread[:count] * (state[:count].max() or system.spec.size)

    def faces(self) -> tuple[list[Mask], bool]:
        """The faces, and whether these are all of them."""
        drivers = self._drivers()
        # Without the infected first, so that the disease-free state survives a cut-off search.
        todo = [~self._only(self._system.infection.infected), np.ones(self._count, bool)]
        found = []
        seen: set[bytes] = set()
        while todo and len(seen) < MOST_FACES:
            present = todo.pop(0)
            if present.tobytes() in seen or not self._can_hold_totals(present):
                continue
            seen.add(present.tobytes())
            if (emptied := self._emptied_by_totals(present)).any():
                todo.insert(0, present & ~emptied)
                continue
            for stuck in self._stuck(present):
                if stuck.any():
                    todo[:0] = self._ways_to_stop(stuck, present)
                else:
                    found.append(present)
                    droppable = np.flatnonzero(drivers & present).tolist()
                    todo += [present & ~self._only([i]) for i in droppable]
        return found, not todo

    def _only(self, species: Sequence[int] | Integers) -> Mask:
        return np.isin(np.arange(self._count), species)

    def _activity(self, present: Mask) -> Mask:
        """Whether each channel runs at each probe, where only these species are present."""
        probes = self._probes.copy()
        probes[: self._count] *= present[:, None]
        return np.nan_to_num(self._system.flows(probes, self._time)) > 0

    def _runs(self, j: int, present: Mask) -> bool:
        return bool(self._activity(present)[j].all())

    def _drivers(self) -> Mask:
        """The species that a channel needs but does not use up, and that may so stay absent."""
        unspent = self._reads & (self._change >= 0)
        drivers = np.zeros(self._count, bool)
        for j in np.flatnonzero(np.any(unspent, axis=0)).tolist():
            if not self._runs(j, ~unspent[:, j]):
                drivers |= unspent[:, j]
        return drivers

    def _can_hold_totals(self, present: Mask) -> bool:
        """Whether each conserved total has a species with a weight of its own sign."""
        signs = np.sign(self._laws[:, present])
        has_one = np.any(signs == np.sign(self._totals)[:, None], axis=1)
        return bool((has_one | (self._totals == 0)).all())

    def _emptied_by_totals(self, present: Mask) -> Mask:
        """The species in a total of 0 that has no negative weight on this face."""
        is_empty = (self._totals == 0) & np.all(self._laws[:, present] >= 0, axis=1)
        return np.any(self._laws[is_empty] > 0, axis=0) & present

    def _stuck(self, present: Mask) -> list[Mask]:
        """The channels that must run on a face, yet cannot at an equilibrium.

        That depends on the switches, which are tried as the probes see them, all off, and all on,
        since one may turn on at counts that no probe reaches. Each different answer is given once.
        """
        activity = self._activity(present)
        must_run, is_seen = np.all(activity, axis=1), np.any(activity, axis=1)
        may_switch = self._switches & ~must_run & ~np.any(self._needs[~present], axis=0)
        feeds_absent = np.any(self._change[~present] > 0, axis=0)
        answers = {}
        for running in (is_seen, is_seen & ~may_switch, is_seen | may_switch):
            steady = _in_steady_flux(self._system.network, running.tobytes())
            stuck = must_run & (~steady | feeds_absent)
            answers[stuck.tobytes()] = stuck
        return list(answers.values())

    def _ways_to_stop(self, stuck: Mask, present: Mask) -> list[Mask]:
        """Smaller faces, on one of which any equilibrium must lie, as these channels cannot run."""
        reads_one = stuck & (self._reads.sum(axis=0) == 1)
        if (forced := np.any(self._reads[:, reads_one], axis=1) & present).any():
            return [present & ~forced]
        j = int(np.argmax(stuck))
        read = np.flatnonzero(self._reads[:, j] & present).tolist()
        needed = [i for i in read if not self._runs(j, present & ~self._only([i]))]
        ways = [present & ~self._only([i]) for i in needed]
        if self._runs(j, self._only(needed)):
            return ways
        # It also needs one of several, as S (I + A) does.
        if enough := [i for i in read if self._runs(j, self._only([*needed, i]))]:
            return [*ways, present & ~self._only(enough)]
        return ways + [present & ~self._only([i]) for i in read]
