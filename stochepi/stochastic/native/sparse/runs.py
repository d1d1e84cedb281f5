"""Some runs of one draw, as the sparse kernel's arrays, and what Python does between its calls."""

import math

import numpy as np

from ....base.arrays import TINY, Floats, Integers, Matrix
from ....base.errors import ModelError
from ....deterministic.ode.timeline import names_in_stops, stops
from ....model.counters import INFECTIONS
from ....model.measures import BEFORE_ANY
from ....model.system import System
from ...job import Batch, Job
from .. import streams
from ..driver import aligned, refuse_overflow, stalling
from .cells import NOT_PICKED, Cell, Setting, Status
from .events import Stopped
from .kernel import ARGUMENTS
from .tables import Tables
from .tree import CHILDREN, Tree

_STEPS_A_CALL = 500_000  # some tens of milliseconds
_HEADROOM = 1.25  # of a ceiling, over its exposure
_SHARED_ROOM = 0.25  # and this much of the mean exposure, so that small groups seldom pass theirs


class Runs:
    """``cells`` has a row for each run."""

    def __init__(self, tables: Tables, job: Job, draw: int, ids: Integers, into: Batch) -> None:
        self.tables, self.at, self.job, self.ids, self.into = tables, tables.at, job, ids, into
        self.system: System = job.drawn.at(draw)
        self.cells = self._first_cells(draw)
        self.statuses = self.cells.view(np.int64)[:, Cell.STATUS]
        self.settings = self._settings()
        self._shares = np.hstack([*map(_shares_before, tables.links), np.ones(CHILDREN)])
        arrays = {
            **tables.arrays,
            **self._outputs(),
            "cells": self.cells,
            "settings": self.settings,
            "constants": tables.constants(self.system.values),
            "tree": aligned(len(ids), Tree(len(tables.copies)).size),
            "rates": np.zeros((len(tables.copies), tables.rate_count + 1)),
            "exact": np.zeros(tables.rate_count + tables.contact_count + 1),
            "shares": self._shares,
            "breaks": np.append(self._breaks(), math.inf),
            "times": np.append(job.instants, math.inf),
            "values": into.values,
        }
        self.arguments = [arrays[name] for name in ARGUMENTS]
        self.fire_events(np.arange(len(ids)))

    def _first_cells(self, draw: int) -> Floats:
        at, job, lines = self.at, self.job, self.job.lines(self.ids)
        opening = lines.opening.at(lines.which)
        cells = np.zeros((len(self.ids), at.width))
        first = np.vstack([opening.state, opening.counters, opening.held]).T
        cells[:, [*at.state, *at.counters, *at.held]] = first
        cells[:, at.measures] = [BEFORE_ANY[x.kind] for x in self.system.spec.measures]
        cells[:, at.opens], cells[:, at.closes] = job.windows[draw].T
        cells[:, [Cell.TIME, Cell.PEAK_AT, Cell.GONE_AT, Cell.OPENS, Cell.CLOSES]] = job.start
        cells[:, [Cell.STOP, *at.arrivals, *at.lows]] = math.inf
        cells[:, Cell.WINDOW] = 1.0
        seeds = np.array(streams.seeded(np.uint64(job.key), self.ids.astype(np.uint64))[1:])
        cells.view(np.uint64)[:, Cell.STREAM : at.state.start] = seeds.T
        cells[:, [Cell.HAZARD, Cell.PICK]] = TINY, math.inf  # a first step that only draws
        cells.view(np.int64)[:, Cell.BLOCK] = NOT_PICKED
        return cells

    def _settings(self) -> Integers:
        job, settings = self.job, np.zeros(len(Setting), np.int64)
        settings[[Setting.RUNS, Setting.TIMES]] = len(self.ids), len(job.times)
        settings[[Setting.ROWS, Setting.STRIDE]] = job.rows, self.into.values.strides[0] // 8
        settings.view(float)[Setting.THRESHOLD] = job.threshold
        settings.view(float)[Setting.GONE] = 0 if job.stop_when_gone else -1
        return settings

    def _outputs(self) -> dict[str, Integers]:
        cells = np.array([*self.at.state, *self.at.counters, Cell.NEW_CASES])
        network = self.system.network
        rows = self.job.summands
        starts = np.cumsum([0, *map(len, rows)])
        are_counts = [not len(network.species) <= x[0] < len(network.variables) for x in rows]
        table = np.column_stack([starts, [*are_counts, False]])
        return {"rows": table.astype(np.int64), "summands": cells[np.concatenate(rows)]}

    def _breaks(self) -> list[float]:
        """Where rates jump, unless events may move that. Windows end there."""
        system, place = self.system, self.system.network.place
        if not place.timed_expressions or not names_in_stops(place).isdisjoint(place.switched):
            return []
        try:
            return stops(system, system.initial, self.job.start, self.job.times[-1])[1:-1]
        except ModelError:  # they are too many to list, and windows will find them
            return []

    def fire_events(self, slots: Integers) -> None:
        at, cells = self.at, self.cells[slots].T
        blocks = (cells[x.start : x.stop] for x in (at.state, at.counters))
        held = cells[at.held.start : at.held.stop]
        if at.held:
            time, cases, draws = (cells[x] for x in (Cell.TIME, Cell.NEW_CASES, Cell.DRAWS))
            state, counters = blocks
            key, ids = self.job.key, self.ids[slots]
            stopped = Stopped(self.system, key, ids, time, state, counters, cases, held, draws)
            stopped.fire()
            cells[Cell.STOP] = stopped.next_stops()
        cells[[Cell.CASES, Cell.INFECTED, *at.totals]] = self.tables.sums @ cells[at.state]
        self.cells[slots] = cells.T
        self.statuses[slots] = Status.CHANGED

    def renew_ceilings(self, slot: int) -> None:
        """And weigh the links by them. Only misses or a breach move them, so pairs stay in step."""
        at, cells, count = self.at, self.cells[slot], len(self.tables.copies)
        if cells[Cell.SPARED] > self.tables.most_spared:
            cells[[Cell.SPARED, *at.ceilings]] = 0.0
        first = 0
        for k, links in enumerate(self.tables.links[: self.tables.contact_count]):
            exposures, ceilings, reaches = (
                cells[x.start + k * count :][:count]
                for x in (at.exposures, at.ceilings, at.reaches)
            )
            if not np.isfinite(exposures).all():
                raise self.fault(slot)
            if (exposures > ceilings).any():
                wanted = _HEADROOM * exposures + _SHARED_ROOM * exposures.mean()
                np.maximum(ceilings, wanted, out=ceilings)
            reaches[:] = links @ ceilings
            self._shares[first : first + links.nnz] = _shares_before(links, ceilings)
            first += links.nnz
        self.statuses[slot] = Status.RAISED

    def allow_steps(self) -> None:
        self.settings[Setting.STEPS] = _STEPS_A_CALL

    def fault(self, slot: int) -> ModelError:
        """Python's checks can name what went wrong."""
        cells = self.cells[slot]
        state = cells[self.at.state]
        try:
            for time in (cells[Cell.TIME], (cells[Cell.OPENS] + cells[Cell.CLOSES]) / 2):
                self.system.checked_propensities(state, time)
        except ModelError as error:
            return error
        return stalling(self.system, state, cells[Cell.TIME])

    def finish(self) -> None:
        at, cells, into = self.at, self.cells, self.into
        network = self.system.network
        refuse_overflow(cells[:, [*at.state[: len(network.species)], Cell.NEW_CASES]])
        into.peak[:], into.peak_time[:] = cells[:, Cell.PEAK], cells[:, Cell.PEAK_AT]
        gone_at = cells[:, Cell.GONE_AT]
        into.extinction[:] = np.where(gone_at > self.job.instants[-1], math.inf, gone_at)
        into.measures[:] = cells[:, at.measures]
        if at.peaks:
            first = at.counters[network.counters.names.index(f"{INFECTIONS}_{network.groups[0]}")]
            totals = range(first, first + len(at.peaks))
            into.groups[:] = cells[:, np.array([totals, at.peaks, at.arrivals])]


def _shares_before(links: Matrix, weights: Floats | None = None) -> Floats:
    """For each link, the share of its row that comes before it. ``weights`` are by column."""
    entries = links.data * (1.0 if weights is None else weights[links.indices])
    rows = np.repeat(np.arange(links.shape[0]), np.diff(links.indptr))
    shares = entries / np.maximum(np.bincount(rows, entries, links.shape[0]), TINY)[rows]
    before = np.concatenate([[0.0], np.cumsum(shares)])
    return before[:-1] - before[links.indptr[rows]]
