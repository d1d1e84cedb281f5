"""What the ODE claims about an infection, up to the horizon."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..base.arrays import Floats
from ..deterministic.course.course import Course
from ..deterministic.course.sources import is_importing, last_arrival
from ..deterministic.course.waves import Wave
from ..deterministic.ode.path import Path

_WELL_BELOW = 0.5  # of its peak, to which the ODE must fall for that peak to be a claim
_LEVEL = 1 - 1e-6
_EVEN_STEPS = 1e-3  # the least ratio of two steps that have no switch between them


@dataclass(frozen=True)
class Trough:
    time: float
    individuals: float
    infected: float  # the least, with shed particles


@dataclass(frozen=True)
class Claims:
    path: Path  # the solver's steps, to the horizon
    cases: Floats  # at each step
    peak: float
    peak_time: float
    peak_stands_out: bool  # whether the ODE falls well below it afterwards
    total: float
    end_time: float  # from which under one is infected; inf if more are at the horizon
    imports: bool
    waves: int
    return_time: float | None  # of the peak of its last later wave, if it has one and then ends
    lasts_until: float  # a run that has ended by then has faded out; -inf if none can
    trough: Trough | None  # the lowest point from which it goes on by itself

    @classmethod
    def of(cls, course: Course, horizon: float) -> "Claims":
        """Each is measured as it is on a run: over the whole horizon, and not wave by wave."""
        system = course.system
        path = course.until(horizon)
        cases = system.cases(path.states)
        top = int(np.argmax(cases))
        if cases[-1] >= _LEVEL * cases[top]:  # on a plateau, the highest step is the solver's error
            top = len(cases) - 1
        peak_time, peak = _summit(path.times, cases, top)
        total = float(cases[0] + path.new_cases[-1])
        if path.times[-1] < horizon:  # it grows without bound
            peak_time, peak, total = horizon, math.inf, math.inf
        later_waves = [wave for wave in course.waves[1:] if _has_risen(course, wave, path)]
        return_time = None
        lasts_until = horizon if course.persists else -math.inf
        if later_waves and not course.persists:
            return_time = lasts_until = min(float(course.path.times[later_waves[-1].peak]), horizon)
        return cls(
            path=path,
            cases=cases,
            peak=peak,
            peak_time=peak_time,
            peak_stands_out=bool(cases[top:].min() < _WELL_BELOW * peak),
            total=total,
            end_time=_end_time(path.times, path.states[system.infection.infected].sum(axis=0)),
            imports=is_importing(system, path),
            waves=len(course.waves[:1] + later_waves),
            return_time=return_time,
            lasts_until=lasts_until,
            trough=_trough(course, path, lasts_until),
        )

    def cases_at(self, times: Floats) -> Floats:
        """Between the solver's steps. At an event, they are those after it."""
        steps = self.path.times.copy()
        is_before_event = np.diff(steps, append=np.inf) == 0
        steps[is_before_event] = np.nextafter(steps[is_before_event], -np.inf)
        kept = np.diff(steps, prepend=-np.inf) > 0
        kept &= steps >= np.maximum.accumulate(steps)
        with np.errstate(over="ignore", divide="ignore"):  # in the slopes of vanishing counts
            curve = PchipInterpolator(steps[kept], self.cases[kept])
        return curve(np.clip(times, steps[0], steps[-1]))


def _summit(times: Floats, values: Floats, top: int) -> tuple[float, float]:
    """The time and height of a peak, by a parabola through three steps unless it is a corner."""
    if 0 < top < len(times) - 1:
        before = times[top] - times[top - 1]
        after = times[top + 1] - times[top]
        if min(before, after) > _EVEN_STEPS * max(before, after):
            rise = (values[top] - values[top - 1]) / before
            fall = (values[top + 1] - values[top]) / after
            bend = (fall - rise) / (before + after)
            slope = rise + bend * before
            shift = -slope / (2 * bend)
            return float(times[top] + shift), float(values[top] + slope * shift / 2)
    return float(times[top]), float(values[top])


def _end_time(times: Floats, infected: Floats) -> float:
    last = int(np.flatnonzero(infected >= 1).max(initial=0))
    if last == len(times) - 1:
        return math.inf
    high, low = infected[last : last + 2]
    if high <= 1:
        return float(times[last])
    share = math.log(high) / math.log(high / low) if low > 0 else 1 - 1 / high
    return float(times[last] + share * (times[last + 1] - times[last]))


def _has_risen(course: Course, wave: Wave, path: Path) -> bool:
    """Whether a later wave shows by the end of a path."""
    curve = course.curve
    seen = curve.prevalence[wave.rise : np.searchsorted(curve.times, path.times[-1], "right")]
    return bool(seen.size and seen.max() >= max(2 * seen[0], curve.one_case))


def _trough(course: Course, path: Path, end: float) -> Trough | None:
    """The lowest point before ``end``, after the first peak that no later import follows."""
    infection = course.system.infection
    path = path[: int(np.searchsorted(path.times, end, "right"))]
    if not path.times.size:
        return None
    arrival = last_arrival(course.system, path)
    peaks = [wave.peak for wave in course.waves if arrival <= wave.peak < len(path.times)]
    if not peaks:
        return None
    after = path[peaks[0] :]
    individuals = after.states[infection.individuals].sum(axis=0)
    lowest = int(np.argmin(individuals))
    time, depth = _summit(after.times, -individuals, lowest)
    least_infected = after.states[infection.infected].sum(axis=0).min()
    return Trough(time, max(-depth, 0.0), float(least_infected))
