"""From a plan to findings: each claim is named, cleared or left open by the runs."""

import enum
import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..execution.scheduling import Workers
from ..stochastic.job import Batch
from .claims import FAILURES, Claim, Kind, is_below_one_case, r0_misleads
from .limits import HANDFUL
from .plan import Plan
from .sampling import sample
from .statistics import Found
from .tally import Tally
from .theory import Theory


class Status(enum.IntEnum):
    CLEARED = enum.auto()
    UNRESOLVED = enum.auto()
    NAMED = enum.auto()

    @property
    def flag(self) -> float:
        """As it is stored."""
        return {Status.CLEARED: 0.0, Status.UNRESOLVED: math.nan, Status.NAMED: 1.0}[self]


class Doubt(enum.Enum):
    """Why a claim is unresolved."""

    TOO_FEW_RUNS = enum.auto()  # the interval straddles the limit
    NOT_FOLLOWED = enum.auto()
    PEAK_UNSEEN = enum.auto()  # between the output times
    NOTHING_LEFT = enum.auto()  # too few outbreaks to judge, which is moot if a failure took them


@dataclass(frozen=True)
class Finding:
    claim: Claim
    found: Found
    status: Status
    doubt: Doubt | None = None


@dataclass(frozen=True)
class Verdict:
    plan: Plan
    tally: Tally
    theory: Theory | None  # there is none in chemistry
    findings: list[Finding]
    kept: Batch  # the first runs

    @classmethod
    def reach(cls, plan: Plan, pool: Workers, keep: int) -> "Verdict":
        theory = Theory.of(plan, plan.whole) if plan.whole else None
        tally, kept = sample(plan, pool, keep)
        findings = findings_of(plan, tally)
        if plan.whole and theory:
            has_endemic_state = theory.endemic_cases is not None
            if r0_misleads(plan.whole, theory.reproduction.r0, has_endemic_state):
                findings.append(Finding(Claim(Kind.R0_DECIDES), Found(), Status.NAMED))
        return cls(plan, tally, theory, findings, kept)

    @property
    def statuses(self) -> dict[str, Status]:
        """A failure of one claim, in any strain, is a failure."""
        return {
            name: worst(x for x in self.findings if x.claim.kind.failure == name)
            for name in FAILURES
        }


def worst(findings: Iterable[Finding]) -> Status:
    return max((finding.status for finding in findings), default=Status.CLEARED)


def findings_of(plan: Plan, tally: Tally) -> list[Finding]:
    findings = [_judged(plan, tally, claim, found) for claim, found in tally.found.items()]
    for k, epidemic in enumerate(plan.yardstick.epidemics):
        faded = tally.found.get(Claim(Kind.GOES_ON, subject=k), Found())
        if is_below_one_case(epidemic, faded.share.value):
            findings.append(Finding(Claim(Kind.HAS_A_CASE, subject=k), Found(), Status.NAMED))
    return findings


def _judged(plan: Plan, tally: Tally, claim: Claim, found: Found) -> Finding:
    """Named if the whole 95% interval is above the limit, and cleared if it is all below."""
    share, limit = found.share, claim.kind.limit(plan.options.tolerance)
    is_own = claim.variable in plan.yardstick.measures
    is_of_peak = claim.title in ("peak", "time of peak")
    if claim.leeway == math.inf:
        return Finding(claim, found, Status.CLEARED)
    # What a failure has left of the runs does not speak for the rest.
    others = tally.lost if claim.kind.failure == "path_differs" and not is_own else 0
    if found.runs <= others:
        doubt = Doubt.NOTHING_LEFT if plan.options.follow else Doubt.NOT_FOLLOWED
    elif share.high <= limit:
        return Finding(claim, found, Status.CLEARED)
    elif is_of_peak and not (plan.engine.exact_times or plan.yardstick.shows_peak):
        doubt = Doubt.PEAK_UNSEEN
    elif share.low > limit:
        return Finding(claim, found, Status.NAMED)
    else:
        is_handful = found.runs < min(HANDFUL, tally.runs / 2)
        doubt = Doubt.NOTHING_LEFT if is_handful else Doubt.TOO_FEW_RUNS
    return Finding(claim, found, Status.UNRESOLVED, doubt)
