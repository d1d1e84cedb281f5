"""Integrating the ODE: through stiffness, deep troughs, switches and events.

A solver runs on one `Stretch` after another. A stretch ends at a switch in time, at an event, where
a species runs out, and wherever a species that could grow back has fallen so far that it needs a
tighter absolute tolerance. So the infected keep their relative accuracy down to `FLOOR`.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NoReturn

import numpy as np

from ...base.arrays import Floats, positive
from ...model.events import Opening, begin, fire_counted
from ...model.system import System
from .changes import DROP, changes_of, smallest_count
from .cuts import Cut, Taken, up_to_a_trigger, usable
from .faults import NOISE, failure, no_headway, refuse_bad_rates, refuse_overdraft
from .kernel import Row
from .lsoda import Lsoda
from .path import POINTS, Path, Polynomials, pairs_of
from .steps import Steps, one_at_a_time
from .stretch import Stretch
from .timeline import RESOLUTION, stops

FLOOR = 1e-200  # below this a count is 0, since its tolerance would not fit in a float
_GONE = 1e-12  # of its first level
_FASTEST_FILLING = 1e4  # that sets a time scale, against the fastest rate of loss
_PATIENCE = 20_000  # steps between checks that time is still advancing
_DIP = 1e-3  # of a species' smallest count of interest: how far below 0 the solver may take it
TOLERANCE = 1e-10
_HEADWAY = 1e-3  # the least share of the span that _PATIENCE steps must cover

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
    fastest = _greatest(
        abs(change) @ flows / np.maximum(counts, smallest_count(counts, system.spec.size))
    )
    present = counts > 0
    losses = positive(-change) @ flows
    if fastest_loss := _greatest(losses[present] / counts[present]):
        fastest = min(fastest, _FASTEST_FILLING * fastest_loss)
    return 1 / fastest if fastest else 1.0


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
    every_step : if False, it is quicker, and `steps` may have only the outputs and the restarts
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
        every_step: bool = True,
    ) -> None:
        """The values are the state, any counters, and then the number of new cases."""
        network = system.network
        self.system = system
        self.start = self.time = start
        self.frozen = frozen
        self._frozen_at = start if frozen else None
        self.underflowed = False  # whether an infected species has been set to 0 at the FLOOR
        self._rtol = rtol
        self._events = events and bool(network.events) and not frozen
        self._held = np.zeros(len(network.events)) if held is None else held
        self._variables = len(state)
        self._changes = changes = changes_of(network, counting, infection_free)
        self._has_triggers = self._events and any(x.kind == "when" for x in network.events)
        moved = np.zeros(changes.counter_count)
        if self._events and held is None:
            state, self._held = begin(system, state, start, counters=moved if counting else None)
        counters = moved + changes.counted_cases @ state if counters is None else counters
        self._y = np.concatenate([state, counters, [0.0]])
        self.lowest = changes.lowest
        self._first_levels = changes.first_levels(self._y, system.spec.size)
        # Where only the place of rest is wanted, following a species to the FLOOR would not end.
        self._watched_above = _GONE * self._first_levels if frozen and infection_free else 0.0
        self._outputs = np.empty(0) if outputs is None else outputs
        self._recorded = np.empty((len(self._y), len(self._outputs)))
        self._written = 0
        self._taken = [(np.array([start]), self._y[:, None])]  # times, and (value, time)
        self.step_count = 1
        self._is_dense = dense
        self._needs_steps = every_step or dense or self._has_triggers
        self._polynomials: list[Polynomials] = []
        self.restarts: list[int] = []  # the steps from which a stretch began
        self._unchecked: list[tuple[Floats, Floats]] = self._taken[:] if self._needs_steps else []
        self._checked_count, self._checked_time = 0, start
        self._record_now()

    @cached_property
    def _lsoda(self) -> Lsoda:
        return Lsoda(self.system, self._changes, self._rtol)

    def _flows(self, values: Floats, time: float) -> Floats:
        if self.system.network.is_linked:
            return self.system.flows(values[: self._variables], time)
        return self._lsoda.flows(values, time)

    @property
    def state(self) -> Floats:
        return np.maximum(self._y, self.lowest)[: self._variables]

    def steps(self) -> Path:
        self._taken = [_joined(self._taken)]
        return self.path_of(*self._taken[0])

    @property
    def polynomials(self) -> Polynomials:
        """Of a dense solution."""
        if len(self._polynomials) != 1:
            none = Polynomials(np.empty((0, 2)), np.empty((len(self._y), 0, len(POINTS))))
            self._polynomials = [Polynomials.joined([none, *self._polynomials])]
        return self._polynomials[0]

    def outputs(self) -> Path:
        return self.path_of(self._outputs, self._recorded)

    def path_of(self, times: Floats, values: Floats) -> Path:
        """With the solver's small errors below 0 taken out."""
        return Path(times, np.maximum(values, self.lowest[:, None]), self._changes.counter_count)

    def at(self, times: Floats) -> Path:
        """At rising times of a dense solution. At an event, it is the state after that."""
        values = np.repeat(self._y[:, None], len(times), axis=1)
        ends = self.polynomials.edges[:, 1]
        steps = np.searchsorted(ends, times, "right")
        for k in np.unique(steps[steps < len(ends)]).tolist():
            values[:, steps == k] = self.polynomials.on(k, times[steps == k])
        values[:, times == self.start] = self._taken[0][1][:, :1]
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
        is_steady = self.frozen or not system.network.timed_expressions
        edges = [end] if is_steady else stops(system, self.state, self.time, end)[1:]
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
            if changed := after.state is not before.state and (after.state != before.state).any():
                y = np.concatenate([after.state, after.counters, [after.cases]])
                self._accept(np.array([self.time]), y[:, None], is_checked=not self._needs_steps)
        self._record_now()
        return changed

    def _accept(self, times: Floats, values: Floats, is_checked: bool = False) -> None:
        self.time, self._y = float(times[-1]), values[:, -1].copy()
        self._taken.append((times, values))
        self.step_count += len(times)
        if not is_checked:
            self._unchecked.append((times, values))

    def _due(self, before: float) -> slice:
        """The outputs that are still to be recorded."""
        return slice(self._written, max(int(self._outputs.searchsorted(before)), self._written))

    def _record_now(self) -> None:
        if self._written < len(self._outputs) and self._outputs[self._written] <= self.time:
            self._recorded[:, self._written] = self._y
            self._written += 1

    def _run_stretch(self, edge: float, until: Until | None) -> bool:
        """Run one solver until the edge, an event, or a species that needs a fresh start."""
        self.restarts.append(self.step_count - 1)
        stretch = self._stretch_to(edge)
        all_steps: Iterator[Steps]
        if stretch.is_linked or stretch.held_at_zero.size:
            all_steps = one_at_a_time(stretch, self._rtol)
        elif not (until or self._needs_steps or self.underflowed) and self._run_plainly(stretch):
            return False
        else:
            all_steps = self._lsoda.steps(stretch, may_stop=bool(until) or self._has_triggers)
        for steps in all_steps:
            cut = self._take(steps, stretch, until)
            if self.step_count - self._checked_count > _PATIENCE:
                self._check_rates(edge, must_finish=until is None)
            if cut is not Cut.NONE:
                return cut is Cut.SATISFIED
        return False

    def _stretch_to(self, edge: float) -> Stretch:
        changes, y = self._changes, np.maximum(self._y, self.lowest)
        self._clear_vanished(y)
        highest, leads = y, changes.is_watched
        if self.system.network.is_linked:  # whose groups are resolved all together
            highest, leads = y.copy(), leads.copy()
            for rows in self.system.network.kinds:
                highest[rows] = y[rows].max()
                leads[rows] &= rows == rows[np.argmax(y[rows])]
        alive = changes.is_watched & (highest > self._watched_above)
        watch = np.empty((Row.CELLS, len(y)))
        levels = np.where(alive, np.minimum(DROP * highest, self._first_levels), self._first_levels)
        dips = self.lowest - _DIP * levels - NOISE * np.abs(y).max()
        watch[Row.ALARMS] = np.where(alive & leads, levels, dips)
        watch[Row.ARMED], watch[Row.LEVELS] = np.where(leads, levels, dips), levels
        span = self.time, edge
        stretch = Stretch(self.system, changes, self._flows, y, watch, span, self._frozen_at)
        flows = stretch.flows(0.0, y)
        slope = stretch.slope(0.0, y) if stretch.held_at_zero.size else changes.matrix.dot(flows)
        if not math.isfinite(slope.sum()):
            self._fail("a rate is not finite")
        stretch.choose_first_step(slope, flows, self._rtol)
        return stretch

    def _clear_vanished(self, y: Floats) -> None:
        """Set to 0 what is about to reach it in finite time, or is too small for a float."""
        changes, elapsed = self._changes, self.time - self.start
        slope = changes.matrix.dot(self._flows(y, self.start if self.frozen else self.time))
        is_gone = changes.is_watched & (y < np.fmax(slope * (-RESOLUTION * elapsed), FLOOR))
        if y[is_gone].any():
            infected = y[self.system.infection.infected]
            self.underflowed |= bool(((infected > 0) & (infected < FLOOR)).any())
            y[is_gone] = 0.0

    def _run_plainly(self, stretch: Stretch) -> bool:
        """With no look at each step, unless one is needed."""
        times = self._outputs[self._due(stretch.edge)]
        if not (found := self._lsoda.plainly(stretch, times - stretch.origin)):
            return False
        reach, values = found
        end = stretch.edge if reach == stretch.length else min(stretch.origin + reach, stretch.edge)
        if end == self.time:
            return False
        count = len(values) - 1
        self._recorded[:, self._written : self._written + count] = values[:-1].T
        self._written += count
        self._accept(np.concatenate([times[:count], [end]]), values.T, is_checked=True)
        return True

    def _take(self, steps: Steps, stretch: Stretch, until: Until | None) -> Cut:
        """Accept those up to whatever ends the stretch."""
        taken = usable(steps, stretch)
        if self._has_triggers:
            taken = up_to_a_trigger(taken, self.system, self._held, self.lowest)
        if until and (count := self._first_to_satisfy(until, taken.times[1:], taken.ends)):
            taken = taken.first(count, Cut.SATISFIED)
        if taken.count:
            self._keep(taken)
        if taken.cut is Cut.RUN_OUT:
            time = stretch.clock(taken.elapsed[-1])
            refuse_overdraft(self.system, self._changes.matrix, self.state, time)
        if taken.cut is Cut.FAILED:
            self._fail("it grows without bound, or is too stiff")
        return taken.cut

    def _first_to_satisfy(self, until: Until, times: Floats, ends: Floats) -> int:
        """How many steps that takes, or 0. The condition may read `step_count`."""
        before = self.step_count
        try:
            for count, (time, values) in enumerate(zip(times.tolist(), ends.T, strict=False), 1):
                self.step_count = before + count
                if until(time, values):
                    return count
            return 0
        finally:
            self.step_count = before

    def _keep(self, taken: Taken) -> None:
        times = taken.times
        due = self._due(times[-1])
        if due.stop > due.start:
            self._recorded[:, due], self._written = taken.at(self._outputs[due]), due.stop
        if self._is_dense:
            between = Polynomials(pairs_of(times), taken.polynomials.values)
            self._polynomials.append(between[np.diff(times) > 0])
        self._accept(times[1:], taken.ends)

    def _check_rates(self, end: float, must_finish: bool) -> None:
        if not self._unchecked:
            return
        path = self.path_of(*_joined(self._unchecked))
        refuse_bad_rates(self.system, path.states, path.times, self._frozen_at)
        to_cover = end - self.time if must_finish else self.time - self.start
        if len(path.times) > _PATIENCE and self.time - self._checked_time < _HEADWAY * to_cover:
            raise no_headway(self.system, self.state, self.time)
        self._unchecked, self._checked_count, self._checked_time = [], self.step_count, self.time

    def _fail(self, reason: str) -> NoReturn:
        self._unchecked.append((np.array([self.time]), self._y[:, None]))
        self._check_rates(self.time, must_finish=True)
        raise failure(self.system, self.state, self.start, self.time, reason)


def _joined(steps: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    times, values = zip(*steps, strict=True)
    return np.concatenate(times), np.hstack(values)
