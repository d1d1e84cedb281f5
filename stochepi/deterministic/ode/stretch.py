"""The right-hand side of the ODE on a stretch of time in which no rate switches.

A rate may still switch off when a species runs out, as ``where(S > 0, 200, 0)`` does. No solver
can step across that jump, so it is kept out of each stretch:

- A species that is there at the start is read as never less than a speck. Its rates carry on
  smoothly through 0, and the integrator ends the stretch where it crosses.
- A species that is at 0, and would be drained as soon as it had any, stays at 0. The channels
  that drain it run at the share theta of their full rate that just matches its inflow:

      flow = off + theta (on - off),    theta = min(1, inflow / capacity).

  This is the sliding solution of Filippov (1988, Differential Equations with Discontinuous
  Righthand Sides, Kluwer), and it is what the jump process does: each arrival leaves at once.
"""

import numpy as np

from ...base.arrays import TINY, Floats, Integers, Mask, Matrix, any_along, as_array, positive
from ...model.system import System
from .timeline import RESOLUTION

_SPECK = 1e-30  # of a species' smallest count of interest, so far below the solver's tolerance
_FLAT = 1e-6  # of a jump: the most that doubling the count may add
_ROUNDING = 1e-9
_SETTLED = 1e-15


def readable_times(system: System, origin: float, edge: float) -> tuple[float, float]:
    """Rates are read just inside a stretch, so that a switch at either end is not seen."""
    blur = RESOLUTION * max(abs(origin), abs(edge)) / 64
    inset = min(blur, (edge - origin) / 2) if system.network.timed_expressions else 0.0
    return origin + inset, edge - inset


class Stretch:
    """Times are elapsed since ``origin``, since floats are finest near 0.

    Parameters
    ----------
    change : each channel's change in each value: the state, and then what only counts
    levels : for each value, the smallest count that must be resolved
    frozen_at : the time at which to hold the rates, if they are held
    """

    def __init__(
        self,
        system: System,
        change: Matrix,
        values: Floats,
        levels: Floats,
        span: tuple[float, float],
        frozen_at: float | None,
    ) -> None:
        self._system = system
        self._change = change
        self._state = slice(len(system.signed))
        self.origin, self.edge = span
        self._earliest, self._latest = (
            readable_times(system, *span) if frozen_at is None else (frozen_at, frozen_at)
        )
        self._specks = _SPECK * levels[self._state]
        self._lowest = np.where(values[self._state] > 0, self._specks, 0.0)
        self._lowest[system.signed] = -np.inf
        self.held_at_zero = self._find_held(values)
        self._gates = self._find_gates()

    def clock(self, elapsed: float) -> float:
        return min(max(self.origin + float(elapsed), self._earliest), self._latest)

    def _find_held(self, values: Floats) -> Integers:
        """The species at 0 whose outflow does not shrink with them, but jumps there."""
        drained = self._change[self._state] < 0
        empty = (self._lowest == 0) & any_along(drained, 1)
        if not empty.any():
            return np.empty(0, np.intp)
        state = np.maximum(values[self._state], self._lowest)
        at_zero, at_speck, at_double = (
            drained @ self._system.flows(state + specks * self._specks * empty, self._earliest)
            for specks in (0, 1, 2)
        )
        # Any positive power of the count would gain a good part as much again on doubling.
        slack = np.abs(at_double - at_speck) / _FLAT + _ROUNDING * np.abs(at_speck)
        jumps = at_speck - at_zero > slack
        return np.flatnonzero(empty & jumps)

    def _find_gates(self) -> Mask:
        """For each held species, the channels that it gates: those that drain or only read it."""
        if not self.held_at_zero.size:
            return np.empty((0, self._change.shape[1]), bool)
        drains = as_array(self._change[self.held_at_zero]) < 0
        reads = as_array(self._system.network.reads[self.held_at_zero]) & ~drains.any(axis=0)
        gates = drains | reads
        return gates & (np.cumsum(gates, axis=0) == 1)

    def turnovers(self, values: Floats) -> float:
        """How often the fastest species is used up in the whole stretch, at the first rates."""
        outflows = positive(-self._change) @ self.flows(0.0, values)
        return float((outflows / np.maximum(values, TINY)).max() * (self.edge - self.origin))

    def stock(self, species: Integers) -> None:
        """Note that some species which began at 0 are now there."""
        self._lowest[species] = self._specks[species]

    def flows(self, elapsed: float, values: Floats) -> Floats:
        """The rates, with every held species at 0."""
        state = np.maximum(values[self._state], self._lowest)
        if self.held_at_zero.size:
            state[self.held_at_zero] = 0.0
        return self._system.flows_in_a_solver(state, self.clock(elapsed))

    def slope(self, elapsed: float, values: Floats) -> Floats:
        if self.held_at_zero.size:
            return self._sliding_slope(elapsed, values)
        return self._change.dot(self.flows(elapsed, values))

    def _sliding_slope(self, elapsed: float, values: Floats) -> Floats:
        held = self.held_at_zero
        off = self.flows(elapsed, values)
        state = np.maximum(values[self._state], self._lowest)
        state[held] = np.maximum(state[held], self._specks[held])
        extra = self._gates * (self._system.flows(state, self.clock(elapsed)) - off)
        own = as_array(self._change[held])
        capacity = -(own * extra).sum(axis=1)
        theta = np.zeros(len(held))
        for _ in held:  # one held species may feed the next, as first doses feed second ones
            before, surplus = theta, own @ (off + theta @ extra)
            theta = np.where(capacity > 0, theta + surplus / capacity, 1.0).clip(0, 1)
            if np.abs(theta - before).max() < _SETTLED:
                break
        slope = self._change @ (off + theta @ extra)
        slope[held[(theta > 0) & (theta < 1)]] = 0.0  # exactly, or its rounding would add up
        return slope

    def jacobian(self, elapsed: float, values: Floats) -> Matrix:
        state = np.maximum(values[self._state], self._lowest)
        slopes = self._system.flow_slopes(state, self.clock(elapsed))
        # Without its column, a species at 0 cannot be seeded by the solver's rounding.
        is_present = values[self._state] > self._lowest
        if self._system.network.is_linked:
            by_state = (self._change @ (slopes * is_present)).tocsc()
            by_state.resize((len(values), len(values)))
            return by_state
        slopes[:, ~is_present] = 0
        jacobian = np.zeros((len(values), len(values)))
        jacobian[:, self._state] = self._change @ np.nan_to_num(slopes, posinf=0, neginf=0)
        return jacobian
