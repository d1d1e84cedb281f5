"""The ODE persists or returns, but more than the tolerance of the outbreaks end first.

With imports nothing ends for good, and the measure is the share of the time with no infection.
"""

from ..statistics import Share
from .finding import Doubt, Evidence, Finding


def check(evidence: Evidence) -> Finding:
    plan, tally = evidence.plan, evidence.tally
    goes_on = plan.course.persists or plan.claims.return_time is not None
    if not goes_on or not (plan.course.takes_off or plan.claims.imports):
        return Finding()
    if not plan.options.follow:
        return Finding.unresolved(Doubt.NOT_FOLLOWED)
    if plan.claims.imports:
        return Finding.of(tally.absent_while_it_lasts.mean_as_share(), plan.options.tolerance)
    if not tally.outbreaks:
        return Finding.unresolved(Doubt.NOTHING_LEFT)
    return Finding.of(Share(tally.faded, tally.outbreaks), plan.options.tolerance)
