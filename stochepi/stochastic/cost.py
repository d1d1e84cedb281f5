"""Saying beforehand that runs will take long, and refusing those that would never end."""

import contextlib

from ..base.errors import ModelError, warn
from ..deterministic.ode.integrate import Integration
from .engine import Engine
from .job import MOST_EVENTS, TO_HYBRID, Job
from .workload import Workload

_LONG = 10  # seconds
_MOST_SECONDS_A_LEAPING_RUN = 600
_MOST_TO_LEAP = 1000  # channels, beyond which the hybrid engine takes minutes to compile
_BRIEF = 2e8  # individuals and first events, over all the runs
_ROUGH_TOLERANCE = 1e-4  # the ODE only has to count events
_MOST_ODE_STEPS = 20_000


def say_if_long(engine: Engine, workload: Workload, runs: int, workers: int, mend: str) -> bool:
    """Warn, and return True, if so many runs will take more than about ten seconds."""
    seconds = engine.seconds(workload) * runs / workers
    if not seconds > _LONG:
        return False
    if engine.is_exact:
        cause = f"each has about {workload.events:.0e} events"
        mend += f"; {engine.hint or TO_HYBRID}" if workload.channels <= _MOST_TO_LEAP else ""
    else:
        cause = _fast_channel(workload)
    warn(f"These {runs:,} runs may take about {_in_words(seconds)}, since {cause}. {mend}.")
    return True


def refuse_endless_leaps(engine: Engine, workload: Workload) -> None:
    seconds = engine.seconds(workload)
    if not engine.is_exact and seconds > _MOST_SECONDS_A_LEAPING_RUN:
        raise ModelError(
            f"One run would take about {_in_words(seconds)}, since {_fast_channel(workload)}. "
            "Use a shorter horizon, or put that channel's balance into the other rates."
        )


def check_ensemble(engine: Engine, job: Job, runs: int, workers: int) -> None:
    """For a caller that has not solved the ODE."""
    if engine.is_exact and _looks_brief(job, runs):
        return
    workload = rough_workload(job)
    refuse_endless_leaps(engine, workload)
    # An exact run that explodes is refused once it is seen to, since most may die out first.
    if not engine.is_exact or workload.events <= MOST_EVENTS:
        say_if_long(engine, workload, runs, workers, "Use fewer runs or an earlier end")


def rough_workload(job: Job, draw: int = 0) -> Workload:
    system, opening = job.drawn.at(draw), job.starts.opening.at(draw)
    state, held = (opening.state, opening.held) if job.earlier else (system.initial, None)
    run = Integration(system, state, job.start, held=held, rtol=_ROUGH_TOLERANCE)
    with contextlib.suppress(ModelError):  # if the fault is real, a run will meet it
        run.advance(job.times[-1], lambda *_: run.step_count > _MOST_ODE_STEPS)
    return Workload(system, run.steps())


def _looks_brief(job: Job, runs: int) -> bool:
    state = job.opening.state
    first_rate = job.system.propensities(state, job.start).sum()
    people = state[: len(job.system.network.species)].sum()
    return bool(runs * (people + first_rate * (job.times[-1] - job.start)) < _BRIEF)


def _fast_channel(workload: Workload) -> str:
    return f"leaps must be short beside the fastest channel, '{workload.fastest_channel}'"


def _in_words(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
