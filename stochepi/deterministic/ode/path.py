"""A solution of the ODE as states at times, and between them."""

from collections.abc import Callable
from dataclasses import dataclass

from ...base.arrays import Floats


@dataclass(frozen=True)
class Path:
    """The rows of ``values`` are the state, any counters, and the new cases since the start.

    Among a solver's own steps, an event shows as two states at one time.
    """

    times: Floats
    values: Floats
    counter_count: int = 0

    @property
    def states(self) -> Floats:
        return self.values[: -1 - self.counter_count]

    @property
    def counters(self) -> Floats:
        return self.values[-1 - self.counter_count : -1]

    @property
    def new_cases(self) -> Floats:
        return self.values[-1]

    def __getitem__(self, steps: slice) -> "Path":
        return Path(self.times[steps], self.values[:, steps], self.counter_count)


@dataclass(frozen=True)
class Interpolant:
    """The solver's polynomial on one step. It counts time from the origin of its stretch."""

    begin: float
    end: float
    origin: float
    polynomial: Callable[[Floats], Floats]

    def at(self, times: Floats) -> Floats:
        return self.polynomial(times - self.origin)
