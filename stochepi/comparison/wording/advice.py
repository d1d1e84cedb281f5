"""The last line of a failing report: what would make the ODE safe."""

import math

import numpy as np

from ..advice.remedy import Advice, Obstacle, changes_for, people
from ..checks.finding import Status
from ..plan import Plan
from ..verdict import Verdict
from .numbers import count, counted

_MOST_PEOPLE = 1e12  # beyond which a number of them is no advice
_OBSTACLES = {
    Obstacle.SCHEDULE: (
        "No size would make the ODE safe: the scheduled change meets the same few cases, however "
        "large the population around them. Use the runs, or start from more cases."
    ),
    Obstacle.R0: (
        "No size would mend this: R0 misleads in the ODE itself. Judge by se.analyse or "
        "se.bifurcation, and not by R0 alone."
    ),
}


def advice_line(verdict: Verdict, advice: Advice) -> str:
    if Status.NAMED not in verdict.statuses.values():
        return ""
    if advice.obstacle:
        return _OBSTACLES[advice.obstacle]
    plan = verdict.plan
    present = plan.system.spec.size
    population = people(plan.system) * advice.size / present
    if population > _MOST_PEOPLE:
        needed = f": it would take about {population:.0e} people" if population < math.inf else ""
        return f"No real population would make the ODE safe{needed}. Use the runs."
    conditions = []
    if _has_too_few_cases(plan, advice):
        conditions.append(f"from about {counted(advice.cases, 'first case')}")
    if advice.size > present:
        conditions.append(f"among about {count(float(f'{population:.2g}'))} people")
    unknown = "se.critical_size or a sweep over size can find one by runs."
    if not conditions:
        return f"Theory cannot tell what size would make the ODE safe. {unknown}"
    text = f"The ODE should be safe {' '.join(conditions)}{_call(plan, advice)}."
    if not math.isnan(advice.size):
        return text
    text = text.replace("The ODE should be safe", "Early extinction should be rare")
    if not plan.options.follow:
        return text
    return f"{text} Theory cannot tell what size the rest needs; {unknown}"


def _has_too_few_cases(plan: Plan, advice: Advice) -> bool:
    if advice.counts:
        return any(n > round(plan.job.model.initial[name]) for name, n in advice.counts.items())
    first = plan.course.path.states[:, plan.course.curve.first_present]
    return bool(advice.cases > round(first[plan.system.infection.infected].sum()))


def _call(plan: Plan, advice: Advice) -> str:
    """The counts are given even where they stay, since a larger size would multiply them."""
    spec, infected = plan.system.spec, plan.system.infection.names
    sums = {tuple(spec.parts_of_sum(name, infected)): name for name in spec.named_values}
    changes = changes_for(plan, advice, max(spec.size, np.nan_to_num(advice.size)))
    for parts, name in sums.items():  # stages and classes are better known by their sum
        if parts and changes.keys() & parts == {parts[0]}:
            changes[name] = changes.pop(parts[0])
    if not changes:
        return ", in its introduction"
    pairs = [f"{name}={value:.15g}" for name, value in changes.items()]
    return f": model.replace({', '.join(pairs)}), or --set {' --set '.join(pairs)}"
