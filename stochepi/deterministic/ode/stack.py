"""Many draws of one ODE as a single system, so that they share the solver's steps.

The draws' values lie end to end, which makes the Jacobian banded. LSODA bounds the largest error of
any one value, so each draw is as accurate as it is alone. Tolerances follow a falling species as in
integrate.py, and all draws stop at the same times.

Whatever happens to a draw at a time of its own is left to integrate.py: a 'when' event, a rate that
switches with the counts, a species that runs out or underflows, and every fault.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import LSODA

from ...base.arrays import Floats, Mask
from ...model.events import Opening, fire_counted
from ...model.network import Network
from ...model.system import System
from .changes import DROP, changes_of
from .faults import RATE_NOISE
from .integrate import FLOOR, TOLERANCE, pace
from .kernel import CEILING
from .measuring import Window
from .path import POINTS
from .stretch import readable_times
from .timeline import stops, switches_with_counts

_FIRST_STEP = 1e-6  # of the fastest turnover time
_WINDOW_VALUES = 2_000_000  # at which the steps so far are handed on
_MOST_STEPS = 50_000  # in one stretch; with more, some draw is holding up the others


class Irregular(Exception):
    """Some draws must be solved on their own."""

    def __init__(self, draws: Mask) -> None:
        self.draws = draws


@functools.lru_cache(maxsize=128)
def can_stack(network: Network) -> bool:
    if switches_with_counts(network) or network.drifts.any():
        return False
    return all(event.kind != "when" for event in network.events)


class Stack:
    """Values are (row, draw), with the rows of `Integration`.

    Parameters
    ----------
    system : with the draws as the last axis of its numbers
    each : the system of each draw, for its events
    see : shown one window after another, if it is given. None straddles one of the ``edges``
    """

    def __init__(
        self,
        system: System,
        each: Callable[[int], System],
        opening: Opening,
        outputs: Floats,
        see: Callable[[Window], None] | None,
        edges: Sequence[float],
    ) -> None:
        network = system.network
        self._system = system
        self._each = functools.cache(each)
        self._outputs = outputs
        self._see = see
        self._edges = sorted({*edges, outputs[-1]})
        self._time = opening.time
        self._held = opening.held.copy()
        self._y = np.vstack([opening.state, opening.counters, np.zeros_like(opening.state[0])])
        self._state = slice(len(network.variables))
        self._counter_count = len(opening.counters)
        changes = changes_of(network, True, False)
        self._change, self._lowest = changes.matrix, changes.lowest
        self._watched = changes.is_watched[:, None]
        self._first_levels = changes.first_levels(self._y, system.spec.size)
        self._recorded = np.empty((*self._y.shape, len(outputs)))
        self._written = 0
        self._steps: list[tuple[tuple[float, float], Floats]] = []

    def solve(self) -> Floats:
        """(row, draw, time) at the outputs. It raises `Irregular`."""
        first = self._each(0)
        with np.errstate(all="ignore"):
            self._arrive()
            for edge in self._edges:
                while self._time < edge:
                    due = first.schedule.next_after(self._time)
                    end = min(edge, due)
                    for stop in stops(first, self._y[self._state, 0], self._time, end)[1:]:
                        while self._time < stop:
                            self._run_stretch(stop)
                    if end == due:
                        self._fire_events()
                    self._arrive()
        return np.maximum(self._recorded, self._lowest[:, None, None])

    def _fire_events(self) -> None:
        for d, y in enumerate(self._y.T):
            state, counters = y[self._state], y[self._state.stop : -1]
            before = Opening(
                self._time,
                np.maximum(state, self._lowest[self._state]),
                counters,
                self._held[:, d],
                y[-1],
            )
            after = fire_counted(self._each(d), before)
            y[:] = [*after.state, *after.counters, after.cases]
            self._held[:, d] = after.held

    def _arrive(self) -> None:
        """Take note of the state after any events."""
        time = self._time
        self._record(np.nextafter(time, np.inf), lambda _: self._y[..., None])
        if self._see and time in self._edges:
            self._hand_on()
            self._steps = [((time, time), np.repeat(self._y[:, None], len(POINTS), axis=1))]
            self._hand_on()

    def _record(self, before: float, values_at: Callable[[Floats], Floats]) -> None:
        due = slice(self._written, int(np.searchsorted(self._outputs, before)))
        if due.stop > due.start:
            self._recorded[..., due] = values_at(self._outputs[due])
            self._written = due.stop

    def _hand_on(self) -> None:
        if self._see and self._steps:
            edges, values = zip(*self._steps, strict=True)
            self._steps = []
            self._see(
                Window(np.array(edges), np.stack(values, 1), self._lowest, self._counter_count)
            )

    def _run_stretch(self, edge: float) -> None:
        """Run one solver until the edge, or until some species needs a tighter tolerance."""
        origin, y = self._time, np.maximum(self._y, self._lowest[:, None])
        alive = self._watched & (y > 0)
        _refuse(alive & (y < FLOOR))
        levels = np.where(alive, np.minimum(DROP * y, self._first_levels), self._first_levels)
        earliest, latest = readable_times(self._system, origin, edge)

        def clock(elapsed: float) -> float:
            return min(max(origin + elapsed, earliest), latest)

        first_step = _FIRST_STEP * pace(self._each(0), y[self._state, 0], earliest)
        solver = LSODA(
            lambda elapsed, flat: self._slope(clock(elapsed), flat),
            0.0,
            y.T.ravel(),
            edge - origin,
            first_step=min(first_step, edge - origin),
            rtol=TOLERANCE,
            atol=TOLERANCE * levels.T.ravel(),
            jac=lambda elapsed, flat: self._jacobian(clock(elapsed), flat),
            lband=len(y) - 1,
            uband=len(y) - 1,
        )
        try:
            for _ in range(_MOST_STEPS):
                solver.step()
                if solver.status == "failed":
                    break
                self._accept(solver, origin, edge)
                self._check(clock(solver.t), levels)
                alive |= self._watched & (self._y > levels)
                if solver.status == "finished" or (alive & (self._y < levels)).any():
                    return
        finally:
            _free(solver)
        raise Irregular(np.ones(y.shape[1], bool))

    def _rows(self, flat: Floats) -> Floats:
        """The solver's values, with any further axis."""
        return flat.reshape(-1, len(self._y), *flat.shape[1:]).swapaxes(0, 1)

    def _states(self, values: Floats) -> Floats:
        return np.maximum(values[self._state], self._lowest[self._state, None], order="C")

    def _slope(self, time: float, flat: Floats) -> Floats:
        return (self._system.flows(self._states(self._rows(flat)), time).T @ self._change.T).ravel()

    def _jacobian(self, time: float, flat: Floats) -> Floats:
        """In LSODA's packed form, where the entry (i, j) is at (band + i - j, j)."""
        values, count = self._rows(flat), len(self._y)
        slopes = self._system.flow_slopes(self._states(values), time)
        # Without its column, a species at 0 cannot be seeded by the solver's rounding.
        slopes[:, values[self._state] <= self._lowest[self._state, None]] = 0
        blocks = np.tensordot(self._change, np.nan_to_num(slopes, posinf=0, neginf=0), 1)
        packed = np.zeros((2 * count - 1, values.shape[1], count))
        for j in range(self._state.stop):
            packed[count - 1 - j : 2 * count - 1 - j, :, j] = blocks[:, j]
        return packed.reshape(2 * count - 1, -1)

    def _accept(self, solver: LSODA, origin: float, edge: float) -> None:
        begin = self._time
        self._time = edge if solver.status == "finished" else min(origin + solver.t, edge)
        self._y = self._rows(solver.y)
        self._record(self._time, lambda times: self._rows(solver.dense_output()(times - origin)))
        if self._see and self._time > begin:
            elapsed = solver.t_old + (solver.t - solver.t_old) * POINTS
            values = self._rows(solver.dense_output()(elapsed)).swapaxes(1, 2)
            self._steps.append(((begin, self._time), values))
            if len(self._steps) * values.size > _WINDOW_VALUES:
                self._hand_on()

    def _check(self, time: float, levels: Floats) -> None:
        y = self._y
        _refuse(~(np.abs(y) < CEILING) | (y < self._lowest[:, None] - levels))
        rates = self._system.flows(self._states(y), time)
        _refuse(~(rates >= -RATE_NOISE * rates.max(axis=0)))


def _free(solver: LSODA) -> None:
    """scipy 1.17 never lets go of the work arrays of an LSODA that is stepped from Python."""
    with contextlib.suppress(AttributeError, ValueError):
        work = solver._lsoda_solver._integrator
        for array in (work.rwork, work.iwork):
            array.resize(0, refcheck=False)


def _refuse(wrong: Mask) -> None:
    if wrong.any():
        raise Irregular(np.any(wrong, axis=0))
