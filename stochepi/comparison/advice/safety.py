"""About the fewest first cases, and then the smallest size, at which a verdict would be "holds".

First cases die out independently, so if n of them do so with the chance p, it takes
n log(tolerance) / log(p) to bring that within the tolerance. They are then held at that count while
the population grows by the factor of needs.py. That changes the ODE's own path: take-off lasts
longer, and a lockdown meets an epidemic at another stage. So unless the epidemic is simple, the ODE
is solved again at the larger size. The needs at two sizes are fitted as

    need = a / size + floor,

and the advice is where that is 1. If the floor is about 1 or more, size alone cannot help. Then the
first cases must grow with it; but where a change is scheduled, that would be another scenario.
"""

import enum
import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.errors import ModelError
from ...base.graphs import downstream
from ...deterministic.course.course import Course
from ...deterministic.course.fate import Fate
from ...deterministic.course.horizon import natural_horizon
from ...model.counts import whole_initial
from ...model.model import system_of
from ...model.system import System
from ...theory.branching import Branching
from ..checks.finding import Status
from ..claims import Claims
from ..plan import Plan
from ..threshold import NOTABLE_SHARE
from ..verdict import Verdict
from .needs import MARGIN, Needs

_SIZE_CHECKS = ("fade_out", "below_one_case", "path_differs")
_MOST_SOLUTIONS = 3
_MOST_STEPS = 4_000  # of the ODE, over all the sizes that are tried
_MOST_WORK = 3e9  # steps times variables cubed, about a second of linear noise
_SETTLED = 1.5  # a factor so near to 1 is not checked by another solution
_LEAST_STEP = 3.0  # from one size to the next, so that the fit means something
_GREATEST_STEP = 100.0  # since linear noise overstates a spread that is wider than the mean
_STUCK = 0.9  # a floor from which size alone will not do
_SLIGHT = 0.25  # a share of the noise that may be the first cases', with no second solution
LARGEST_POPULATION = 1e15  # beyond which no population is worth solving for
_LEAST_RISE = 1.5  # in a size at which the runs have shown a failure
_PEOPLE_A_CASE = 100  # at least, so that first cases stay independent
_CHAIN_SIZES = np.unique(np.geomspace(1, 1e7, 94).round())


class Obstacle(enum.Enum):
    """Why no size helps."""

    SCHEDULE = enum.auto()  # a scheduled change meets a fixed number of cases
    R0 = enum.auto()  # the fault is in R0, and not in the noise


@dataclass(frozen=True)
class Advice:
    """NaN is unknown, and inf is none."""

    cases: float = math.nan
    size: float = math.nan
    counts: dict[str, float] = field(default_factory=dict)  # of first cases, to give to replace
    obstacle: Obstacle | None = None

    @classmethod
    def of(cls, verdict: Verdict) -> "Advice":
        """With strains, the size is the largest that any needs, and the cases are their sum."""
        plan, statuses = verdict.plan, verdict.statuses
        if statuses["r0_misleads"] is Status.NAMED:
            return cls(size=math.inf, obstacle=Obstacle.R0)
        if not plan.course.takes_off and not plan.claims.imports:
            is_safe = statuses["unexpected_outbreak"] is Status.CLEARED
            return (
                cls()
                if is_safe
                else cls(size=_size_for_no_outbreak(plan), counts=_first_counts(plan, math.nan))
            )
        subjects = verdict.strains or [verdict.whole]
        each = [
            _advise(x.evidence.plan, Status.worst(x.findings[name].status for name in _SIZE_CHECKS))
            for x in subjects
        ]
        largest = max(each, key=lambda advice: math.inf if math.isnan(advice.size) else advice.size)
        counts = {name: n for advice in each for name, n in advice.counts.items()}
        cases = [advice.cases for advice in each if not math.isnan(advice.cases)]
        return replace(largest, cases=sum(cases) or math.nan, counts=counts)


def _advise(plan: Plan, by_runs: Status) -> Advice:
    """``by_runs`` is what the runs say of the present size."""
    cases = _cases_to_take_off(plan)
    if _is_scheduled(plan.course):  # the first cases then set how far it gets before the change
        cases = max(cases, _first_cases(plan.course))
    advice = Advice(cases, counts=_first_counts(plan, cases))
    if not plan.options.follow:
        return advice
    if plan.course.vanishes and plan.options.horizon is None and plan.system.horizon is None:
        return replace(advice, size=math.inf)
    present = plan.system.spec.size
    if not has_theory(plan):
        return replace(advice, size=present) if by_runs is Status.CLEARED else advice
    try:
        advice = _search(plan, advice, by_runs)
    except ModelError:  # the model does not make sense at some other size
        return advice
    advice = replace(advice, size=_with_whole_counts(plan, advice))
    if by_runs is Status.CLEARED:
        return replace(advice, size=min(advice.size, present), obstacle=None)
    if by_runs is Status.NAMED and _first_cases(plan.course) >= np.nan_to_num(advice.cases):
        return replace(advice, size=max(advice.size, _LEAST_RISE * present))
    return advice


def _first_cases(course: Course) -> float:
    """Shed particles included."""
    infected = course.path.states[course.system.infection.infected, course.curve.first_present]
    return float(np.round(infected.sum()))


def _cases_to_take_off(plan: Plan) -> float:
    p = plan.threshold.p_branching
    if plan.claims.imports or math.isnan(p) or p == 1:
        return math.nan
    first = _first_cases(plan.course)
    if not p:  # too small for a float, so ask about one case
        counts = _first_counts(plan, 1.0, at_least_present=False)
        if not counts:
            return first
        system = system_of(plan.job.model.replace(counts))
        first = sum(counts.values())
        p = Branching(system, plan.options.start, until=plan.threshold.theory_until).extinction
    needed = first * math.log(MARGIN * plan.options.tolerance) / math.log(p) if p else 1.0
    return float(math.ceil(needed - 1e-9))


def _first_counts(plan: Plan, cases: float, at_least_present: bool = True) -> dict[str, float]:
    """Initial counts in the model's own proportions. There are none for a later introduction."""
    system = plan.system
    counts = system.initial[system.infection.infected]
    if plan.course.established or plan.claims.imports or not counts.any():
        return {}
    factor = cases / counts.sum() if cases > counts.sum() or not at_least_present else 1.0
    pairs = zip(system.infection.names, counts * factor, strict=True)
    return {name: float(math.ceil(count - 1e-9)) for name, count in pairs if count}


def _is_scheduled(course: Course) -> bool:
    return bool(course.curve.quiet > course.curve.times[course.curve.first_present])


def has_theory(plan: Plan) -> bool:
    """Linear noise does not know how a 'when' event moves with each run."""
    network = plan.system.network
    is_triggered = any(event.kind == "when" for event in network.events)
    work = len(plan.claims.path.times) * len(network.variables) ** 3
    is_bounded = plan.course.fate is not Fate.GROWS_WITHOUT_BOUND
    return is_bounded and not is_triggered and work < _MOST_WORK


def _search(plan: Plan, advice: Advice, by_runs: Status) -> Advice:
    course, claims, tolerance = plan.course, plan.claims, plan.options.tolerance
    size = plan.system.spec.size
    density = people(plan.system) / size
    least = _PEOPLE_A_CASE * np.nan_to_num(advice.cases) / density
    is_scheduled = _is_scheduled(course)
    needs = Needs.of(course, claims, tolerance)
    is_closed = not (course.persists or course.curve.season or course.waves[1:])
    is_simple = is_closed and not is_scheduled and needs.seed_share < _SLIGHT
    if is_simple or by_runs is Status.CLEARED:
        factor = max(needs.factor, 1.0) if is_scheduled else needs.factor
        return replace(advice, size=max(size * factor, least))

    if advice.counts and advice.cases > _first_cases(course):
        size = max(size, least)
        course, claims = _solved(plan, advice, size)
        needs = Needs.of(course, claims, tolerance)
    need = needs.factor
    steps = len(course.path.times)
    for _ in range(_MOST_SOLUTIONS):
        growth = min(max(need, _LEAST_STEP), _GREATEST_STEP, LARGEST_POPULATION / (density * size))
        if need <= 1 or growth < _LEAST_STEP or steps > _MOST_STEPS:
            break
        size *= growth
        course, claims = _solved(plan, advice, size)
        steps += len(course.path.times)
        earlier, need = need, Needs.of(course, claims, tolerance).factor
        floor = max((growth * need - earlier) / (growth - 1), 0.0) if need < math.inf else need
        if need > 1 and floor >= _STUCK:
            return _with_more_cases(plan, advice, size, need)
        if need <= _SETTLED:
            need = max((need - floor) / (1 - floor), 1 / growth)
            break
    return replace(advice, size=max(size * need, least))


def _with_more_cases(plan: Plan, advice: Advice, size: float, need: float) -> Advice:
    """With the first cases and the population in step, the path stays the same."""
    if _is_scheduled(plan.course):
        return replace(advice, size=math.inf, obstacle=Obstacle.SCHEDULE)
    if not advice.counts or math.isinf(need):
        return replace(advice, size=size * need)
    cases = float(math.ceil(_two_digits(sum(advice.counts.values()) * need)))
    return Advice(cases, size * need, _first_counts(plan, cases))


def changes_for(plan: Plan, advice: Advice, size: float) -> dict[str, float]:
    """For `replace`. A count that it gave before would not grow with the size, so it is named."""
    model, factor = plan.job.model, size / plan.system.spec.size
    if factor == 1:
        return dict(advice.counts)
    pinned = {
        name: float(math.ceil(model.initial[name] * factor))
        for name, value in plan.system.spec.initial_values.items()
        if value.names == {"size"} and not (advice.counts and name in model.infected)
    }
    return {**advice.counts, **pinned, "size": size}


def _solved(plan: Plan, advice: Advice, size: float) -> tuple[Course, Claims]:
    system = system_of(plan.job.model.replace(changes_for(plan, advice, size)))
    horizon = system.horizon if plan.options.horizon is None else plan.options.horizon
    course = Course.of(system, plan.options.start, horizon)
    return course, Claims.of(course, natural_horizon([course]) if horizon is None else horizon)


def _size_for_no_outbreak(plan: Plan) -> float:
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
    factor = max(sizes[is_rare][0] / (NOTABLE_SHARE * plan.threshold.susceptibles), _LEAST_RISE)
    return _two_digits(system.spec.size * factor)


def _with_whole_counts(plan: Plan, advice: Advice) -> float:
    """The size to two digits; or a multiple of the present one, if a run could not round that."""
    size, present = _two_digits(advice.size), plan.system.spec.size
    if present < size < math.inf:
        try:
            whole_initial(system_of(plan.job.model.replace(changes_for(plan, advice, size))))
        except ModelError:
            return present * math.ceil(size / present)
    return size


def _two_digits(size: float) -> float:
    """Rounded up."""
    if not 0 < size < math.inf:
        return size
    unit = 10.0 ** (math.floor(math.log10(size)) - 1)
    return float(f"{math.ceil(size / unit - 1e-9) * unit:.2g}")


def people(system: System) -> float:
    """At the start: all of the same kind as the cases, whatever their state."""
    species = len(system.network.species)
    change = system.network.change[:species]
    is_case = np.isin(np.arange(species), system.infection.cases)
    turns_into = ((change > 0) @ (change < 0).T) > 0
    kin = downstream(turns_into | turns_into.T, is_case)
    hosts = kin & ~np.isin(np.arange(species), system.infection.particles)
    return max(float(system.initial[:species][hosts].sum()), system.spec.size)
