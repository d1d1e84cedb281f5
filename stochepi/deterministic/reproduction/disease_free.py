"""The states at which an invasion is judged.

R0 belongs to a population with no infection in it. There are two to choose from:

- The *start of the invasion* is the initial state with each case put back in the class that it came
  from. From 999 susceptible and 1 infected, it is 1,000 susceptible. See `invasion_state` for cases
  that could have come from several classes.
- The *disease-free state* is where that goes if the channels that touch the infected are left out.
  With births and deaths, it is where they balance.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...model.system import System
from ..ode.integrate import Integration
from ..ode.settle import Ending, Settling

_BALANCED = 1e-14  # of the gross flow, below which a net flow is only rounding
_AT_REST = 1e-10
_MOST_STEPS = 10_000
_EMPTIED = 1e-12  # of its greatest count, below which a species that has settled is gone


def returned_cases(system: System, state: Any, shared: bool) -> Iterator[tuple[int, Any]]:
    """Each susceptible class, and the cases that go back to it. The state may be symbolic."""
    for case, origins in system.infection.origins.items():
        if len(origins) == 1:
            yield origins[0], state[case]
        elif shared:
            total = sum(state[i] for i in origins)
            for i in origins:
                yield (
                    i,
                    state[case] * state[i] / total if total != 0 else state[case] / len(origins),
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
    read = np.asarray(network.reads.any(axis=1))
    if (np.abs(network.change @ flows) <= _BALANCED * (np.abs(network.change) @ flows))[read].all():
        return state, True
    run = Integration(system, state, time, frozen=True, infection_free=True)
    ending = Settling(run, tolerance=_AT_REST, most_steps=_MOST_STEPS).settle()
    end = run.state
    hosts = system.infection.susceptible or np.flatnonzero(read[: len(network.species)]).tolist()
    end[~system.signed & (end < _EMPTIED * run.steps().states.max(axis=1))] = 0.0
    emptied = state[hosts].any() and not end[: len(network.species)].any()
    return end, ending is Ending.AT_REST and not emptied
