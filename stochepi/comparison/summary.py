"""The numbers of a comparison, as a record and as a Dataset."""

import dataclasses
import json
import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..execution.provenance import provenance
from ..language import outputs
from ..model.system import System
from .advice.advice import advise
from .advice.remedy import Advice
from .checks import FAILURES
from .checks.finding import Status
from .statistics import Distribution, Share
from .verdict import Verdict
from .wording import findings, outline
from .wording.advice import advice_line


@dataclass(frozen=True)
class Measure:
    """The ODE's value, and the 5%, 50% and 95% points of the runs."""

    ode: float
    low: float
    median: float
    high: float

    @classmethod
    def of(cls, ode: float, runs: Distribution, origin: float = 0.0) -> "Measure":
        return cls(ode, *(origin + runs.quantile(share) for share in (0.05, 0.5, 0.95)))


@dataclass(frozen=True)
class Summary:
    """What does not apply, or was not measured, is NaN."""

    r0: float
    r_start: float
    p_branching: float
    p_exact: float
    p_early: float
    p_early_low: float
    p_early_high: float
    p_outbreak: float
    p_late: float
    p_persisting: float
    p_undecided: float
    p_fade_out: float
    p_fade_out_first: float
    p_fade_out_theory: float
    absent_share: float
    safe_cases: float
    safe_size: float
    runs: int
    threshold: int
    horizon: float
    peak: Measure
    peak_time: Measure
    total: Measure
    end_time: Measure
    checks: dict[str, Status]
    own: dict[str, float]  # the variables of the model's own measures

    @classmethod
    def of(cls, verdict: Verdict, advice: Advice) -> "Summary":
        """The numbers are of the whole infection, and the checks of its strains too."""
        plan, tally = verdict.plan, verdict.whole.evidence.tally
        claims, start = plan.claims, plan.options.start
        are_final = not claims.imports  # with imports, no outcome is
        are_followed = are_final and plan.options.follow
        early = Share(tally.early, tally.runs)
        can_fade = are_followed and plan.course.takes_off and claims.lasts_until > start
        in_first_trough = Share(tally.faded_in_first_trough, tally.outbreaks)
        is_trough_over = start < plan.yardstick.second_peak <= plan.horizon

        def if_known(value: float, known: bool) -> float:
            return value if known else math.nan

        return cls(
            r0=verdict.theory.reproduction.r0,
            r_start=verdict.theory.reproduction.r_start,
            p_branching=plan.threshold.p_branching,
            p_exact=verdict.theory.p_exact,
            p_early=if_known(early.value, are_final),
            p_early_low=if_known(early.low, are_final),
            p_early_high=if_known(early.high if plan.threshold.value else 0.0, are_final),
            p_outbreak=tally.outbreaks / tally.runs,
            p_late=if_known(tally.late / tally.runs, are_followed),
            p_persisting=if_known(tally.persisting / tally.runs, are_followed),
            p_undecided=if_known(tally.undecided / tally.runs, are_final),
            p_fade_out=if_known(Share(tally.faded, tally.outbreaks).value, can_fade),
            p_fade_out_first=if_known(in_first_trough.value, are_followed and is_trough_over),
            p_fade_out_theory=plan.fade_out.probability if plan.fade_out else math.nan,
            absent_share=tally.absent.mean_as_share().value,
            safe_cases=advice.cases,
            safe_size=advice.size,
            runs=tally.runs,
            threshold=plan.threshold.value,
            horizon=plan.horizon,
            peak=Measure.of(claims.peak, tally.peak),
            peak_time=Measure.of(claims.peak_time, tally.peak_time, start),
            total=Measure.of(claims.total, tally.total),
            end_time=Measure.of(claims.end_time, tally.end_time, start),
            checks=verdict.statuses,
            own=_own_numbers(verdict),
        )

    def variables(self) -> dict[str, float]:
        """Flat, under the names of `variable_names`."""
        flat: dict[str, float] = {}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Measure):
                flat |= {f"{field.name}_{part}": x for part, x in vars(value).items()}
            elif not isinstance(value, dict):
                flat[field.name] = value
        flat |= self.own
        flat["holds"] = 1 - Status.worst(self.checks.values()).flag
        flat |= {name: status.flag for name, status in self.checks.items()}
        return {name: float(value) for name, value in flat.items()}


def _own_numbers(verdict: Verdict) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for quote in verdict.plan.yardstick.quotes:
        found = verdict.whole.evidence.tally.quoted[quote.measure.name]
        differ = Share(found.missed, found.runs).value
        values = dataclasses.astuple(Measure.of(quote.ode, found.values))
        happening = 1 - differ if quote.happens else differ
        numbers |= zip(_own_names(quote.measure), (*values, happening), strict=False)
    return numbers


def _own_names(measure: outputs.Measure) -> list[str]:
    parts = [part.name for part in dataclasses.fields(Measure)]
    return [f"{measure.name}_{x}" for x in ([*parts, "share"] if measure.is_timed else parts)]


def variable_names(system: System) -> tuple[str, ...]:
    names: list[str] = []
    for field in dataclasses.fields(Summary):
        if field.type is Measure:
            names += [f"{field.name}_{part.name}" for part in dataclasses.fields(Measure)]
        elif field.name not in ("checks", "own"):
            names.append(field.name)
    names += [name for measure in system.spec.measures for name in _own_names(measure)]
    return (*names, "holds", *FAILURES)


def summary_dataset(verdict: Verdict) -> xr.Dataset:
    """The numbers with their wording, so that a stored comparison prints as it first did."""
    plan, options = verdict.plan, verdict.plan.options
    advice = advise(verdict)
    summary = xr.Dataset(Summary.of(verdict, advice).variables())
    for name in ("runs", "threshold"):
        summary[name] = summary[name].astype(np.int64)
    for name in FAILURES:
        summary[name].attrs["finding"] = findings.explanation(verdict, name)
    summary["p_exact"].attrs["error_bound"] = verdict.theory.p_exact_error
    if math.isfinite(plan.yardstick.second_peak):
        summary["p_fade_out_theory"].attrs["until"] = plan.yardstick.second_peak
    tally = verdict.whole.evidence.tally
    for name, runs in (
        ("p_early", tally.early_by),
        ("p_late", tally.late_by),
        ("absent_share", tally.absent_at),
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
        infected=outline.infected(plan.system),
        measured="outbreaks" if plan.course.takes_off else "all runs",
        strains=json.dumps([outline.strain(subject) for subject in verdict.strains]),
        notes="\n".join(outline.notes(verdict)),
        advice=advice_line(verdict, advice),
        **plan.engine_notes,
    )
    if measures := plan.system.spec.measures:
        summary.attrs["measures"] = " ".join(measure.name for measure in measures)
    return summary
