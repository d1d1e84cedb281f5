"""Most outbreaks miss the ODE's peak or its total by more than the tolerance.

Only those that did not fade are judged. Timing is no failure, so a miss that could come from
being early or late can keep the check open, but cannot name it.
"""

from ..statistics import Share
from .finding import Doubt, Evidence, Finding, Status

_MOST = 0.5
_HANDFUL = 30  # outbreaks


def check(evidence: Evidence) -> Finding:
    plan, tally = evidence.plan, evidence.tally
    if not plan.course.takes_off:
        return Finding()
    if not plan.options.follow:
        return Finding.unresolved(Doubt.NOT_FOLLOWED)
    lasting = tally.outbreaks - tally.faded
    if lasting <= tally.faded:  # those that are left do not speak for the outbreaks
        return Finding.unresolved(Doubt.NOTHING_LEFT)
    for_timing = tally.missed - tally.missed_firmly
    finding = Finding.of(Share(tally.missed_firmly, lasting), _MOST, for_timing)
    if finding.status is Status.UNRESOLVED and lasting < min(_HANDFUL, tally.runs / 2):
        return Finding.unresolved(Doubt.NOTHING_LEFT)
    return finding
