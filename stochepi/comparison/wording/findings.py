"""The verdict, and each failure with its size and its cause."""

import math
from collections.abc import Callable

from ...deterministic.course.fate import Fate
from ...deterministic.ode.integrate import FLOOR
from ..checks import path_differs
from ..checks.below_one_case import resting_level
from ..checks.finding import Doubt, Evidence, Finding, Status
from ..claims import Trough
from ..statistics import Z95, Distribution
from ..verdict import Subject, Verdict
from . import quoted
from .numbers import count, counted, percent, with_interval

_MOST_HEADLINES = 2


def verdict_line(verdict: Verdict) -> str:
    statuses = verdict.statuses
    named = [name for name, status in statuses.items() if status is Status.NAMED]
    if named:
        headlines = [_first_headline(verdict, name) for name in named[:_MOST_HEADLINES]]
        return f"The deterministic prediction fails: {', and '.join(headlines)}."
    if open_ones := [name for name, status in statuses.items() if status is Status.UNRESOLVED]:
        return f"No failure was found, but the verdict is open on {' and '.join(open_ones)}."
    if verdict.plan.course.established:
        return "The deterministic prediction holds: the runs follow the ODE."
    if verdict.plan.course.takes_off:
        return "The deterministic prediction holds: the runs take off and follow the ODE."
    return "The deterministic prediction holds: neither the ODE nor the runs take off."


def explanation(verdict: Verdict, name: str) -> str:
    """Empty for a check that is cleared, or that a named failure has made moot."""
    statuses = verdict.statuses
    parts = []
    for subject in _subjects_behind(verdict, name):
        evidence, finding = subject.evidence, subject.findings[name]
        if finding.status is Status.NAMED:
            text = _EXPLANATIONS[name](evidence, finding)
        elif finding.doubt is Doubt.NOTHING_LEFT and Status.NAMED in statuses.values():
            continue
        else:
            text = _doubt(name, evidence, finding)
        parts.append(text if subject is verdict.whole else f"Strain {label(subject)}: {text}")
    return " ".join(parts)


def label(strain: Subject) -> str:
    names = strain.evidence.plan.system.infection.names
    return " + ".join(names) if len(names) <= 3 else f"{names[0]} + ... + {names[-1]}"


def _subjects_behind(verdict: Verdict, name: str) -> list[Subject]:
    """Those that give a check its status, unless it is cleared: the whole, or else strains."""
    status = verdict.statuses[name]
    if status is Status.CLEARED:
        return []
    if verdict.whole.findings[name].status is status:
        return [verdict.whole]
    return [strain for strain in verdict.strains if strain.findings[name].status is status]


def _first_headline(verdict: Verdict, name: str) -> str:
    subject = _subjects_behind(verdict, name)[0]
    finding = subject.findings[name]
    text = headline(name, subject.evidence, finding, percent(finding.share.value))
    return text if subject is verdict.whole else f"{text} in strain {label(subject)}"


def headline(name: str, evidence: Evidence, finding: Finding, share: str) -> str:
    plan = evidence.plan
    if finding.quote:
        return quoted.headline(plan, finding.quote, share)
    if name == "fade_out" and plan.claims.imports:
        return f"the infection is absent for {share} of the time"
    goes_on = "persists on" if plan.course.persists else "comes back from"
    return {
        "early_extinction": f"{share} of the runs die out early",
        "fade_out": f"{share} of the {_outbreaks(evidence)} fade out",
        "unexpected_outbreak": f"{share} of the runs take off though the ODE does not",
        "below_one_case": f"the ODE {goes_on} less than one case",
        "r0_misleads": "R0 is below 1 yet the infection can spread",
        "path_differs": f"{share} of the {_outbreaks(evidence)} miss the ODE's {_claims(evidence)}",
    }[name]


def _outbreaks(evidence: Evidence) -> str:
    return "outbreaks" if evidence.plan.threshold.value else "runs"


def _claims(evidence: Evidence) -> str:
    yardstick = evidence.plan.yardstick
    size = "total" if yardstick.late_mean is None else "level"
    return size if yardstick.peak is None else f"peak or {size}"


def _early_extinction(evidence: Evidence, finding: Finding) -> str:
    course = evidence.plan.course
    infection, first = course.system.infection, course.path.states[:, course.curve.first_present]
    counts = {"case": evidence.plan.threshold.first_cases}
    for i in infection.particles:
        counts[f"{course.system.network.species[i]} particle"] = round(first[i])
    start = " and ".join(counted(number, noun) for noun, number in counts.items() if number)
    chain = f"A chain that starts from {start}" if start else "A short chain"
    return (
        f"The ODE takes off, but {with_interval(finding.share)} of the runs lose the infection "
        f"before the threshold. {chain} can break by chance."
    )


def _fade_out(evidence: Evidence, finding: Finding) -> str:
    plan = evidence.plan
    share = with_interval(finding.share)
    claims = plan.claims
    if claims.imports:
        span = "" if claims.return_time is None else f" up to t = {count(claims.return_time)}"
        return (
            f"The ODE always has some infection, but the runs have none for {share} of the "
            f"time{span}. Chains break, and each new one has to wait for an import."
        )
    claim = "persists"
    if claims.return_time is not None:
        claim = "comes back for a later wave"
    text = (
        f"The ODE {claim}, but {share} of the {_outbreaks(evidence)} have ended by t = "
        f"{count(claims.lasts_until)}."
    )
    if claims.trough is None:
        return text
    cause = ", few enough to lose by chance" if claims.trough.individuals >= 1 else ""
    return f"{text} Its path {_falls_to(claims.trough)}{cause}."


def _falls_to(trough: Trough) -> str:
    depth = count(trough.individuals) if trough.individuals else f"under {FLOOR:g}"
    return f"falls to {depth} infected at t = {count(trough.time)}"


def _unexpected_outbreak(_: Evidence, finding: Finding) -> str:
    return (
        f"The ODE does not take off, but {with_interval(finding.share)} of the runs reach the "
        "threshold. Chance carries them to numbers that the ODE never visits."
    )


def _below_one_case(evidence: Evidence, _: Finding) -> str:
    trough = evidence.plan.claims.trough
    level = resting_level(evidence.plan)
    places = []
    if trough and trough.individuals < 1:
        places.append(_falls_to(trough))
    if level and level[0] < 1:
        places.append(f"settles at {level[0]:.2g} infected")
    return (
        f"The ODE {' and '.join(places)}, and carries on. A real population has no fraction of a "
        "case to carry on from."
    )


def _r0_misleads(evidence: Evidence, _: Finding) -> str:
    theory = evidence.theory
    assert theory is not None  # only the whole infection is judged on its R0
    reasons = []
    if evidence.plan.course.takes_off:
        reasons.append("the ODE takes off from this start")
    if theory.endemic_cases is not None:
        reasons.append(
            f"a stable endemic state exists, with {count(theory.endemic_cases)} infected"
        )
    return (
        f"R0 = {theory.reproduction.r0:.4g}, but {', and '.join(reasons)}. R0 speaks only of a "
        "vanishing number of cases at the disease-free state."
    )


def _path_differs(evidence: Evidence, _: Finding) -> str:
    named = (x for x in path_differs.by_claim(evidence) if x.status is Status.NAMED)
    return " ".join(
        quoted.explanation(evidence.plan, x.quote, x.share) if x.quote else _misses(evidence, x)
        for x in named
    )


def _misses(evidence: Evidence, finding: Finding) -> str:
    yardstick, tally = evidence.plan.yardstick, evidence.tally
    lasting = finding.share.trials
    parts = []
    if yardstick.peak is not None and tally.missed_peak:
        parts.append(
            f"{percent(tally.missed_peak / lasting)} miss its peak of {count(yardstick.peak)}"
        )
    if yardstick.total is not None and tally.missed_size:
        parts.append(
            f"{percent(tally.missed_size / lasting)} miss its total of {count(yardstick.total)}"
        )
    if yardstick.late_mean is not None and tally.missed_size:
        parts.append(
            f"{percent(tally.missed_size / lasting)} miss its mean of {count(yardstick.late_mean)} "
            f"cases over the last half of the time (90% have {_range(tally.late_mean)})"
        )
    which = " that did not fade" if tally.faded else ""
    return (
        f"{with_interval(finding.share)} of the {_outbreaks(evidence)}{which} miss the ODE by more "
        f"than {percent(yardstick.tolerance)}: {', and '.join(parts)}. The ODE gives one number "
        "where chance gives a range."
    )


def _range(values: Distribution) -> str:
    return f"{count(values.quantile(0.05))} to {count(values.quantile(0.95))}"


_EXPLANATIONS: dict[str, Callable[[Evidence, Finding], str]] = {
    "early_extinction": _early_extinction,
    "fade_out": _fade_out,
    "unexpected_outbreak": _unexpected_outbreak,
    "below_one_case": _below_one_case,
    "r0_misleads": _r0_misleads,
    "path_differs": _path_differs,
}


def _doubt(name: str, evidence: Evidence, finding: Finding) -> str:
    """Why a check is open, and what would settle it."""
    if finding.doubt is Doubt.NOT_FOLLOWED:
        return "The runs stopped at the threshold. follow=True would settle it."
    if finding.doubt is Doubt.NOTHING_LEFT:
        return "Too few outbreaks lasted to tell. More runs or more initial cases would settle it."
    if finding.doubt is Doubt.TOO_SOON:
        return _too_soon(name, evidence, percent(finding.undecided / finding.share.trials))
    claim = headline(name, evidence, finding, with_interval(finding.share))
    limit = f"the tolerance of {percent(finding.limit)}"
    if finding.limit != evidence.plan.options.tolerance:
        limit = "one half"
    return (
        f"{claim[0].upper()}{claim[1:]}, which straddles {limit}. About "
        f"{_runs_to_settle(finding, evidence.tally.runs):,.0f} runs may settle it."
    )


def _too_soon(name: str, evidence: Evidence, share: str) -> str:
    plan = evidence.plan
    if name != "path_differs":
        state = "undecided"
        if plan.claims.imports:
            state = "still waiting for an import that starts an outbreak"
        return f"{share} of the runs were {state} at the horizon. A longer horizon would settle it."
    missed = f"{share} of the {_outbreaks(evidence)} miss the ODE's {_claims(evidence)}"
    if plan.course.fate is Fate.GROWS_WITHOUT_BOUND:
        return f"{missed}, but it grows without bound, so that may be a matter of timing alone."
    if not plan.yardstick.peak_is_firm:
        return (
            f"{missed}, but gillespy2 sees a run only at the output times, which are too far "
            'apart to show its peak. engine="native" would settle it.'
        )
    return (
        f"{missed}, but the horizon cuts a wave short, so they may only be early or late. Another "
        "horizon may settle it."
    )


def _runs_to_settle(finding: Finding, runs: int) -> float:
    """Twice as many as would just part the share that was seen from the limit, to one digit."""
    gap = abs(finding.share.value - finding.limit)
    trials = (Z95 / gap) ** 2 * finding.limit * (1 - finding.limit) if gap else math.inf
    factor = min(max(trials / finding.share.trials, 1.0), 50.0)
    return float(f"{2 * factor * runs:.1g}")
