"""The moment within a step at which a species runs out, or a 'when' condition turns."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats, Integers, Mask
from ...model.system import System
from .path import Polynomials, points_in
from .timeline import RESOLUTION

_PARTS = np.linspace(0, 1, 65)[1:]  # into which a search cuts what is left


def first_exhaustion(step: Polynomials, fallen: Integers) -> tuple[float, Floats] | None:
    """The time and the values at which the first of these passes 0, if any does in this step."""
    emptied = fallen[(step.values[fallen, 0, 0] > 0) & (step.values[fallen, 0, -1] < 0)]
    if not emptied.size:
        return None
    begin, end = step.edges[0]
    time = _first(lambda times: (step.on(0, times)[emptied] <= 0).any(axis=0), begin, end, 0.0)
    values = step.on(0, np.array([time]))[:, 0]
    values[emptied[np.argmin(values[emptied])]] = 0.0
    return time, values


def first_trigger(
    system: System, steps: Polynomials, origin: float, held: Floats, lowest: Floats
) -> tuple[int, float, Floats] | None:
    """The step, the time since the origin and the values at which any condition first changes."""
    network = system.network

    def has_changed(values: Floats, elapsed: Floats) -> Mask:
        states = np.maximum(values, lowest[:, None])[: len(network.variables)]
        changed = np.zeros(len(elapsed), bool)
        for e, program in enumerate(network.event_programs):
            if network.events[e].kind == "when":
                changed |= (system.evaluate(program, states, origin + elapsed)[0] > 0) != held[e]
        return changed

    points = points_in(steps.edges)
    changed = has_changed(steps.values[..., 1:].reshape(len(lowest), -1), points[:, 1:].ravel())
    if not changed.any():
        return None
    step, point = divmod(int(np.argmax(changed)), points.shape[1] - 1)
    low, high = points[step, point : point + 2]
    near = RESOLUTION * max(abs(origin + high), high - low)
    time = _first(lambda times: has_changed(steps.on(step, times), times), low, high, near)
    return step, time, steps.on(step, np.array([time]))[:, 0]


def _first(has_happened: Callable[[Floats], Mask], low: float, high: float, near: float) -> float:
    """A time by which it has, and at most so far beyond one by which it has not."""
    while high - low > max(near, 2 * np.spacing(high)):
        times = np.minimum(low + (high - low) * _PARTS, high)
        first = int(np.argmax(np.append(has_happened(times[:-1]), True)))
        low, high = times[first - 1] if first else low, times[first]
    return float(high)
