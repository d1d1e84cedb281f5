"""The times at which runs are read, and how each run is measured against the ODE's claims."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..deterministic.course.course import Course
from .claims import Claims
from .quoted import Quote

_GRIDS = (201, 501, 1001, 2001)  # each has a middle, and holds the 101 times that a sweep keeps
_BLUR = 0.25  # of the tolerance: the most that reading off a grid may move a measure
_DELAY = 2.0  # generations, by which any run may be early or late


def late_mean(cases: Floats) -> Floats:
    """The mean over the last half of an even grid, which is the last axis."""
    late = cases[..., cases.shape[-1] // 2 :]
    return np.trapezoid(late, axis=-1) / (late.shape[-1] - 1)


@dataclass(frozen=True)
class Grid:
    times: Floats
    shows_peak: bool  # whether the peak could be read off it, wherever that fell
    shows_late_mean: bool

    @classmethod
    def of(cls, course: Course, claims: Claims, horizon: float, tolerance: float) -> "Grid":
        """The coarsest even grid that shows the claims and single generations, or the finest."""
        start = float(course.path.times[0])
        for points in _GRIDS:
            times = np.linspace(start, horizon, points)
            step = times[1] - times[0]
            beside_peak = claims.cases_at(claims.peak_time + np.array([-step, step]) / 2)
            shows_peak = not claims.peak_stands_out or bool(
                beside_peak.min() >= (1 - _BLUR * tolerance) * claims.peak
            )
            shows_late_mean = not course.persists or _shows_late_mean(claims, times, tolerance)
            if shows_peak and shows_late_mean and step <= course.curve.generation / 2:
                break
        return cls(times, shows_peak, shows_late_mean)


def _shows_late_mean(claims: Claims, times: Floats, tolerance: float) -> bool:
    on_grid = late_mean(claims.cases_at(times))
    finer = late_mean(claims.cases_at(np.linspace(times[0], times[-1], 8 * len(times) - 7)))
    return bool(abs(on_grid - finer) <= _BLUR * tolerance * finer)


@dataclass(frozen=True)
class Yardstick:
    """The numbers that a run is held to. A claim that is not compared is None.

    A miss is *firm* unless it could come from timing alone, or from the spacing of the outputs.
    """

    threshold: int
    takes_off: bool
    imports: bool
    lasts_until: float
    second_peak: float  # its time, where theory gives the chance of ending before it
    tolerance: float
    peak: float | None
    peak_is_firm: bool
    total: float | None
    late_mean: float | None  # in place of the total, where the ODE persists
    size_is_firm: bool
    unfinished_above: float  # a run with more cases at the horizon is only late
    quotes: tuple[Quote, ...] = ()  # of the model's own measures, which no strain is held to

    @classmethod
    def of(
        cls,
        course: Course,
        claims: Claims,
        grid: Grid,
        threshold: int,
        tolerance: float,
        exact_peaks: bool,
        second_peak: float,
    ) -> "Yardstick":
        """A size is firm if a run's usual delay would move it by less than the tolerance."""
        halfway, last = claims.cases_at(grid.times[[len(grid.times) // 2, -1]])
        total = mean = None
        if course.persists:
            mean = float(late_mean(claims.cases_at(grid.times)))
            span = (grid.times[-1] - grid.times[0]) / 2
            shift = abs(last - halfway) * _delay(course) / span
            size_is_firm = grid.shows_late_mean and shift <= tolerance * mean
        else:
            total = claims.total
            size_is_firm = _last_incidence(course, claims) * _delay(course) <= tolerance * total
        return cls(
            threshold=threshold,
            takes_off=course.takes_off,
            imports=claims.imports,
            lasts_until=claims.lasts_until,
            second_peak=second_peak,
            tolerance=tolerance,
            peak=claims.peak if claims.peak_stands_out else None,
            peak_is_firm=exact_peaks or grid.shows_peak,
            total=total,
            late_mean=mean,
            size_is_firm=bool(size_is_firm),
            unfinished_above=math.inf if course.persists else max(2 * last, claims.peak / 10),
        )


def _last_incidence(course: Course, claims: Claims) -> float:
    system, path = course.system, claims.path
    return float(system.infection.new_cases @ system.flows(path.states[:, -1], path.times[-1]))


def _delay(course: Course) -> float:
    """How late a run may well be: a few generations, or the time to grow by a factor of e."""
    curve = course.curve
    delay = _DELAY * curve.generation
    if course.waves and not course.established:
        first = course.waves[0]
        top = min(first.peak, first.end)
        growth = math.log(curve.prevalence[top] / max(curve.prevalence[first.rise], 1.0) + 1)
        delay = max(delay, (curve.times[top] - curve.times[first.rise]) / max(growth, 1.0))
    return float(delay)
