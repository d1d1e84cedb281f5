"""Following the ODE until the fate of the infection is plain.

No fate is plain before the last scheduled change. After it:

- The infection ends if it has fallen to a remnant, for a whole season if there are seasons, and
  could not invade the state that the uninfected are heading for.
- It persists if the solution comes to rest with some infected. To save following a slow or endless
  oscillation, it also persists if it has had a second wave or has settled, the susceptibles that
  it uses are being replaced, and it could invade if it were gone.
"""

import enum
import math

import numpy as np

from ...base.arrays import Floats, Mask, positive
from ...base.errors import ModelError
from ...model.events import conditions
from ...model.system import System
from ..ode.integrate import Integration, pace
from ..ode.path import Path
from ..ode.settle import Ending, Settling
from ..ode.timeline import last_change, season
from ..reproduction.disease_free import disease_free_state, invasion_state
from ..reproduction.next_generation import Invasion, split_changes
from ..reproduction.periodic import periodic_r0
from .growth import effective_r, generation_time, growth_along
from .waves import REMNANT, Curve, awaits_return, one_case, repeating_wave

_TOLERANCE = 1e-8  # of the solver
_AT_REST = 1e-6
_ABOVE_ONE = 1 + 1e-6  # a reproduction number that is above 1 by more than its own error
_FIRST_REVIEW = 256  # turnover times, by when a simple epidemic is over
_ENOUGH_STEPS = 6_000  # after which an infection that is fed, and not falling, persists
_ENOUGH_GENERATIONS = 200  # likewise
_MOST_STEPS = 60_000  # for a closed epidemic of many waves
_RUNAWAY = 1e9  # times the first cases, when the population has grown without bound
_SPECK = 1e-60  # cases, which use up nobody however they grow in a cycle
_ROUGH_TOLERANCE = 1e-6
_MOST_CYCLES = 300
_REPEATS = 1e-3  # the relative change in a cycle's growth at which it has settled
_REPLACED = 0.75  # the share of the susceptibles used that must be replaced


class Fate(enum.Enum):
    ENDS = enum.auto()
    PERSISTS = enum.auto()
    GROWS_WITHOUT_BOUND = enum.auto()


def follow(
    system: System, start: float, horizon: float | None = None
) -> tuple[Integration, Fate, float]:
    """The solution as far as it had to go, the fate, and the time of the last scheduled change.

    A model may make sense only up to its horizon, as when a rate falls in a straight line. If
    it breaks down later, the fate is that which shows by then.
    """
    run = Integration(system, system.initial, start, rtol=_TOLERANCE)
    turnover = pace(system, run.state, start)
    quiet = last_change(system, start, turnover)
    try:
        return run, _follow_to_fate(run, quiet, turnover), quiet
    except ModelError:
        if horizon is None:
            raise
    run = Integration(system, system.initial, start, rtol=_TOLERANCE)
    run.advance(horizon)
    quiet = min(quiet, horizon)
    return run, Fate.PERSISTS if _is_sustained(run, quiet) else Fate.ENDS, quiet


def _follow_to_fate(run: Integration, quiet: float, turnover: float) -> Fate:
    lookout = _Lookout(run, quiet, quiet + _FIRST_REVIEW * turnover)
    not_before = quiet + lookout.season
    settling = Settling(run, tolerance=_AT_REST, most_steps=_MOST_STEPS, not_before=not_before)
    while True:
        ending = settling.settle(lookout.should_stop)
        if fate := _fate(run, ending, lookout):
            return fate


def curve_of(system: System, path: Path, quiet: float) -> tuple[Curve, Mask]:
    """The curve of prevalence along a path, and which infected species give rise to which."""
    growing, links = growth_along(system, path)
    prevalence = path.states[system.infection.individuals].sum(axis=0)
    generation = generation_time(system, path)
    return Curve(path.times, prevalence, growing, generation, season(system) or 0.0, quiet), links


class _Lookout:
    """Stops the solver when the infection has faded, and now and then for a review."""

    def __init__(self, run: Integration, quiet: float, first_review: float) -> None:
        self.quiet = quiet
        self.season = season(run.system) or 0.0
        self.faded = False
        self._start = run.start
        self._infected = run.system.infection.infected
        self._next_review = first_review
        self._highest = float(run.state[self._infected].sum())
        self._last_seen = quiet  # the last time with more than a remnant
        self._lower_level = math.inf

    def should_stop(self, time: float, values: Floats) -> bool:
        infected = values[self._infected].sum()
        self._highest = max(self._highest, infected)
        if infected >= one_case(self._highest):
            self._lower_level = math.inf
        if infected > min(REMNANT * one_case(self._highest), self._lower_level):
            self._last_seen = max(time, self.quiet)
        self.faded = time > self._last_seen + self.season and self._highest > 0
        if time >= self._next_review:
            self._next_review = time + (time - self._start) / 2
            return True
        return self.faded

    def wait_for(self, lower_level: float) -> None:
        """Do not call it faded again until it has fallen this far, or has first come back."""
        self._lower_level = lower_level


def _fate(run: Integration, ending: Ending, lookout: _Lookout) -> Fate | None:
    """The fate, if it is plain by now."""
    system = run.system
    infected = run.state[system.infection.infected].sum()
    if not infected and (lookout.faded or ending is not Ending.STOPPED):
        path = run.steps()
        may_return = run.underflowed and _has_hosts(system, path, run.state)
        may_return = may_return and can_invade(system, path)
        return Fate.PERSISTS if may_return else Fate.ENDS
    if ending is Ending.AT_REST:
        return Fate.PERSISTS
    if ending is not Ending.STOPPED:
        return _fate_by_trend(run, ending)
    if not lookout.faded:
        return Fate.PERSISTS if _is_sustained(run, lookout.quiet) else None
    if can_invade(system, run.steps()):
        lookout.wait_for(0.0)
    elif not lookout.season and effective_r(system, run.state, run.time) > _ABOVE_ONE:
        lookout.wait_for(infected / 1000)  # it grows for now, among hosts who will not last
    else:
        return Fate.ENDS
    return None


def _fate_by_trend(run: Integration, ending: Ending) -> Fate:
    """For a solution that cannot be followed further."""
    system, path = run.system, run.steps()
    prevalence = path.states[system.infection.individuals].sum(axis=0)
    if ending is Ending.UNBOUNDED and prevalence[-1] > _RUNAWAY * max(prevalence[0], 1.0):
        return Fate.GROWS_WITHOUT_BOUND
    return Fate.ENDS if _is_falling(prevalence) and not can_invade(system, path) else Fate.PERSISTS


def _is_falling(prevalence: Floats) -> bool:
    later = prevalence[len(prevalence) // 2 :]
    return bool(later[-len(later) // 4 :].max() < later.max() / 1000)


def _is_sustained(run: Integration, quiet: float) -> bool:
    path = run.steps()
    curve, _ = curve_of(run.system, path, quiet)
    waves = curve.waves(persists=True)
    generations = (run.time - quiet) / curve.generation
    is_long = run.step_count > _ENOUGH_STEPS and generations > _ENOUGH_GENERATIONS
    is_long = is_long and not _is_falling(curve.prevalence) and not awaits_return(curve, waves)
    if not is_long and not repeating_wave(curve, waves) and curve.settled() is None:
        return False
    since = (run.start + run.time) / 2
    if waves:  # a whole cycle, but no earlier one, in which the classes may still have been sorting
        since = min(since, path.times[waves[max(len(waves) - 2, 0)].peak])
    lately = path[int(np.searchsorted(path.times, max(since, quiet))) :]
    return _is_fed(run.system, lately, curve.one_case) and (is_long or can_invade(run.system, path))


def _is_fed(system: System, path: Path, one_case: float) -> bool:
    """Whether each class of susceptibles that is being used is also being replaced."""
    susceptible = system.infection.susceptible
    uses = positive(-system.network.change[susceptible]) * (system.infection.new_infections > 0)
    used = uses @ np.trapezoid(system.flows(path.states, path.times), path.times)
    replaced = used + path.states[susceptible, -1] - path.states[susceptible, 0]
    if system.network.is_linked:  # those who only come from elsewhere replace nobody
        used, replaced = (
            x.reshape(-1, len(system.network.groups)).sum(1) for x in (used, replaced)
        )
    in_use = used >= one_case
    return not susceptible or bool(in_use.any() and (replaced >= _REPLACED * used)[in_use].all())


def can_invade(system: System, path: Path) -> bool:
    """Whether the infected that a path has had could grow back, once its end is free of them."""
    present = np.any(path.states[system.infection.infected], axis=1)
    state, time = invasion_state(system, path.states[:, -1], shared=True), float(path.times[-1])
    if system.schedule.periods:
        return _outgrows_repeated_events(system, state, present, time)
    if cycle := season(system):
        births, transitions = split_changes(system)
        changes = (births * present[:, None], transitions)
        if found := periodic_r0(system, state, time, cycle, changes):
            return found[0] > _ABOVE_ONE
    state, _ = disease_free_state(system, state, time)
    if not _has_hosts(system, path, state):
        return False
    return Invasion.at(system, state, time).among(present).reproduction_number() > _ABOVE_ONE


def _has_hosts(system: System, path: Path, state: Floats) -> bool:
    """With less than one of them, an infection has died with its hosts."""
    infection = system.infection
    hosts = state[infection.susceptible].sum() if infection.susceptible else math.inf
    return bool(hosts >= one_case(path.states[infection.infected].sum(axis=0).max()))


def _outgrows_repeated_events(system: System, state: Floats, present: Mask, time: float) -> bool:
    """A speck of infection is followed from one cycle to the next, until the others repeat."""
    infected = system.infection.infected
    cycle = season(system) or max(system.schedule.periods)
    state[infected] = present
    growth = 0.0
    for _ in range(_MOST_CYCLES):
        state[infected] *= _SPECK / state[infected].sum()
        held = conditions(system, state, time)
        run = Integration(system, state, time, rtol=_ROUGH_TOLERANCE, held=held)
        run.advance(time + cycle)
        earlier, growth = growth, run.state[infected].sum() / _SPECK
        if not growth or math.isclose(growth, earlier, rel_tol=_REPEATS):
            break
        state, time = run.state, run.time
    return bool(growth > _ABOVE_ONE)
