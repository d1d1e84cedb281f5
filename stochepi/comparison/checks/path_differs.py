"""Most outbreaks miss the ODE's peak, its total or one of the model's own measures.

Peak and total are judged on those that did not fade. Timing is no failure, so a miss of theirs that
could come from being early or late can keep the check open, but cannot name it.
"""

from dataclasses import replace

from ..quoted import Quote
from ..statistics import Share
from .finding import Doubt, Evidence, Finding, Status

_MOST = 0.5
_HANDFUL = 30  # outbreaks


def check(evidence: Evidence) -> Finding:
    return max(by_claim(evidence), key=lambda finding: finding.status.value)


def by_claim(evidence: Evidence) -> list[Finding]:
    quotes = evidence.plan.yardstick.quotes
    own = [replace(_of_quote(evidence, quote), quote=quote) for quote in quotes]
    return [_of_peak_and_size(evidence), *own]


def _of_quote(evidence: Evidence, quote: Quote) -> Finding:
    options, found = evidence.plan.options, evidence.tally.quoted[quote.measure.name]
    if not options.follow:
        return Finding.unresolved(Doubt.NOT_FOLLOWED)
    if not found.runs:
        return Finding.unresolved(Doubt.NOTHING_LEFT)
    limit = options.tolerance if quote.measure.is_timed else _MOST
    return Finding.of(Share(found.missed, found.runs), limit)


def _of_peak_and_size(evidence: Evidence) -> Finding:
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
