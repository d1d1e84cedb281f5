"""What an event that moves individuals by chance does to their chances of survival.

An individual of species i takes transfer m with the chance c_m, and is then n_mk of each species k.
So with s+ just after the event, its chance of having lasting descendants just before it is

    s_i = s+_i + sum_m c_m (1 - prod_k (1 - s+_k)^n_mk - s+_i),

summed over the transfers from i. The uninfected have s = 0, unless the event may infect them.
"""

import numpy as np

from ..base.arrays import Floats
from ..language.statements import Event
from ..model.events import after_event, chances
from ..model.system import System
from .offspring import SURE, Chances, NoBranching


def survival_before(
    system: System, events: list[int], state: Floats, time: float, survival: Chances
) -> Chances:
    """(z, variable): before some events that act in turn on a state, from that after them.

    ``survival`` is that of the infected alone.
    """
    network = system.network
    states = [state]
    for e in events[:-1]:
        states.append(after_event(system, e, states[-1], time))
    after = np.zeros((len(survival), len(state)), survival.dtype)
    after[:, system.infection.infected] = np.where(survival == 1, SURE, survival)
    for e, before in reversed(list(zip(events, states, strict=False))):
        _, sources, changes = network.effects[e]
        if sources.size:
            logs = np.log1p(-after)
            some_survive = -np.expm1(logs @ changes + logs[:, sources])
            # With someone in every class, since a chance for nobody would be taken as 0.
            present = np.where(system.signed, before, np.maximum(before, 1.0))
            gains = chances(system, e, present, time) * (some_survive - after[:, sources])
            np.add.at(after.T, sources, gains.T)
    return after


def refuse_setting_the_infected(system: System, events: list[Event]) -> None:
    for event in events:
        if any(name in system.network.place.infection.names for name, _ in event.assignments):
            raise NoBranching(
                f"The event '{event}' changes the infected all at once, so they do not act "
                "independently. Move each by chance(...), or use se.compare."
            )
