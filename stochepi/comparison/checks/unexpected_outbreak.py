"""The ODE does not take off, but more than the tolerance of the runs reach the threshold."""

from ..statistics import Share
from .finding import Evidence, Finding


def check(evidence: Evidence) -> Finding:
    plan, tally = evidence.plan, evidence.tally
    if plan.course.takes_off:
        return Finding()
    undecided = 0 if plan.claims.imports else tally.undecided  # with imports, all stay so
    return Finding.of(Share(tally.outbreaks, tally.runs), plan.options.tolerance, undecided)
