"""A model like the user's whose verdict is "holds", found by theory and then checked by runs."""

from dataclasses import dataclass, replace

from ...base.errors import ModelError
from ...execution.scheduling import Workers
from ...execution.seeds import point_seed
from ..plan import make_plan
from ..sampling import sample
from ..verdict import Doubt, Status, Verdict, findings_of, worst
from .remedy import Remedy, factor_for, first_remedy, rounded_up

_RUNS = 400
_CHECKED, _UNCHECKED = f"checked with {_RUNS} runs", "by theory alone"
MOST_PEOPLE = 1e12  # beyond which a number of them is no advice
_FEWEST_RUNS = 100  # a comparison with fewer is a glance, and is not kept waiting for checks
_MOST_CHECKS = 6
_MOST_SECONDS = 20  # on one core, for the runs of one check
_LEAST_RISE = 2.0


@dataclass(frozen=True)
class Advice:
    remedy: Remedy  # its factor is inf if no size helps
    basis: str  # of a remedy that should hold; empty if it is only the largest that was tried

    @property
    def is_usable(self) -> bool:
        return bool(self.basis) and self.remedy.people <= MOST_PEOPLE


def advise(verdict: Verdict, pool: Workers) -> Advice:
    """Each check that fails says how much larger the next should be."""
    if _holds(verdict):
        return Advice(Remedy(verdict.plan.job.model, 1.0, {}, False), _CHECKED)
    remedy = first_remedy(verdict)
    for number in range(_MOST_CHECKS):
        trial = _tried(verdict, remedy, number, pool)
        if trial is None or _holds(trial):
            return Advice(remedy, _CHECKED if trial else _UNCHECKED)
        rise = max(_LEAST_RISE, *(factor_for(trial, finding) for finding in trial.findings))
        failed, remedy = remedy, replace(remedy, factor=rounded_up(remedy.factor * rise))
    return Advice(failed, "")


def _holds(verdict: Verdict) -> bool:
    """As far as was asked."""
    asked = (x for x in verdict.findings if x.doubt is not Doubt.NOT_FOLLOWED)
    return worst(asked) is Status.CLEARED


def _tried(verdict: Verdict, remedy: Remedy, number: int, pool: Workers) -> Verdict | None:
    """The verdict on a remedy, with runs of its own; None if they are not to be had."""
    if remedy.people > MOST_PEOPLE or verdict.tally.runs < _FEWEST_RUNS:
        return None
    options = replace(
        verdict.plan.options, runs=_RUNS, runs_are_given=True, engine=None, precision=None
    )
    seed = point_seed(verdict.plan.job.seed, number)
    try:
        plan = make_plan(remedy.model.replace(remedy.changes), options, seed, quick=True)
        if plan.engine.seconds(plan.workload) * _RUNS > _MOST_SECONDS:
            return None
        tally, kept = sample(plan, pool)
    except ModelError:  # the model does not make sense at that size
        return None
    return Verdict(plan, tally, None, findings_of(plan, tally), kept)
