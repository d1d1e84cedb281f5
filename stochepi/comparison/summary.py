"""The numbers of a comparison, as a record for a sweep and as a Dataset."""

import json
import math

import numpy as np
import xarray as xr

from ..execution.provenance import provenance
from ..model.system import System
from .advice.advice import Advice
from .chemistry import is_chemistry
from .claims import FAILURES, Claim, Kind
from .epidemic import Epidemic
from .groups import HALF_REACHED, REACHED
from .limits import MANY_GROUPS
from .runs import Outcome
from .statistics import Distribution, Found, Share
from .theory import Theory
from .verdict import Verdict, worst
from .wording import findings, outline
from .wording.advice import advice_line

_POINTS = {"low": 0.05, "median": 0.5, "high": 0.95}
_SCALARS = (
    *("r0", "r_start", "p_branching", "p_exact", "p_early", "p_early_low", "p_early_high"),
    *("p_outbreak", "p_late", "p_persisting", "p_undecided", "p_fade_out", "p_fade_out_first"),
    *("p_fade_out_theory", "absent_share", "safe_cases", "safe_size", "runs", "threshold"),
    "horizon",
)


def variable_names(system: System) -> tuple[str, ...]:
    measures = ["peak", "peak_time", "total", "end_time", *(x.name for x in system.spec.measures)]
    if len(system.spec.groups) >= MANY_GROUPS and not is_chemistry(system):
        measures += [REACHED, HALF_REACHED]
    if is_chemistry(system):
        measures += [
            f"{x}_{what}" for x in system.spec.species for what in ("peak", "mean", "final")
        ]
    names = [f"{measure}_{point}" for measure in measures for point in ("ode", *_POINTS)]
    names += [f"{measure.name}_share" for measure in system.spec.measures if measure.is_timed]
    return tuple(dict.fromkeys([*_SCALARS, *names, "holds", *FAILURES]))


def numbers(verdict: Verdict, advice: Advice) -> dict[str, float]:
    """Under `variable_names`. What does not apply, or was not measured, is NaN."""
    plan = verdict.plan
    found = {"runs": verdict.tally.runs, "horizon": plan.horizon, "threshold": 0}
    if advice.basis and (plan.options.follow or math.isinf(advice.remedy.factor)):
        found["safe_size"] = plan.system.spec.size * advice.remedy.factor
    if plan.whole and verdict.theory:
        found["safe_cases"] = advice.remedy.cases(plan.whole) if advice.basis else math.nan
        found |= _of_infection(verdict, plan.whole, verdict.theory)
    for claim, runs in reversed(verdict.tally.found.items()):  # so that the user's names win
        if claim.variable:
            found |= _measure(claim.variable, claim.ode, runs.values)
        if claim.kind is Kind.HAPPENS:
            does = plan.yardstick.measures[claim.variable].happens(claim.ode)
            found[f"{claim.variable}_share"] = 1 - runs.share.value if does else runs.share.value
    found["holds"] = 1 - worst(verdict.findings).flag
    found |= {name: status.flag for name, status in verdict.statuses.items()}
    return {name: float(found.get(name, math.nan)) for name in variable_names(plan.system)}


def _measure(name: str, ode: float, runs: Distribution, origin: float = 0.0) -> dict[str, float]:
    points = {f"{name}_{point}": origin + runs.quantile(x) for point, x in _POINTS.items()}
    return {f"{name}_ode": ode} | points


def _of_infection(verdict: Verdict, ode: Epidemic, theory: Theory) -> dict[str, float]:
    """Of the whole, and not of its strains."""
    plan, tally, start = verdict.plan, verdict.tally, verdict.plan.options.start
    shares = tally.outcomes / tally.runs
    found = {
        "r0": theory.reproduction.r0,
        "r_start": theory.reproduction.r_start,
        "threshold": ode.threshold.value,
        "p_branching": ode.threshold.p_branching,
        "p_exact": theory.p_exact,
        "p_outbreak": tally.outbreaks / tally.runs,
        "p_fade_out": tally.found.get(Claim(Kind.GOES_ON), Found()).share.value,
        "p_fade_out_theory": theory.fade_out.probability if theory.fade_out else math.nan,
        "absent_share": tally.absent.share.value,
        **_measure("peak", ode.peak, tally.peak),
        **_measure("peak_time", ode.peak_time, tally.peak_time, start),
        **_measure("total", ode.total, tally.total),
        **_measure("end_time", ode.end_time, tally.end_time, start),
    }
    if ode.imports:  # no outcome is final
        return found
    early = Share(tally.outcomes[Outcome.EARLY], tally.runs)
    found |= {"p_early": early.value, "p_early_low": early.low}
    found["p_early_high"] = early.high if ode.threshold.value else 0.0
    found["p_undecided"] = shares[Outcome.UNDECIDED]
    if plan.options.follow:
        found |= {"p_late": shares[Outcome.LATE], "p_persisting": shares[Outcome.PERSISTING]}
    if theory.fade_out and theory.fade_out.until <= plan.horizon:
        faded = tally.end_time.count_up_to(theory.fade_out.until - start)
        found["p_fade_out_first"] = Share(faded, tally.outbreaks).value
    return found


def summary_dataset(verdict: Verdict, advice: Advice) -> xr.Dataset:
    """The numbers with their wording, so that a stored comparison prints as it first did."""
    plan, tally, options = verdict.plan, verdict.tally, verdict.plan.options
    summary = xr.Dataset(numbers(verdict, advice))
    for name in ("runs", "threshold"):
        summary[name] = summary[name].astype(np.int64)
    for name in FAILURES:
        summary[name].attrs["finding"] = findings.explanation(verdict, name)
    if theory := verdict.theory:
        summary["p_exact"].attrs["error_bound"] = theory.p_exact_error
        if theory.fade_out and math.isfinite(theory.fade_out.until):
            summary["p_fade_out_theory"].attrs["until"] = theory.fade_out.until
    for name, runs in (
        ("p_early", tally.early_by),
        ("p_late", tally.late_by),
        ("absent_share", np.atleast_2d(tally.absent_at)[0]),
    ):
        if not math.isnan(summary[name]):  # so that a figure can show all the runs
            summary[name].attrs["by_time"] = runs / np.float64(tally.runs)
    summary["threshold"].attrs["given"] = int(options.threshold is not None)
    summary.attrs = provenance(
        plan.system,
        "comparison",
        plan.engine.name,
        seed=plan.job.seed,
        start=options.start,
        follow=int(options.follow),
        tolerance=options.tolerance,
        verdict=findings.verdict_line(verdict),
        prediction=outline.prediction(plan),
        level=outline.level(verdict),
        **outline.groups(verdict),
        infected=outline.infected(plan.system),
        measured="outbreaks" if plan.whole and plan.whole.invades else "all runs",
        strains=json.dumps(outline.strains(verdict)),
        notes="\n".join(outline.notes(verdict)),
        advice=advice_line(verdict, advice),
        **plan.engine_notes,
    )
    rows = {claim.variable: claim for claim in tally.found if claim.variable}
    if rows:
        summary.attrs["measures"] = " ".join(rows)
    for name in rows.keys() - plan.yardstick.measures:
        summary[f"{name}_ode"].attrs["title"] = rows[name].title
        if rows[name].leeway == math.inf:
            remark = "not judged" if plan.whole else "scarce, so judged by its effect"
            summary[f"{name}_ode"].attrs["remark"] = remark
    if plan.whole and not plan.whole.has_peak:
        summary["peak_ode"].attrs["remark"] = "the ODE has no peak to judge"
    if options.follow and advice.is_usable:
        summary.attrs["safe_changes"] = json.dumps(advice.remedy.changes)
    return summary
