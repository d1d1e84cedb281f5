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

import math
from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats, Integers, Mask, Matrix, as_array
from ...model.system import System
from .changes import Changes
from .kernel import SPECK, Row
from .timeline import RESOLUTION

Flows = Callable[[Floats, float], Floats]  # at some values, and a time
_NONE = np.empty(0, np.intp)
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
    watch : for each value, the first four rows of kernel.py. Its floors are filled in here
    frozen_at : the time at which to hold the rates, if they are held
    """

    def __init__(
        self,
        system: System,
        changes: Changes,
        flows: Flows,
        values: Floats,
        watch: Floats,
        span: tuple[float, float],
        frozen_at: float | None,
    ) -> None:
        self._system, self._changes, self._change, self._flows = (
            system,
            changes,
            changes.matrix,
            flows,
        )
        self._state = slice(len(system.signed))
        self.is_linked = system.network.is_linked
        self.values, self.watch, self.levels = values, watch, watch[Row.LEVELS]
        self.origin, self.edge = span
        self.length = self.edge - self.origin
        self.readable = readable_times(system, *span) if frozen_at is None else (frozen_at,) * 2
        self._specks = SPECK * self.levels
        watch[Row.FLOORS] = np.where(values > 0, self._specks, 0.0) + changes.lowest
        self._floors, self._alarms = watch[: Row.ARMED].copy()
        self.held_at_zero = self._find_held()
        self._gates = self._find_gates() if self.held_at_zero.size else _NONE
        self.first_step = self.length

    def clock(self, elapsed: float) -> float:
        earliest, latest = self.readable
        return min(max(self.origin + float(elapsed), earliest), latest)

    def choose_first_step(self, slope: Floats, flows: Floats, rtol: float) -> None:
        """LSODA's own, but within the turnover time, which near a steady state it would pass."""
        speed = np.abs(slope / (np.abs(self.values) + self.levels)).max() / math.sqrt(rtol)
        pace = math.hypot(speed, 1 / (math.sqrt(rtol) * self.length))
        self.first_step = 1 / max(pace, self.fastest_loss(self.values, flows), 1 / self.length)

    def fastest_loss(self, values: Floats, flows: Floats) -> float:
        """The greatest rate at which one individual is used up."""
        rates = self._changes.losses.dot(flows) / np.where(values > 0, values, np.inf)
        return float(rates.max())

    def first_alarm(self, ends: Floats) -> tuple[int, Integers] | None:
        """Among (value, step), the first step that ends the stretch, and the values that fell."""
        is_born = (self._floors == 0)[:, None] & (ends > self.levels[:, None])
        is_born = np.logical_or.accumulate(is_born, axis=1)
        has_fallen = ends < np.where(is_born, self.watch[Row.ARMED, :, None], self._alarms[:, None])
        are_last = has_fallen.any(axis=0) | is_born[self.held_at_zero].any(axis=0)
        if are_last.any():
            step = int(np.argmax(are_last))
            return step, np.flatnonzero(has_fallen[:, step])
        born = is_born[:, -1]
        self._floors[born], self._alarms[born] = self._specks[born], self.watch[Row.ARMED, born]
        return None

    def has_run_out(self, values: Floats) -> bool:
        """Whether any is further below 0 than the solver's error explains."""
        return bool((values < np.minimum(self._alarms, 0.0)).any())

    def _find_held(self) -> Integers:
        """The species at 0 whose outflow does not shrink with them, but jumps there."""
        empty = self._changes.is_drained & (self.values == 0)
        if not empty.any():
            return _NONE
        values, added = np.maximum(self.values, self._floors), self._specks * empty
        at_zero, at_speck, at_double = (
            self._changes.losses.dot(self._flows(values + specks * added, self.readable[0]))
            for specks in (0, 1, 2)
        )
        # Any positive power of the count would gain a good part as much again on doubling.
        slack = np.abs(at_double - at_speck) / _FLAT + _ROUNDING * np.abs(at_speck)
        return np.flatnonzero(empty & (at_speck - at_zero > slack))

    def _find_gates(self) -> Mask:
        """For each held species, the channels that it gates: those that drain or only read it."""
        drains = as_array(self._change[self.held_at_zero]) < 0
        reads = as_array(self._system.network.reads[self.held_at_zero]) & ~drains.any(axis=0)
        gates = drains | reads
        return gates & (np.cumsum(gates, axis=0) == 1)

    def flows(self, elapsed: float, values: Floats) -> Floats:
        """The rates, with every held species at 0."""
        values = np.maximum(values, self._floors)
        values[self.held_at_zero] = 0.0
        return self._flows(values, self.clock(elapsed))

    def slope(self, elapsed: float, values: Floats) -> Floats:
        if self.held_at_zero.size:
            return self._sliding_slope(elapsed, values)
        return self._change.dot(self.flows(elapsed, values))

    def _sliding_slope(self, elapsed: float, values: Floats) -> Floats:
        held = self.held_at_zero
        off = self.flows(elapsed, values)
        values = np.maximum(values, self._floors)
        values[held] = np.maximum(values[held], self._specks[held])
        extra = self._gates * (self._flows(values, self.clock(elapsed)) - off)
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
        """Of linked groups."""
        state, floors = values[self._state], self._floors[self._state]
        slopes = self._system.flow_slopes(np.maximum(state, floors), self.clock(elapsed))
        # Without its column, a species at 0 cannot be seeded by the solver's rounding.
        by_state = (self._change @ (slopes * (state > floors))).tocsc()
        by_state.resize((len(values), len(values)))
        return by_state
