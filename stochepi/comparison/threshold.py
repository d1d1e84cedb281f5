"""The number of new cases that parts chains which break while they are small from outbreaks.

If the ODE takes off, it is about the least n for which

    P(a chain dies out, given that it has had n new cases) < 0.001

by branching theory (theory/branching.py). Sizes are tried in steps of 9%, or of 41% if rates vary.
Where that would pass half of the new cases in the ODE's first wave, or there is no theory, it is
that half; if the ODE grows without bound, these two limits are a million and 100. Cases that are
introduced later are added, since runs count them as new.

The theory looks at the first stretch of growth alone: what a later summer or lockdown does to an
outbreak is not early extinction. But such a change may end chains that are still short of n. So,
where there is a ``p_branching``, n is lowered to the largest of 12 sizes for which

    P(a chain ends within the first wave, with fewer than n new cases) <= p_branching + 0.001.

If that chance is not within 0.002 of ``p_branching``, it is reported in its place.

If the ODE does not take off, it is the larger of twice the ODE's new cases and a tenth of the
susceptibles. If the infection is established at the start, it is 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..deterministic.course.course import Course
from ..deterministic.course.fate import Fate
from ..deterministic.course.sources import arrivals
from ..deterministic.reproduction.disease_free import invasion_state
from ..theory.branching import Branching
from ..theory.offspring import NoBranching

_NOTABLE_SHARE = 0.1  # of the susceptibles: the least outbreak, where the ODE has none
_RISK = 1e-3  # of early extinction still to come at the threshold
_PATIENCE = 60_000  # evaluations of the backward equations, a few seconds
_RUNGS = 12  # lower thresholds that are tried
_STAND_IN_POPULATION = 1000  # where infections use up no susceptibles
_LARGEST = 1_000_000  # for an infection that grows without bound
_CAPPED = (
    "The threshold is capped at half of the ODE's first wave. Minor and major outbreaks overlap "
    "here, so the runs need not match branching theory."
)
_TOO_SLOW = "Branching theory was too slow for the threshold, so it is half of the first wave."
_HELD = "Branching theory was too slow with changing rates, so the threshold is for the first ones."


@dataclass(frozen=True)
class Threshold:
    value: int
    susceptibles: float
    p_branching: float = math.nan
    theory_until: float = math.inf  # the end of the first stretch of growth
    no_theory: str = ""  # why there is no p_branching
    caveat: str = ""  # why the value is not the theory's

    @classmethod
    def of(cls, long_run: Course, seen: Course, given: int | None) -> "Threshold":
        """The theory is worked out even where the user gives the threshold, to be reported.

        It takes the whole first wave, unless something beyond the horizon shapes that.
        """
        horizon = float(seen.path.times[-1])
        are_alike = (long_run.takes_off, long_run.established) == (seen.takes_off, seen.established)
        course = long_run if are_alike and long_run.curve.quiet <= horizon else seen
        system, first = course.system, course.curve.first_present
        free = invasion_state(system, course.path.states[:, first])
        susceptibles = system.susceptibles(free, course.path.times[first])
        if course.established and given is None:
            return cls(0, susceptibles)

        until = _end_of_growth(course) if course.takes_off else horizon
        try:
            process = _process(course, until)
            p_branching, no_theory = process.extinction, ""
        except NoBranching as reason:
            process, p_branching, no_theory = None, math.nan, str(reason)
        if given is not None or not course.takes_off:
            value = given or _beyond_the_ode(seen if seen.imports else course, susceptibles)
            return cls(value, susceptibles, p_branching, until, no_theory)
        is_cut = course is seen and course.waves[0].end == len(course.path.times) - 1
        value, caveat = _for_invasion(course, process or _first_chain(course, until), is_cut)
        if p_branching > _RISK and caveat not in (_TOO_SLOW, _HELD):
            value, p_branching = _allowing_for_changes(course, value, p_branching)
        if not seen.imports:  # runs count introduced cases among their new ones
            value += round(arrivals(system, seen.path))
        return cls(value, susceptibles, p_branching, until, no_theory, caveat)


def _end_of_growth(course: Course) -> float:
    first = course.waves[0]
    step = max(min(first.turn, first.end), first.rise + 1)
    return float(course.path.times[step])


def _process(
    course: Course, until: float, patience: int = _PATIENCE, first_chain: bool = False
) -> Branching:
    start = float(course.path.times[0])
    return Branching(course.system, start, until=until, first_chain=first_chain, patience=patience)


def _first_chain(course: Course, until: float) -> Branching | None:
    """Of several introductions, the first sets the threshold. A stream leaves it to the ODE."""
    if course.imports:
        return None
    try:
        return _process(course, until, first_chain=True)
    except NoBranching:
        return None


def _for_invasion(course: Course, process: Branching | None, is_cut: bool) -> tuple[int, str]:
    first_wave = course.path[course.curve.first_present : course.waves[0].end + 1]
    half = most = max(math.floor(np.ptp(first_wave.new_cases) / 2), 1)
    if is_cut or course.fate is Fate.GROWS_WITHOUT_BOUND:
        half = min(half, _STAND_IN_POPULATION // 10)
        most = _LARGEST
    try:
        safe = process.safe_size(_RISK, most) if process else half
    except NoBranching:
        safe = _at_held_rates(course, most)
        return (half, _TOO_SLOW) if safe is None else (safe, _HELD)
    return (half, _CAPPED) if safe is None else (safe, "")


def _at_held_rates(course: Course, most: int) -> int | None:
    start = float(course.path.times[course.curve.first_present])
    try:
        return _process(course, start, first_chain=True).safe_size(_RISK, most)
    except NoBranching:
        return None


def _beyond_the_ode(course: Course, susceptibles: float) -> int:
    """Twice the ODE's new cases, and at least a tenth of the susceptibles."""
    people = susceptibles if math.isfinite(susceptibles) else _STAND_IN_POPULATION
    return max(math.ceil(round(max(2 * course.path.new_cases[-1], _NOTABLE_SHARE * people), 6)), 1)


def _allowing_for_changes(course: Course, threshold: int, by_chance: float) -> tuple[int, float]:
    """A threshold that later changes leave no more runs short of, and the chance of that."""
    end = course.waves[0].end
    is_far_ahead = course.path.new_cases[end] > threshold / _RISK  # of nearly every chain
    if is_far_ahead or course.system.network.autonomous:
        return threshold, by_chance
    sizes = np.unique(np.round(np.geomspace(1, threshold, _RUNGS)))
    until = course.path.times[end]
    try:
        process = _process(course, until, _PATIENCE // 4)
        if not process.varies:
            return threshold, by_chance
        chances = process.extinction_before(sizes)
    except NoBranching:
        return threshold, by_chance
    best = int(np.flatnonzero(chances <= by_chance + _RISK).max(initial=0))
    is_as_by_chance = abs(chances[best] - by_chance) <= 2 * _RISK
    return int(sizes[best]), by_chance if is_as_by_chance else float(chances[best])
