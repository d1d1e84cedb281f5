"""Warning of events that a run cannot follow, since it must round their changes to whole ones."""

import contextlib
from collections import defaultdict

import numpy as np

from ..base.arrays import Floats
from ..base.errors import ModelError, warn
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.path import Path
from ..model.counts import MOST_ROUNDING
from ..model.events import after_event, before_start, conditions, is_drawn
from ..model.system import System

_ROUGH_TOLERANCE = 1e-4
_MOST_ODE_STEPS = 20_000
_WHOLE = 1e-6  # how near to a whole number a change is one
_SLIGHT = 0.1  # of an individual: a bias over the whole run that is not worth a word
_MEND = "Move individuals by chance instead, as in: at 30: S -> V @ chance(0.6)"


def warn_of_rounded_events(
    system: System, start: float, end: float, path: Path | None = None
) -> None:
    """Each event is tried at the whole state nearest to the ODE's, and with a few more."""
    events, species = system.network.events, system.network.species
    if not any((effect.targets < len(species)).any() for effect in system.network.effects):
        return
    exact: dict[str, float] = defaultdict(float)
    rounded: dict[str, float] = defaultdict(float)
    for e, time, state in _firings(system, path or _rough_path(system, start, end)):
        with contextlib.suppress(ModelError):
            changes = [_change(system, e, state, time, extra) for extra in (0, 1, 2)]
            if any(abs(x.sum()) < _WHOLE and np.rint(x).sum() for x in changes):
                warn(
                    f"In a run, the event '{events[e]}' rounds each change, and so loses or "
                    f"makes individuals. {_MEND}"
                )
                return
            for name, change in zip(species, changes[0], strict=True):
                exact[name] += abs(change)
                rounded[name] += abs(round(change))
    for name, total in exact.items():
        if abs(rounded[name] - total) > max(MOST_ROUNDING * total, _SLIGHT):
            warn(
                f"Events change {name} by {total:.3g} in all, but a run rounds each change, which "
                f"makes that about {rounded[name]:.0f}. {_MEND}"
            )
            return


def _rough_path(system: System, start: float, end: float) -> Path:
    run = Integration(system, system.initial, start, rtol=_ROUGH_TOLERANCE)
    with contextlib.suppress(ModelError):  # if the fault is real, a run will meet it
        run.advance(end, lambda *_: run.step_count > _MOST_ODE_STEPS)
    return run.steps()


def _firings(system: System, path: Path) -> list[tuple[int, float, Floats]]:
    """Each event that sets something along a path, with its time and the state before it."""
    start = float(path.times[0])
    moments = [(start, *before_start(system, system.initial, start))]
    for k in np.flatnonzero(np.diff(path.times) == 0).tolist():
        earlier = conditions(system, path.states[:, max(k - 1, 0)], path.times[max(k - 1, 0)])
        moments.append((path.times[k], path.states[:, k], earlier))
    return [
        (e, time, state)
        for time, state, held in moments
        for e in np.flatnonzero(conditions(system, state, time) > held).tolist()
        if not is_drawn(system, e)
    ]


def _change(system: System, e: int, state: Floats, time: float, extra: int) -> Floats:
    species = len(system.network.species)
    whole = np.append(np.round(state[:species]) + extra, state[species:])
    return (after_event(system, e, whole, time) - whole)[:species]
