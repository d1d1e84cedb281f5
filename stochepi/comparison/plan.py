"""All that is decided before any run: the claims, the threshold, the outputs and the engine."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.errors import ModelError
from ..deterministic.course.course import Course
from ..deterministic.course.horizon import natural_horizon, own_horizon
from ..deterministic.course.sources import has_sources
from ..deterministic.course.strains import strains_of
from ..deterministic.reproduction.reproduction import require_infection
from ..deterministic.solve import POINTS
from ..deterministic.span import refuse_dates_in_tables
from ..execution.scheduling import Workers
from ..model.counts import whole_initial
from ..model.events import begin
from ..model.measures import last_edge
from ..model.model import Model, system_of
from ..model.system import System
from ..stochastic.cost import refuse_endless_leaps, say_if_long
from ..stochastic.engine import Engine
from ..stochastic.engines import GENERAL, choose_engine, engine_for_size, in_place_of_default
from ..stochastic.job import TO_HYBRID, Job
from ..stochastic.workload import Workload
from ..theory.branching import refuse_dead_ends
from ..theory.fade_out import FadeOut
from .claims import Claims
from .options import Options
from .quoted import quotes_of
from .threshold import Threshold
from .yardstick import Grid, Yardstick

_MOST_EVENTS = 1e9  # in one run
_RUN_SECONDS = 6  # on one core, that the runs should take if we choose their number
_FEWEST_RUNS = 200
_NEGLIGIBLE = 0.01  # a chance of fade-out


@dataclass(frozen=True)
class Plan:
    """For the infection as a whole, or for one strain of it."""

    options: Options
    course: Course
    claims: Claims
    threshold: Threshold
    fade_out: FadeOut | None  # by theory, where there is a trough that it applies to
    yardstick: Yardstick
    job: Job
    workload: Workload
    engine: Engine
    engine_notes: dict[str, Any]

    @property
    def system(self) -> System:
        return self.course.system

    @property
    def horizon(self) -> float:
        return float(self.job.times[-1])

    @property
    def runs_are_ours(self) -> bool:
        """Whether their number may suit their cost: the user chose neither it nor the engine."""
        options = self.options
        return options.engine is None and not options.runs_are_given and not self.engine.is_exact

    def say_if_long(self, runs: int, pool: Workers) -> bool:
        mend = "Use fewer runs or a shorter horizon"
        if self.options.follow:
            mend = "Use fewer runs, a shorter horizon or follow=False"
        return say_if_long(self.engine, self.workload, runs, pool.count, mend)


def make_plans(
    model: Model,
    options: Options,
    seed: int,
    strains: bool = True,
    quick: bool = False,
    compiler: bool | None = None,
) -> list[Plan]:
    """The plan for the infection as a whole, and then one for each strain if there are several.

    With ``quick``, an engine that must first be built is not taken unasked. ``compiler`` says
    whether there is one, if that is not for this machine to decide.
    """
    system = system_of(model)
    start = options.start
    _refuse_what_cannot_be_compared(system, start)
    horizon = options.horizon
    if horizon is None and system.horizon is not None:
        horizon = own_horizon(system, start)
    refuse_dates_in_tables(system, start, horizon)
    models = [model]
    courses = [Course.of(system, start, horizon)]
    if strains:
        models += map(Model, strains_of(courses[0]))
        courses += [Course.of(system_of(strain), start, horizon) for strain in models[1:]]
    if horizon is None:
        horizon = max(natural_horizon(courses), last_edge(system))
    if not _appears_by(courses[0], horizon):
        raise ModelError(
            f"Nobody is infected by the horizon, t = {horizon:g}, so there is nothing to compare. "
            "Give a later horizon, or an initial case."
        )
    subjects = [pair for pair in zip(models, courses, strict=True) if _appears_by(pair[1], horizon)]
    if len(subjects) == 2:  # the one strain that appears is the whole infection
        del subjects[1]
    whole = _plan(model, courses[0], options, horizon, seed, options.engine, compiler, quick)
    options = replace(options, runs=_affordable_runs(whole, len(subjects)))
    quotes = quotes_of(system, start, horizon, options.tolerance)
    return [replace(whole, options=options, yardstick=replace(whole.yardstick, quotes=quotes))] + [
        _plan(strain, course, options, horizon, seed, whole.engine.name, compiler)
        for strain, course in subjects[1:]
    ]


def _affordable_runs(plan: Plan, subjects: int) -> int:
    if not plan.runs_are_ours:
        return plan.options.runs
    hundreds = _RUN_SECONDS / (100 * subjects * plan.engine.seconds(plan.workload))
    return min(max(100 * math.floor(hundreds), _FEWEST_RUNS), plan.options.runs)


def _refuse_what_cannot_be_compared(system: System, start: float) -> None:
    require_infection(system)
    refuse_dead_ends(system)
    opening = begin(system, whole_initial(system, by_lot=True), start)[0]
    if not opening[system.infection.infected].any() and not has_sources(system, start):
        raise ModelError(
            "Nobody is infected at the start, so there is nothing to compare. Give an initial "
            f"value, such as '{system.infection.names[-1]}(0) = 1 / size'."
        )


def _appears_by(course: Course, horizon: float) -> bool:
    present = course.path.states[course.system.infection.infected].any(axis=0)
    return bool(present.any() and course.path.times[np.argmax(present)] < horizon)


def _plan(
    model: Model,
    course: Course,
    options: Options,
    horizon: float,
    seed: int,
    engine: str | None,
    compiler: bool | None,
    quick: bool = False,
) -> Plan:
    """The claims set the threshold and the outputs, and the work to be done sets the engine."""
    claims = Claims.of(course, horizon)
    if options.precision and claims.imports:
        raise ModelError(
            "Infections are imported into this model, so there is no p_early to make precise. "
            "Give runs instead."
        )
    threshold = Threshold.of(course, claims, options.threshold)
    if options.follow:
        grid = Grid.of(course, claims, horizon, options.tolerance)
        job = Job(model, grid.times, options.start, seed)
        followed = claims.path
    else:
        grid = Grid(np.linspace(options.start, horizon, POINTS), True, True)
        cannot_return = not has_sources(course.system, options.start)
        job = Job(model, grid.times, options.start, seed, threshold.value, cannot_return)
        followed = claims.path[: int(np.searchsorted(claims.path.new_cases, threshold.value)) + 1]
    workload = Workload(course.system, followed)
    engine = engine or engine_for_size(workload, options.leap) or (GENERAL if quick else None)
    chosen, notes = _engine_for(job, grid, engine, options.leap, compiler)
    _refuse_if_too_long(chosen, workload)
    fade_out = _fade_out(course)
    second_peak = fade_out.until if fade_out else -math.inf
    yardstick = Yardstick.of(
        course, claims, grid, threshold.value, options.tolerance, chosen.exact_times, second_peak
    )
    return Plan(
        options, course, claims, threshold, fade_out, yardstick, job, workload, chosen, notes
    )


def _fade_out(course: Course) -> FadeOut | None:
    """In a shallow trough the theory is too high, which does no harm only if it is still tiny."""
    try:
        found = FadeOut.of(course)
    except ModelError:
        return None
    return None if found.is_shallow and found.probability > _NEGLIGIBLE else found


def _engine_for(
    job: Job, grid: Grid, name: str | None, leap: float, compiler: bool | None
) -> tuple[Engine, dict[str, Any]]:
    if name is not None or grid.shows_peak or not job.system.network.autonomous:
        return choose_engine(name, job, leap, compiler)
    return in_place_of_default(job, "sees a run only at the output times, and could miss its peak")


def _refuse_if_too_long(engine: Engine, workload: Workload) -> None:
    refuse_endless_leaps(engine, workload)
    if engine.is_exact and not workload.events <= _MOST_EVENTS:
        raise ModelError(
            f"Each run would take about {workload.events:.1e} events, and an exact comparison is "
            f"limited to {_MOST_EVENTS:.0e} a run. Use a smaller size, a shorter horizon or "
            f"follow=False; {TO_HYBRID}."
        )
