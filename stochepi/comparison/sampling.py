"""Making the runs that a plan calls for, wherever the work is done."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..execution.datasets import Variables
from ..execution.progress import Progress
from ..execution.scheduling import Control, Workers
from ..stochastic.batches import as_dataset, group_resolution, refuse_if_too_large, run_batch
from ..stochastic.engine import Engine
from ..stochastic.groups import group_variables
from ..stochastic.job import Batch, Job
from .claims import Claim, Kind
from .options import Options
from .plan import Plan
from .runs import Outcome, outcomes, outcomes_of_groups
from .statistics import Z95, Share
from .tally import Tally
from .yardstick import Yardstick

_GREATEST_RISE = 30  # in the number of runs, at one go, since a first estimate may be far out
_SETTLING_RUNS = 10_000  # to settle early extinction
_SPARE_SECONDS = 5  # the most that those may take, on one core


@dataclass(frozen=True)
class _Piece:
    """A range of runs to simulate and sum up. It is small enough to send to another process."""

    job: Job
    engine: Engine
    yardstick: Yardstick
    runs: range
    kept: bool

    def work(self, control: Control) -> tuple[Tally, Batch | None]:
        numbers = np.arange(self.runs.start, self.runs.stop)
        batch = run_batch(self.job, self.engine, numbers, control)
        tally = Tally.of(self.yardstick, self.job, batch)
        return tally, batch if self.kept else None


def sample(plan: Plan, pool: Workers, keep: int = 0) -> tuple[Tally, Batch]:
    """The tally of all the runs, and the first ``keep`` of them whole."""
    refuse_if_too_large(plan.job, keep, "Keep fewer paths.")
    tally = Tally()
    kept = Batch.empty(plan.job, keep)
    wanted = plan.options.runs
    with Progress("runs", wanted, plan.engine.hint) as progress:
        while wanted > tally.runs:
            progress.total = wanted
            pieces = _pieces(plan, range(tally.runs, wanted), keep, pool.count)
            with pool.map(_Piece.work, pieces, progress) as results:
                for piece, (part, batch) in results:
                    tally.add(part)
                    if batch is not None:
                        kept[piece.runs.start : piece.runs.stop] = batch
            wanted = _runs_wanted(tally, plan)
    return tally, kept[: tally.runs]


def _pieces(plan: Plan, runs: range, keep: int, workers: int) -> Iterator[_Piece]:
    followed = plan.options.follow
    brief = dataclasses.replace(plan.job, paths=False) if plan.job.group_count else plan.job
    # Runs that are not kept need only their ends, unless a figure needs the times of those.
    if not followed and plan.engine.is_exact and (plan.engine.exact_times or not keep):
        brief = dataclasses.replace(brief, times=plan.job.times[[0, -1]])
    for job, part, kept in (
        (plan.job, range(runs.start, min(keep, runs.stop)), True),
        (brief, range(max(keep, runs.start), runs.stop), False),
    ):
        for piece in plan.engine.split(job, part, workers):
            yield _Piece(job, plan.engine, plan.yardstick, piece, kept)


def _runs_wanted(tally: Tally, plan: Plan) -> int:
    early = Share(tally.outcomes[Outcome.EARLY], tally.runs)
    precision = plan.options.precision
    if precision is None:
        is_open = early.low <= plan.options.tolerance < early.high
        is_open = is_open and Claim(Kind.TAKES_OFF) in tally.found
        return _SETTLING_RUNS if is_open and _has_runs_to_spare(plan) else tally.runs
    if (early.high - early.low) / 2 <= precision:
        return tally.runs
    p = (early.low + early.high) / 2
    needed = math.ceil(Z95**2 * p * (1 - p) / precision**2)
    a_few_more = tally.runs + tally.runs // 50 + 1
    return min(max(needed, a_few_more), _GREATEST_RISE * tally.runs)


def _has_runs_to_spare(plan: Plan) -> bool:
    """Whether the hybrid engine was our own choice, and its runs are cheap and not meant as few."""
    is_our_choice = plan.options.engine is None and not plan.engine.is_exact
    is_cheap = plan.engine.seconds(plan.workload) * _SETTLING_RUNS < _SPARE_SECONDS
    return is_our_choice and is_cheap and plan.options.runs >= Options.runs


def _group_variables(plan: Plan, batch: Batch) -> Variables:
    if not (groups := plan.yardstick.groups) or not groups.are_many:
        return {}
    found = outcomes_of_groups(plan.job, batch)
    return group_variables(found, ("run",), group_resolution(plan.job, plan.engine))


def labelled_runs(plan: Plan, batch: Batch) -> xr.Dataset:
    """Kept runs as a Dataset, each with its ``outcome``."""
    numbers = np.arange(len(batch.peak))
    if plan.whole is None:
        return as_dataset(plan.job, plan.engine, numbers, batch, plan.engine_notes)
    threshold = plan.whole.threshold.value
    names = np.array([outcome.name.lower() for outcome in Outcome], "U10")
    labels = names[outcomes(batch.values[-1, :, -1], batch.extinction, threshold)]
    stopped = batch.values[-1] >= threshold  # before the Dataset takes over the array
    groups = _group_variables(plan, batch)
    runs = as_dataset(plan.job, plan.engine, numbers, batch, plan.engine_notes)
    if groups:
        runs = runs.assign(groups).assign_coords(group=plan.system.spec.labels)
    if not plan.options.follow:
        labels[stopped[:, -1]] = "outbreak"
        gone = (plan.job.times > batch.extinction[:, None]) & plan.job.stop_when_gone
        final_once_gone = {*plan.system.infection.names, *plan.whole.names, "cumulative_infections"}
        known = {}
        for name in runs.data_vars:
            values = runs.variables[name]
            unknown = stopped if name in final_once_gone else stopped | gone
            if "time" not in values.dims:
                unknown = stopped[:, -1].reshape(-1, *[1] * (values.ndim - 1))
            known[name] = values.copy(data=np.where(unknown, np.nan, values))
        runs = runs.assign(known)
    return runs.assign_coords({"outcome_" if "outcome" in runs else "outcome": ("run", labels)})
