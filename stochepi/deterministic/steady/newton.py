"""The equilibria on one face, by Newton's method in logarithms.

The unknowns are u = log x, for the species that are present. Each species gives the equation

    log(inflow) - log(outflow) = 0,

and each conserved total gives one between its positive and its negative terms. For mass action
these are nearly linear in u over many decades, so Newton's method converges from far away, and
finds a count of 1e-14 as accurately as one of 1e6. There are more equations than unknowns, so each
step is a least-squares one.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Mask
from ...model.conservation import counters, invariants
from ...model.system import System

_NO_FLOW = 1e-305  # added to each side, so that an empty one has a logarithm
_LARGEST_LOG = 650  # beyond which a count would overflow
_MOST_STEPS = 80
_REACHES = (3.0, 1.0, 10.0, 30.0)  # the longest step; starts take these in turn, as no one is best
_SINGULAR = 1e-13
_LAST_STEP = 1e-7  # after which quadratic convergence leaves only rounding
_RESIDUAL_BEFORE = 1e-6  # of that step; more means a least-squares minimum that is no root
_RESIDUAL_AFTER = 1e-11


@dataclass(frozen=True)
class Face:
    system: System
    state: Floats  # fixes the conserved totals, and the parameters that events set
    time: float
    present: Mask

    @functools.cached_property
    def unknowns(self) -> list[int]:
        return np.flatnonzero(self.present & ~counters(self.system.network)).tolist()

    def states(self, logs: Floats) -> Floats:
        """(variable, point) states from (point, unknown) logarithms."""
        states = np.tile(self.state[:, None], len(logs))
        states[: len(self.present)] = 0.0
        states[self.unknowns] = np.exp(logs.T)
        return states

    def equations(self, logs: Floats) -> tuple[Floats, Floats]:
        """The residuals (point, equation) and their slopes (point, equation, unknown)."""
        with np.errstate(all="ignore"):
            states = self.states(logs)
            flows = self.system.flows(states, self.time).T
            slopes = self.system.flow_slopes(states, self.time)[:, self.unknowns]
            slopes = np.nan_to_num(slopes).transpose(2, 0, 1)
            counts = states[self.unknowns].T
            gains, gain_slopes = self._side(1, counts, flows, slopes)
            losses, loss_slopes = self._side(-1, counts, flows, slopes)
        return gains - losses, gain_slopes - loss_slopes

    def _side(
        self, sign: int, counts: Floats, flows: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """The log of each equation's terms of one sign, and its slopes by the log counts."""
        laws = invariants(self.system)
        totals = laws @ self.state[: len(self.present)]
        change = np.maximum(sign * self.system.network.change[self.unknowns], 0)
        weights = np.maximum(sign * laws[:, self.unknowns], 0)
        sums = counts @ weights.T + np.maximum(-sign * totals, 0)
        amounts = np.hstack([flows @ change.T, sums]) + _NO_FLOW
        by_count = np.hstack(
            [change @ slopes, np.broadcast_to(weights, (len(counts), *weights.shape))]
        )
        return np.log(amounts), by_count * counts[:, None] / amounts[..., None]

    def roots(self, starts: Floats) -> Floats:
        """The states, one to a row, that Newton's method reaches from these logarithms."""
        if not self.unknowns:
            return self.states(np.empty((1, 0))).T
        logs = starts
        reach = np.resize(_REACHES, len(starts))
        found = [starts[:0]]
        for _ in range(_MOST_STEPS):
            residuals, slopes = self.equations(logs)
            sound = np.all(np.isfinite(residuals), axis=1) & np.all(
                np.isfinite(slopes), axis=(1, 2)
            )
            sound &= np.all(np.abs(logs) < _LARGEST_LOG, axis=1)
            logs, reach, residuals, slopes = (x[sound] for x in (logs, reach, residuals, slopes))

            steps = -(np.linalg.pinv(slopes, _SINGULAR) @ residuals[..., None])[..., 0]
            lengths = np.abs(steps).max(axis=1)
            logs = logs + steps * (reach / np.maximum(lengths, reach))[:, None]

            arrived = lengths < _LAST_STEP
            left = residuals + (slopes @ steps[..., None])[..., 0]
            is_root = np.abs(residuals).max(axis=1) < _RESIDUAL_BEFORE
            is_root &= np.abs(left).max(axis=1) < _RESIDUAL_AFTER
            found.append(logs[arrived & is_root])
            logs, reach = logs[~arrived], reach[~arrived]
            if not len(logs):
                break
        return self.states(np.vstack(found)).T
