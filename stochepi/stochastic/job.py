"""What an engine is asked, and what it returns."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from ..algebra.formula import Formula
from ..base.arrays import Floats, Integers
from ..base.errors import ModelError
from ..deterministic.ode.integrate import Integration
from ..execution.seeds import uniforms
from ..language.outputs import Measure
from ..model.counts import starts_by_lot, whole_initial
from ..model.events import begin
from ..model.lots import dealt
from ..model.measures import windows
from ..model.model import Model, system_of
from ..model.system import System

TO_HYBRID = 'engine="hybrid" is an approximation, at a cost that does not grow with the population'
MOST_EVENTS = 1e11  # in one run, which would take about an hour
ANY_RUN = np.zeros(1, np.int64)  # for asking how runs start, where all start alike
_CHUNK_BYTES = 8_000_000  # of output in one piece of work
_ROUGH_TOLERANCE = 1e-6  # the ODE only has to count events


def watching(model: Model, parts: tuple[tuple[str, ...], ...], peaks: tuple[str, ...]) -> System:
    """The model with a counter of the infections of each part, and the peaks of some species.

    Those peaks are measures after its own. Its runs are the same.
    """
    system = system_of(model)
    if not parts and not peaks:
        return system
    highest = (Measure(f"peak of {x}", "max", Formula.written(sympy.Symbol(x))) for x in peaks)
    return System(replace(system.spec, parts=parts, measures=(*system.spec.measures, *highest)))


@dataclass(frozen=True)
class Job:
    """Everything that fixes the runs of an ensemble, bar their numbers."""

    model: Model
    times: Floats
    start: float
    seed: int
    threshold: float = math.inf  # of new cases, at which a run stops
    stop_when_gone: bool = False  # whether a run may also stop once the infection has gone
    parts: tuple[tuple[str, ...], ...] = ()  # as for `watching`
    peaks: tuple[str, ...] = ()

    @cached_property
    def system(self) -> System:
        return watching(self.model, self.parts, self.peaks)

    def __getstate__(self) -> dict[str, object]:
        """A System holds compiled code, so another process makes its own."""
        return {name: value for name, value in vars(self).items() if name != "system"}

    @cached_property
    def windows(self) -> Floats:
        return windows(self.system, self.start, self.times[-1])

    @cached_property
    def opening(self) -> tuple[Floats, Floats]:
        """The first state, before any chance that each run draws, and the conditions that hold."""
        return begin(self.system, whole_initial(self.system, by_lot=True), self.start, whole=True)

    def openings(self, runs: Integers) -> Floats:
        """For each run, or once for all: its `opening` state, counters and conditions in a row."""
        if not starts_by_lot(self.system):
            return self._with_counters(*self.opening)[None]
        draws = uniforms(self.key, runs)
        states, which = np.unique(
            dealt(self.system, self.system.initial, draws), axis=0, return_inverse=True
        )
        begun = [
            self._with_counters(*begin(self.system, x, self.start, whole=True)) for x in states
        ]
        return np.array(begun)[which.ravel()]

    def _with_counters(self, state: Floats, held: Floats) -> Floats:
        return np.concatenate([state, self.system.network.counters.cases @ state, held])

    @property
    def rows(self) -> int:
        """Of the output: the state, the counters and the new cases."""
        network = self.system.network
        return len(network.variables) + len(network.counters.names) + 1

    @cached_property
    def key(self) -> int:
        return int(np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0])

    @property
    def bytes_per_run(self) -> int:
        return 8 * (self.rows * len(self.times) + len(self.system.spec.measures)) + 16

    @property
    def most_runs_at_once(self) -> int:
        return max(1, _CHUNK_BYTES // self.bytes_per_run)

    def refuse_runaway(self, state: Floats, time: float) -> None:
        """Called when a run is slow: raise if the ODE from here says that it will never end."""
        system = self.system
        if system.network.events:  # their history is not part of a state
            state, time = system.initial, self.start
        events, last = 0.0, time

        def decided(now: float, values: Floats) -> bool:
            nonlocal events, last
            events += system.flows(values[:-1].clip(0), now).sum() * (now - last)
            last = now
            return bool(events > MOST_EVENTS or values[-1] >= self.threshold)

        run = Integration(system, state, time, rtol=_ROUGH_TOLERANCE)
        try:
            run.advance(self.times[-1], decided)
        except ModelError:
            return  # if the fault is real, the run will meet it and name its own state
        if events > MOST_EVENTS:
            raise ModelError(
                "The model explodes, or is too large to simulate exactly: one run would pass "
                f"{MOST_EVENTS:.0e} events by {system.describe(run.state, run.time)}. Check for "
                f"growth with no limit, or use an earlier end time or a smaller size; {TO_HYBRID}."
            )


@dataclass(frozen=True)
class Batch:
    """Runs as arrays. ``values`` is (variable, run, time): the state, counters and new cases.

    A parameter that events set is stored as the bits of its float.
    """

    values: Integers
    peak: Integers
    peak_time: Floats  # when the peak was first reached
    extinction: Floats
    measures: Floats  # (run, measure)

    @classmethod
    def empty(cls, job: Job, runs: int) -> "Batch":
        values = np.empty((job.rows, runs, len(job.times)), np.int64)
        measures = np.empty((runs, len(job.system.spec.measures)))
        return cls(values, np.empty(runs, np.int64), np.empty(runs), np.empty(runs), measures)

    @property
    def by_run(self) -> tuple[Integers, Floats, Floats, Floats]:
        return self.peak, self.peak_time, self.extinction, self.measures

    def __getitem__(self, runs: slice) -> "Batch":
        peak, peak_time, extinction, measures = self.by_run
        return Batch(
            self.values[:, runs], peak[runs], peak_time[runs], extinction[runs], measures[runs]
        )

    def __setitem__(self, runs: slice, batch: "Batch") -> None:
        self.values[:, runs] = batch.values
        for ours, theirs in zip(self.by_run, batch.by_run, strict=True):
            ours[runs] = theirs
