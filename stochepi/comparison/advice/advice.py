"""About the fewest first cases, and then the smallest size, at which a verdict would be "holds"."""

import math
from dataclasses import replace

import numpy as np

from ...base.errors import ModelError
from ..checks import path_differs
from ..checks.finding import Status
from ..verdict import Subject, Verdict
from .cases import cases_to_take_off, first_cases, first_counts
from .needs import MOST_HITS
from .remedy import Advice, Obstacle
from .rounding import two_digits
from .size import LEAST_RISE, has_theory, is_scheduled, size_for_no_outbreak, with_safe_size

_SIZE_CHECKS = ("fade_out", "below_one_case", "path_differs")


def advise(verdict: Verdict) -> Advice:
    """Theory knows nothing of the model's own measures, so it gives no size that one may need."""
    advice = _for_infection(verdict)
    findings = path_differs.by_claim(verdict.whole.evidence)
    if advice.size < math.inf and any(x.quote and x.status is not Status.CLEARED for x in findings):
        return replace(advice, size=math.nan)
    return advice


def _for_infection(verdict: Verdict) -> Advice:
    """With strains, the size is the largest that any needs, and the cases are their sum."""
    plan, statuses = verdict.plan, verdict.statuses
    if statuses["r0_misleads"] is Status.NAMED:
        return Advice(size=math.inf, obstacle=Obstacle.R0)
    if not plan.course.takes_off and not plan.claims.imports:
        if statuses["unexpected_outbreak"] is Status.CLEARED:
            return Advice()
        return Advice(size=size_for_no_outbreak(plan), counts=first_counts(plan, math.nan))
    each = [_for_one(subject) for subject in verdict.strains or [verdict.whole]]
    largest = max(each, key=lambda advice: math.inf if math.isnan(advice.size) else advice.size)
    counts = {name: n for advice in each for name, n in advice.counts.items()}
    cases = [advice.cases for advice in each if not math.isnan(advice.cases)]
    return replace(largest, cases=sum(cases) or math.nan, counts=counts)


def _for_one(subject: Subject) -> Advice:
    """The theory's advice, kept in line with what the runs have shown of the present size."""
    plan = subject.evidence.plan
    by_runs = Status.worst(subject.findings[name].status for name in _SIZE_CHECKS)
    cases = cases_to_take_off(plan)
    if is_scheduled(plan.course):  # the first cases then set how far it gets before the change
        cases = max(cases, first_cases(plan.course))
    advice = Advice(cases, counts=first_counts(plan, cases))
    if not plan.options.follow:
        return advice
    if plan.course.vanishes and plan.options.horizon is None and plan.system.horizon is None:
        return replace(advice, size=math.inf)
    present = plan.system.spec.size
    if not has_theory(plan):
        return replace(advice, size=present) if by_runs is Status.CLEARED else advice
    try:
        advice = with_safe_size(plan, advice, by_runs)
    except ModelError:  # the model does not make sense at some other size
        return advice
    if by_runs is Status.CLEARED:
        return replace(advice, size=min(advice.size, present), obstacle=None)
    if by_runs is Status.NAMED and first_cases(plan.course) >= np.nan_to_num(advice.cases):
        return replace(advice, size=max(advice.size, _least_rise(subject) * present))
    return advice


def _least_rise(subject: Subject) -> float:
    """Linear noise does not see that a run's highest point on a plateau is above the ODE's.

    The runs' own misses do, and they too shrink as the square root of the size.
    """
    if subject.findings["path_differs"].status is not Status.NAMED:
        return LEAST_RISE
    return two_digits(max(subject.evidence.tally.worst_miss.quantile(MOST_HITS) ** 2, LEAST_RISE))
