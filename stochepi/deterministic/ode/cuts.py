"""Where some steps must be cut short: at a failure, an alarm, an empty species or a 'when'."""

import enum
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Integers, Mask
from ...model.system import System
from .kernel import CEILING
from .path import Polynomials, pairs_of, points_in
from .steps import Steps
from .stretch import Stretch
from .timeline import RESOLUTION

_PARTS = np.linspace(0, 1, 65)[1:]  # into which a search cuts what is left
_STALLED = 1e10  # steps in the time so far, at which a step is lost in its rounding


class Cut(enum.Enum):
    NONE = enum.auto()
    AFRESH = enum.auto()  # for a new tolerance, an event or a finer clock
    RUN_OUT = enum.auto()
    SATISFIED = enum.auto()  # the caller's condition
    FAILED = enum.auto()


@dataclass(frozen=True)
class Taken:
    """The first of some steps."""

    steps: Steps
    stretch: Stretch
    elapsed: Floats  # at their edges
    ends: Floats  # (value, step)
    cut: Cut

    @property
    def count(self) -> int:
        return len(self.elapsed) - 1

    @cached_property
    def times(self) -> Floats:
        origin, edge = self.stretch.origin, self.stretch.edge
        is_last = self.elapsed == self.stretch.length
        return np.where(is_last, edge, np.minimum(origin + self.elapsed, edge))

    @cached_property
    def polynomials(self) -> Polynomials:
        """In elapsed time."""
        return _polynomials(self.steps, self.elapsed)

    def at(self, times: Floats) -> Floats:
        return self.steps.read((times - self.stretch.origin).clip(*self.elapsed[[0, -1]]))

    def first(self, count: int, cut: Cut) -> "Taken":
        return replace(self, elapsed=self.elapsed[: count + 1], ends=self.ends[:, :count], cut=cut)

    def ending_at(self, elapsed: float, values: Floats) -> "Taken":
        """Within its last step."""
        ends = np.column_stack([self.ends[:, :-1], values])
        return replace(self, elapsed=np.append(self.elapsed[:-1], elapsed), ends=ends)


def usable(steps: Steps, stretch: Stretch) -> Taken:
    """Those up to any failure, stall or alarm."""
    edges = steps.edges
    ends = steps.read(edges[1:]) if len(edges) > 1 else np.empty((len(stretch.values), 0))
    taken = Taken(steps, stretch, edges, ends, Cut.FAILED if steps.has_failed else Cut.NONE)
    if (is_wild := ~(np.abs(ends).max(axis=0) < CEILING)).any():
        taken = taken.first(int(np.argmax(is_wild)), Cut.FAILED)
    is_stalled = (np.diff(taken.times) == 0) & (
        taken.elapsed[1:] > _STALLED * np.diff(taken.elapsed)
    )
    if is_stalled.any():
        taken = taken.first(int(np.argmax(is_stalled)) + 1, Cut.AFRESH)
    if taken.count and (alarm := stretch.first_alarm(taken.ends)):
        step, fallen = alarm
        return _up_to_exhaustion(
            taken.first(step + 1, Cut.RUN_OUT if fallen.size else Cut.AFRESH), fallen
        )
    return taken


def _up_to_exhaustion(taken: Taken, fallen: Integers) -> Taken:
    """To the moment at which the first of these passes 0, if any does in the last step."""
    if not (negative := fallen[taken.ends[fallen, -1] < 0]).size:
        return taken
    step = _polynomials(taken.steps, taken.elapsed[-2:])
    if not (emptied := negative[step.values[negative, 0, 0] > 0]).size:
        return taken
    begin, end = step.edges[0]
    time = _first(lambda times: (step.on(0, times)[emptied] <= 0).any(axis=0), begin, end, 0.0)
    values = step.on(0, np.array([time]))[:, 0]
    values[emptied[np.argmin(values[emptied])]] = 0.0
    return taken.ending_at(time, values)


def up_to_a_trigger(taken: Taken, system: System, held: Floats, lowest: Floats) -> Taken:
    """To the moment at which any 'when' condition first changes."""
    network, origin = system.network, taken.stretch.origin

    def has_changed(values: Floats, elapsed: Floats) -> Mask:
        states = np.maximum(values, lowest[:, None])[: len(network.variables)]
        changed = np.zeros(len(elapsed), bool)
        for e, program in enumerate(network.event_programs):
            if network.events[e].kind == "when":
                changed |= (system.evaluate(program, states, origin + elapsed)[0] > 0) != held[e]
        return changed

    if not taken.count:
        return taken
    steps = taken.polynomials
    points = points_in(steps.edges)
    changed = has_changed(steps.values[..., 1:].reshape(len(lowest), -1), points[:, 1:].ravel())
    if not changed.any():
        return taken
    step, point = divmod(int(np.argmax(changed)), points.shape[1] - 1)
    low, high = points[step, point : point + 2]
    near = RESOLUTION * max(abs(origin + high), high - low)
    time = _first(lambda times: has_changed(steps.on(step, times), times), low, high, near)
    return taken.first(step + 1, Cut.AFRESH).ending_at(time, steps.on(step, np.array([time]))[:, 0])


def _polynomials(steps: Steps, edges: Floats) -> Polynomials:
    points = points_in(pairs_of(edges))
    return Polynomials(pairs_of(edges), steps.read(points.ravel()).reshape(-1, *points.shape))


def _first(has_happened: Callable[[Floats], Mask], low: float, high: float, near: float) -> float:
    """A time by which it has, and at most so far beyond one by which it has not."""
    while high - low > max(near, 2 * np.spacing(high)):
        times = np.minimum(low + (high - low) * _PARTS, high)
        first = int(np.argmax(np.append(has_happened(times[:-1]), True)))
        low, high = times[first - 1] if first else low, times[first]
    return float(high)
