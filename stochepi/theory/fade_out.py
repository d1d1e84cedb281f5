"""The chance that an outbreak ends in a trough of the ODE, with no runs.

In a trough the cases are few, and act independently. They fire each channel at the per-case rates
of the ODE's own path: its flow, divided by the count of the infected species that drives it
(deterministic/course/growth.py). Let s_i(t) be the chance that one individual of species i at time
t has descendants at the second peak. It obeys the backward equations (backward.py) with those
rates, from s = 1 at that peak. With x_i infected at the first peak,

    P(fade-out) = prod_i (1 - s_i)^x_i.

For SIR with births, van Herwaarden (1997, J. Math. Biol. 35, 793-813) and Parsons, Bolker, Dushoff
& Earn (2024, PNAS 121, e2313708120) find formulas by matching a boundary layer to the ODE. Solving
along the path needs no matching, and serves any model.

It leaves out that fewer cases leave more susceptibles. So in a shallow trough it is too high.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..base.arguments import finite_number
from ..base.arrays import Floats
from ..base.errors import ModelError, warn
from ..deterministic.course.course import Course
from ..deterministic.course.growth import PerCase
from ..deterministic.course.sources import last_arrival
from ..deterministic.ode.path import Path
from ..deterministic.ode.timeline import RESOLUTION
from ..deterministic.reproduction.disease_free import invasion_state
from ..deterministic.reproduction.next_generation import Invasion
from ..deterministic.reproduction.reproduction import require_infection
from ..deterministic.span import refuse_dates_in_tables, warn_of_restart
from ..model.events import conditions
from ..model.model import Model, system_of
from ..model.system import System
from .backward import Patience, carried_back
from .branching import refuse_dead_ends
from .offspring import SURE, NoBranching, Offspring
from .transfers import refuse_setting_the_infected, survival_before

_DEEP = 10  # the least ratio of the second peak to the trough, for an error under 0.025
_MANY = 100  # cases: the least second peak likewise, and the least at which a 'when' may fire
_HOPELESS = 0.01  # cases in a trough, which ends an outbreak however small the second peak
_SAFE = 1e4  # times the trough, from which the rest of a rise changes nothing
_PATIENCE = 30  # evaluations of the equations for each step of the ODE
_RIPPLE = 1.02  # a rise that is smaller is no second peak
_TOLERANCE = 1e-7  # of s, however small
_INSTANT = 1e-10  # of the time: a step so short would only add noise to a spline


@dataclass(frozen=True)
class FadeOut:
    """In the first trough."""

    probability: float
    until: float  # the time of the second peak
    lowest: float
    second_peak: float

    @classmethod
    def of(cls, course: Course) -> "FadeOut":
        curve = course.curve
        first, second = _first_two_peaks(course)
        lowest = float(curve.prevalence[first : second + 1].min())
        if not lowest:  # too deep for the ODE to follow
            return cls(1.0, math.inf, 0.0, math.inf)
        trough = first + int(np.argmin(curve.prevalence[first : second + 1]))
        is_safe = curve.prevalence[trough:second] > _SAFE * max(lowest, _MANY)
        last = trough + int(np.argmax(np.append(is_safe, True)))
        log_chance = _log_chance_of_ending(course, course.path[: last + 1], first)
        height = float(curve.prevalence[second])
        return cls(math.exp(log_chance), float(curve.times[second]), lowest, height)

    @property
    def is_shallow(self) -> bool:
        is_small = self.second_peak < _MANY and self.lowest > _HOPELESS
        return is_small or self.second_peak < _DEEP * self.lowest


def _first_two_peaks(course: Course) -> tuple[int, int]:
    """As steps. The second may be too slight for a wave, or lie beyond a vanishing trough."""
    prevalence, waves = course.curve.prevalence, course.waves
    if waves and (course.imports or last_arrival(course.system, course.path) > waves[0].peak):
        raise NoBranching(
            "Infections are imported after the first peak, so no fade-out is final. se.compare "
            "gives the share of the time with no infection."
        )
    if len(waves) > 1:
        return waves[0].peak, waves[1].peak
    if waves and course.persists:
        first = waves[0].peak
        after = prevalence[first:]
        has_risen = after >= _RIPPLE * np.minimum.accumulate(after)
        if has_risen.any():
            rise = first + int(np.argmax(has_risen))
            return first, rise + int(np.argmax(np.diff(prevalence[rise:], append=0.0) < 0))
    ending = "persists with no trough" if course.persists else "dies away and does not come back"
    raise ModelError(
        f"The ODE {ending if waves else 'does not take off'}, so there is no trough to fade out "
        "in. For extinction at any time, use se.exact.extinction_by or "
        "se.exact.mean_extinction_time."
    )


def _log_chance_of_ending(course: Course, path: Path, first: int) -> float:
    """Of the chance that all the infected at one step have no descendants at a path's end."""
    system, infected = course.system, course.system.infection.infected
    lowest = first + int(np.argmin(path.states[infected, first:].sum(axis=0)))
    free = invasion_state(system, path.states[:, lowest])
    offspring = Offspring.of(Invasion.at(system, free, path.times[lowest]), rates_vary=True)
    patience = Patience(_PATIENCE * max(len(path.times) - first, 500))
    survival = np.full(len(infected), SURE)
    for part in reversed(_smooth_parts(course, path, first)):
        if part.times[0] == part.times[-1]:
            survival = _before_events(system, part, survival)
        else:
            survival = _carry_back(offspring, part, survival, patience)
    return float(np.log1p(-survival) @ path.states[infected, first])


def _smooth_parts(course: Course, path: Path, first: int) -> list[Path]:
    """A path from one step on, cut wherever a rate or a count may jump."""
    events = np.flatnonzero(np.diff(path.times) == 0).tolist()
    last = len(path.times) - 1
    cuts = {first, last, *(k for k in [*course.restarts, *events] if first < k < last)}
    return [path[a : b + 1] for a, b in itertools.pairwise(sorted(cuts))]


def _before_events(system: System, jump: Path, survival: Floats) -> Floats:
    events, infected = system.network.events, system.infection.infected
    time, before = float(jump.times[0]), jump.states[:, 0]
    acting = system.schedule.coming(np.nextafter(time, -math.inf), np.nextafter(time, math.inf))
    if not acting:
        if before[infected].sum() < _MANY:
            raise NoBranching(
                f"A 'when' event fires at t = {time:.4g}, when cases are so few that each run "
                "meets it at a time of its own. Use se.compare."
            )
        holds = conditions(system, before, time)
        acting = [e for e, event in enumerate(events) if event.kind == "when" and holds[e]]
    refuse_setting_the_infected(system, [events[e] for e in acting])
    return survival_before(system, acting, before, time, survival[None])[0, infected].real


def _carry_back(offspring: Offspring, part: Path, survival: Floats, patience: Patience) -> Floats:
    """From the end of a path in which no rate jumps to its beginning."""
    begin, end = part.times[[0, -1]]
    scale = max(abs(begin), abs(end))
    if end - begin < _INSTANT * scale:
        return survival
    kept = np.diff(part.times, prepend=-math.inf) > _INSTANT * scale
    kept[-1] |= kept.sum() < 2
    inside = part.times[kept].clip(begin + RESOLUTION * scale, end - RESOLUTION * scale)
    firing = PerCase.at(offspring.system, part.states[:, kept], inside).firing
    rates = CubicSpline(part.times[kept], firing[:, offspring.channels, offspring.actors])

    def rates_at(time: float) -> Floats:
        return np.maximum(rates(time), 0.0)

    z, span = np.ones(1), (begin, end)
    found = carried_back(offspring, z, survival[None], span, rates_at, patience, _TOLERANCE)
    return np.clip(found[0].real, 0.0, SURE)


def fade_out_probability(model: Model, *, start: float = 0) -> float:
    """The chance that an outbreak ends in the ODE's first trough, by theory.

    It follows the branching process of the few cases that are left along the ODE's own path, from
    the first peak to the second, so its cost does not grow with the population. This is an
    approximation. It is within about 0.025 where the second peak has 100 cases or more, and is ten
    times the trough. Otherwise it is too high, and warns.

    Raises
    ------
    ModelError
        If the ODE has no trough, cases are imported, or the rates are not linear in a few cases.

    Examples
    --------
    >>> waning = se.parse('''
    ...     S + I -> 2 I @ 0.625 / 100000
    ...     I -> R @ 0.25
    ...     R -> S @ 0.005
    ...     S(0) = 99980
    ...     I(0) = 20
    ... ''')
    >>> round(se.fade_out_probability(waning), 2)
    0.54
    """
    system = system_of(model)
    require_infection(system)
    refuse_dead_ends(system)
    start = finite_number("start", start)
    refuse_dates_in_tables(system, start, None)
    warn_of_restart(system, start)
    found = FadeOut.of(Course.of(system, start, system.horizon))
    if found.is_shallow:
        warn(
            f"The trough is shallow: the ODE falls to {found.lowest:.3g} infected, and comes back "
            f"to {found.second_peak:.3g}. There the theory is too high, by as much as 0.15. Use "
            "se.compare or se.exact.extinction_by."
        )
    return found.probability
