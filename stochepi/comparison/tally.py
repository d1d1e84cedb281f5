"""What is kept of the runs: counts and distributions, whose size does not grow with them."""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Integers
from ..stochastic.job import Batch, Job
from .claims import CLAIMS, Claim
from .runs import Outcome, Runs
from .statistics import TIME_DIGITS, Distribution, Found
from .yardstick import Yardstick


@dataclass
class Tally:
    """Bar the claims, it is of the whole infection. Its times are since the start."""

    runs: int = 0
    found: dict[Claim, Found] = field(default_factory=dict)
    outcomes: Integers = field(default_factory=lambda: np.zeros(len(Outcome), np.int64))
    lost: int = 0  # runs that died out early or faded, in any strain or species
    # Of the runs that the report's table shows:
    peak: Distribution = field(default_factory=Distribution)
    peak_time: Distribution = field(default_factory=Distribution)
    total: Distribution = field(default_factory=Distribution)
    end_time: Distribution = field(default_factory=Distribution)
    absent: Found = field(default_factory=Found)  # with imports, the time with no infection
    # At each output time, for the figure:
    early_by: Integers | int = 0
    late_by: Integers | int = 0
    absent_at: Integers | int = 0  # for each epidemic

    @property
    def outbreaks(self) -> int:
        return int(self.outcomes[Outcome.LATE] + self.outcomes[Outcome.PERSISTING])

    def add(self, other: "Tally") -> None:
        for claim, found in other.found.items():
            self.found[claim] = self.found.get(claim, Found()) + found
        for name in vars(self).keys() - {"found"}:
            setattr(self, name, getattr(self, name) + getattr(other, name))

    @classmethod
    def of(cls, ode: Yardstick, job: Job, batch: Batch) -> "Tally":
        runs = Runs.of(ode, job, batch)
        found = {claim: x for claims in CLAIMS for claim, x in claims(ode, runs)}
        tally = cls(len(batch.peak), found, lost=int(np.sum(runs.shown & ~runs.lasting)))
        if not runs.chains:
            return tally
        whole, shown = runs.chains[0], runs.shown
        tally.outcomes = np.bincount(whole.outcomes, minlength=len(Outcome))
        tally.early_by = _ended_by(ode.times, whole.end_time[whole.outcomes == Outcome.EARLY])
        if not ode.followed:
            return tally
        tally.late_by = _ended_by(ode.times, whole.end_time[whole.outcomes == Outcome.LATE])
        tally.absent_at = np.array([chains.absent.sum(axis=0) for chains in runs.chains])
        tally.peak = Distribution(batch.peak[shown].astype(float))
        tally.peak_time = Distribution(batch.peak_time[shown] - job.start, TIME_DIGITS)
        tally.total = Distribution(runs.totals[shown])
        tally.end_time = Distribution(whole.end_time[shown] - job.start, TIME_DIGITS)
        if whole.ode.imports:
            tally.absent = Found.of_shares(whole.absent)
        return tally


def _ended_by(times: Floats, ends: Floats) -> Integers:
    return np.bincount(np.searchsorted(times, ends), minlength=len(times)).cumsum()
