"""By what factor a population must grow for the runs to follow its ODE, by theory.

With the densities kept, a population f times as large has f times the counts. Then:

- The log of the chance of fade-out is f times as large (theory/fade_out.py). That theory is too
  high in a shallow trough, so it is also enough that the infected stay three standard deviations
  above 0.
- Each relative variance is divided by f (theory/spread.py). The peak and the total are taken as
  independent and normal, and most outbreaks must have both within the tolerance.
- With imports, the infected must be three standard deviations above 0 for nearly all of the time.

The noise of the first few cases does not fall if they stay few, so its share is noted.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

from ...base.arrays import TINY, Floats
from ...deterministic.course.course import Course
from ...deterministic.ode.path import Path
from ...theory.fade_out import log_chance_of_ending
from ...theory.offspring import NoBranching
from ...theory.spread import Spread
from ..claims import Claims
from ..yardstick import late_mean

# So that 1,000 runs can clear a check, the aim is well inside its limit.
MARGIN = 0.65  # of the tolerance
MOST_HITS = 0.6  # of the outbreaks
_DEVIATIONS = 3.0
_TAKEN_OFF = 30  # times the first cases, by when their luck is all but settled
_POINTS = 1001
_ALL, _AFTER_TAKE_OFF, _AFTER_PEAK = range(3)  # from when noise is counted


@dataclass(frozen=True)
class Needs:
    """Each factor is below 1 if its need is met."""

    to_last: float  # not to fade out
    to_agree: float  # with the peak and total
    seed_share: float  # of that, which is for the noise of the first cases

    @property
    def factor(self) -> float:
        return max(self.to_last, self.to_agree)

    @classmethod
    def of(cls, course: Course, claims: Claims, tolerance: float) -> "Needs":
        peak = course.waves[0].peak if course.waves else 0
        peak = min(peak, len(claims.path.times) - 1)
        top = int(np.argmax(claims.cases))
        is_smooth = claims.peak_time != claims.path.times[top]
        since = [0, _take_off(course, claims, peak), peak]
        spread = Spread.along(course.system, claims.path, since, is_smooth)
        misses = _relative_variances(course, claims, spread) / tolerance**2
        to_agree = _to_agree(misses[:, _ALL])
        seed_share = 1 - _to_agree(misses[:, _AFTER_TAKE_OFF]) / max(to_agree, TINY)
        risk = MARGIN * tolerance
        if claims.imports:
            to_last = _to_be_present(course, claims, spread.infected[_ALL], risk)
        else:
            to_last = _to_last(course, claims, peak, spread.infected[_AFTER_PEAK], risk)
        return cls(to_last, to_agree, seed_share)


def _take_off(course: Course, claims: Claims, peak: int) -> int:
    """The step from which the noise depends on the population, and not on the first cases."""
    if course.established or claims.imports:
        return 0
    first = min(course.curve.first_present, peak)
    prevalence = course.curve.prevalence[first : peak + 1]
    level = min(_TAKEN_OFF * prevalence[0], math.sqrt(prevalence[0] * prevalence[-1]))
    return first + int(np.argmax(prevalence >= level))


def _relative_variances(course: Course, claims: Claims, spread: Spread) -> Floats:
    """(claim, from when): of the claims that runs are held to."""
    if not course.takes_off:
        return np.zeros((1, len(spread.total)))
    variances = [spread.total / claims.total**2]
    if course.persists:
        times = np.linspace(claims.path.times[0], claims.path.times[-1], _POINTS)
        mean = float(late_mean(claims.cases_at(times)))
        variances = [spread.late_mean / max(mean**2, TINY)]
    if claims.peak_stands_out:
        variances.append(spread.peak / claims.peak**2)
    return np.array(variances)


def _to_agree(variances: Floats) -> float:
    """By what they must be divided. They are in squared tolerances."""
    largest = float(variances.max())
    if not 0 < largest < math.inf:
        return 0.0 if largest <= 0 else math.inf
    shares = np.maximum(variances / largest, TINY)

    def excess(factor: float) -> float:
        return float(np.prod(erf(np.sqrt(factor / (2 * shares))))) - MOST_HITS

    return largest * float(brentq(excess, 0.1, 10))


def _to_last(course: Course, claims: Claims, peak: int, variances: Floats, risk: float) -> float:
    last = int(np.searchsorted(claims.path.times, claims.lasts_until, "right"))
    if last <= peak + 1:
        return 0.0
    path = claims.path[:last]
    by_noise = float(_to_stand_clear(course, path[peak:], variances[peak:last]).max())
    if by_noise <= 1 or not path.states[course.system.infection.infected, -1].any():
        return by_noise
    try:
        return min(by_noise, math.log(risk) / min(log_chance_of_ending(course, path, peak), -TINY))
    except NoBranching:
        return by_noise


def _to_be_present(course: Course, claims: Claims, variances: Floats, risk: float) -> float:
    last = int(np.searchsorted(claims.path.times, claims.lasts_until, "right"))
    if last < 2:
        return 0.0
    path = claims.path[:last]
    factors = _to_stand_clear(course, path, variances[:last])
    evenly = np.searchsorted(path.times, np.linspace(path.times[0], path.times[-1], _POINTS))
    return float(np.quantile(factors[evenly], 1 - risk, method="higher"))


def _to_stand_clear(course: Course, path: Path, variances: Floats) -> Floats:
    """At each step, for the infected to be three standard deviations above 0."""
    infected = path.states[course.system.infection.infected].sum(axis=0)
    with np.errstate(all="ignore"):
        factors = _DEVIATIONS**2 * variances / infected / infected
    return np.where(np.isnan(factors), math.inf, factors)
