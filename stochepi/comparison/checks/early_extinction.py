"""The ODE takes off, but more than the tolerance of the runs die out before the threshold."""

from ..statistics import Share
from .finding import Evidence, Finding


def check(evidence: Evidence) -> Finding:
    plan, tally = evidence.plan, evidence.tally
    if not plan.course.takes_off or not plan.threshold.value:
        return Finding()
    if plan.claims.imports:  # no extinction is final, so a run with no outbreak is still waiting
        early = 0
        undecided = tally.runs - tally.outbreaks
    else:
        early, undecided = tally.early, tally.undecided
    return Finding.of(Share(early, tally.runs), plan.options.tolerance, undecided)
