"""The values that a solution carries, and what each channel does to them."""

import functools

import numpy as np

from ...base.arrays import Floats, Mask, Matrix, any_along, positive
from ...base.sparse import stacked
from ...model.network import Network
from ...model.system import signed_in

DROP = 1e-6  # how far a watched species may fall before its tolerance is tightened
_UNHEEDED = 1e100  # a smallest count of interest that leaves a value out of the control of error


class Changes:
    """The values are the state, any counters, and then the number of new cases."""

    def __init__(self, network: Network, counting: bool, infection_free: bool) -> None:
        self.network = network
        infection, signed = network.infection, signed_in(network)
        counted = slice(None if counting else 0)
        self.counted_cases: Matrix = network.counters.cases[counted]
        self.counter_count: int = self.counted_cases.shape[0]
        by_channel = network.counters.by_channel[counted]
        self.matrix: Matrix = stacked([network.change, by_channel, infection.new_cases[None]])
        if infection_free:
            self.matrix = stacked([self.matrix * ~any_along(network.change[infection.infected], 0)])
        self.losses: Matrix = positive(-self.matrix)
        beyond_state = (0, self.counter_count + 1)
        self.lowest: Floats = np.pad(np.where(signed, -np.inf, 0.0), beyond_state)
        self.is_signed: Mask = np.isinf(self.lowest)
        self.is_drained: Mask = np.pad(
            any_along(self.losses, 1)[: len(signed)] & ~signed, beyond_state
        )
        # A species that drives a channel without being used up can grow back from any depth.
        drives = any_along(network.reads > (network.change < 0), 1)
        drives[infection.infected] = not infection_free
        self.is_watched: Mask = np.pad(drives & ~signed, beyond_state)

    def first_levels(self, values: Floats, size: float) -> Floats:
        """For each value, the smallest count that must be resolved while it does not fall."""
        sizes = np.abs(values)
        least = smallest_count(sizes[: len(self.network.species)], size)
        levels = DROP * np.where(sizes > 0, sizes, least)
        levels[len(self.network.variables) : -1] = _UNHEEDED
        return levels


changes_of = functools.lru_cache(maxsize=128)(Changes)


def smallest_count(counts: Floats, size: float) -> Floats:
    """The scale of a species that starts from 0: the least count present, and at most the size."""
    return counts.min(axis=0, where=counts > 0, initial=size)
