"""The model's events, in several runs at once: model/events.py, with each run's own draws.

A binomial draw inverts one uniform number, which depends on the run, the transfer and how many
events have drawn before. An event in which nobody can move does not count, so pairs stay in step.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ....base.arrays import Floats, Integers, Mask, any_along
from ....execution.seeds import uniforms_of_events
from ....model.counts import is_off
from ....model.events import EVENT_CASCADE, assigned, assignments, chances, endless_cascade
from ....model.system import System


@dataclass(frozen=True)
class Stopped:
    """Some runs, along the last axis. Their arrays are changed in place."""

    system: System
    key: int
    ids: Integers
    time: Floats
    state: Floats
    counters: Floats
    new_cases: Floats
    held: Floats
    draws: Floats  # so far

    def fire(self) -> None:
        everyone = np.ones(len(self.ids), bool)
        for _ in range(EVENT_CASCADE):
            now = np.array([self._condition(e, everyone) for e in range(len(self.held))])
            are_due = now > self.held
            np.minimum(now, self.held, out=self.held)
            if not are_due.any():
                return
            for e in np.flatnonzero(are_due.any(axis=1)).tolist():
                self._act(e, are_due[e])
                self.held[e, are_due[e]] = self._condition(e, are_due[e])
        run = int(np.argmax(are_due.any(axis=0)))
        raise endless_cascade(self.system, self.state[:, run], self.time[run])

    def next_stops(self) -> Floats:
        """The time of each run's next scheduled event."""
        stops = np.full(len(self.ids), np.inf)
        for e, timing in self.system.schedule.timings.items():
            due = timing.after(self.held[e])
            stops = np.where(due > self.time, np.minimum(stops, due), stops)
        return stops

    def _condition(self, e: int, runs: Mask) -> Floats:
        system, time = self.system, self.time[runs]
        if (timing := system.schedule.timings.get(e)) is None:
            return system.evaluate(system.network.event_programs[e], self.state[:, runs], time)[0]
        return np.asarray(timing.count_by(time))

    def _act(self, e: int, runs: Mask) -> None:
        system, network = self.system, self.system.network
        before, time = self.state[:, runs], self.time[runs]
        values = self._dealt(e, runs, assignments(system, e, before, time))
        after = assigned(system, e, before, values, time, whole=True)
        if network.effects[e].sources.size:
            moved = self._moved(e, runs, chances(system, e, before, time))
            after += network.effects[e].changes @ moved
            self.counters[:, runs] += network.counters.by_transfer[e] @ moved
        seeded = np.maximum(system.cases(after) - system.cases(before), 0.0)
        self.new_cases[runs] += seeded
        self.counters[:, runs] += network.counters.cases @ (after - before) * (seeded > 0)
        self.state[:, runs] = after

    def _uniforms(self, runs: Mask, count: int, are_used: Mask) -> Floats:
        """(count, run)"""
        found = uniforms_of_events(self.key, self.ids[runs], self.draws[runs], count)
        self.draws[runs] += are_used
        return found

    def _dealt(self, e: int, runs: Mask, values: Floats) -> Floats:
        """With amounts that are far from whole dealt among the groups, as in native/events.py."""
        network = self.system.network
        if not (shared := network.shared_amounts(network.events[e])):
            return values
        place = np.zeros(len(self.state), int)
        place[network.effects[e].targets] = range(len(values))
        amounts = [values[place[own]] - adds * self.state[own][:, runs] for own, adds in shared]
        by_lot = np.any([is_off(np.abs(x)).any(axis=0) for x in amounts], axis=0)
        draw, dealt = self._uniforms(runs, 1, by_lot), values.copy()
        for (own, _), exact in zip(shared, amounts, strict=True):
            so_far = exact.cumsum(axis=0)
            whole = np.diff(np.sign(so_far) * np.floor(np.abs(so_far) + draw), axis=0, prepend=0.0)
            dealt[place[own]] = values[place[own]] + by_lot * (whole - exact)
        return dealt

    def _moved(self, e: int, runs: Mask, chance: Floats) -> Floats:
        """(transfer, run). Those from one species are drawn in turn, among whoever is left."""
        sources = self.system.network.effects[e].sources
        left, moved = self.state[:, runs], np.zeros(chance.shape)
        staying = np.ones(left.shape)
        draws = self._uniforms(runs, len(sources), any_along(chance * left[sources], 0))
        waiting = np.arange(len(sources))
        while waiting.size:
            turn = waiting[np.unique(sources[waiting], return_index=True)[1]]
            own = sources[turn]
            given = np.where(chance[turn] < staying[own], chance[turn], 1.0)
            given /= np.where(chance[turn] < staying[own], staying[own], 1.0)
            moved[turn] = stats.binom.ppf(draws[turn], left[own], given)
            left[own] -= moved[turn]
            staying[own] -= chance[turn]
            waiting = np.setdiff1d(waiting, turn)
        return moved
