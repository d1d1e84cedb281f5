"""The states at which an invasion is judged.

R0 belongs to a population with no infection in it. There are two to choose from:

- The *start of the invasion* is the initial state with each case put back in the class that it came
  from. From 999 susceptible and 1 infected, it is 1,000 susceptible. See `invasion_state` for cases
  that could have come from several classes.
- The *disease-free state* is where that goes if the channels that touch the infected are left out.
  With births and deaths, it is where they balance. A population that grows or shrinks for ever is
  taken at its first size, in the shares that its classes tend to.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...base.arrays import Floats, any_along
from ...base.graphs import downstream
from ...model.populations import populations
from ...model.system import System
from ..ode.integrate import Integration
from ..ode.settle import Ending, Settling

_BALANCED = 1e-14  # of the gross flow, below which a net flow is only rounding
_AT_REST = 1e-10
_MOST_STEPS = 10_000
_EMPTIED = 1e-12  # of its greatest count, below which a species that has settled is gone
_ROUND = 1e3  # the growth, or decline, after which a population is brought back to its first size
_MOST_ROUNDS = 200
_SAME_SHARE = 1e-9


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
    free = ~any_along(network.change[system.infection.infected], 0)
    flows = system.flows(state, time) * free
    read = any_along(network.reads, 1)
    if (np.abs(network.change @ flows) <= _BALANCED * (abs(network.change) @ flows))[read].all():
        return state, True
    run = Integration(system, state, time, frozen=True, infection_free=True)
    ending = Settling(run, tolerance=_AT_REST, most_steps=_MOST_STEPS).settle()
    end = run.state
    hosts = system.infection.susceptible or np.flatnonzero(read[: len(network.species)]).tolist()
    end[~system.signed & (end < _EMPTIED * run.steps().states.max(axis=1))] = 0.0
    emptied = state[hosts].any() and not end[: len(network.species)].any()
    return end, ending is Ending.AT_REST and not emptied


def renewed_populations(system: System) -> list[list[int]]:
    """The living classes of each population that has births with no infection.

    A cohort of susceptibles that has no part in the births, and only dies out, is left as it is.
    """
    network, infection = system.network.place, system.network.place.infection
    infected = set(infection.names)
    is_free = [
        infected.isdisjoint(move.takes | move.makes)
        and not any(map(move.needs, infected & move.reads))
        for move in network.moves
    ]
    change, reads = network.change[:, is_free], network.reads[:, is_free]
    are_linked = (change != 0).astype(float) @ (change != 0).T > 0
    found = []
    for part in populations(network):
        living = [i for i in part if network.reads[i].any()]
        are_births = change[living].sum(axis=0) > 0
        if are_births.any():
            in_births = np.asarray((reads | (change > 0))[:, are_births].any(axis=1))
            renewed = downstream(are_linked, in_births)
            kinds = [i for i in living if renewed[i] or i not in infection.susceptible]
            found.append([int(row) for k in kinds for row in system.network.kinds[k]])
    return found


def in_long_run_shares(system: System, state: Floats, time: float) -> Floats | None:
    """Follow the infection-free system, keeping each population that runs away at its first size.

    None if no population grows or shrinks for ever, or its shares do not settle.
    """
    parts = [part for part in renewed_populations(system) if state[part].any()]
    living = [i for part in parts for i in part]
    sizes = np.array([state[part].sum() for part in parts])

    def growth(values: Floats) -> Floats:
        return np.array([values[part].sum() for part in parts]) / sizes

    def has_run_away(_: float, values: Floats) -> bool:
        return bool((np.abs(np.log(growth(values))) > np.log(_ROUND)).any())

    for _ in range(_MOST_ROUNDS if parts else 0):
        run = Integration(system, state, time, frozen=True, infection_free=True)
        settling = Settling(run, tolerance=_AT_REST, most_steps=_MOST_STEPS)
        if settling.settle(has_run_away) is not Ending.STOPPED:
            return None
        before, state = state, state.copy()
        for part, factor in zip(parts, growth(run.state), strict=True):
            is_running_away = abs(np.log(factor)) > np.log(_ROUND) / 2
            state[part] = run.state[part] / (factor if is_running_away else 1.0)
        if np.abs(state - before)[living].max() <= _SAME_SHARE * sizes.max():
            return state
    return None
