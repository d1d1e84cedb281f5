"""What was taken as infected, what the ODE says, and the caveats."""

import math

import numpy as np

from ...base.text import listing
from ...deterministic.course.fate import Fate
from ...deterministic.ode.integrate import FLOOR
from ...deterministic.ode.timeline import period
from ...model.counts import rounding_notes, starts_by_lot
from ...model.populations import host_species
from ...model.system import System
from ..checks.finding import Status
from ..plan import Plan
from ..threshold import Basis
from ..verdict import Subject, Verdict
from .findings import headline, label
from .numbers import count, counted, percent

_THRESHOLD_NOTES = {
    Basis.ESTABLISHED: (
        "The infection is under way at the start, not invading. So every run counts as an "
        "outbreak, and there is no early extinction to judge."
    ),
    Basis.CAPPED: (
        "The threshold is capped at half of the ODE's first wave. Minor and major outbreaks "
        "overlap here, so the runs need not match branching theory."
    ),
    Basis.TOO_SLOW: (
        "Branching theory was too slow to set the threshold, so it is half of the ODE's first wave."
    ),
}


def infected(system: System) -> str:
    infection, species = system.infection, system.network.species
    names = listing(map(system.spec.shown, infection.names))
    if infection.cases == sorted(infection.infected):
        return f"{names}, {'all ' if infection.names[1:] else ''}counted as cases"
    cases = listing(system.spec.shown(species[i]) for i in infection.cases)
    return f"{names}; counted as cases: {cases}"


def prediction(plan: Plan) -> str:
    course, claims = plan.course, plan.claims
    parts = ["takes off" if course.takes_off else "does not take off"]
    if course.established:
        parts = ["is under way at the start"]
    if course.takes_off and claims.peak_stands_out and claims.peak_time > plan.options.start:
        parts.append(f"peaks at {count(claims.peak)} cases near t = {count(claims.peak_time)}")
    if claims.return_time is not None:
        parts.insert(1, f"has {claims.waves} waves")
    settled = course.curve.settled() if course.takes_off and course.persists else None
    if (
        settled is not None
        and not course.curve.season
        and course.path.times[settled] < plan.horizon
    ):
        parts.append(f"settles near {count(claims.cases[-1])} cases")
    comma = "," if parts[1:] else ""
    return f"{', '.join(parts)}{comma} and {_ending(plan)}"


def _ending(plan: Plan) -> str:
    course, claims = plan.course, plan.claims
    if course.fate is Fate.GROWS_WITHOUT_BOUND:
        return "grows without bound"
    if course.persists:
        return "persists"
    if claims.cases[-1] >= plan.options.tolerance * claims.peak:
        return "dies away only after the horizon"
    return "dies away but for its imports" if claims.imports else "dies away"


def strain(subject: Subject) -> dict[str, object]:
    """One strain's line of the report, with the species and failures that it speaks of."""
    plan, tally = subject.evidence.plan, subject.evidence.tally
    named = {name: f for name, f in subject.findings.items() if f.status is Status.NAMED}
    outcome = "; ".join(
        headline(name, subject.evidence, finding, percent(finding.share.value))
        for name, finding in named.items()
    )
    if not named:
        statuses = [finding.status for finding in subject.findings.values()]
        outcome = "holds" if Status.worst(statuses) is Status.CLEARED else "no failure was found"
    return {
        "species": plan.system.infection.names,
        "failures": list(named),
        "absent": np.round(np.divide(tally.absent_at, tally.runs), 4).tolist(),
        "line": f"{label(subject)} {prediction(plan)}: {outcome}",
    }


def notes(verdict: Verdict) -> list[str]:
    plan = verdict.plan
    found = plan.system.spec.open_choices + rounding_notes(plan.system)
    if starts_by_lot(plan.system):
        found.append("The ODE shares the first cases among the groups, and each run draws theirs.")
    found += _summed_hosts(plan.system) + verdict.theory.reproduction.notes
    if cycle := period(plan.system):
        found.append(f"R0 is that of rates with period {cycle:.6g}.")
    if verdict.theory.endemic_cases is not None:
        found.append(
            "The ODE is bistable: whether the infection stays depends on the start, and chance "
            "can carry a run across."
        )
    found += _theory_notes(plan)
    if plan.course.vanishes:
        found.append(_too_deep(plan))
    elif verdict.statuses["below_one_case"] is Status.CLEARED and not plan.claims.imports:
        found += _beyond_the_horizon(plan)
    if plan.options.follow and not plan.engine.exact_times:
        step = plan.job.times[1] - plan.job.times[0]
        found.append(f"gillespy2 shows a run every {step:.3g}, so peaks and times are read there.")
    if "engine_note" in plan.engine_notes:
        found.append(plan.engine_notes["engine_note"])
    return found


def _summed_hosts(system: System) -> list[str]:
    species = system.network.species
    kinds = [listing(species[i] for i in own) for own in host_species(system.network)]
    if not kinds or system.spec.cases or system.spec.groups:
        return []
    return [
        f"The cases are the sum of {len(kinds)} host species: {'; '.join(kinds)}. To count one, "
        f"add a line such as 'cases: {kinds[0]}'."
    ]


def _theory_notes(plan: Plan) -> list[str]:
    """What branching theory was applied to, what it left out, and how the threshold was set."""
    threshold, curve = plan.threshold, plan.course.curve
    found = []
    introduced = curve.times[curve.first_present]
    if plan.claims.imports:
        found.append(
            "Infections are imported, so extinction is never final: the time with no infection "
            "is judged in its place."
        )
    elif threshold.no_theory:
        found.append(threshold.no_theory)
    elif introduced > plan.options.start:
        found.append(f"The invasion starts with the introduction at t = {introduced:g}.")
    if not math.isnan(threshold.p_branching):
        if threshold.first_cases**2 > threshold.susceptibles:
            found.append(
                f"{counted(threshold.first_cases, 'initial case')} among "
                f"{threshold.susceptibles:,.0f} people are too many for branching theory, which "
                "needs them never to meet."
            )
        if any(event.kind == "when" for event in plan.system.network.events):
            found.append("Branching theory leaves out the 'when' events.")
        if plan.course.takes_off and curve.quiet > introduced:
            found.append(
                "Branching theory looks at the first stretch of growth alone, to t = "
                f"{count(threshold.theory_until)}, to tell chance from control."
            )
    if threshold.basis in _THRESHOLD_NOTES:
        found.append(_THRESHOLD_NOTES[threshold.basis])
    return found


def _too_deep(plan: Plan) -> str:
    curve = plan.course.curve
    lowest = max(curve.prevalence[np.argmax(curve.prevalence) :].min(), FLOOR)
    return f"The ODE comes back only from {lowest:.0e} infected or fewer, too far off to follow."


def _beyond_the_horizon(plan: Plan) -> list[str]:
    """A fraction of a case that the ODE goes on from, too late for this comparison to judge."""
    course, curve = plan.course, plan.course.curve
    if not course.waves:
        return []
    last = len(curve.times) if course.persists else course.waves[-1].peak
    steps = np.arange(course.waves[0].peak, last)
    under = steps[curve.prevalence[steps] < 1]
    if not under.size or curve.times[under[-1]] <= plan.horizon:
        return []
    lowest = under[np.argmin(curve.prevalence[under])]
    return [
        f"Beyond the horizon the ODE goes on from less than one case, near t = "
        f"{count(curve.times[lowest])}."
    ]
