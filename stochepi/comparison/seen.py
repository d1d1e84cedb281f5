"""The course of an infection as far as the horizon shows it. Nothing later bears on a verdict."""

import dataclasses

import numpy as np

from ..base.arrays import Floats
from ..deterministic.course.course import Course, is_trickle, waves_of
from ..deterministic.course.fate import Fate, can_invade, curve_of
from ..deterministic.course.growth import generation_time, growth_along
from ..deterministic.course.sources import is_importing
from ..deterministic.course.start import is_held_back
from ..deterministic.course.waves import Curve
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.path import Path
from ..model.system import System
from .limits import JUST_AFTER, LEVELLED, MANY

_SPECK = 1e-100  # cases, to stand in for those that were too few for a float


def course_seen(run: Integration, system: System, path: Path) -> Course:
    """``system`` and ``path`` are the solution's own, or those of one strain in it."""
    curve, links = curve_of(system, path, run.start)
    imports = is_importing(system, path)
    has_vanished = run.underflowed and not path.states[system.infection.infected, -1].any()
    persists = (
        _would_return(system, path) if has_vanished else _goes_on(system, path, curve, imports)
    )
    waves, established = waves_of(system, path, curve, persists, imports, MANY)
    fate = Fate.PERSISTS if persists else Fate.ENDS
    return Course(system, path, curve, fate, waves, established, imports, links, run.restarts)


def as_opened(system: System, path: Path) -> tuple[Path, float | None]:
    """With what an event sets just after the first cases as set from the start, and its time."""
    parameters = slice(len(system.network.species), len(path.states))
    first = path.times[np.argmax(path.states[system.infection.infected].any(axis=0))]
    times = path.times[1:][np.diff(path.values[parameters]).any(axis=0)]
    times = times[(first < times) & (times <= first + JUST_AFTER * generation_time(system, path))]
    if not times.size:
        return path, None
    opening, values = int(np.searchsorted(path.times, times[-1], "right")) - 1, path.values.copy()
    values[parameters, :opening] = values[parameters, opening, None]
    return dataclasses.replace(path, values=values), float(times[-1])


def last_half(times: Floats, values: Floats) -> Floats:
    """At the solver's steps, from the last before the middle."""
    return values[int(np.searchsorted(times, (times[0] + times[-1]) / 2)) - 1 :]


def has_levelled_off(times: Floats, values: Floats) -> bool:
    late = last_half(times, values)
    return bool(np.ptp(late) < LEVELLED * late.max())


def _goes_on(system: System, path: Path, curve: Curve, imports: bool) -> bool:
    """It is kept up by imports, or is level, or grows again among hosts who can sustain it."""
    if imports and not is_trickle(curve):
        return True
    waves = curve.waves(persists=False)
    is_level = not imports and has_levelled_off(curve.times, curve.prevalence)
    if is_level and (waves or is_held_back(system, path.states[:, -1], float(path.times[-1]))):
        return True
    grows = curve.growing & (curve.prevalence >= min(1, LEVELLED * curve.prevalence.max()))
    return bool(waves and grows[waves[0].turn :].any() and can_invade(system, path))


def _would_return(system: System, path: Path) -> bool:
    """Whether an infection that fell too low for a float would be growing again by now."""
    infected = system.infection.infected
    lost = path[int(np.flatnonzero(path.states[infected].any(axis=0))[-1]) :]
    values = lost.values.copy()
    values[infected] = _SPECK * path.states[infected].any(axis=1, keepdims=True)
    growing, _ = growth_along(system, dataclasses.replace(lost, values=values))
    return bool(growing.any() and can_invade(system, path))
