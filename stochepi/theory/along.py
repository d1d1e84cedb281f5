"""The backward equations (backward.py) at the per-case rates of the ODE's own path.

Each case fires each channel at its flow, divided by the count of the infected species that drives
it (deterministic/course/growth.py). Let s_i(t) be the chance that one individual of species i at
time t has descendants at some end, where s = 1. Cases that come from outside at the rates m_i(t)
leave none with the chance exp(-int sum_i m_i s_i dt).
"""

import itertools
import math
from collections.abc import Collection

import numpy as np
import sympy
from scipy.interpolate import CubicSpline

from ..base.arrays import Floats
from ..deterministic.course.growth import PerCase
from ..deterministic.ode.path import Path
from ..deterministic.ode.timeline import RESOLUTION
from ..deterministic.reproduction.disease_free import invasion_state
from ..deterministic.reproduction.next_generation import Invasion
from ..model.events import conditions
from ..model.system import System
from .backward import Patience, carried_back
from .offspring import SURE, NoBranching, Offspring
from .transfers import refuse_setting_the_infected, survival_before

MANY = 100  # cases: the least at which a 'when' may fire
_PATIENCE = 30  # evaluations of the equations for each step of the ODE
_TOLERANCE = 1e-7  # of s, however small
_INSTANT = 1e-10  # of the time: a step so short would only add noise to a spline


def survival_along(
    system: System, path: Path, restarts: Collection[int], first: int, ends: list[int]
) -> tuple[Floats, Floats]:
    """For each of some rising steps, s at the first step, and the log of that last chance.

    ``restarts`` are the steps at which a rate may jump.
    """
    infected, last = system.infection.infected, ends[-1]
    lowest = first + int(np.argmin(path.states[infected, first : last + 1].sum(axis=0)))
    free = invasion_state(system, path.states[:, lowest])
    offspring = Offspring.of(Invasion.at(system, free, path.times[lowest]), rates_vary=True)
    events = np.flatnonzero(np.diff(path.times) == 0)
    importing = np.flatnonzero(_imports(system, path.states, path.times).any(axis=0))
    inner = [k for k in {*restarts, *events, *events + 1, *importing, *ends} if first < k < last]
    patience = Patience(_PATIENCE * (max(last - first, 500) + len(inner)))
    survival, logs = np.full((len(ends), len(infected)), SURE), np.zeros(len(ends))
    for a, b in reversed(list(itertools.pairwise(sorted({first, last, *inner})))):
        part, begun = path[a : b + 1], np.array(ends) >= b
        is_still = np.allclose(part.states[:, 0], part.states[:, -1], _INSTANT, 0.0)
        if part.times[0] == part.times[-1] and not is_still:  # a step may be lost in the clock
            survival[begun], log = _before_events(system, part, survival[begun])
        else:
            earlier = _carry_back(offspring, part, survival[begun], patience)
            survival[begun], log = (
                earlier,
                _log_of_no_import(system, part, earlier, survival[begun]),
            )
        logs[begun] += log
    return survival, logs


def _imports(system: System, states: Floats, times: Floats) -> Floats:
    """(infected species, time)"""
    infected, free = system.infection.infected, states.copy()
    free[infected] = 0.0
    return np.maximum(system.network.change[infected], 0) @ np.nan_to_num(system.flows(free, times))


def _log_of_no_import(system: System, step: Path, earlier: Floats, later: Floats) -> Floats:
    """By the rates at the middle of a step, which is never across a jump."""
    begin, end = step.times[[0, -1]]
    middle = step.states[:, [0, -1]].mean(axis=1, keepdims=True)
    rates = _imports(system, middle, np.array([(begin + end) / 2]))[:, 0]
    return -(end - begin) * (earlier + later) / 2 @ rates


def _before_events(system: System, jump: Path, survival: Floats) -> tuple[Floats, Floats]:
    """And the log of the chance that none whom they infect, or bring in, has descendants."""
    events, infected = system.network.events, system.infection.infected
    time, before = float(jump.times[0]), jump.states[:, 0]
    acting = system.schedule.coming(np.nextafter(time, -math.inf), np.nextafter(time, math.inf))
    if not acting:
        if before[infected].sum() < MANY:
            raise NoBranching(
                f"A 'when' event fires at t = {time:.4g}, when cases are so few that each run "
                "meets it at a time of its own. Use se.compare."
            )
        holds = conditions(system, before, time)
        acting = [e for e, event in enumerate(events) if event.kind == "when" and holds[e]]
    if all(_only_adds(system, e) for e in acting):
        return survival, np.log1p(-survival) @ (jump.states[infected, -1] - before[infected])
    refuse_setting_the_infected(system, [events[e] for e in acting])
    found = survival_before(system, acting, before, time, survival).real
    others = np.delete(np.arange(len(before)), infected)
    return found[:, infected], np.log1p(-found[:, others]) @ before[others]


def _only_adds(system: System, e: int) -> bool:
    """Whether an event moves nobody by chance, and at most adds a number to the infected."""
    network, names = system.network, system.infection.names
    changes = (
        network.expand(x) - sympy.Symbol(name)
        for name, x in network.events[e].assignments
        if name in names
    )
    are_added = (not x.has(*map(sympy.Symbol, names)) and not x.is_negative for x in changes)
    return not network.events[e].transfers and all(are_added)


def _carry_back(offspring: Offspring, part: Path, survival: Floats, patience: Patience) -> Floats:
    """From the end of a path in which no rate jumps to its beginning."""
    begin, end = part.times[[0, -1]]
    scale = max(abs(begin), abs(end))
    if end - begin < _INSTANT * scale:
        return survival
    kept = np.diff(part.times, prepend=-math.inf) > _INSTANT * scale
    kept[-1] |= kept.sum() < 2
    inside = part.times[kept].clip(begin + RESOLUTION * scale, end - RESOLUTION * scale)
    firing = PerCase.at(offspring.system, part.states[:, kept], inside).firing
    rates = CubicSpline(part.times[kept], firing[:, offspring.channels, offspring.actors])

    def rates_at(time: float) -> Floats:
        return np.maximum(rates(time), 0.0)

    z, span = np.ones(len(survival)), (begin, end)
    found = carried_back(offspring, z, survival, span, rates_at, patience, _TOLERANCE)
    return np.clip(found.real, 0.0, SURE)
