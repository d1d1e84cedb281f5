"""The smallest size at which the runs would follow the ODE.

The first cases are held at their advised count while the population grows by the factor of
needs.py. That changes the ODE's own path: take-off lasts longer, and a lockdown meets an epidemic
at another stage. So unless the epidemic is simple, the ODE is solved again at the larger size. The
needs at two sizes are fitted as

    need = a / size + floor,

and the advice is where that is 1. If the floor is about 1 or more, size alone cannot help. Then the
first cases must grow with it; but where a change is scheduled, that would be another scenario.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import ModelError
from ...deterministic.course.course import Course
from ...deterministic.course.fate import Fate
from ...deterministic.course.horizon import natural_horizon
from ...model.counts import whole_initial
from ...model.model import system_of
from ...theory.branching import Branching
from ..checks.finding import Status
from ..claims import Claims
from ..plan import Plan
from ..threshold import NOTABLE_SHARE
from .cases import first_cases, first_counts
from .needs import MARGIN, Needs
from .remedy import Advice, Obstacle, changes_for, people
from .rounding import two_digits

_MOST_SOLUTIONS = 3
_MOST_STEPS = 4_000  # of the ODE, over all the sizes that are tried
_MOST_WORK = 3e9  # steps times variables cubed, about a second of linear noise
_SETTLED = 1.5  # a factor so near to 1 is not checked by another solution
_LEAST_STEP = 3.0  # from one size to the next, so that the fit means something
_GREATEST_STEP = 100.0  # since linear noise overstates a spread that is wider than the mean
_STUCK = 0.9  # a floor from which size alone will not do
_SLIGHT = 0.25  # a share of the noise that may be the first cases', with no second solution
LARGEST_POPULATION = 1e15  # beyond which no population is worth solving for
LEAST_RISE = 1.5  # in a size at which the runs have shown a failure
_PEOPLE_A_CASE = 100  # at least, so that first cases stay independent
_CHAIN_SIZES = np.unique(np.geomspace(1, 1e7, 94).round())


def is_scheduled(course: Course) -> bool:
    return bool(course.curve.quiet > course.curve.times[course.curve.first_present])


def has_theory(plan: Plan) -> bool:
    """Linear noise does not know how a 'when' event moves with each run."""
    network = plan.system.network
    is_triggered = any(event.kind == "when" for event in network.events)
    work = len(plan.claims.path.times) * len(network.variables) ** 3
    is_bounded = plan.course.fate is not Fate.GROWS_WITHOUT_BOUND
    return is_bounded and not is_triggered and work < _MOST_WORK


def with_safe_size(plan: Plan, advice: Advice, by_runs: Status) -> Advice:
    """``by_runs`` is what the runs say of the present size."""
    course, size = plan.course, plan.system.spec.size
    least = _PEOPLE_A_CASE * np.nan_to_num(advice.cases) * size / people(plan.system)
    needs = Needs.of(course, plan.claims, plan.options.tolerance)
    is_closed = not (course.persists or course.curve.season or course.waves[1:])
    is_simple = is_closed and not is_scheduled(course) and needs.seed_share < _SLIGHT
    if is_simple or by_runs is Status.CLEARED:
        factor = max(needs.factor, 1.0) if is_scheduled(course) else needs.factor
        advice = replace(advice, size=size * factor)
    elif advice.counts and advice.cases > first_cases(course):
        advice = _grown(plan, advice, _Trial.at(plan, advice, max(size, least)))
    else:
        advice = _grown(plan, advice, _Trial(size, needs.factor, len(course.path.times)))
    return replace(advice, size=_with_whole_counts(plan, advice, max(advice.size, least)))


@dataclass(frozen=True)
class _Trial:
    size: float
    need: float  # the factor by which it must still grow
    steps: int  # that its ODE took

    @classmethod
    def at(cls, plan: Plan, advice: Advice, size: float) -> "_Trial":
        system = system_of(plan.job.model.replace(changes_for(plan, advice, size)))
        horizon = system.horizon if plan.options.horizon is None else plan.options.horizon
        course = Course.of(system, plan.options.start, horizon)
        claims = Claims.of(course, natural_horizon([course]) if horizon is None else horizon)
        needs = Needs.of(course, claims, plan.options.tolerance)
        return cls(size, needs.factor, len(course.path.times))


def _grown(plan: Plan, advice: Advice, trial: _Trial) -> Advice:
    """Try ever larger sizes, until the need is all but met or is seen to be stuck."""
    largest = LARGEST_POPULATION * plan.system.spec.size / people(plan.system)
    steps = trial.steps
    for _ in range(_MOST_SOLUTIONS):
        growth = min(max(trial.need, _LEAST_STEP), _GREATEST_STEP, largest / trial.size)
        if trial.need <= 1 or growth < _LEAST_STEP or steps > _MOST_STEPS:
            break
        earlier, trial = trial, _Trial.at(plan, advice, trial.size * growth)
        steps += trial.steps
        floor = math.inf
        if trial.need < math.inf:
            floor = max((growth * trial.need - earlier.need) / (growth - 1), 0.0)
        if trial.need > 1 and floor >= _STUCK:
            return _with_more_cases(plan, advice, trial)
        if trial.need <= _SETTLED:
            factor = max((trial.need - floor) / (1 - floor), 1 / growth)
            return replace(advice, size=trial.size * factor)
    return replace(advice, size=trial.size * trial.need)


def _with_more_cases(plan: Plan, advice: Advice, trial: _Trial) -> Advice:
    """With the first cases and the population in step, the path stays the same."""
    if is_scheduled(plan.course):
        return replace(advice, size=math.inf, obstacle=Obstacle.SCHEDULE)
    size = trial.size * trial.need
    if not advice.counts or math.isinf(size):
        return replace(advice, size=size)
    cases = float(math.ceil(two_digits(sum(advice.counts.values()) * trial.need)))
    return Advice(cases, size, first_counts(plan, cases))


def _with_whole_counts(plan: Plan, advice: Advice, size: float) -> float:
    """The size to two digits; or a multiple of the present one, if a run could not round that."""
    size, present = two_digits(size), plan.system.spec.size
    if present < size < math.inf:
        try:
            whole_initial(
                system_of(plan.job.model.replace(changes_for(plan, advice, size))), by_lot=True
            )
        except ModelError:
            return present * math.ceil(size / present)
    return size


def size_for_no_outbreak(plan: Plan) -> float:
    """The threshold grows with the population, and chains that break do not."""
    is_fixed = plan.options.threshold is not None or math.isinf(plan.threshold.susceptibles)
    if is_fixed or plan.threshold.p_branching != 1:
        return math.nan
    system, sizes = plan.system, _CHAIN_SIZES
    try:
        process = Branching(system, plan.options.start, until=plan.threshold.theory_until)
        is_rare = 1 - process.extinction_before(sizes) < MARGIN * plan.options.tolerance
    except ModelError:
        return math.nan
    if not is_rare.any():
        return math.nan
    factor = max(sizes[is_rare][0] / (NOTABLE_SHARE * plan.threshold.susceptibles), LEAST_RISE)
    return two_digits(system.spec.size * factor)
