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
from ..execution.earlier import Earlier
from ..execution.seeds import point_seed
from ..language.factored.names import Names
from ..language.outputs import Measure
from ..model.counts import refuse_fractional_events, require_channels
from ..model.drawn import Drawn, drawable
from ..model.draws import NO_DRAWS, Draws
from ..model.events import Opening
from ..model.model import Model, own_system, spelt_out, system_for
from ..model.system import System
from .groups import OUTCOMES
from .peers import with_pauses
from .starts import Lines, Starts

TO_HYBRID = 'engine="hybrid" is an approximation, at a cost that does not grow with the population'
MOST_EVENTS = 1e11  # in one run, which would take about an hour
RUN_BITS = 32  # of a run's id, that hold its number. Its draw is above them
_CHUNK_BYTES = 8_000_000  # of output in one piece of work
_ROUGH_TOLERANCE = 1e-6  # the ODE only has to count events


def watching(model: Model, parts: tuple[tuple[str, ...], ...], peaks: tuple[str, ...]) -> System:
    """The model with a counter of the infections of each part, and the peaks of some species.

    Those peaks are measures after its own. Its runs are the same.
    """
    system = own_system(model)
    if not parts and not peaks:
        return system
    highest = (Measure(f"peak of {x}", "max", Formula.written(sympy.Symbol(x))) for x in peaks)
    return system_for(replace(system.spec, parts=parts, measures=(*system.spec.measures, *highest)))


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
    draws: Draws = NO_DRAWS  # whose columns the model need not all have
    earlier: Earlier | None = None  # the runs that these go on from
    is_paired: bool = False  # whether streams are to stay in step with other scenarios'
    peers: tuple[Model, ...] = ()  # those scenarios, for an engine that leaps (peers.py)
    paths: bool = True  # whether those of linked groups are kept, and not only their sums

    @cached_property
    def drawn(self) -> Drawn:
        system = watching(self.model, self.parts, self.peaks)
        peers = [Drawn(x, self.draws.only(drawable(x))) for x in map(own_system, self.peers)]
        return Drawn(with_pauses(system, peers), self.draws.only(drawable(system)))

    @property
    def system(self) -> System:
        """At the first draw."""
        return self.drawn.first

    @cached_property
    def spelt_out(self) -> "Job":
        """The same runs, of the model with a line for each channel."""
        names = Names(own_system(self.model).spec)
        return replace(
            self,
            model=spelt_out(self.model, "That engine"),
            parts=tuple(tuple(names.spelt_out(part)) for part in self.parts),
            peers=tuple(map(spelt_out, self.peers)),
            paths=True,
        )

    def __getstate__(self) -> dict[str, object]:
        """A System holds compiled code, so another process makes its own."""
        return {
            name: value for name, value in vars(self).items() if name not in ("drawn", "spelt_out")
        }

    @cached_property
    def instants(self) -> Floats:
        return self.system.schedule.instants(self.times)

    @cached_property
    def windows(self) -> Floats:
        """(draw, measure, 2)"""
        begun = self.earlier.outcomes if self.earlier else ()
        return self.drawn.windows(self.start, self.instants[-1], begun)

    @cached_property
    def starts(self) -> Starts:
        require_channels(self.system, "with no jumps behind it")
        if self.earlier is None:
            return Starts.of(self.drawn, self.start)
        refuse_fractional_events(self.system)
        return Starts(self.earlier.opening.at(slice(None), 0), np.zeros(self.draws.count, bool))

    @property
    def opening(self) -> Opening:
        """Of the first draw, and if it goes on from earlier runs, of the first of those."""
        return self.starts.opening.at(0)

    def alone(self, draw: int) -> "Job":
        """One draw, with a seed of its own."""
        own = slice(draw, draw + 1)
        job = replace(self, seed=point_seed(self.seed, draw), draws=self.draws.rows(own))
        vars(job)["starts"] = Starts(self.starts.opening.at(own), self.starts.by_lot[own])
        return job

    def ids(self, draws: Integers, numbers: Integers) -> Integers:
        """Of each of these runs at each of these draws. An engine knows a run by its id."""
        return ((draws[:, None] << RUN_BITS) + numbers).ravel()

    def draws_of(self, runs: Integers) -> Integers:
        return runs >> RUN_BITS if self.draws.dims else np.zeros_like(runs)

    def numbers_of(self, runs: Integers) -> Integers:
        return runs - (self.draws_of(runs) << RUN_BITS)

    def lines(self, runs: Integers) -> Lines:
        draws = self.draws_of(runs)
        if self.earlier is None:
            return self.starts.lines(self.drawn, self.key, runs, draws)
        opening = self.earlier.opening.at(draws, self.earlier.places(self.numbers_of(runs)))
        return Lines(opening, draws, np.arange(len(runs)))

    @property
    def rows(self) -> int:
        """Of the output: the state, the counters and the new cases."""
        network = self.system.network if self.paths else self.system.network.place
        return len(network.variables) + len(network.counters.names) + 1

    @cached_property
    def summands(self) -> list[Integers]:
        """For each of those, the rows of a whole path that it is the sum of."""
        return list(np.arange(self.rows)[:, None]) if self.paths else self.system.network.summands

    @property
    def group_count(self) -> int:
        """Of the groups whose outcomes an engine gives."""
        network = self.system.network
        return len(network.groups) if network.is_linked and network.infection.names else 0

    @cached_property
    def key(self) -> int:
        """Each leg has streams of its own, even if its seed is the last one's."""
        sequence = np.random.SeedSequence(
            self.seed, spawn_key=(0, self.earlier.leg) if self.earlier else ()
        )
        return int(sequence.generate_state(1, np.uint64)[0])

    @property
    def bytes_per_run(self) -> int:
        outcomes = len(self.system.spec.measures) + len(OUTCOMES) * self.group_count
        return 8 * (self.rows * len(self.times) + outcomes) + 16

    @property
    def most_runs_at_once(self) -> int:
        return max(1, _CHUNK_BYTES // self.bytes_per_run)

    def refuse_runaway(self, draw: int, state: Floats, held: Floats, time: float) -> None:
        """Called when a run is slow: raise if the ODE from here says that it will never end."""
        system = self.drawn.at(draw)
        events, last = 0.0, time

        def decided(now: float, values: Floats) -> bool:
            nonlocal events, last
            events += system.flows(values[:-1].clip(0), now).sum() * (now - last)
            last = now
            return bool(events > MOST_EVENTS or values[-1] >= self.threshold)

        run = Integration(system, state, time, held=held, rtol=_ROUGH_TOLERANCE)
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
    groups: Floats  # (run, outcome, group), as in groups.py

    @classmethod
    def empty(cls, job: Job, runs: int) -> "Batch":
        values = np.empty((job.rows, runs, len(job.times)), np.int64)
        measures = np.empty((runs, len(job.system.spec.measures)))
        groups = np.empty((runs, len(OUTCOMES), job.group_count))
        return cls(
            values, np.empty(runs, np.int64), np.empty(runs), np.empty(runs), measures, groups
        )

    @property
    def by_run(self) -> tuple[Integers, Floats, Floats, Floats]:
        return self.peak, self.peak_time, self.extinction, self.measures

    def __getitem__(self, runs: slice) -> "Batch":
        outcomes = self.peak_time, self.extinction, self.measures, self.groups
        return Batch(self.values[:, runs], self.peak[runs], *(x[runs] for x in outcomes))

    def __setitem__(self, runs: slice, batch: "Batch") -> None:
        self.values[:, runs], self.groups[runs] = batch.values, batch.groups
        for ours, theirs in zip(self.by_run, batch.by_run, strict=True):
            ours[runs] = theirs
