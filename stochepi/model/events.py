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
        return float(timing.count_by(time))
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
    raise endless_cascade(system, state, time)


def endless_cascade(system: System, state: Floats, time: float) -> ModelError:
    return ModelError(
        f"Events keep setting each other off at {system.describe(state, time)}. Leave a gap "
        "between their conditions."
    )


def fire_counted(system: System, before: Opening) -> Opening:
    """`fire_events` in the ODE, with any cases that they bring in counted as new."""
    counters = before.counters.copy()
    state, held = fire_events(
        system, before.state, before.time, before.held, counters=counters if counters.size else None
    )
    seeded = max(system.cases(state) - system.cases(before.state), 0.0)
    if seeded and counters.size:
        counters += system.network.counters.cases @ (state - before.state)
    return Opening(before.time, state, counters, held, before.cases + seeded)


def is_drawn(system: System, e: int) -> bool:
    """Whether each run draws for itself what an event does."""
    event = system.network.events[e]
    return bool(event.transfers) or acts_by_lot(system, event)


def after_event(system: System, e: int, before: Floats, time: float, whole: bool = False) -> Floats:
    _, sources, changes = system.network.effects[e]
    state = assigned(system, e, before, assignments(system, e, before, time), time, whole)
    if sources.size:
        state += changes @ _moved(system, e, before, time)
        state[sources] = state[sources].clip(0)  # rounding, where all have moved
    return state


def assignments(system: System, e: int, state: Floats, time: Any) -> Floats:
    """The value that an event gives to each of its targets. The state may be a batch."""
    targets = system.network.effects[e].targets
    return system.evaluate(system.network.event_programs[e], state, time)[1 : 1 + len(targets)]


def assigned(
    system: System, e: int, before: Floats, values: Floats, time: Any, whole: bool
) -> Floats:
    """The state with those values."""
    network, state = system.network, before.copy()
    targets = network.effects[e].targets
    is_count = ~system.signed[targets].reshape(-1, *[1] * (state.ndim - 1))
    with np.errstate(invalid="ignore"):
        # Rounding the change, not the result, keeps a transfer between two species exact.
        rounded = before[targets] + np.rint(values - before[targets])
    state[targets] = np.where(is_count & whole, rounded, values)
    if (wrong := np.argwhere(~np.isfinite(values) | is_count & (state[targets] < 0))).size:
        k, *where = wrong[0]
        raise ModelError(
            f"The event '{network.events[e]}' sets {network.variables[targets[k]]} to "
            f"{values[k, *where]:g} at {_described(system, before, time, where)}. It must be "
            "finite, and a count cannot be negative."
        )
    return state


def _described(system: System, state: Floats, time: Any, where: Any) -> str:
    """One state of a batch."""
    return system.describe(state[:, *where], np.broadcast_to(time, state.shape[1:])[*where])


def _moved(system: System, e: int, state: Floats, time: float) -> Floats:
    """By each transfer of an event, in the ODE."""
    return chances(system, e, state, time) * state[system.network.effects[e].sources]


def chances(system: System, e: int, state: Floats, time: Any) -> Floats:
    """Of each transfer in an event. Where there is nobody to move, 0/0 is 0."""
    network = system.network
    targets, sources, _ = network.effects[e]
    found = system.evaluate(network.event_programs[e], state, time)[1 + len(targets) :]
    found = found.astype(float)
    found[(state[sources] <= 0) & ~((found >= 0) & (found <= 1))] = 0.0
    totals = np.zeros(state.shape)
    np.add.at(totals, sources, found)
    if (wrong := np.argwhere(~(found >= 0) | (totals[sources] > MOST_CHANCE))).size:
        m, *where = wrong[0]
        chance = totals[sources[m], *where] if found[m, *where] >= 0 else found[m, *where]
        raise ModelError(
            f"The event '{network.events[e]}' moves {network.species[sources[m]]} with a chance of "
            f"{chance:g} at {_described(system, state, time, where)}. Each chance, and their sum "
            "for one species, must lie between 0 and 1."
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
    counters = np.zeros((counted.shape[0], *state.shape[1:]))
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
        if (system.network.effects[e].targets >= species).any():
            state = np.concatenate([state[:species], after_event(system, e, state, time)[species:]])
    return state, held


def opening_state(system: System, start: float) -> Floats:
    return begin(system, system.initial, start)[0]
