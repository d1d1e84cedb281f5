"""From plans to findings: every check, on the infection as a whole and on each strain."""

from dataclasses import dataclass

from ..execution.scheduling import Workers
from ..stochastic.job import Batch
from .checks import CHECKS
from .checks.finding import Evidence, Finding, Status
from .plan import Plan
from .sampling import sample
from .theory import Theory


@dataclass(frozen=True)
class Subject:
    """The infection as a whole, or one strain, with what each check found."""

    evidence: Evidence
    findings: dict[str, Finding]

    @classmethod
    def of(cls, evidence: Evidence) -> "Subject":
        return cls(evidence, {name: check(evidence) for name, check in CHECKS.items()})


@dataclass(frozen=True)
class Verdict:
    whole: Subject
    strains: list[Subject]
    theory: Theory
    kept: Batch  # the first runs

    @classmethod
    def reach(cls, plans: list[Plan], pool: Workers, keep: int) -> "Verdict":
        theory = Theory.of(plans[0])
        tally, kept = sample(plans[0], pool, keep)
        whole = Subject.of(Evidence(plans[0], tally, theory))
        strains = [Subject.of(Evidence(plan, sample(plan, pool)[0])) for plan in plans[1:]]
        return cls(whole, strains, theory, kept)

    @property
    def plan(self) -> Plan:
        return self.whole.evidence.plan

    @property
    def subjects(self) -> list[Subject]:
        return [self.whole, *self.strains]

    @property
    def statuses(self) -> dict[str, Status]:
        """A failure of one strain is a failure."""
        return {
            name: Status.worst(subject.findings[name].status for subject in self.subjects)
            for name in CHECKS
        }
