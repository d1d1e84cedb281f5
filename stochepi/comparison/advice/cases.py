"""How many first cases make early extinction rare.

They die out independently. So if n of them do so with the chance p, it takes

    n log(tolerance) / log(p)

to bring that within the tolerance.
"""

import math

import numpy as np

from ...deterministic.course.course import Course
from ...model.model import system_of
from ...theory.branching import Branching
from ..plan import Plan
from .needs import MARGIN
from .rounding import whole


def first_cases(course: Course) -> float:
    """Shed particles included."""
    infected = course.path.states[course.system.infection.infected, course.curve.first_present]
    return float(np.round(infected.sum()))


def cases_to_take_off(plan: Plan) -> float:
    p = plan.threshold.p_branching
    if plan.claims.imports or math.isnan(p) or p == 1:
        return math.nan
    first = first_cases(plan.course)
    if not p:  # too small for a float, so ask about one case
        counts = first_counts(plan, 1.0, at_least_present=False)
        if not counts:
            return first
        system = system_of(plan.job.model.replace(counts))
        first = sum(counts.values())
        p = Branching(system, plan.options.start, until=plan.threshold.theory_until).extinction
    needed = first * math.log(MARGIN * plan.options.tolerance) / math.log(p) if p else 1.0
    return whole(needed)


def first_counts(plan: Plan, cases: float, at_least_present: bool = True) -> dict[str, float]:
    """Initial counts in the model's own proportions. There are none for a later introduction."""
    system = plan.system
    counts = system.initial[system.infection.infected]
    if plan.course.established or plan.claims.imports or not counts.any():
        return {}
    factor = cases / counts.sum() if cases > counts.sum() or not at_least_present else 1.0
    pairs = zip(system.infection.names, counts * factor, strict=True)
    return {name: whole(count) for name, count in pairs if count}
