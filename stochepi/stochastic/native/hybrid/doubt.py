"""Whether a step of some length is safe for one watched part of the model.

Bounds on the part come from interval arithmetic: over the step's span of time, and over the counts
that its fast channels could reach.

- A factor of a rate may change by a few times ``leap``, and in time it must be nearly straight.
  More is allowed only where that could add or lose next to no event.
- A switch or a condition may not turn. So a level is neared by ever shorter leaps, and is crossed
  by an exact event.
"""

import numpy as np

from ....algebra.interval import Interval
from ....algebra.llvm.value import Value
from ....algebra.sums import total
from ....base.arrays import Floats
from ....deterministic.ode.timeline import RESOLUTION
from ..jumps import time_scale
from ..lanes import Lanes, larger, smaller, weighted
from .watches import Kind, Watch

_CHANGE_IN_TIME = 2.0  # these two are in units of leap
_CHANGE_BY_COUNTS = 3.0
_BEND = 0.5  # in units of leap^2: how far the middle may lie from the mean of the ends
_NEGLIGIBLE = 1e-4  # of an event, or of the fewest in a step of the natural length
_GROWTH = 1.5  # by which a flow may rise within a step
_DEVIATIONS = 4.0


def most_firings(mean: Value) -> Value:
    """More than the channels will fire in a step, if they would fire so often as they begin."""
    return mean.intrinsic("sqrt").fma(_DEVIATIONS, mean * _GROWTH)


class Doubt:
    def __init__(
        self,
        lanes: Lanes,
        watch: Watch,
        state: list[Value],
        time: Value,
        fast_rates: list[Value],
        natural: Value,
        leap: float,
    ) -> None:
        """``natural`` is the length that the step would have with nothing to watch."""
        self.watch = watch
        self._lanes = lanes
        self._state = state
        self._time = time
        self._fast_rates = fast_rates
        self._leap = leap
        self._first = self._value(state, time)
        self._cofactor = time.constant(1.0)
        if watch.cofactor:  # as if each species were present, since one may arrive within the step
            species = len(lanes.network.species)
            present = [larger(x, 1.0) for x in state[:species]] + state[species:]
            self._cofactor = lanes.run(watch.cofactor, present, time)[0].intrinsic("fabs")
        lowest = self._bounds([*state], natural).low if watch.reads_time else self._first
        fewest_firings = lowest * self._cofactor * natural
        self._negligible = larger(time.constant(1.0), fewest_firings) * _NEGLIGIBLE

    def _value(self, state: list[Value], time: Value) -> Value:
        return self._lanes.run(self.watch.value, state, time)[0]

    def _bounds(self, state: list[Value | Interval], length: Value) -> Interval:
        span = Interval(self._time, self._time + length)
        bounds = Interval.lift(self._lanes.run(self.watch.value, state, span)[0])
        return Interval(length.constant(bounds.low), length.constant(bounds.high))

    def fast_firings(self, length: Value) -> Value:
        """The mean, of the channels that move what is watched."""
        return total([self._fast_rates[j] for j in self.watch.channels]) * length

    def by_time(self, length: Value) -> Value:
        """The lanes in which the passing of this time alone is too much."""
        if self.watch.kind is Kind.FACTOR:  # a step may end just past a row of a table
            length = larger(length - time_scale(self._time + length) * (3 * RESOLUTION), 0.0)
        bounds = self._bounds([*self._state], length)
        if self.watch.kind is Kind.FACTOR:
            is_defined = self._first.equals(self._first)  # 0/0 is a fault, or means a rate of 0
            is_doubtful = is_defined & ~self._is_straight(bounds, length)
        else:
            is_doubtful = ~bounds.low.equals(bounds.high)
        return is_doubtful & (length > time_scale(self._time) * RESOLUTION)

    def by_counts(self, length: Value) -> Value:
        """The lanes in which leaping for this time could move the counts too far."""
        box: list[Value | Interval] = [*self._state]
        for i in self.watch.species:
            change = self._lanes.network.change[i]
            down, up = (self._reach(np.maximum(jumps, 0), length) for jumps in (-change, change))
            box[i] = Interval(larger(self._state[i] - down, 0.0), self._state[i] + up)
        bounds = self._bounds(box, length)
        if self.watch.kind is not Kind.FACTOR:
            return ~bounds.low.equals(bounds.high)
        width = bounds.high - bounds.low
        is_small = width <= _size(bounds) * (_CHANGE_BY_COUNTS * self._leap)
        return ~is_small & ~self._is_negligible(width, length)

    def _reach(self, jumps: Floats, length: Value) -> Value:
        largest = max(float(jumps.max()), 1.0)
        return most_firings(weighted(self._fast_rates, jumps / largest) * length) * largest

    def _is_negligible(self, width: Value, length: Value) -> Value:
        return width * self._cofactor * length <= self._negligible

    def _is_straight(self, bounds: Interval, length: Value) -> Value:
        """The bounds would show a pulse or a whole cycle that the three points miss."""
        middle = self._value(self._state, self._time + length * 0.5)
        last = self._value(self._state, self._time + length)
        width = bounds.high - bounds.low
        size = _size(bounds)
        bend = (middle - (self._first + last) * 0.5).intrinsic("fabs")
        hidden = width - (last - self._first).intrinsic("fabs") * 2.0
        is_small = width <= size * (_CHANGE_IN_TIME * self._leap)
        is_straight = larger(bend, hidden) <= size * (_BEND * self._leap**2)
        return (is_small & is_straight) | self._is_negligible(width, length)


def _size(bounds: Interval) -> Value:
    """The smaller end, so that a part with no bound is never small beside it."""
    return smaller(bounds.low.intrinsic("fabs"), bounds.high.intrinsic("fabs"))
