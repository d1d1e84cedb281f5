"""The states at which an invasion is judged."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.errors import ModelError
from ..model.network import Floats
from ..model.system import System
from .integrate import Integration


def require_channels(system: System) -> None:
    for channel in system.network.channels:
        if channel.law == "drift":
            raise ModelError(
                f'"{channel}" is a term of an ODE, which does not say what is an infection and '
                "what a removal, so this model can only be solved. Write it as channels; "
                "se.from_ode can find them."
            )


def opening_state(system: System, start: float) -> Floats:
    return system.begin(system.initial, start)[0]


def returned_cases(system: System, state: Any, shared: bool) -> Iterator[tuple[int, Any]]:
    """Each susceptible class, and the cases that go back to it. The state may be symbolic."""
    for case, origins in system.infection.origins.items():
        total = sum(state[i] for i in origins)
        for i in origins if shared or len(origins) == 1 else ():
            yield (
                i,
                state[case] * state[i] / total
                if origins[1:] and total != 0
                else state[case] / len(origins),
            )


def invasion_state(system: System, state: Floats, shared: bool = False) -> Floats:
    """The state with each case put back in the class that it came from.

    Cases with several possible origins are left out, or ``shared`` among them by their sizes.
    """
    free = state.copy()
    for i, cases in returned_cases(system, state, shared):
        free[i] += cases
    free[system.infection.infected] = 0.0
    return free


class Rest:
    """A test, made as the elapsed time doubles, of whether the state has stopped moving."""

    def __init__(
        self, system: System, state: Floats, start: float, soonest: float, tolerance: float
    ) -> None:
        self._read = np.flatnonzero(system.network.reads.any(axis=1))
        self._exact = np.isin(self._read, system.infection.infected)
        self._start, self._due, self._tolerance = start, soonest, tolerance
        self._last = self._largest = np.abs(state[self._read])
        self._limit = 1e12 * max(self._largest.max(initial=0.0), system.spec.size)
        self._calm = 0
        self.unbounded = False

    def __call__(self, time: float, values: Floats) -> bool:
        if time - self._start >= self._due:
            now = np.abs(values[self._read])
            self._largest = np.maximum(self._largest, now)
            slack = self._tolerance * now + np.where(
                self._exact, 0.0, 1e-14 * self._largest.max(initial=0.0)
            )
            self._calm = self._calm + 1 if (np.abs(now - self._last) <= slack).all() else 0
            self._last, self._due = now, 2 * (time - self._start)
        self.unbounded = (
            values.max() > self._limit and values[self._read].max(initial=0.0) > self._limit
        )
        return self.at_rest or self.unbounded

    @property
    def at_rest(self) -> bool:
        return self._calm >= 2


def pace(system: System, state: Floats, time: float) -> float:
    """The time in which the fastest species turns over, as a first scale for a search."""
    turnover = np.abs(system.network.change) @ np.abs(system.flows(state, time))
    rates = turnover / np.maximum(
        np.abs(state), np.abs(state[state != 0]).min(initial=system.spec.size)
    )
    fastest = float(rates[np.isfinite(rates)].max(initial=0.0))
    return 1 / fastest if fastest else 1.0


def settle(system: System, state: Floats, time: float) -> tuple[Floats, bool]:
    """Where the infection-free system goes from a state, and whether it rests there, populated."""
    network = system.network
    free = ~network.change[system.infection.infected].any(axis=0)
    flows = system.flows(state, time) * free
    read = network.reads.any(axis=1)
    if (np.abs(network.change @ flows) <= 1e-14 * (np.abs(network.change) @ flows))[read].all():
        return state, True
    scale = pace(system, state, time)
    rest = Rest(system, state, time, scale, 1e-10)
    run = Integration(system, state, time, frozen=True, infection_free=True)
    run.advance(time + 1e18 * scale, lambda t, y: rest(t, y) or run.step_count > 10_000)
    end = run.state
    hosts = system.infection.susceptible or np.flatnonzero(read[: len(network.species)]).tolist()
    end[~system.signed & (end < 1e-12 * run.steps().states.max(axis=1))] = 0.0
    emptied = state[hosts].any() and not end[: len(network.species)].any()
    return end, rest.at_rest and not emptied
