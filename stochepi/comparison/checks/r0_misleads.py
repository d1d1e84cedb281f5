"""R0 is below 1, but the ODE takes off, or there is a stable endemic state."""

from .finding import Evidence, Finding, Status


def check(evidence: Evidence) -> Finding:
    theory = evidence.theory
    if theory is None or theory.reproduction.r0 >= 1:
        return Finding()
    course = evidence.plan.course
    spreads = course.takes_off and (course.persists or not course.established)
    return Finding(Status.NAMED if spreads or theory.endemic_cases is not None else Status.CLEARED)
