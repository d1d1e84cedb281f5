"""What an engine is asked, what it returns, and the interface that both engines meet."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..deterministic.ode.integrate import Integration
from ..model.errors import ModelError, StochepiError, suggest, whole_number
from ..model.model import Model, system_of
from ..model.network import Floats, Integers, Mask
from ..model.system import System
from .scheduling import Control

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None
MOST_EVENTS = 1e11  # in one run, which would take about an hour
CHUNK_BYTES = 8_000_000


def resolve_seed(seed: Seed) -> int:
    """One whole number, small enough to store, that stands for the seed."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if not isinstance(seed, np.random.SeedSequence):
        if (number := whole_number("seed", seed, least=0)) < 2**63:
            return number
        seed = np.random.SeedSequence(number)
    return int(seed.generate_state(1, np.uint64)[0]) >> 1


@dataclass(frozen=True)
class Job:
    """Everything that fixes the runs of an ensemble, bar their numbers."""

    model: Model
    times: Floats
    start: float
    seed: int
    threshold: float = math.inf  # of new infections, at which a run stops
    stop_when_gone: bool = False  # whether a run may also stop once the infection has gone

    @property
    def system(self) -> System:
        return system_of(self.model)

    @cached_property
    def opening(self) -> tuple[Floats, Mask]:
        """The first state, and which events' conditions hold in it."""
        return self.system.begin(self.system.whole_initial(), self.start, whole=True)

    @cached_property
    def key(self) -> int:
        return int(np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0])

    @property
    def bytes_per_run(self) -> int:
        return 8 * (len(self.system.network.variables) + 1) * len(self.times) + 16

    @property
    def most_runs_at_once(self) -> int:
        return max(1, CHUNK_BYTES // self.bytes_per_run)

    def refuse_runaway(self, state: Floats, time: float) -> None:
        """Called when a run is slow: raise if the ODE from here says that it will never end."""
        system = self.system
        if system.network.events:  # their history is not part of a state
            state, time = system.initial, self.start
        events, last = 0.0, time

        def decided(now: float, values: Floats) -> bool:
            nonlocal events, last
            events, last = events + system.flows(values[:-1].clip(0), now).sum() * (now - last), now
            return bool(events > MOST_EVENTS or values[-1] >= self.threshold)

        run = Integration(system, state, time, rtol=1e-6)
        try:
            run.advance(self.times[-1], decided)
        except ModelError:
            return  # if the fault is real, the run will meet it and name its own state
        if events > MOST_EVENTS:
            raise ModelError(
                "The model explodes, or is too large to simulate exactly: one run would pass "
                f"{MOST_EVENTS:.0e} events by {system.describe(run.state, run.time)}. Check for "
                "growth with no limit, or use an earlier end time or a smaller size."
            )


@dataclass(frozen=True)
class Batch:
    """Runs as arrays. ``values`` is (variable, run, time): the state, then new infections.

    A parameter that events set is stored as the bits of its float.
    """

    values: Integers
    peak: Integers
    peak_time: Floats  # when the peak was first reached
    extinction: Floats

    @classmethod
    def empty(cls, job: Job, runs: int) -> "Batch":
        shape = (len(job.system.network.variables) + 1, runs, len(job.times))
        return cls(
            np.empty(shape, np.int64), np.empty(runs, np.int64), np.empty(runs), np.empty(runs)
        )

    def __getitem__(self, runs: slice) -> "Batch":
        return Batch(
            self.values[:, runs], self.peak[runs], self.peak_time[runs], self.extinction[runs]
        )

    def __setitem__(self, runs: slice, batch: "Batch") -> None:
        self.values[:, runs] = batch.values
        self.peak[runs] = batch.peak
        self.peak_time[runs] = batch.peak_time
        self.extinction[runs] = batch.extinction


class Engine(Protocol):
    """An exact simulator. A run depends on the job and on its own number, and on nothing else."""

    name: str
    seconds_per_event: float  # roughly, for a small model
    exact_times: bool  # whether peaks and extinctions are seen between the output times

    def obstacle(self, job: Job) -> str | None:
        """Why this engine cannot run the job exactly, if it cannot."""

    def prepare(self, job: Job) -> str:
        """Do the work that all runs share, and name the solver that will run."""

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        """Pieces of work that cover the runs."""

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None: ...


def engine_named(name: str) -> Engine:
    if name == "native":
        from .native.engine import NativeEngine

        return NativeEngine()
    if name == "gillespy2":
        from .gillespy.engine import GillespyEngine

        return GillespyEngine()
    raise StochepiError(
        f"There is no engine {name!r}. {suggest(str(name), ['gillespy2', 'native'])}"
    )


def choose_engine(name: str | None, job: Job) -> tuple[Engine, dict[str, str]]:
    """The engine for a job, ready to run, and what the result should say of the choice."""
    job.system.checked_propensities(job.opening[0], job.start)
    engine, notes = engine_named(name or "gillespy2"), {}
    if reason := engine.obstacle(job):
        if name is not None:
            mend = 'Use engine="native".' if name != "native" else "Use a smaller size."
            raise StochepiError(f"The {name} engine cannot run this exactly: {reason}. {mend}")
        engine = choose_engine("native", job)[0]
        notes["engine_note"] = (
            f"The native engine was used, since gillespy2 cannot run this exactly: {reason}."
        )
    return engine, {"solver": engine.prepare(job), **notes}
