"""What theory says of a comparison as a whole: R0, endemic states and chances of ending."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.errors import ModelError
from ..deterministic.course.course import Course
from ..deterministic.course.sources import first_cases, has_import_channels
from ..deterministic.ode.timeline import period
from ..deterministic.reproduction.reproduction import Reproduction
from ..deterministic.steady.equilibria import Search
from ..exact.questions import early_extinction
from ..model.system import System
from ..theory.fade_out import FadeOut
from .epidemic import Epidemic
from .plan import Plan

_NEGLIGIBLE = 0.01  # a chance of fade-out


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
    try:
        found = FadeOut.of(course)
    except ModelError:
        return None
    return None if found.is_shallow and found.probability > _NEGLIGIBLE else found


def _stable_endemic_cases(system: System, time: float) -> float | None:
    if period(system) or has_import_channels(system):  # imports keep up a state of their own
        return None
    search = Search.of(system, time, endemic_only=True)
    stable = [x for x, found in zip(search.states, search.equilibria, strict=True) if found.stable]
    spreading = [x for x in stable if system.infection.new_infections @ system.flows(x, time) > 0]
    return max(map(system.cases, spreading), default=None)


def _early_extinction_exactly(plan: Plan, threshold: int) -> tuple[float, float]:
    asked = plan.options.exact
    if asked is False or not threshold:
        return math.nan, math.nan
    duration = plan.horizon - plan.options.start
    try:
        return early_extinction(plan.system, threshold, duration, cheap=not asked)
    except ModelError:
        if asked:
            raise
        return math.nan, math.nan
