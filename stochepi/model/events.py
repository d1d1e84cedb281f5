"""Events: which conditions hold, and what happens when one turns true.

An event fires when its condition goes from 0 to 1, so whoever steps a model keeps the conditions
that *held* before. The condition of a repeated event is the number of times that it has come.

In the ODE, a transfer moves the share of its source that its chance says. With ``whole``, changes
of counts are rounded, as in a run, and nothing is done from the first transfer or lot on: each run
draws that for itself (stochastic/native/events.py).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import ModelError
from .counts import acts_by_lot
from .system import System

EVENT_CASCADE = 1000  # rounds of events setting each other off at one time, before giving up
MOST_CHANCE = 1 + 1e-12  # shares that should add up to 1 may pass it by rounding


@dataclass(frozen=True)
class Opening:
    """All that a path goes on from. Any further axes of the arrays are a batch."""

    time: float
    state: Floats
    counters: Floats
    held: Floats
    cases: Any  # so far

    @classmethod
    def stacked(cls, openings: Sequence["Opening"]) -> "Opening":
        parts = zip(*(x._arrays for x in openings), strict=True)
        return cls(openings[0].time, *(np.stack(part, axis=-1) for part in parts))

    @property
    def _arrays(self) -> tuple[Floats, ...]:
        return self.state, self.counters, self.held, self.cases

    def at(self, *index: Any) -> "Opening":
        """A part of the batch."""
        return Opening(self.time, *(x[..., *index] for x in self._arrays))


def _condition(system: System, e: int, state: Floats, time: float) -> float:
    if timing := system.schedule.timings.get(e):
        return timing.count_by(time)
    return float(system.run(system.network.event_programs[e], state, time)[0] > 0)


def conditions(system: System, state: Floats, time: float) -> Floats:
    return np.array([_condition(system, e, state, time) for e in range(len(system.network.events))])


def fire_events(
    system: System,
    state: Floats,
    time: float,
    held: Floats,
    whole: bool = False,
    counters: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Apply the events whose conditions have just turned true, and any that these set off.

    What their transfers move is added to ``counters``, in place.
    """
    for _ in range(EVENT_CASCADE):
        now = conditions(system, state, time)
        due = np.flatnonzero(now > held).tolist()
        held = np.minimum(now, held)
        if not due:
            return state, held
        for e in due:
            after = after_event(system, e, state, time, whole)
            if whole and is_drawn(system, e):
                return state, held
            if counters is not None and system.network.events[e].transfers:
                counters += system.network.counters.by_transfer[e] @ _moved(system, e, state, time)
            state = after
            held[e] = _condition(system, e, state, time)
    raise ModelError(
        f"Events keep setting each other off at {system.describe(state, time)}. Leave a gap "
        "between their conditions."
    )


def fire_counted(system: System, before: Opening) -> Opening:
    """`fire_events` in the ODE, with any cases that they bring in counted as new."""
    counters = before.counters.copy()
    counted = system.network.counters.cases[: len(counters)]
    state, held = fire_events(
        system, before.state, before.time, before.held, counters=counters if counters.size else None
    )
    seeded = max(system.cases(state) - system.cases(before.state), 0.0)
    counters += counted @ (state - before.state) * (seeded > 0)
    return Opening(before.time, state, counters, held, before.cases + seeded)


def is_drawn(system: System, e: int) -> bool:
    """Whether each run draws for itself what an event does."""
    event = system.network.events[e]
    return bool(event.transfers) or acts_by_lot(system, event)


def after_event(system: System, e: int, before: Floats, time: float, whole: bool = False) -> Floats:
    network, event = system.network, system.network.events[e]
    _, *values = system.run(network.event_programs[e], before, time)
    state = before.copy()
    for (name, _), value in zip(event.assignments, values, strict=False):
        i = network.index[name]
        is_count = not system.signed[i]
        # Rounding the change, not the result, keeps a transfer between two species exact.
        state[i] = before[i] + np.rint(value - before[i]) if whole and is_count else value
        if not math.isfinite(value) or (is_count and state[i] < 0):
            raise ModelError(
                f"The event '{event}' sets {name} to {value:g} at "
                f"{system.describe(before, time)}. It must be finite, and a count cannot be "
                "negative."
            )
    if event.transfers:
        sources = [network.index[transfer.source] for transfer in event.transfers]
        state += network.transfer_changes(event) @ _moved(system, e, before, time)
        state[sources] = state[sources].clip(0)  # rounding, where all have moved
    return state


def _moved(system: System, e: int, state: Floats, time: float) -> Floats:
    """By each transfer of an event, in the ODE."""
    network = system.network
    sources = [network.index[transfer.source] for transfer in network.events[e].transfers]
    return chances(system, e, state, time) * state[sources]


def chances(system: System, e: int, state: Floats, time: float) -> Floats:
    """Of each transfer in an event. Where there is nobody to move, 0/0 is 0."""
    network, event = system.network, system.network.events[e]
    results = system.run(network.event_programs[e], state, time)
    found = np.array(results[1 + len(event.assignments) :], float)
    sources = np.array([network.index[transfer.source] for transfer in event.transfers])
    found[(state[sources] <= 0) & ~((found >= 0) & (found <= 1))] = 0.0
    totals = np.bincount(sources, found)[sources]
    for transfer, chance, total in zip(event.transfers, found, totals, strict=True):
        if not chance >= 0 or total > MOST_CHANCE:
            raise ModelError(
                f"The event '{event}' moves {transfer.source} with a chance of "
                f"{total if chance >= 0 else chance:g} at {system.describe(state, time)}. Each "
                "chance, and their sum for one species, must lie between 0 and 1."
            )
    return found


def begin(
    system: System, state: Floats, start: float, whole: bool = False, counters: Floats | None = None
) -> tuple[Floats, Floats]:
    """The state once the events up to ``start`` have acted, and which conditions then hold."""
    state, held = before_start(system, state, start)
    return fire_events(system, state, start, held, whole, counters)


def opening_of(system: System, state: Floats, start: float, whole: bool = False) -> Opening:
    """`begin`, with the counters. A model with no events may be at a batch of states."""
    counted = system.network.counters.cases
    counters = np.zeros((len(counted), *state.shape[1:]))
    held = np.zeros((0, *state.shape[1:]))
    if system.network.events:
        state, held = begin(system, state, start, whole, counters)
    return Opening(start, state, counters + counted @ state, held, system.cases(state))


def before_start(
    system: System, state: Floats, start: float, most: Floats | None = None
) -> tuple[Floats, Floats]:
    """Earlier scheduled changes of parameters are in force; of each event, at most so many.

    Earlier changes of species are not, since the initial state is given at ``start``.
    """
    held = np.zeros(len(system.network.events))
    species = len(system.network.species)
    for time, e in system.schedule.between(-math.inf, start):
        if most is not None and held[e] >= most[e]:
            continue
        held[e] += 1
        if not set(system.network.switched).isdisjoint(system.network.events[e].targets):
            state = np.concatenate([state[:species], after_event(system, e, state, time)[species:]])
    return state, held


def opening_state(system: System, start: float) -> Floats:
    return begin(system, system.initial, start)[0]
