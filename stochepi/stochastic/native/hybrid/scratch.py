"""The rows in which a hybrid step keeps what its loops carry."""

from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats
from ....model.network import Network
from ..layout import Row, Rows, blocks_of_rows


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
    places: range  # from which each channel draws
    row_count: int
    resident: list[int]

    @classmethod
    def of(cls, network: Network) -> "Scratch":
        """They follow the rows that every method has."""
        at = Rows.of(network)
        species = len(network.species)
        channels = len(network.channels)
        parameters = slice(species, len(at.state))  # no channel changes them
        counts = np.delete(at.outputs, parameters).tolist()
        changes = np.delete(network.change_with_counters, parameters, axis=0)
        sizes = [4, len(counts), len(counts), channels, channels, channels]
        single, leapt, point, first_rates, draws, places = blocks_of_rows(sizes, at.transfers.stop)
        elapsed, until, running, cut = single
        resident = [*range(Row.LEAPS, at.state.start), *single]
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
            places,
            places.stop,
            resident,
        )
