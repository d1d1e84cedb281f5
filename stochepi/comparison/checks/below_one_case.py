"""The ODE persists or returns, and does so from less than one case."""

from ..plan import Plan
from .finding import Evidence, Finding, Status


def check(evidence: Evidence) -> Finding:
    plan, tally = evidence.plan, evidence.tally
    if plan.claims.imports:
        return Finding()
    # A reservoir of particles can carry an infection while nobody has it. The runs tell.
    reservoir_fails = tally.faded > tally.outbreaks / 2
    trough = plan.claims.trough
    level = resting_level(plan)
    falls = trough and trough.individuals < 1 and (trough.infected < 1 or reservoir_fails)
    settles = level and level[0] < 1 and (level[1] < 1 or reservoir_fails)
    return Finding(Status.NAMED if falls or settles else Status.CLEARED)


def resting_level(plan: Plan) -> tuple[float, float] | None:
    """The individuals, and all the infected, at which the ODE settles if it does."""
    course, infection = plan.course, plan.system.infection
    if not course.persists or course.curve.season or course.curve.settled() is None:
        return None
    state = course.path.states[:, -1]
    return float(state[infection.individuals].sum()), float(state[infection.infected].sum())
