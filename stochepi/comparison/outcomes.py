"""Sorting runs by outcome and summing their paths, in constant memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..model.network import Floats, Integers
from ..stochastic.engine import Batch, Engine, Job
from ..stochastic.scheduling import Control
from ..stochastic.simulate import run_batch

OUTCOMES = ("early", "late", "persisting", "undecided")
EARLY, LATE, PERSISTING, UNDECIDED = range(4)
Z95 = 1.959963984540054


def wilson(successes: float, trials: float) -> tuple[float, float]:
    """The 95% interval for a proportion."""
    if not trials:
        return 0.0, 1.0
    centre = (successes + Z95**2 / 2) / (trials + Z95**2)
    half = (
        Z95 * math.sqrt(successes * (trials - successes) / trials + Z95**2 / 4) / (trials + Z95**2)
    )
    return centre - half if successes else 0.0, centre + half if successes < trials else 1.0


def outcomes(batch: Batch, threshold: int) -> Integers:
    reached, gone = batch.values[-1, :, -1] >= threshold, np.isfinite(batch.extinction)
    return np.where(reached, np.where(gone, LATE, PERSISTING), np.where(gone, EARLY, UNDECIDED))


@dataclass(frozen=True)
class Alignment:
    """How to lay the outbreaks over the ODE's first wave, in steps of the output grid."""

    crossing: int | None  # where the ODE reaches the threshold; None to shift nothing
    wave_end: int
    survivors_only: bool


@dataclass
class Tally:
    counts: Integers = field(default_factory=lambda: np.zeros(len(OUTCOMES), np.int64))
    # The number, sum and sum of squares of prevalence at each step of the wave, then of its total.
    moments: Floats = field(default_factory=lambda: np.zeros((3, 1)))

    def add(self, other: "Tally") -> None:
        self.counts, self.moments = self.counts + other.counts, self.moments + other.moments

    @property
    def runs(self) -> int:
        return int(self.counts.sum())


@dataclass(frozen=True)
class Piece:
    """A range of runs to simulate and sum up, wherever the work is done."""

    job: Job
    engine: Engine
    runs: range
    threshold: int
    alignment: Alignment | None
    keep: bool

    def tally(self, control: Control) -> tuple[Tally, Batch | None]:
        batch = run_batch(
            self.job, self.engine, np.arange(self.runs.start, self.runs.stop), control
        )
        kinds = outcomes(batch, self.threshold)
        tally = Tally(np.bincount(kinds, minlength=len(OUTCOMES)))
        if self.alignment:
            chosen = (kinds == PERSISTING) | ((kinds == LATE) & (not self.alignment.survivors_only))
            tally.moments = self._moments(batch, np.flatnonzero(chosen), self.alignment)
        return tally, batch if self.keep else None

    def _moments(self, batch: Batch, chosen: Integers, alignment: Alignment) -> Floats:
        infections = batch.values[-1, chosen]
        prevalence = np.sum(
            [batch.values[i, chosen] for i in self.job.system.infection.cases], axis=0
        )
        shifts = np.zeros(len(chosen), int)
        if alignment.crossing is not None:
            shifts = np.argmax(infections >= self.threshold, axis=1) - alignment.crossing
        steps = shifts[:, None] + np.arange(alignment.wave_end + 1)
        last = prevalence.shape[1] - 1
        known = (steps <= last) | np.isfinite(batch.extinction[chosen, None])
        steps = steps.clip(0, last)
        values = np.hstack(
            [
                np.take_along_axis(prevalence, steps, 1),
                np.take_along_axis(infections, steps[:, -1:], 1),
            ]
        )
        known = np.hstack([known, known[:, -1:]])
        values = np.where(known, values, 0.0)
        return np.array([known.sum(axis=0), values.sum(axis=0), (values * values).sum(axis=0)])
