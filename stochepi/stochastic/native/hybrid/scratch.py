"""The rows in which a hybrid step keeps what its loops carry."""

import itertools
from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats
from ....model.network import Network
from ..layout import Row, Rows


@dataclass(frozen=True)
class Scratch:
    counts: list[int]  # not scratch: the rows of the species, the counters and the new cases
    changes: Floats  # of each of those, by each channel
    elapsed: int  # the slow channels' time, since the step began
    until: int  # the end of this half, likewise
    running: int  # these two are 1 or 0
    cut: int
    leapt: range  # what the step's leap has added to each count
    point: range  # each count, as the leap goes
    first_rates: range  # at the start of the step, and then of the leap
    draws: range  # each channel's rate, and then its firings
    row_count: int
    resident: list[int]

    @classmethod
    def of(cls, network: Network) -> "Scratch":
        """They follow the rows that every method has."""
        at = Rows.of(network)
        species = len(network.species)
        channels = len(network.channels)
        counts = [*at.state[:species], *at.counters, Row.NEW_CASES]
        changes = np.vstack(
            [network.change[:species], network.counters.by_channel, network.infection.new_cases]
        )
        sizes = [4, len(counts), len(counts), channels, channels]
        edges = list(itertools.accumulate(sizes, initial=at.transfers.stop))
        single, leapt, point, first_rates, draws = itertools.starmap(
            range, itertools.pairwise(edges)
        )
        elapsed, until, running, cut = single
        resident = [*range(Row.STREAM, at.state.start), *single]
        if at.resident:
            resident += [Row.TARGET, *counts, *at.sums]
        return cls(
            counts,
            changes,
            elapsed,
            until,
            running,
            cut,
            leapt,
            point,
            first_rates,
            draws,
            edges[-1],
            resident,
        )
