"""What is kept of the runs: counts and distributions, whose size does not grow with them."""

import dataclasses
import enum
import math
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Integers, Mask
from ..stochastic.job import Batch, Job
from .quoted import Found, FoundByName
from .statistics import Distribution
from .yardstick import Yardstick, late_mean

_TIME_DIGITS = 4


class Outcome(enum.IntEnum):
    EARLY = 0  # gone before the threshold
    LATE = 1  # gone after it
    PERSISTING = 2
    UNDECIDED = 3  # neither gone nor at the threshold


def outcomes(batch: Batch, threshold: int) -> Integers:
    reached = batch.values[-1, :, -1] >= threshold
    gone = np.isfinite(batch.extinction)
    return np.select(
        [reached & gone, reached, gone],
        [Outcome.LATE, Outcome.PERSISTING, Outcome.EARLY],
        Outcome.UNDECIDED,
    )


@dataclass
class Tally:
    """The distributions are of the outbreaks, or of all runs if the ODE does not take off.

    Times in them are since the start.
    """

    early: int = 0
    late: int = 0
    persisting: int = 0
    undecided: int = 0
    faded: int = 0  # outbreaks that ended while the ODE went on
    faded_in_first_trough: int = 0
    # Of the outbreaks that did not fade, those that miss the ODE's claims:
    missed_peak: int = 0
    missed_size: int = 0  # the total, or the late mean
    missed: int = 0  # either
    missed_firmly: int = 0
    worst_miss: Distribution = field(default_factory=Distribution)  # of each, in tolerances
    peak: Distribution = field(default_factory=Distribution)
    peak_time: Distribution = field(default_factory=Distribution)
    total: Distribution = field(default_factory=Distribution)
    end_time: Distribution = field(default_factory=Distribution)
    late_mean: Distribution = field(default_factory=Distribution)  # of those that did not fade
    quoted: FoundByName = field(default_factory=FoundByName)
    # With imports, each run's share of the time with no infection:
    absent: Distribution = field(default_factory=Distribution)
    absent_while_it_lasts: Distribution = field(default_factory=Distribution)
    # At each output time, for the figure:
    early_by: Integers | int = 0
    late_by: Integers | int = 0
    absent_at: Integers | int = 0

    @property
    def outbreaks(self) -> int:
        return self.late + self.persisting

    @property
    def runs(self) -> int:
        return self.early + self.outbreaks + self.undecided

    def add(self, other: "Tally") -> None:
        for name in (each.name for each in dataclasses.fields(self)):
            total = getattr(self, name)
            total += getattr(other, name)
            setattr(self, name, total)

    @classmethod
    def of(
        cls, batch: Batch, job: Job, yardstick: Yardstick, followed: bool, times: Floats
    ) -> "Tally":
        """The times are the comparison's outputs, which runs that are not followed may lack."""
        kinds = outcomes(batch, yardstick.threshold)
        tally = cls(*np.bincount(kinds, minlength=len(Outcome)).tolist())
        tally.early_by = _ended_by(times, batch.extinction[kinds == Outcome.EARLY])
        if not followed:
            return tally
        tally.late_by = _ended_by(times, batch.extinction[kinds == Outcome.LATE])
        absent = _summed(batch, job.system.infection.infected) == 0
        tally.absent_at = absent.sum(axis=0)
        is_outbreak = np.isin(kinds, (Outcome.LATE, Outcome.PERSISTING))
        totals = batch.values[-1, :, -1] + job.system.cases(job.opening[0])
        shown = is_outbreak if yardstick.takes_off else np.ones(len(kinds), bool)
        tally.peak = Distribution(batch.peak[shown].astype(float))
        tally.peak_time = Distribution(batch.peak_time[shown] - job.start, _TIME_DIGITS)
        tally.total = Distribution(totals[shown])
        tally.end_time = Distribution(batch.extinction[shown] - job.start, _TIME_DIGITS)
        for quote, values in zip(yardstick.quotes, batch.measures[shown].T, strict=False):
            tally.quoted[quote.measure.name] = Found.of(quote, values)
        if yardstick.imports:
            tally.absent = _time_shares(absent)
            tally.absent_while_it_lasts = _time_shares(absent[:, times <= yardstick.lasts_until])
            lasting = is_outbreak
        else:
            lasting = is_outbreak & (batch.extinction > yardstick.lasts_until)
            tally.faded = int((is_outbreak & ~lasting).sum())
            in_first_trough = (kinds == Outcome.LATE) & (batch.extinction <= yardstick.second_peak)
            tally.faded_in_first_trough = int(in_first_trough.sum())
        if yardstick.takes_off:
            cases = _summed(batch, job.system.infection.cases)[lasting]
            tally._count_misses(yardstick, batch.peak[lasting], totals[lasting], cases)
        return tally

    def _count_misses(
        self, yardstick: Yardstick, peaks: Integers, totals: Floats, cases: Integers
    ) -> None:
        def excess(values: Floats | Integers, claim: float | None) -> Floats:
            """In tolerances."""
            if claim is None or not 0 < claim < math.inf:
                return np.zeros(len(values))
            return (values - claim) / (yardstick.tolerance * claim)

        means = late_mean(cases.astype(float))
        peak = excess(peaks, yardstick.peak)
        size = excess(totals, yardstick.total) + excess(means, yardstick.late_mean)
        # A run that is still going may yet make up what it lacks, but cannot shed an excess.
        is_finished = cases[:, -1] <= yardstick.unfinished_above
        firm_peak = ((peak > 1) | (peak < -1) & is_finished) & yardstick.peak_is_firm
        firm_size = ((size > 1) | (size < -1) & is_finished) & yardstick.size_is_firm
        self.late_mean = Distribution(means, _TIME_DIGITS)
        self.missed_peak = int((np.abs(peak) > 1).sum())
        self.missed_size = int((np.abs(size) > 1).sum())
        self.missed = int(((np.abs(peak) > 1) | (np.abs(size) > 1)).sum())
        self.worst_miss = Distribution(np.maximum(np.abs(peak), np.abs(size)), _TIME_DIGITS)
        self.missed_firmly = int((firm_peak | firm_size).sum())


def _ended_by(times: Floats, ends: Floats) -> Integers:
    return np.bincount(np.searchsorted(times, ends), minlength=len(times)).cumsum()


def _summed(batch: Batch, species: list[int]) -> Integers:
    """(run, time) counts."""
    return batch.values[species].sum(axis=0)


def _time_shares(holds: Mask) -> Distribution:
    """For each run, the share of an even grid's span in which something holds."""
    if holds.shape[1] < 2:
        return Distribution()
    shares = np.trapezoid(holds.astype(float), axis=1) / (holds.shape[1] - 1)
    return Distribution(shares, _TIME_DIGITS)
