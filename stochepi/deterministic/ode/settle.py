"""Integrating until the solution settles: the one way in which the package looks far ahead.

The time since the start is doubled again and again. A solution is at rest once no species that a
rate reads has moved, by more than a relative tolerance, during two doublings in a row.
"""

import enum

import numpy as np

from ...base.arrays import Floats, any_along
from ...model.schedule import MOST_IN_THE_ODE
from .integrate import Integration, Until, pace

_FOR_EVER = 1e18  # turnover times; the solver's steps grow with the time, so this is cheap
_UNBOUNDED = 1e12  # times the largest count at the start
_EXPLICIT_NOISE = 1e-7  # relative, by which an explicit method trembles about a state of rest
_ROUNDING = 1e-14  # of the largest count, below which an uninfected species counts as still


class Ending(enum.Enum):
    AT_REST = enum.auto()
    UNBOUNDED = enum.auto()
    RESTLESS = enum.auto()  # still moving when the steps or the time ran out, as on a cycle
    STOPPED = enum.auto()  # by the caller's condition


class Settling:
    """Carries a solution on until it settles, or it is plain that it will not.

    It is not taken to be at rest ``not_before`` some time, such as that of a scheduled change.
    """

    def __init__(
        self, run: Integration, *, tolerance: float, most_steps: int, not_before: float = -np.inf
    ) -> None:
        self._run = run
        self._most_steps = most_steps
        self._turnover = pace(run.system, run.state, run.start)
        soonest = max(10 * self._turnover, 2 * (not_before - run.start))
        if not run.frozen:
            run.system.schedule.refuse_beyond(MOST_IN_THE_ODE, run.start, run.start + soonest)
        if run.system.network.is_linked:
            tolerance = max(tolerance, _EXPLICIT_NOISE)
        self._watch = _Watch(run, tolerance, soonest)

    def settle(self, until: Until | None = None, end: float = np.inf) -> Ending:
        """After it has been stopped by ``until``, a further call carries on."""
        run, ending = self._run, None

        def ended(time: float, values: Floats) -> bool:
            nonlocal ending
            ending = self._watch.ending(time, values)
            if ending is None and until and until(time, values):
                ending = Ending.STOPPED
            if ending is None and run.step_count > self._most_steps:
                ending = Ending.RESTLESS
            return ending is not None

        last = min(end, run.start + _FOR_EVER * self._turnover)
        while ending is None and run.time < last:
            pause = last
            if run.system.network.timed_expressions and not run.frozen:
                # The switches in a span are all found before it is run, so spans must be finite.
                pause = min(last, run.time + max(self._turnover, run.time - run.start))
            run.advance(pause, ended)
        return ending or Ending.RESTLESS


class _Watch:
    """The range that each species covers, over each doubling of the time."""

    def __init__(self, run: Integration, tolerance: float, soonest: float) -> None:
        system = run.system
        self._read = np.flatnonzero(any_along(system.network.reads, 1))
        self._uninfected = ~np.isin(self._read, system.infection.infected)
        self._start = run.start
        self._tolerance = tolerance
        self._due = soonest
        self._largest = np.abs(run.state[self._read]).max(initial=0.0)
        self._limit = _UNBOUNDED * max(self._largest, system.spec.size)
        self._seen = [run.state[self._read]]
        self._calm_doublings = 0

    def ending(self, time: float, values: Floats) -> Ending | None:
        self._seen.append(values[self._read])
        if values.max() > self._limit and values[self._read].max(initial=0.0) > self._limit:
            return Ending.UNBOUNDED
        if time - self._start < self._due:
            return None
        seen = np.array(self._seen)
        self._largest = max(self._largest, np.abs(seen).max(initial=0.0))
        slack = self._tolerance * np.abs(seen[-1]) + _ROUNDING * self._largest * self._uninfected
        calm = (np.ptp(seen, axis=0) <= slack).all()
        self._calm_doublings = self._calm_doublings + 1 if calm else 0
        self._seen = [values[self._read]]
        self._due = 2 * (time - self._start)
        return Ending.AT_REST if self._calm_doublings == 2 else None
