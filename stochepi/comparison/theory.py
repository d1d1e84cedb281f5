"""What theory says of a comparison as a whole: R0, endemic states and chances of ending."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.errors import ModelError
from ..deterministic.course.course import Course
from ..deterministic.course.sources import first_cases, has_import_channels
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.settle import Settling
from ..deterministic.ode.timeline import period
from ..deterministic.reproduction.reproduction import Reproduction
from ..deterministic.steady.equilibria import Search
from ..exact.questions import early_extinction
from ..model.events import opening_state
from ..model.model import system_of
from ..model.system import System
from ..theory.fade_out import FadeOut
from .epidemic import Epidemic
from .plan import Plan

_NEGLIGIBLE = 0.01  # a chance of fade-out
_FLOOD = 0.9  # of the susceptibles
_SETTLED = 1e-4
_MOST_STEPS = 2000


@dataclass(frozen=True)
class Theory:
    reproduction: Reproduction
    endemic_cases: float | None  # at a stable endemic state, though R0 < 1
    p_exact: float
    p_exact_error: float
    fade_out: FadeOut | None  # where there is a trough that it applies to

    @classmethod
    def of(cls, plan: Plan, whole: Epidemic) -> "Theory":
        time, state = first_cases(plan.system, plan.options.start)
        if whole.opening is not None:
            time, state = whole.opening, plan.ode.run.at(np.array([whole.opening])).states[:, 0]
        reproduction = Reproduction.of(plan.system, time, state)
        endemic_cases = _stable_endemic_cases(plan.system, time) if reproduction.r0 < 1 else None
        exactly = _early_extinction_exactly(plan, whole.threshold.value)
        return cls(reproduction, endemic_cases, *exactly, _fade_out(plan.ode.long_runs[0]))


def _fade_out(course: Course) -> FadeOut | None:
    """In a shallow trough the theory is too high, which does no harm only if it is still tiny."""
    if course.system.network.is_linked:  # their troughs are at different times
        return None
    try:
        found = FadeOut.of(course)
    except ModelError:
        return None
    return None if found.is_shallow and found.probability > _NEGLIGIBLE else found


def _stable_endemic_cases(system: System, time: float) -> float | None:
    if period(system) or has_import_channels(system):  # imports keep up a state of their own
        return None
    if system.network.is_linked:
        return _cases_left_by_a_flood(system, time)
    search = Search.of(system, time, endemic_only=True)
    stable = [x for x, found in zip(search.states, search.equilibria, strict=True) if found.stable]
    spreading = [x for x in stable if system.infection.new_infections @ system.flows(x, time) > 0]
    return max(map(system.cases, spreading), default=None)


def _cases_left_by_a_flood(system: System, time: float) -> float | None:
    """Linked groups are too many to search, so nearly everyone is infected and left to settle."""
    infection, state = system.infection, opening_state(system, time)
    count = len(system.network.groups)
    taken = _FLOOD * state[infection.susceptible]
    state[infection.susceptible] -= taken
    state[infection.individuals[:count]] += taken.reshape(-1, count).sum(axis=0)
    run = Integration(system, state, time, frozen=True)
    Settling(run, tolerance=_SETTLED, most_steps=_MOST_STEPS).settle(
        lambda _, values: values[infection.infected].sum() < 1
    )
    spreads = infection.new_infections @ system.flows(run.state, time) > 0
    return system.cases(run.state) if spreads and run.state[infection.infected].sum() >= 1 else None


def _early_extinction_exactly(plan: Plan, threshold: int) -> tuple[float, float]:
    asked = plan.options.exact
    if asked is False or not threshold or (asked is None and plan.system.network.is_linked):
        return math.nan, math.nan
    duration = plan.horizon - plan.options.start
    try:
        return early_extinction(system_of(plan.job.model), threshold, duration, cheap=not asked)
    except ModelError:
        if asked:
            raise
        return math.nan, math.nan
