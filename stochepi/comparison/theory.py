"""What theory says of a comparison as a whole: R0, endemic states and the master equation."""

import math
from dataclasses import dataclass

from ..base.errors import ModelError
from ..deterministic.course.sources import first_cases, has_import_channels
from ..deterministic.ode.timeline import period
from ..deterministic.reproduction.reproduction import Reproduction
from ..deterministic.steady.equilibria import Search
from ..exact.questions import early_extinction
from ..model.system import System
from .plan import Plan


@dataclass(frozen=True)
class Theory:
    reproduction: Reproduction
    endemic_cases: float | None  # at a stable endemic state, though R0 < 1
    p_exact: float
    p_exact_error: float

    @classmethod
    def of(cls, plan: Plan) -> "Theory":
        time, state = first_cases(plan.system, plan.options.start)
        reproduction = Reproduction.of(plan.system, time, state)
        endemic_cases = _stable_endemic_cases(plan.system, time) if reproduction.r0 < 1 else None
        return cls(reproduction, endemic_cases, *_early_extinction_exactly(plan))


def _stable_endemic_cases(system: System, time: float) -> float | None:
    if period(system) or has_import_channels(system):  # imports keep up a state of their own
        return None
    search = Search.of(system, time, endemic_only=True)
    pairs = zip(search.states, search.equilibria, strict=True)
    return max((system.cases(state) for state, found in pairs if found.stable), default=None)


def _early_extinction_exactly(plan: Plan) -> tuple[float, float]:
    asked, threshold = plan.options.exact, plan.threshold.value
    if asked is False or not threshold:
        return math.nan, math.nan
    duration = plan.horizon - plan.options.start
    try:
        return early_extinction(plan.system, threshold, duration, cheap=not asked)
    except ModelError:
        if asked:
            raise
        return math.nan, math.nan
