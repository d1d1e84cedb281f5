"""The first cases of a branching process, which may fall by lot or be drawn by an event."""

import numpy as np

from ..base.arrays import Floats
from ..deterministic.course.sources import first_cases
from ..deterministic.ode.integrate import Integration
from ..model.counts import MOST_ROUNDING, acts_by_lot, starts_by_lot, whole_initial
from ..model.events import after_event, before_start, conditions
from ..model.lots import outcomes
from ..model.system import System
from .offspring import Chances
from .transfers import refuse_setting_the_infected, survival_before


class Introduction:
    """It is at the start, unless the infection waits for a scheduled event."""

    def __init__(self, system: System, start: float, at_least_one: bool = False) -> None:
        self._system = system
        self.time, self.state = first_cases(system, start)
        self._before_draws, self._draws = _before_any_draw(system, start, self.time, self.state)
        needs_a_case = at_least_one and not self._draws
        self._chances, self._counts = _whole_cases(system, self._before_draws, needs_a_case)

    def all_die(self, survival: Chances) -> Chances:
        """From (z, species) the chance that one survives, the chance for each z that none does."""
        system, are_there = self._system, self._counts.any(axis=0)
        if not self._draws:
            lost = (1 - survival)[:, None, are_there]
            return np.prod(lost ** self._counts[:, are_there], axis=2) @ self._chances
        counts = np.tile(self._before_draws, (len(self._counts), 1))
        counts[:, system.infection.infected] = self._counts
        before = survival_before(system, self._draws, counts[0], self.time, survival)
        return np.exp(np.log1p(-before) @ counts.T) @ self._chances


def _whole_cases(system: System, state: Floats, at_least_one: bool) -> tuple[Floats, Floats]:
    """The chance of each way in which the first cases may fall, and (way, species) their counts."""
    infection = system.infection
    exact = state[infection.infected]
    counts = np.round(exact)
    if (np.abs(counts - exact) > MOST_ROUNDING * exact).any():
        whole_initial(system, by_lot=True)  # which raises if it matters, and says how to mend it
        if starts_by_lot(system) or any(acts_by_lot(system, x) for x in system.network.events):
            chances, states = outcomes(system, state)
            return chances, states[:, infection.infected]
    if at_least_one and not counts.any():
        counts[infection.infected.index(infection.individuals[0])] = 1
    return np.ones(1), counts[None]


def _before_any_draw(
    system: System, start: float, time: float, state: Floats
) -> tuple[Floats, list[int]]:
    """The state before the first event that draws cases at ``time``, and the events from it on.

    If there is none, that is ``state``, which is the one after them all.
    """
    events = system.network.events
    infected = set(system.network.place.infection.names)
    if all(infected.isdisjoint(event.transferred) for event in events):
        return state, []
    before, held = before_start(system, system.initial, start)
    if time > start:
        run = Integration(system, system.initial, start)
        run.advance(np.nextafter(time, start))
        before, held = run.state, conditions(system, run.state, run.time)
    due = np.flatnonzero(conditions(system, before, time) > held).tolist()
    while due and infected.isdisjoint(events[due[0]].transferred):
        before = after_event(system, due.pop(0), before, time)
    refuse_setting_the_infected(system, [events[e] for e in due])
    return (before, due) if due else (state, [])
