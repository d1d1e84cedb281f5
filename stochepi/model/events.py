"""Events: which conditions hold, and what happens when one turns true.

An event fires when its condition goes from false to true, so whoever steps a model keeps a mask
of the conditions that held before. With ``whole``, changes of counts are rounded, as in a run.
"""

import math

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.errors import ModelError
from .system import System

EVENT_CASCADE = 1000  # rounds of events setting each other off at one time, before giving up


def conditions(system: System, state: Floats, time: float) -> Mask:
    programs = system.network.event_programs
    return np.array([system.run(program, state, time)[0] > 0 for program in programs], bool)


def fire_events(
    system: System, state: Floats, time: float, held: Mask, whole: bool = False
) -> tuple[Floats, Mask]:
    """Apply the events whose conditions have just turned true, and any that these set off."""
    for _ in range(EVENT_CASCADE):
        now = conditions(system, state, time)
        due = np.flatnonzero(now & ~held).tolist()
        held = now
        if not due:
            return state, held
        for e in due:
            state = _after_event(system, e, state, time, whole)
            held[e] = system.run(system.network.event_programs[e], state, time)[0] > 0
    raise ModelError(
        f"Events keep setting each other off at {system.describe(state, time)}. Leave a gap "
        "between their conditions."
    )


def _after_event(system: System, e: int, before: Floats, time: float, whole: bool) -> Floats:
    event = system.network.events[e]
    _, *values = system.run(system.network.event_programs[e], before, time)
    state = before.copy()
    for (name, _), value in zip(event.assignments, values, strict=True):
        i = system.network.index[name]
        is_count = not system.signed[i]
        # Rounding the change, not the result, keeps a transfer between two species exact.
        state[i] = before[i] + np.rint(value - before[i]) if whole and is_count else value
        if not math.isfinite(value) or (is_count and state[i] < 0):
            raise ModelError(
                f"The event '{event}' sets {name} to {value:g} at "
                f"{system.describe(before, time)}. It must be finite, and a count cannot be "
                "negative."
            )
    return state


def begin(system: System, state: Floats, start: float, whole: bool = False) -> tuple[Floats, Mask]:
    """The state once the events up to ``start`` have acted, and which conditions then hold.

    Earlier scheduled changes of parameters are in force; earlier changes of species are not,
    since the initial state is given at ``start``.
    """
    network = system.network
    scheduled = [e for e, event in enumerate(network.events) if event.kind == "at"]
    held = np.zeros(len(network.events), bool)
    species = len(network.species)
    for time, e in sorted(zip(system.event_times, scheduled, strict=True)):
        if time < start:
            changed = _after_event(system, e, state, time, whole)
            state = np.concatenate([state[:species], changed[species:]])
            held[e] = True
    return fire_events(system, state, start, held, whole)


def opening_state(system: System, start: float) -> Floats:
    return begin(system, system.initial, start)[0]
