"""Integrating the ODE: through stiffness, deep troughs, switches and events.

LSODA (Petzold 1983, SIAM J. Sci. Stat. Comput. 4, 136-148) runs on one `Stretch` after another. A
stretch ends at a switch in time, at an event, where a species runs out, and wherever a species that
could grow back has fallen so far that it needs a tighter absolute tolerance. So the infected keep
their relative accuracy down to `FLOOR`.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import BDF, DOP853, LSODA, OdeSolver
from scipy.optimize import brentq

from ...base.arrays import TINY, Floats, Integers, Mask, any_along, as_array, positive
from ...base.errors import ModelError
from ...base.sparse import stacked
from ...model.events import Opening, begin, conditions, fire_counted
from ...model.system import System
from .path import Interpolant, Path
from .stretch import Stretch
from .timeline import RESOLUTION, stops

FLOOR = 1e-200  # below this a count is 0, since its tolerance would not fit in a float
CEILING = 1e150  # beyond this, a product of two counts overflows
DROP = 1e-6  # how far a watched species may fall before its tolerance is tightened
_GONE = 1e-12  # of its first level
_BRIEF = 10  # turnover times, in which an explicit method meets no stiffness
_FASTEST_FILLING = 1e4  # that sets a time scale, against the fastest rate of loss
_EXPLICIT_STEPS = 1000  # between looks for stiffness
_PATIENCE = 20_000  # steps between checks that time is still advancing
_NOISE = 1e-9  # of the largest value: how far below 0 the solver's own error may take another
_DIP = 1e-3  # of a species' own smallest count of interest: likewise
RATE_NOISE = 1e-7  # of a rate's greatest value: likewise
TOLERANCE = 1e-10
_UNHEEDED = 1e100  # a smallest count of interest that leaves a value out of the control of error
_STALLED = 1e10  # steps in the time so far, at which a step is lost in its rounding
_HEADWAY = 1e-3  # the least share of the span that _PATIENCE steps must cover
_LOOKS_AHEAD = (0.0, 1e-9, 1e-6, 1e-3, 1e-1)  # shares of the time so far

Until = Callable[[float, Floats], bool]  # of the time, and of the state and the new cases


def pace(system: System, state: Floats, time: float) -> float:
    """The time in which the fastest species turns over, as a first scale for a search.

    One that fills from next to nothing turns over at once, which says nothing of the model. So
    the answer is kept within sight of the fastest rate of loss.
    """
    species = len(system.network.species)
    change = system.network.change[:species]
    counts = np.abs(state[:species])
    flows = np.abs(system.flows(state, time))
    fastest = _greatest(abs(change) @ flows / np.maximum(counts, _smallest_count(system, state)))
    present = counts > 0
    losses = positive(-change) @ flows
    if fastest_loss := _greatest(losses[present] / counts[present]):
        fastest = min(fastest, _FASTEST_FILLING * fastest_loss)
    return 1 / fastest if fastest else 1.0


def _smallest_count(system: System, state: Floats) -> Floats:
    """The scale of a species that starts from 0: the least count present, and at most the size."""
    counts = np.abs(state[: len(system.network.species)])
    return counts.min(axis=0, where=counts > 0, initial=system.spec.size)


def first_levels(system: System, values: Floats) -> Floats:
    """For each value, the smallest count that must be resolved while it does not fall."""
    sizes = np.abs(values)
    levels = DROP * np.where(sizes > 0, sizes, _smallest_count(system, values))
    levels[len(system.signed) : -1] = _UNHEEDED
    return levels


def may_regrow(system: System, infection_free: bool = False) -> Mask:
    """A species that drives a channel without being used up can grow back from any depth."""
    network = system.network
    drives = any_along(network.reads > (network.change < 0), 1)
    drives[system.infection.infected] = not infection_free
    return drives & ~system.signed


def _greatest(rates: Floats) -> float:
    return float(rates[np.isfinite(rates)].max(initial=0.0))


class Integration:
    """An ODE solution that can be carried further.

    Parameters
    ----------
    outputs : times at which to record the state, besides the solver's own steps
    frozen : hold the rates at their values at ``start``, with no events
    events : whether the model's events act
    held : the conditions that hold, for a state from within a solution and not a model's first
    infection_free : leave out every channel that changes an infected species
    counting : carry the model's counters too. They have no say in the length of a step
    counters : their first values, for a state from within a solution
    dense : keep the polynomial of each step, for `at` and for measures
    """

    def __init__(
        self,
        system: System,
        state: Floats,
        start: float,
        *,
        outputs: Floats | None = None,
        rtol: float = TOLERANCE,
        frozen: bool = False,
        infection_free: bool = False,
        events: bool = True,
        held: Floats | None = None,
        counting: bool = False,
        counters: Floats | None = None,
        dense: bool = False,
    ) -> None:
        """The values are the state, any counters, and then the number of new cases."""
        network = system.network
        self.system = system
        self.start = self.time = start
        self.frozen = frozen
        self.underflowed = False  # whether an infected species has been set to 0 at the FLOOR
        self._rtol = rtol
        self._events = events and bool(network.events) and not frozen
        self._held = np.zeros(len(network.events)) if held is None else held
        self._variables = len(state)
        counted = slice(None if counting else 0)
        counted_cases = network.counters.cases[counted]
        self._counter_count = counted_cases.shape[0]
        moved = np.zeros(self._counter_count)
        if self._events and held is None:
            state, self._held = begin(system, state, start, counters=moved if counting else None)
        counters = moved + counted_cases @ state if counters is None else counters
        by_channel = network.counters.by_channel[counted]
        self._change = stacked([network.change, by_channel, system.infection.new_cases[None]])
        if infection_free:
            is_kept = ~any_along(network.change[system.infection.infected], 0)
            self._change = stacked([self._change * is_kept])
        self._is_stiff = False  # as far as an explicit method has found
        self._y = np.concatenate([state, counters, [0.0]])
        beyond_state = (0, len(counters) + 1)
        self.lowest = np.pad(np.where(system.signed, -np.inf, 0.0), beyond_state)
        self._first_levels = first_levels(system, self._y)
        self._watched = np.pad(may_regrow(system, infection_free), beyond_state)
        # Where only the place of rest is wanted, following a species to the FLOOR would not end.
        self._watched_above = _GONE * self._first_levels * (frozen and infection_free)
        self._outputs = np.empty(0) if outputs is None else outputs
        self._recorded = np.empty((len(self._y), len(self._outputs)))
        self._written = 0
        self._times = [start]
        self._steps = [self._y]
        self._is_dense = dense
        self.interpolants: list[Interpolant] = []
        self.restarts: list[int] = []  # the steps from which a stretch began
        self._checked_steps = 0
        self._checked_time = start
        self._record(start, lambda _: self._y[:, None], inclusive=True)

    @property
    def state(self) -> Floats:
        return np.maximum(self._y, self.lowest)[: self._variables]

    @property
    def step_count(self) -> int:
        return len(self._times)

    def steps(self, first: int = 0) -> Path:
        values = np.array(self._steps[first:]).reshape(-1, len(self._y))
        return self.path_of(np.array(self._times[first:]), values.T)

    def outputs(self) -> Path:
        return self.path_of(self._outputs, self._recorded)

    def path_of(self, times: Floats, values: Floats) -> Path:
        """With the solver's small errors below 0 taken out."""
        return Path(times, np.maximum(values, self.lowest[:, None]), self._counter_count)

    def at(self, times: Floats) -> Path:
        """At rising times of a dense solution. At an event, it is the state after that."""
        values = np.repeat(self._y[:, None], len(times), axis=1)
        steps = np.searchsorted([step.end for step in self.interpolants], times, "right")
        for k in np.unique(steps[steps < len(self.interpolants)]).tolist():
            values[:, steps == k] = self.interpolants[k].at(times[steps == k])
        values[:, times == self.start] = self._steps[0][:, None]
        return self.path_of(times, values)

    def advance(self, end: float, until: Until | None = None) -> bool:
        """Integrate to ``end``, or to the first step at which ``until`` holds. True if it did."""
        stopped = False
        with np.errstate(all="ignore"):
            while self.time < end and not stopped:
                stopped = self._advance_to_event(end, until)
            self._check_rates(end, must_finish=until is None)
        return stopped

    def _advance_to_event(self, end: float, until: Until | None) -> bool:
        """Go on as far as the next scheduled event, or any event that may move the stops."""
        system = self.system
        if self._events:
            end = min(end, system.schedule.next_after(self.time))
        edges = [end] if self.frozen else stops(system, self.state, self.time, end)[1:]
        for edge in edges:
            while self.time < edge:
                stopped = self._run_stretch(edge, until)
                changed = self._fire_events()
                if stopped or (changed and system.network.timed_expressions):
                    return stopped
        return False

    def _fire_events(self) -> bool:
        changed = False
        if self._events:
            counters = self._y[self._variables : -1]
            before = Opening(self.time, self.state, counters, self._held, self._y[-1])
            after = fire_counted(self.system, before)
            self._held = after.held
            if changed := not np.array_equal(after.state, before.state):
                self._accept(
                    self.time, np.concatenate([after.state, after.counters, [after.cases]])
                )
        self._record(self.time, lambda _: self._y[:, None], inclusive=True)
        return changed

    def _accept(self, time: float, y: Floats) -> None:
        self.time = time
        self._y = y
        self._times.append(time)
        self._steps.append(y)

    def _record(self, time: float, values_at: Callable[[Floats], Floats], inclusive: bool) -> None:
        first = self._written
        if first < len(self._outputs) and self._outputs[first] <= time:
            side = np.searchsorted(self._outputs, time, "right" if inclusive else "left")
            self._written = int(side)
            due = slice(first, self._written)
            self._recorded[:, due] = values_at(self._outputs[due])

    def _run_stretch(self, edge: float, until: Until | None) -> bool:
        """Run one solver until the edge, an event, or a species that needs a fresh start."""
        self.restarts.append(self.step_count - 1)
        y = self._without_vanished()
        highest, leads = self._highest_of_each_kind(y)
        alive = self._watched & (highest > self._watched_above)
        levels = np.where(alive, np.minimum(DROP * highest, self._first_levels), self._first_levels)
        alarms = np.where(alive & leads, levels, -_DIP * levels - _NOISE * np.abs(y).max())
        alarms[np.isinf(self.lowest)] = -np.inf
        frozen_at = self.start if self.frozen else None
        stretch = Stretch(self.system, self._change, y, levels, (self.time, edge), frozen_at)
        solver = self._solver(stretch, y, levels)
        unborn = np.flatnonzero((y == self.lowest)[: self._variables])
        while solver.status == "running":
            interrupted = self._step(solver, stretch, alarms)
            if self.step_count - self._checked_steps > _PATIENCE:
                self._check_rates(edge, must_finish=until is None)
            if until and until(self.time, self._y):
                return True
            if interrupted or self._has_turned_stiff(solver, stretch):
                break
            if unborn.size and (above := self._y[unborn] > levels[unborn]).any():
                born, unborn = unborn[above], unborn[~above]
                if np.isin(born, stretch.held_at_zero).any():
                    break
                stretch.stock(born)
                alarms[born] = np.where((self._watched & leads)[born], levels[born], alarms[born])
        return False

    def _highest_of_each_kind(self, y: Floats) -> tuple[Floats, Mask]:
        """For each value, and whether it is that one. Linked groups are resolved all together."""
        highest, leads = y.copy(), np.ones(len(y), bool)
        for rows in self.system.network.kinds if self.system.network.is_linked else ():
            highest[rows], leads[rows] = y[rows].max(), rows == rows[np.argmax(y[rows])]
        return highest, leads

    def _has_turned_stiff(self, solver: OdeSolver, stretch: Stretch) -> bool:
        """Whether only its stability holds an explicit method back, after many steps."""
        if (
            isinstance(solver, DOP853)
            and not (self.step_count - self.restarts[-1]) % _EXPLICIT_STEPS
        ):
            share = solver.step_size / (stretch.edge - stretch.origin)
            self._is_stiff = stretch.turnovers(self._y) * share > 1
            return self._is_stiff and self.system.network.is_linked
        return False

    def _solver(self, stretch: Stretch, y: Floats, levels: Floats) -> OdeSolver:
        """LSODA starts with tiny steps, so between the close rows of a table it is wasteful.

        Its Jacobian is dense, so linked groups take an explicit method, or BDF if they must.
        """
        slope = stretch.slope(0.0, y)
        if not np.isfinite(slope).all():
            self._fail("a rate is not finite")
        length = stretch.edge - stretch.origin
        tolerances = {"rtol": self._rtol, "atol": self._rtol * levels}
        if self.system.network.tables and stretch.turnovers(y) < _BRIEF:
            return DOP853(stretch.slope, 0.0, y, length, first_step=length, **tolerances)
        # LSODA's own first step, which it takes from the slope alone. Near a steady state that
        # is far longer than the turnover time, and the solver cannot recover from it.
        speed = math.sqrt(self._rtol) * np.abs(slope / (self._rtol * (np.abs(y) + levels))).max()
        first_step = 1 / math.hypot(speed, 1 / (math.sqrt(self._rtol) * length))
        first_step = min(first_step, pace(self.system, y[: self._variables], stretch.clock(0.0)))
        problem = stretch.slope, 0.0, y, length
        options = {"first_step": min(first_step, length) or None, **tolerances}
        jacobian = None if stretch.held_at_zero.size else stretch.jacobian
        if not self.system.network.is_linked:
            return LSODA(*problem, **options, jac=jacobian)
        if self._is_stiff and jacobian:
            return BDF(*problem, **options, jac=jacobian)
        return DOP853(*problem, **options)

    def _step(self, solver: OdeSolver, stretch: Stretch, alarms: Floats) -> bool:
        """Take a step, cut short at any trigger or empty species. True if the stretch must end."""
        origin = stretch.origin
        solver.step()
        if solver.status == "failed" or not np.abs(solver.y).max() < CEILING:
            self._fail("it grows without bound, or is too stiff")
        elapsed = solver.t
        y = solver.y.copy()
        if alarmed := bool((y < alarms).any()):
            elapsed, y = self._first_exhaustion(solver, np.flatnonzero(y < alarms))
        triggered = self._first_trigger(solver, origin, elapsed) if self._events else None
        if triggered is not None:
            elapsed = triggered
            y = solver.dense_output()(triggered)
        elif alarmed:
            self._refuse_overdraft(stretch, elapsed, y)
        finished = solver.status == "finished" and elapsed == solver.t
        time = stretch.edge if finished else min(origin + elapsed, stretch.edge)
        self._record(time, lambda times: solver.dense_output()(times - origin), inclusive=False)
        if self._is_dense and time > self.time:
            self.interpolants.append(Interpolant(self.time, time, origin, solver.dense_output()))
        stalled = time == self.time and solver.t > _STALLED * solver.step_size
        self._accept(time, y)
        return alarmed or triggered is not None or stalled

    def _first_exhaustion(self, solver: OdeSolver, fallen: Integers) -> tuple[float, Floats]:
        """The time and values at which the first of these ran out; else the end of the step."""
        between = solver.dense_output()
        before = between(solver.t_old)
        after = between(solver.t)
        crossings = {
            brentq(lambda t, i=i: between(t)[i], solver.t_old, solver.t, xtol=TINY, disp=False): i
            for i in fallen
            if before[i] > 0 > after[i]
        }
        if not crossings:
            return solver.t, solver.y.copy()
        elapsed = min(crossings)
        y = between(elapsed)
        y[crossings[elapsed]] = 0.0
        return elapsed, y

    def _refuse_overdraft(self, stretch: Stretch, elapsed: float, y: Floats) -> None:
        """Raise if the channels go on draining a species that has run out."""
        state = np.maximum(y, self.lowest)[: self._variables]
        time = stretch.clock(elapsed)
        rates = self.system.flows(state, time)
        is_falling = (self._change @ rates)[: self._variables] < 0
        if (drained := np.flatnonzero(is_falling & (state == self.lowest[: self._variables]))).size:
            j = int(np.argmin(as_array(self._change[drained[:1]]) * rates))
            raise self.system.rate_error(j, rates[j], state, time)

    def _without_vanished(self) -> Floats:
        """Set to 0 what is about to reach it in finite time, or is too small for a float."""
        y = np.maximum(self._y, self.lowest)
        slope = self._change @ self.system.flows_in_a_solver(
            y[: self._variables], self.start if self.frozen else self.time
        )
        tiny = self._watched & (y > 0) & (y < FLOOR)
        vanishing = self._watched & (y < -slope * RESOLUTION * (self.time - self.start))
        self.underflowed |= bool(tiny[self.system.infection.infected].any())
        y[tiny | vanishing] = 0.0
        return y

    def _first_trigger(self, solver: OdeSolver, origin: float, last: float) -> float | None:
        """When, within the last step, any ``when`` condition first changes."""
        watched = [event.kind == "when" for event in self.system.network.events]
        if not any(watched):
            return None
        between = solver.dense_output()

        def changed(elapsed: float) -> bool:
            state = np.maximum(between(elapsed), self.lowest)[: self._variables]
            now = conditions(self.system, state, origin + elapsed)
            return bool((now != self._held)[watched].any())

        low = solver.t_old
        for high in np.linspace(low, last, 5)[1:]:
            if changed(high):
                while high - low > RESOLUTION * max(abs(origin + high), solver.step_size):
                    middle = (low + high) / 2
                    low, high = (low, middle) if changed(middle) else (middle, high)
                return float(high)
            low = high
        return None

    def _check_rates(self, end: float, must_finish: bool) -> None:
        """Check the rates on the accepted steps only, since trial steps may stray."""
        path = self.steps(self._checked_steps)
        rates = self.system.flows(path.states, self.start if self.frozen else path.times)
        finite = np.isfinite(rates)
        noise = RATE_NOISE * np.abs(np.where(finite, rates, 0.0)).max(axis=1, initial=0.0)
        noise += _NOISE * noise.max()
        wrong = ~finite | (rates < -noise[:, None]) & ~self.system.network.drifts[:, None]
        if wrong.any():
            k, j = np.argwhere(wrong.T)[0]
            raise self.system.rate_error(j, rates[j, k], path.states[:, k], path.times[k])
        to_cover = end - self.time if must_finish else self.time - self.start
        if len(path.times) > _PATIENCE and self.time - self._checked_time < _HEADWAY * to_cover:
            raise ModelError(
                f"The ODE makes no headway at {self.system.describe(self.state, self.time)}. If a "
                "where(...) or an event flips back and forth there, leave a gap between "
                "switching on and off, or smooth the switch; otherwise shorten the time span."
            )
        self._checked_steps = self.step_count
        self._checked_time = self.time

    def _fail(self, reason: str) -> None:
        self._check_rates(self.time, must_finish=True)
        if np.abs(self._y).max() < math.sqrt(CEILING):
            self._look_ahead_for_fault()
        raise ModelError(
            f"The ODE cannot be followed past {self.system.describe(self.state, self.time)}: "
            f"{reason}. Check the rates, or end sooner."
        )

    def _look_ahead_for_fault(self) -> None:
        """The step that failed is lost, so look a little way ahead for a rate that is at fault."""
        slope = np.nan_to_num(self.system.network.change @ self.system.flows(self.state, self.time))
        for share in _LOOKS_AHEAD:
            span = share * (self.time - self.start or 1.0)
            ahead = np.maximum(self.state + span * slope, self.lowest[: self._variables])
            rates = self.system.flows(ahead, self.time + span)
            if not np.isfinite(rates).all():
                j = int(np.argmin(np.isfinite(rates)))
                raise self.system.rate_error(j, rates[j], ahead, self.time + span)
