"""Integrating the ODE: through stiffness, deep troughs, switches and events."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA

from ..model.errors import ModelError
from ..model.network import Floats
from ..model.system import System
from .timeline import RESOLUTION, stops

FLOOR = 1e-200  # below this a count is 0, since its tolerance would not fit in a float
_CEILING = 1e150
_DROP = 1e-6  # how far a watched species may fall before its tolerance is tightened
_PATIENCE = 20_000  # steps between checks that time is still advancing
LSODA_LOCK = threading.RLock()  # scipy's LSODA keeps its state in globals


@dataclass(frozen=True)
class Path:
    """States at times. The last row counts new infections since the start."""

    times: Floats
    values: Floats

    @property
    def states(self) -> Floats:
        return self.values[:-1]

    @property
    def new_infections(self) -> Floats:
        return self.values[-1]


class Integration:
    """An ODE solution that can be carried further.

    Parameters
    ----------
    outputs : times at which to record the state, besides the solver's own steps
    frozen : hold the rates at their values at ``start``, with no events
    events : whether the model's events act
    infection_free : leave out every channel that changes an infected species
    """

    def __init__(
        self,
        system: System,
        state: Floats,
        start: float,
        *,
        outputs: Floats | None = None,
        rtol: float = 1e-10,
        frozen: bool = False,
        infection_free: bool = False,
        events: bool = True,
    ) -> None:
        network = system.network
        self.system, self.start, self.time, self._rtol, self._frozen = (
            system,
            start,
            start,
            rtol,
            frozen,
        )
        self._events = events and bool(network.events) and not frozen
        if self._events:
            state, self._held = system.begin(state, start)
        self._change = np.vstack([network.change, system.infection.new_cases])
        if infection_free:
            self._change[:, network.change[system.infection.infected].any(axis=0)] = 0
        self._y = np.append(state, 0.0)
        self._lowest = np.where(system.signed, -np.inf, 0.0)
        sizes = np.abs(self._y)
        counts = sizes[: len(network.species)]
        self._first_levels = _DROP * np.where(
            sizes > 0, sizes, counts[counts > 0].min(initial=system.spec.size)
        )
        # A species that drives a channel without being used up can grow back from any depth.
        watched = (network.reads & (network.change >= 0)).any(axis=1)
        watched[system.infection.infected] = True
        self._watched = np.append(watched & ~system.signed, False)
        self._outputs = np.empty(0) if outputs is None else outputs
        self._recorded = np.empty((len(self._y), len(self._outputs)))
        self._written = 0
        self._times, self._steps = [start], [self._y]
        self._checked, self._checked_time = 0, start
        self.underflowed = False
        self._record(start, lambda _: self._y[:, None], inclusive=True)

    @property
    def state(self) -> Floats:
        return np.maximum(self._y[:-1], self._lowest)

    @property
    def step_count(self) -> int:
        return len(self._times)

    def steps(self) -> Path:
        return Path(np.array(self._times), self._clipped(np.array(self._steps).T))

    def outputs(self) -> Path:
        return Path(self._outputs, self._clipped(self._recorded))

    def _clipped(self, values: Floats) -> Floats:
        return np.maximum(values, np.append(self._lowest, 0.0)[:, None])

    def advance(self, end: float, until: Callable[[float, Floats], bool] | None = None) -> bool:
        """Integrate to ``end``, or to the first step at which ``until(time, values)`` holds."""
        stopped = False
        with LSODA_LOCK, np.errstate(all="ignore"):
            while self.time < end and not stopped:
                scheduled = [t for t in self.system.event_times if t > self.time and self._events]
                limit = min([end, *scheduled])
                edges = (
                    [limit]
                    if self._frozen
                    else stops(self.system, self.state, self.time, limit)[1:]
                )
                for edge in edges:
                    while self.time < edge and not stopped:
                        stopped = self._stretch(edge, until)
                        if self._fire_events() and self.system.network.timed_expressions:
                            break  # the event may have moved the stops
                    else:
                        continue
                    break
            self._check_rates(end, until is None)
        return stopped

    def _fire_events(self) -> bool:
        changed = False
        if self._events:
            state, self._held = self.system.fire_events(self.state, self.time, self._held)
            if changed := not np.array_equal(state, self.state):
                seeded = max(self.system.cases(state) - self.system.cases(self.state), 0.0)
                self._accept(self.time, np.append(state, self._y[-1] + seeded))
        self._record(self.time, lambda _: self._y[:, None], inclusive=True)
        return changed

    def _accept(self, time: float, y: Floats) -> None:
        self.time, self._y = time, y
        self._times.append(time)
        self._steps.append(y)

    def _record(self, time: float, values_at: Callable[[Floats], Floats], inclusive: bool) -> None:
        first = self._written
        if first < len(self._outputs) and self._outputs[first] <= time:
            self._written = int(
                np.searchsorted(self._outputs, time, "right" if inclusive else "left")
            )
            self._recorded[:, first : self._written] = values_at(
                self._outputs[first : self._written]
            )

    def _stretch(self, edge: float, until: Callable[[float, Floats], bool] | None) -> bool:
        """Run one solver until the edge, an event, or the need for a tighter tolerance."""
        system, origin = self.system, self.time
        # Rates are read just inside the stretch, so that a switch at either end is not seen.
        inset = min(RESOLUTION * max(abs(origin), abs(edge)) / 64, (edge - origin) / 2)
        inset = inset if system.network.timed_expressions else 0.0

        def clock(elapsed: float) -> float:
            return (
                self.start
                if self._frozen
                else min(max(origin + elapsed, origin + inset), edge - inset)
            )

        def slope(elapsed: float, y: Floats) -> Floats:
            return self._change @ system.flows(np.maximum(y[:-1], self._lowest), clock(elapsed))

        def jacobian(elapsed: float, y: Floats) -> Floats:
            slopes = system.flow_slopes(np.maximum(y[:-1], self._lowest), clock(elapsed))
            # Without its column, a species at 0 cannot be seeded by the solver's rounding.
            slopes[:, y[:-1] <= self._lowest] = 0
            return np.pad(
                self._change @ np.nan_to_num(slopes, posinf=0, neginf=0), ((0, 0), (0, 1))
            )

        y = self._without_vanished(slope(0.0, self._y))
        if not np.isfinite(slope(0.0, y)).all():
            self._fail("a rate is not finite")
        alive = self._watched & (y > 0)
        levels = np.where(alive, np.minimum(_DROP * y, self._first_levels), self._first_levels)
        alarms = np.where(alive, levels, -1e-3 * levels - 1e-9 * np.abs(y).max())
        alarms[:-1][system.signed] = -np.inf
        # Time runs from 0 in each stretch, where floats are finest.
        solver = LSODA(
            slope, 0.0, y, edge - origin, rtol=self._rtol, atol=self._rtol * levels, jac=jacobian
        )
        unborn = np.flatnonzero(self._watched & ~alive)
        while solver.status == "running":
            solver.step()
            if solver.status == "failed" or not np.abs(solver.y).max() < _CEILING:
                self._fail("it grows without bound, or is too stiff")
            time, y = (
                edge if solver.status == "finished" else min(origin + solver.t, edge),
                solver.y.copy(),
            )
            triggered = self._first_trigger(solver, origin) if self._events else None
            if triggered is not None:
                time, y = min(origin + triggered, edge), solver.dense_output()(triggered)
            self._record(time, lambda times: solver.dense_output()(times - origin), inclusive=False)
            stalled = time == self.time
            self._accept(time, y)
            if self.step_count - self._checked > _PATIENCE:
                self._check_rates(edge, until is None)
            if until and until(time, y):
                return True
            if (
                triggered is not None
                or (y < alarms).any()
                or (stalled and solver.t > 1e10 * solver.step_size)
            ):
                break
            if unborn.size and (born := y[unborn] > levels[unborn]).any():
                alarms[unborn[born]], unborn = levels[unborn[born]], unborn[~born]
        return False

    def _without_vanished(self, slope: Floats) -> Floats:
        """Set to 0 what is about to reach it in finite time, or is too small for a float."""
        y, system = self._y.copy(), self.system
        below = np.flatnonzero((y[:-1] < self._lowest) & (slope[:-1] < 0))
        if below.size:
            rates = system.flows(self.state, self.time)
            j = int(np.argmin(self._change[below[0]] * rates))
            raise system.rate_error(j, rates[j], self.state, self.time)
        tiny = self._watched & (y > 0) & (y < FLOOR)
        self.underflowed |= bool(tiny.any())
        vanishing = self._watched & (y < -slope * RESOLUTION * (self.time - self.start))
        y[tiny | vanishing] = 0.0
        y[:-1] = np.maximum(y[:-1], self._lowest)
        return y

    def _first_trigger(self, solver: LSODA, origin: float) -> float | None:
        """When, within the last step, any ``when`` condition first changes."""
        dense, watched = (
            solver.dense_output(),
            [e.kind == "when" for e in self.system.network.events],
        )

        def changed(elapsed: float) -> bool:
            state = np.maximum(dense(elapsed)[:-1], self._lowest)
            return bool(
                (self.system.conditions(state, origin + elapsed) != self._held)[watched].any()
            )

        low = solver.t_old
        for high in np.linspace(low, solver.t, 5)[1:] if any(watched) else ():
            if changed(high):
                while high - low > RESOLUTION * max(abs(origin + high), solver.step_size):
                    middle = (low + high) / 2
                    low, high = (low, middle) if changed(middle) else (middle, high)
                return float(high)
            low = high
        return None

    def _check_rates(self, end: float, must_finish: bool) -> None:
        """Check the rates on the accepted steps only, since trial steps may stray."""
        times = np.array(self._times[self._checked :])
        states = self._clipped(np.array(self._steps[self._checked :]).reshape(-1, len(self._y)).T)[
            :-1
        ]
        rates = self.system.flows(states, self.start if self._frozen else times)
        finite = np.isfinite(rates)
        noise = 1e-7 * np.abs(rates, where=finite, out=np.zeros_like(rates)).max(
            axis=1, initial=0.0
        )
        noise += 1e-9 * noise.max()
        wrong = ~finite | (rates < -noise[:, None]) & ~self.system.network.drifts[:, None]
        if wrong.any():
            k, j = np.argwhere(wrong.T)[0]
            raise self.system.rate_error(j, rates[j, k], states[:, k], times[k])
        crawling = self.time - self._checked_time < 1e-3 * (
            end - self.time if must_finish else self.time - self.start
        )
        if len(times) > _PATIENCE and crawling:
            raise ModelError(
                f"The ODE makes no headway at {self.system.describe(self.state, self.time)}. If a "
                "where(...) or an event flips back and forth there, leave a gap between "
                "switching on and off, or smooth the switch; otherwise shorten the time span."
            )
        self._checked, self._checked_time = self.step_count, self.time

    def _fail(self, reason: str) -> None:
        self._check_rates(self.time, True)
        for nudge in (
            (0.0, 1e-9, 1e-6, 1e-3, 1e-1) if np.abs(self._y).max() < math.sqrt(_CEILING) else ()
        ):
            # The step that failed is lost, so look a little way ahead for the rate at fault.
            span = nudge * (self.time - self.start or 1.0)
            slope = self._change[:-1] @ self.system.flows(self.state, self.time)
            ahead = np.maximum(self.state + span * np.nan_to_num(slope), self._lowest)
            rates = self.system.flows(ahead, self.time + span)
            for j in np.flatnonzero(~np.isfinite(rates)).tolist():
                raise self.system.rate_error(j, rates[j], ahead, self.time + span)
        raise ModelError(
            f"The ODE cannot be followed past {self.system.describe(self.state, self.time)}: "
            f"{reason}. Check the rates, or end sooner."
        )
