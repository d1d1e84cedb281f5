"""Measures of the ODE (model/measures.py), from the solver's own polynomial on each step.

A formula is read at five Gauss-Lobatto points in every step. They give its integral. A peak is then
sought between the best point and its neighbours, and a crossing by bisection.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from ...base.arrays import Floats
from ...model.measures import formula_values, windows
from .integrate import Integration
from .path import Path

Reading = Callable[[Path], Floats]  # a formula, at each time of a path

_POINTS = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_HALVINGS = 45  # of the time between two points, which leaves only rounding


class Window:
    """A solution between two times. At an event it has both states, but only the later at first."""

    def __init__(self, run: Integration, opens: float, closes: float) -> None:
        self._run = run
        self._steps = [x for x in run.interpolants if x.end > opens and x.begin < closes]
        edges = np.array([(x.begin, x.end) for x in self._steps]).reshape(-1, 2).clip(opens, closes)
        self._lengths = edges[:, 1] - edges[:, 0]
        self._times = edges[:, :1] + self._lengths[:, None] * _POINTS
        self._last = run.at(np.array([closes]))

    @cached_property
    def _points(self) -> Path:
        parts = [step.at(times) for step, times in zip(self._steps, self._times, strict=True)]
        times = np.append(self._times, self._last.times)
        return self._run.path_of(times, np.hstack([*parts, self._last.values]))

    def _inside(self, read: Reading, point: int, time: float) -> float:
        """At a time in the step that a point belongs to."""
        times = np.array([time])
        return float(
            read(self._run.path_of(times, self._steps[point // len(_POINTS)].at(times)))[0]
        )

    def final(self, read: Reading) -> float:
        return float(read(self._last)[0])

    def mean(self, read: Reading) -> float:
        values = read(self._points)[:-1].reshape(self._times.shape)
        return float(self._lengths @ values @ _WEIGHTS / self._lengths.sum())

    def highest(self, read: Reading) -> tuple[float, float]:
        """The greatest value, and its time."""
        times, values = self._points.times, np.nan_to_num(read(self._points), nan=-math.inf)
        top = int(np.argmax(values))
        found = [(float(values[top]), float(times[top]))]
        for k in range(max(top - 2, 0), min(top + 2, len(times) - 2)):
            if times[k] < times[k + 1]:
                best = minimize_scalar(
                    lambda share, k=k: (
                        -self._inside(read, k, np.interp(share, (0, 1), times[k:][:2]))
                    ),
                    bounds=(0, 1),
                )
                found.append((-float(best.fun), float(np.interp(best.x, (0, 1), times[k:][:2]))))
        return max(found, key=lambda pair: pair[0])

    def stretches(self, holds: Reading) -> Floats:
        """(stretch, 2): from when to when a condition holds."""
        times, held = self._points.times, holds(self._points) > 0
        turns = [self._turn(holds, k, held[k]) for k in np.flatnonzero(np.diff(held)).tolist()]
        return np.array([*times[:1][held[:1]], *turns, *times[-1:][held[-1:]]]).reshape(-1, 2)

    def _turn(self, holds: Reading, point: int, was_held: bool) -> float:
        low, high = self._points.times[point : point + 2]
        for _ in range(_HALVINGS if point % len(_POINTS) < len(_POINTS) - 1 else 0):
            middle = (low + high) / 2
            is_as_before = (self._inside(holds, point, middle) > 0) == was_held
            low, high = (middle, high) if is_as_before else (low, middle)
        return float(high)

    def measure(self, kind: str, read: Reading) -> float:
        match kind:
            case "max":
                return self.highest(read)[0]
            case "min":
                return -self.highest(lambda path: -read(path))[0]
            case "final":
                return self.final(read)
            case "mean":
                return self.mean(read)
        stretches = self.stretches(read)
        if kind == "duration":
            return float(np.diff(stretches).sum())
        if not stretches.size:
            return math.inf
        return float(stretches[0, 0] if kind == "first" else stretches[-1, 1])


def measures_of(run: Integration, end: float) -> Floats:
    """The model's own, on a solution that has reached ``end``."""
    system = run.system
    spans = [tuple(span) for span in windows(system, run.start, end).tolist()]
    seen = {span: Window(run, *span) for span in spans}

    def reading(m: int) -> Reading:
        return lambda path: formula_values(system, path.states, path.counters)[m]

    pairs = enumerate(zip(system.spec.measures, spans, strict=True))
    return np.array([seen[span].measure(x.kind, reading(m)) for m, (x, span) in pairs])
