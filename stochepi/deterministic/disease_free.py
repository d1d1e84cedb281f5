"""The states at which an invasion is judged."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.errors import ModelError
from ..model.network import Floats
from ..model.system import System
from .ode.integrate import Integration
from .ode.settle import Ending, Settling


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


def disease_free_state(system: System, state: Floats, time: float) -> tuple[Floats, bool]:
    """Where the infection-free system goes from a state, and whether it rests there, populated."""
    network = system.network
    free = ~network.change[system.infection.infected].any(axis=0)
    flows = system.flows(state, time) * free
    read = network.reads.any(axis=1)
    if (np.abs(network.change @ flows) <= 1e-14 * (np.abs(network.change) @ flows))[read].all():
        return state, True
    run = Integration(system, state, time, frozen=True, infection_free=True)
    ending = Settling(run, tolerance=1e-10, most_steps=10_000).settle()
    end = run.state
    hosts = system.infection.susceptible or np.flatnonzero(read[: len(network.species)]).tolist()
    end[~system.signed & (end < 1e-12 * run.steps().states.max(axis=1))] = 0.0
    emptied = state[hosts].any() and not end[: len(network.species)].any()
    return end, ending is Ending.AT_REST and not emptied
