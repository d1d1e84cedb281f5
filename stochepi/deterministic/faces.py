"""The sets of species that can be present at an equilibrium, and the equations on each."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..model.conservation import conservation_laws, invariants
from ..model.network import Floats, Mask, Network
from ..model.system import System

MOST_FACES = 256


@functools.lru_cache(maxsize=128)
def tallies(network: Network) -> Mask:
    """Species that only add up what passes, such as the dead in an open population."""
    count = len(network.species)
    unread = ~network.reads[:count].any(axis=1) & (network.change[:count] >= 0).all(axis=1)
    return unread & ~conservation_laws(network).any(axis=0)


@functools.lru_cache(maxsize=4096)
def _carriers(network: Network, active: bytes) -> Mask:
    """The active channels that can run in some steady state."""
    running = np.frombuffer(active, bool).copy()
    change, n = network.change[: len(network.species)][~tallies(network)][:, running], running.sum()
    if n:
        # Fluxes are a + b with a at most 1, so the greatest sum of a marks all that can run.
        found = linprog(
            [-1] * n + [0] * n,
            A_eq=sparse.hstack([sparse.coo_array(change)] * 2),
            b_eq=np.zeros(len(change)),
            bounds=[(0, 1)] * n + [(0, None)] * n,
        )
        running[running.copy()] = found.x[:n] > 0.5
    return running


class FaceSearch:
    def __init__(self, system: System, state: Floats, time: float) -> None:
        self._system, self._time = system, time
        self._count = len(system.network.species)
        self._laws = invariants(system)
        self._totals = self._laws @ state[: self._count]
        spread = np.random.default_rng(0).uniform(0.3, 1, (len(state), 8)) * np.logspace(-7, 1, 8)
        self._probes = np.tile(state[:, None], 8)
        self._probes[: self._count] = spread[: self._count] * (
            state[: self._count].max() or system.spec.size
        )

    def _activity(self, present: Mask) -> Mask:
        """Whether each channel runs at each probe, where only these species are present."""
        probes = self._probes.copy()
        probes[: self._count] *= present[:, None]
        return np.nan_to_num(self._system.flows(probes, self._time)) > 0

    def _runs(self, j: int, present: Mask) -> bool:
        return bool(self._activity(present)[j].all())

    def faces(self) -> tuple[list[Mask], bool]:
        """The faces, and whether these are all of them."""
        network, one = self._system.network, np.eye(self._count, dtype=bool)
        reads = network.reads[: self._count]
        unspent = reads & (network.change[: self._count] >= 0)
        drivers = np.zeros(self._count, bool)
        for j in np.flatnonzero(unspent.any(axis=0)).tolist():
            drivers |= unspent[:, j] & (not self._runs(j, ~unspent[:, j]))
        # Without the infected first, so that the disease-free state survives a cut-off search.
        free = ~np.isin(range(self._count), self._system.infection.infected)
        todo, found = [free, np.ones(self._count, bool)], []
        seen: set[bytes] = set()
        while todo and len(seen) < MOST_FACES:
            present = todo.pop(0)
            weights = self._laws[:, present]
            possible = np.where(
                self._totals > 0,
                (weights > 0).any(axis=1),
                (weights < 0).any(axis=1) | (self._totals == 0),
            )
            if present.tobytes() in seen or not possible.all():
                continue
            seen.add(present.tobytes())
            emptied = (self._laws[(self._totals == 0) & (weights >= 0).all(axis=1)] > 0).any(
                axis=0
            ) & present
            activity = self._activity(present)
            stuck = activity.all(axis=1) & ~_carriers(network, activity.any(axis=1).tobytes())
            stuck |= activity.all(axis=1) & (network.change[: self._count][~present] > 0).any(
                axis=0
            )
            if emptied.any():
                todo.insert(0, present & ~emptied)
            elif stuck.any():
                todo[:0] = self._ways_to_stop(stuck, present)
            else:
                found.append(present)
                todo += [present & ~one[i] for i in np.flatnonzero(drivers & present)]
        return found, not todo

    def _ways_to_stop(self, stuck: Mask, present: Mask) -> list[Mask]:
        """Smaller faces, on one of which any equilibrium must lie, as these channels cannot run."""
        one, reads = np.eye(self._count, dtype=bool), self._system.network.reads[: self._count]
        lone = stuck & (reads.sum(axis=0) == 1)
        if (forced := reads[:, lone].any(axis=1) & present).any():
            return [present & ~forced]
        j = int(np.argmax(stuck))
        read = np.flatnonzero(reads[:, j] & present)
        needed = np.isin(
            range(self._count), [i for i in read if not self._runs(j, present & ~one[i])]
        )
        ways = [present & ~one[i] for i in np.flatnonzero(needed)]
        if not self._runs(j, needed):
            enough = np.isin(
                range(self._count), [i for i in read if self._runs(j, needed | one[i])]
            )
            ways += [present & ~enough] if enough.any() else [present & ~one[i] for i in read]
        return ways


@dataclass(frozen=True)
class Face:
    """Equilibria with just these species present, as roots in the logarithms of their counts.

    Each equation is log(inflow) = log(outflow), which is nearly linear over many decades.
    """

    system: System
    state: Floats  # fixes the conserved totals, and the parameters that events set
    time: float
    present: Mask

    @functools.cached_property
    def unknowns(self) -> list[int]:
        return np.flatnonzero(self.present & ~tallies(self.system.network)).tolist()

    def states(self, logs: Floats) -> Floats:
        """(variable, point) states from (point, unknown) logarithms."""
        states = np.tile(self.state[:, None], len(logs))
        states[: len(self.present)] = 0.0
        states[self.unknowns] = np.exp(logs.T)
        return states

    def equations(self, logs: Floats) -> tuple[Floats, Floats]:
        """The residuals (point, equation) and their slopes (point, equation, unknown)."""
        network, unknowns = self.system.network, self.unknowns
        laws = invariants(self.system)
        totals = laws @ self.state[: len(self.present)]
        with np.errstate(all="ignore"):
            states = self.states(logs)
            x, flows = states[unknowns].T, self.system.flows(states, self.time).T
            slopes = np.nan_to_num(
                self.system.flow_slopes(states, self.time)[:, unknowns]
            ).transpose(2, 0, 1)
            sides = []
            for sign in (1, -1):
                change, weights = (
                    np.maximum(sign * network.change[unknowns], 0),
                    np.maximum(sign * laws[:, unknowns], 0),
                )
                amount = (
                    np.hstack([flows @ change.T, x @ weights.T + np.maximum(-sign * totals, 0)])
                    + 1e-305
                )
                slope = np.hstack(
                    [change @ slopes, np.broadcast_to(weights, (len(x), *weights.shape))]
                )
                sides.append((np.log(amount), slope * x[:, None] / amount[..., None]))
        return sides[0][0] - sides[1][0], sides[0][1] - sides[1][1]

    def roots(self, starts: Floats) -> Floats:
        """The states, one to a row, that Newton's method reaches from these logarithms."""
        if not self.unknowns:
            return self.states(np.empty((1, 0))).T
        logs, reach, found = starts, np.resize([3.0, 1.0, 10.0, 30.0], len(starts)), [starts[:0]]
        for _ in range(80):
            residuals, slopes = self.equations(logs)
            sound = (
                np.isfinite(residuals).all(axis=1)
                & np.isfinite(slopes).all(axis=(1, 2))
                & (np.abs(logs) < 650).all(axis=1)
            )
            logs, reach, residuals = logs[sound], reach[sound], residuals[sound]
            steps = -(np.linalg.pinv(slopes[sound], 1e-13) @ residuals[..., None])[..., 0]
            lengths = np.abs(steps).max(axis=1)
            logs = logs + steps * (reach / np.maximum(lengths, reach))[:, None]
            arrived = lengths < 1e-7
            found.append(
                logs[
                    arrived
                    & (np.abs(residuals).max(axis=1) < 1e-6)
                    & (
                        np.abs(residuals + (slopes[sound] @ steps[..., None])[..., 0]).max(axis=1)
                        < 1e-11
                    )
                ]
            )
            logs, reach = logs[~arrived], reach[~arrived]
            if not len(logs):
                break
        return self.states(np.vstack(found)).T
