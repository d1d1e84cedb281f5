"""Measures of the ODE (model/measures.py), for one solution or for many on the same steps.

A solution is kept at seven Gauss-Lobatto points in every step. They give a formula's integral, and
the polynomial through them is the solution in between. A peak is sought about the best point, and
a crossing between two points that differ, both by bisection.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats, Integers, Mask
from ...model.measures import BEFORE_ANY, joined, windows
from ...model.system import System
from .integrate import Integration
from .path import LEGENDRE, POINTS, Path

Reading = Callable[[Path], Floats]  # a formula, at each state of a path

_WEIGHTS = 1 / (42 * LEGENDRE(POINTS) ** 2)
_TO_POWERS = np.linalg.inv(np.vander(POINTS - 0.5))  # the highest first, about the step's middle
_HALVINGS = 32  # of the time between two points, which leaves less than the solver's error
_HALVINGS_TO_A_PEAK = 20  # fewer, since a peak is flat
_NUDGE = 1e-6  # of a step: far enough to see whether a formula rises
PLATEAU = 1e-6  # of a peak: what is so near is as high, but for the solver's error


class Window:
    """Solutions between two times. What it returns has one value for each of them.

    ``edges`` is (step, 2) and ``values`` is (row, step, point, solution). At an event it has both
    states, but only the later at first. The last step may have no length.
    """

    def __init__(self, edges: Floats, values: Floats, lowest: Floats, counter_count: int) -> None:
        self.begin, self.end = float(edges[0, 0]), float(edges[-1, 1])
        self._origins, self._lengths = edges[:, 0], edges[:, 1] - edges[:, 0]
        self._values = values
        self._lowest = lowest[:, None, None]
        self._counter_count = counter_count
        self._solutions = np.arange(values.shape[-1])
        times = (edges[:, :1] + self._lengths[:, None] * POINTS).reshape(-1, 1)
        self._points = self._path(times, values.reshape(len(values), len(times), -1))

    @classmethod
    def of(cls, run: Integration, opens: float, closes: float) -> "Window":
        steps, last = run.polynomials.within(opens, closes), run.at(np.full(len(POINTS), closes))
        edges = np.vstack([steps.edges, [closes, closes]])
        values = np.hstack([steps.values, last.values[:, None]])
        return cls(edges, values[..., None], run.lowest, last.counter_count)

    def _path(self, times: Floats, values: Floats) -> Path:
        return Path(times, np.maximum(values, self._lowest), self._counter_count)

    def _inside(self, read: Reading, steps: Integers) -> Callable[[Floats], Floats]:
        """The formula as a function of the share of these steps, which are (any, solution)."""
        values = self._values[:, steps, :, self._solutions].transpose(3, 2, 0, 1)
        powers = np.tensordot(_TO_POWERS, values - values[0], 1)

        def at(shares: Floats) -> Floats:
            change = powers[0]
            for power in powers[1:]:
                change = change * (shares - 0.5) + power
            return read(self._path(self._time(steps, shares), values[0] + change))

        return at

    def _time(self, steps: Integers, shares: Floats) -> Floats:
        return self._origins[steps] + self._lengths[steps] * shares

    def final(self, read: Reading) -> Floats:
        return read(self._points[-1:])[0]

    def integral(self, read: Reading) -> Floats:
        has_length = self._lengths > 0
        values = read(self._points).reshape(self._values.shape[1:])[has_length]
        return self._lengths[has_length] @ (_WEIGHTS @ values)

    def highest(self, read: Reading) -> tuple[Floats, Floats]:
        """The greatest value, and its time."""
        values = _without_nan(read(self._points))
        top = np.argmax(values, axis=0)
        steps, low, high = _after((top + np.arange(-2, 2)[:, None]).clip(0, len(values) - 1))
        inside = self._inside(read, steps)
        shares = _bisected(low, high, lambda x: inside(x + _NUDGE) > inside(x), _HALVINGS_TO_A_PEAK)
        heights = np.vstack([values[top, self._solutions], _without_nan(inside(shares))])
        times = np.vstack([self._points.times[top, 0], self._time(steps, shares)])
        best = np.argmax(heights, axis=0), self._solutions
        return heights[best], times[best]

    def _turns(self, holds: Reading) -> tuple[Floats, Mask, Mask]:
        """(turn, solution): times, and whether a condition begins or ends at each.

        It is taken not to hold outside the window. Rows beyond a solution's own turns are neither.
        """
        held = holds(self._points) > 0
        turns = held[:-1] != held[1:]
        counts = turns.sum(axis=0)
        is_turn = np.arange(counts.max())[:, None] < counts
        points = np.zeros(is_turn.shape, int)
        points.T[is_turn.T] = np.nonzero(turns.T)[1]
        was_held = held[points, self._solutions]
        steps, low, high = _after(points)
        inside = self._inside(holds, steps)
        halvings = _HALVINGS if points.size else 0
        shares = _bisected(low, high, lambda x: (inside(x) > 0) == was_held, halvings)
        never = np.zeros_like(held[0])
        return (
            np.vstack([never + self.begin, self._time(steps, shares), never + self.end]),
            np.vstack([held[0], is_turn & ~was_held, never]),
            np.vstack([never, is_turn & was_held, held[-1]]),
        )

    def measure(self, kind: str, read: Reading) -> Floats:
        match kind:
            case "max":
                return self.highest(read)[0]
            case "min":
                return -self.highest(lambda path: -read(path))[0]
            case "final":
                return self.final(read)
            case "mean":
                return self.integral(read) / (self.end - self.begin or math.inf)
        times, begins, ends = self._turns(read)
        if kind == "duration":
            return times.sum(axis=0, where=ends) - times.sum(axis=0, where=begins)
        if kind == "first":
            return times.min(axis=0, where=begins, initial=math.inf)
        last = times.max(axis=0, where=ends, initial=-math.inf)
        return np.where(ends.any(axis=0), last, math.inf)


def _without_nan(values: Floats) -> Floats:
    return np.where(np.isnan(values), -math.inf, values)


def _after(points: Integers) -> tuple[Integers, Floats, Floats]:
    """The step of each point, and the shares of it from there to the next point, if it has one."""
    steps, places = np.divmod(points, len(POINTS))
    return steps, POINTS[places], POINTS[np.minimum(places + 1, len(POINTS) - 1)]


def _bisected(
    low: Floats, high: Floats, is_before: Callable[[Floats], Mask], halvings: int
) -> Floats:
    for _ in range(halvings):
        middle = (low + high) / 2
        goes_on = is_before(middle)
        low, high = np.where(goes_on, middle, low), np.where(goes_on, high, middle)
    return high


class Measuring:
    """A model's own measures, from one window after another. None may straddle one of `edges`."""

    def __init__(self, system: System, spans: Floats) -> None:
        """``spans`` is (measure, 2), as `windows` gives it."""
        self._system = system
        self._spans = spans
        self.edges: list[float] = np.unique(spans).tolist()
        self.values = [np.array(BEFORE_ANY[measure.kind]) for measure in system.spec.measures]

    def _reading(self, m: int) -> Reading:
        program = self._system.network.each_measured[m]
        return lambda path: self._system.evaluate(program, path.values[:-1])[0]

    def add(self, window: Window) -> None:
        for m, measure in enumerate(self._system.spec.measures):
            opens, closes = self._spans[m]
            if opens <= window.begin and window.end <= closes:
                part = window.measure(measure.kind, self._reading(m))
                lengths = window.begin - opens, window.end - window.begin
                self.values[m] = joined(measure.kind, self.values[m], part, lengths)

    def add_all(self, run: Integration) -> None:
        """Of a dense solution."""
        instants = [(opens, closes) for opens, closes in self._spans if opens == closes]
        for opens, closes in sorted({*itertools.pairwise(self.edges), *instants}):
            self.add(Window.of(run, opens, closes))


def measures_of(run: Integration) -> Floats:
    """The model's own, on the whole of a dense solution."""
    measuring = Measuring(run.system, windows(run.system, run.start, run.time))
    measuring.add_all(run)
    return np.ravel(measuring.values)


class Outline:
    """The peak of an infection and its end, from one window after another."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.peak = self._last_cases = np.array(-math.inf)
        self._peak_time = self._last_case = np.array(math.inf)
        self._begin, self._end = math.inf, -math.inf

    def _cases(self, path: Path) -> Floats:
        return self._system.cases(path.states)

    def _has_a_case(self, path: Path) -> Floats:
        return path.states[self._system.infection.infected].sum(axis=0) >= 1

    def add(self, window: Window) -> "Outline":
        peak, time = window.highest(self._cases)
        self._peak_time = np.where(peak > self.peak, time, self._peak_time)
        self.peak = np.maximum(self.peak, peak)
        self._last_case = joined("last", self._last_case, window.measure("last", self._has_a_case))
        self._begin = min(self._begin, window.begin)
        self._end, self._last_cases = window.end, window.final(self._cases)
        return self

    @property
    def peak_time(self) -> Floats:
        """The end, for cases that have risen to a level."""
        return np.where(self._last_cases >= (1 - PLATEAU) * self.peak, self._end, self._peak_time)

    @property
    def end_time(self) -> Floats:
        """From which under one is infected; inf if more are at the end."""
        last = np.where(np.isfinite(self._last_case), self._last_case, self._begin)
        return np.where(last < self._end, last, math.inf)
