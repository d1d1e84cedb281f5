"""The ODE and the runs of every scenario, on one engine and on the same streams."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats, Integers
from ..base.errors import warn
from ..deterministic.ode.solutions import OUTLINE
from ..deterministic.setting import Setting
from ..deterministic.solve import solution_variables
from ..execution.datasets import EXTINCTION, PEAK, Variables, without_groups
from ..execution.progress import Progress
from ..execution.scheduling import Control, Workers
from ..execution.seeds import point_seed
from ..model.counters import INFECTIONS
from ..model.model import can_be_spelt_out
from ..model.system import System
from ..stochastic.batches import Block, blocks, chunks, run_batch, variables_of
from ..stochastic.cost import refuse_endless_leaps, rough_workload, say_if_long
from ..stochastic.engine import Engine
from ..stochastic.engines import DEFAULT, GENERAL, HYBRID, SPARSE, choose_engine, engine_for_size
from ..stochastic.job import MOST_EVENTS, Batch, Job
from ..stochastic.simulate import keeps_paths, warn_of_rounding
from ..stochastic.workload import Workload
from .design import Design, naming
from .layout import IN_RUNS, IN_THE_ODE, together

UNPAIRED = (
    f"{DEFAULT} cannot pair runs, since a block of them shares one stream. So the scenarios are "
    "independent, and their differences need several times as many runs. It also reads peaks and "
    f'times only at its output times. engine="{GENERAL}" does neither.'
)
_GILLESPY_POINTS = 1001  # at which it looks for peaks, if no times are given
_FEWEST_BLOCKS = 16
_FEWEST_IN_A_BLOCK = 32  # runs, so that lanes are seldom idle


def solved(design: Design) -> Variables:
    """The ODE's measures, and any paths."""
    paths, outcomes = [], []
    with Progress("solutions", len(design.models) * design.draws.count) as progress:
        for name, setting in zip(design.models, design.settings, strict=True):
            with naming(name):
                found = solution_variables(setting, progress, outline=True)
            outline = {x: found[f"{x} of cases"][1] for x in OUTLINE if f"{x} of cases" in found}
            outcomes.append(_outcomes(setting.drawn.first, found) | outline)
            paths.append(found if keeps_paths(design.models[name]) else _summed(setting, found))
    rows = slice(None) if design.draws.dims else 0
    systems = [setting.drawn.at(rows, None) for setting in design.settings]
    return together(design, outcomes, paths, systems, design.draws.dims, IN_THE_ODE)


def _summed(setting: Setting, found: Variables) -> Variables:
    """The totals over linked groups, and the total in each."""
    system = setting.drawn.first
    kept = {name: found[name] for name in without_groups(system, found)}
    if INFECTIONS in found:
        totals = np.stack([found[f"{INFECTIONS}_{g}"][1][..., -1] for g in system.spec.groups], -1)
        kept["group_total"] = (*setting.drawn.draws.dims, "group"), totals, {}
    return kept


def _outcomes(system: System, variables: Variables) -> dict[str, Floats]:
    found = {measure.name: variables[measure.name][1] for measure in system.spec.measures}
    return (
        found | {"total": variables[INFECTIONS][1][..., -1]} if INFECTIONS in variables else found
    )


@dataclass(frozen=True)
class Runner:
    """It can be sent to another process."""

    design: Design
    jobs: list[Job]
    engine: Engine
    notes: dict[str, Any]

    @classmethod
    def of(cls, design: Design, jobs: list[Job], name: str | None, leap: float) -> "Runner":
        """By default the engine is native, or else one that `compare` takes for any scenario."""
        if name is None:
            choices = [engine_for_size(workload, leap) for workload in _workloads(design, jobs)]
            may_leap = HYBRID in choices and all(map(can_be_spelt_out, design.models.values()))
            name = HYBRID if may_leap else SPARSE if SPARSE in choices else GENERAL
        if name == HYBRID:
            jobs = [dataclasses.replace(job, peers=tuple(design.models.values())) for job in jobs]
        if name == DEFAULT:
            jobs = [_for_gillespy2(design, job, k) for k, job in enumerate(jobs)]
        for scenario, job in zip(design.models, jobs, strict=True):
            with naming(scenario):
                engine, notes = choose_engine(name, job, leap)
        return cls(design, jobs, engine, notes)

    def warn_beforehand(self, runs: int, pool: Workers) -> None:
        if self.engine.name == DEFAULT:
            warn(UNPAIRED)
        workloads = list(_workloads(self.design, self.jobs))
        for scenario, job, workload in zip(self.design.models, self.jobs, workloads, strict=True):
            with naming(scenario):
                warn_of_rounding(job)
                refuse_endless_leaps(self.engine, workload)
        typical = _middle(workloads)
        if not self.engine.is_exact or typical.events <= MOST_EVENTS:
            in_all = runs * self.design.draws.count * len(self.jobs)
            say_if_long(self.engine, typical, in_all, pool.count, "Use fewer runs or draws")

    def chunks(self, runs: int) -> dict[str, int]:
        """They do not depend on the workers, so that any may resume a store."""
        most = max(-(-runs * self.design.draws.count // _FEWEST_BLOCKS), _FEWEST_IN_A_BLOCK)
        fitting = min(job.most_runs_at_once for job in self.jobs) // len(self.jobs)
        return chunks(runs, max(min(most, fitting), 1))

    def pieces(self, numbers: Integers) -> Iterator[tuple[int, Block]]:
        return enumerate(blocks(self.design.draws.count, numbers, self.chunks(len(numbers))))

    def run(self, piece: tuple[int, Block], control: Control) -> Variables:
        """One block of every scenario."""
        block, batches = piece[1], []
        for scenario, job in zip(self.design.models, self.jobs, strict=True):
            with naming(scenario):
                batches.append(run_batch(job, self.engine, block.ids(job), control))
        return self._variables(block, batches)

    def sample(self) -> Variables:
        """With no runs."""
        block = Block.whole(self.jobs[0], np.arange(0))
        return self._variables(block, [Batch.empty(job, 0) for job in self.jobs])

    def _variables(self, block: Block, batches: list[Batch]) -> Variables:
        paths, outcomes = [], []
        for job, batch in zip(self.jobs, batches, strict=True):
            found = variables_of(job, self.engine, block, batch)
            outcomes.append(_outcomes(job.system, found))
            if PEAK in found:
                peak = found[PEAK][1]
                peak_time = batch.peak_time.reshape(peak.shape)
                outcomes[-1] |= {
                    "peak": peak,
                    "peak_time": peak_time,
                    "end_time": found[EXTINCTION][1],
                }
            paths.append(found)
        rows = block.draws if self.design.draws.dims else 0
        systems = [job.drawn.at(rows, None, None) for job in self.jobs]
        dims = (*self.design.draws.dims, "run")
        return together(self.design, outcomes, paths, systems, dims, IN_RUNS)


def paired_jobs(design: Design, seed: int) -> list[Job]:
    shared: dict[str, Any] = {"draws": design.draws, "is_paired": True}
    return [
        Job(model, setting.times, design.start, seed, paths=keeps_paths(model), **shared)
        for model, setting in zip(design.models.values(), design.settings, strict=True)
    ]


def _for_gillespy2(design: Design, job: Job, number: int) -> Job:
    fine = np.linspace(design.start, design.horizon, _GILLESPY_POINTS)
    times = job.times if design.times.size else fine
    return dataclasses.replace(job, times=times, seed=point_seed(job.seed, number))


def _workloads(design: Design, jobs: list[Job]) -> Iterator[Workload]:
    """Of each scenario, in the middle of those of its extreme draws."""
    for scenario, job in zip(design.models, jobs, strict=True):
        with naming(scenario):
            yield _middle([rough_workload(job, draw) for draw in job.drawn.draws.extremes()])


def _middle(workloads: list[Workload]) -> Workload:
    return sorted(workloads, key=lambda workload: workload.events)[len(workloads) // 2]
