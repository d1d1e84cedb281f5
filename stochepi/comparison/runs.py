"""Some runs as the claims read them: what became of each, and which a claim is judged on."""

import enum
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Integers, Mask
from ..stochastic.groups import group_outcomes
from ..stochastic.job import Batch, Job
from .chemistry import extinct
from .epidemic import Epidemic
from .yardstick import Yardstick


class Outcome(enum.IntEnum):
    EARLY = 0  # gone before the threshold
    LATE = 1  # gone after it
    PERSISTING = 2
    UNDECIDED = 3  # neither gone nor at the threshold


def outcomes(new_cases: Integers, end_time: Floats, threshold: int) -> Integers:
    reached, gone = new_cases >= threshold, np.isfinite(end_time)
    return np.select(
        [reached & gone, reached, gone],
        [Outcome.LATE, Outcome.PERSISTING, Outcome.EARLY],
        Outcome.UNDECIDED,
    )


def outcomes_of_groups(job: Job, batch: Batch) -> Floats:
    """(run, outcome, group). The engine gives those of linked groups."""
    if job.group_count:
        return batch.groups
    return group_outcomes(job.system.network, batch.values, job.times)


@dataclass(frozen=True)
class Chains:
    """One infection, in each run."""

    ode: Epidemic
    absent: Mask  # (run, time)
    outcomes: Integers
    end_time: Floats

    @classmethod
    def of(cls, ode: Epidemic, job: Job, batch: Batch) -> "Chains":
        """The engine follows only the whole infection, so a strain ends at an output time."""
        absent = batch.values[ode.infected].sum(axis=0) == 0
        counted = batch.values[ode.counter]
        new_cases, end_time = counted[:, -1], batch.extinction
        if ode.infected != job.system.network.place.infection.infected:
            new_cases = new_cases - counted[:, 0]
            for_good = np.logical_and.accumulate(absent[:, ::-1], axis=1)[:, ::-1]
            end_time = np.where(for_good[:, -1], job.times[for_good.argmax(axis=1)], np.inf)
        return cls(ode, absent, outcomes(new_cases, end_time, ode.threshold.value), end_time)

    @property
    def early(self) -> Mask:
        return (self.outcomes == Outcome.EARLY) & self.ode.invades

    @property
    def outbreak(self) -> Mask:
        return np.isin(self.outcomes, (Outcome.LATE, Outcome.PERSISTING))

    @property
    def faded(self) -> Mask:
        return self.outbreak & (self.end_time <= self.ode.lasts_until) & self.ode.invades


@dataclass(frozen=True)
class Runs:
    job: Job
    batch: Batch  # with linked groups summed
    chains: list[Chains]  # for each of the ODE's epidemics
    lost: Mask  # (species, run): in chemistry, those that the ODE keeps and the run has lost
    shown: Mask  # those that the report's table is of: all that did not die out early
    lasting: Mask  # of those, the ones that lost nothing which the ODE keeps

    @classmethod
    def of(cls, ode: Yardstick, job: Job, batch: Batch) -> "Runs":
        network = job.system.network
        batch = replace(batch, values=network.summed(batch.values)) if job.paths else batch
        chains = [Chains.of(epidemic, job, batch) for epidemic in ode.epidemics]
        shown = np.full(len(batch.peak), ode.followed)
        lost = np.zeros((len(network.place.species), len(shown)), bool)
        if chains:
            shown &= ~chains[0].early
        if kept := [species.row for species in ode.species if species.is_kept]:
            lost[kept] = extinct(job.system, batch.values[:, :, -1], job.times[-1])[kept]
        gone = np.any([*lost, *(x.early | x.faded for x in chains)], axis=0)
        return cls(job, batch, chains, lost, shown, shown & ~gone)

    def counts(self, rows: int | list[int]) -> Floats:
        """(run, time): of the lasting runs, in one row of their values or the sum of several."""
        return self.batch.values[np.atleast_1d(rows)].sum(axis=0, dtype=float)[self.lasting]

    @cached_property
    def groups(self) -> Floats:
        """(outcome, run, group), as in stochastic/groups.py."""
        return outcomes_of_groups(self.job, self.batch).swapaxes(0, 1)

    @property
    def totals(self) -> Floats:
        return self.batch.values[-1, :, -1] + self.job.opening.cases
