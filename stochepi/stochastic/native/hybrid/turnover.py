"""Which counts a hybrid step must follow, and how fast they turn over.

A species is *followed* if a rate or a 'when' condition reads it, a channel uses it up, or it is
infected. It is *scarce* under 20, or 20 times the most that one firing takes. Its *turnover* is the
larger of

    outflow / max(count, 1)    and    inflow / max(count, 20).
"""

import functools

import numpy as np

from ....base.arrays import Floats, as_array, positive
from ....base.sparse import stacked
from ....model.network import Network

SCARCE = 20.0
FEW_EVENTS = 10.0  # that cost about as much as a leap


Followed = tuple[tuple[int, float], ...]  # each species, and the count under which it is scarce


@functools.lru_cache(maxsize=128)
def followed(network: Network, peers: tuple[Network, ...] = ()) -> Followed:
    """Scenarios that are to leap in step all follow what any of them does."""
    levels: dict[str, float] = {}
    for each in (network, *peers):
        is_followed = np.any(each.reads | (each.change < 0), axis=1)
        is_followed[each.infection.infected] = True
        for condition in each.conditions:
            is_followed |= [symbol in condition.free_symbols for symbol in each.symbols]
        for i in np.flatnonzero(is_followed):
            name = each.variables[i]
            levels[name] = max(levels.get(name, SCARCE), -SCARCE * float(each.change[i].min()))
    changed = np.flatnonzero(np.any(network.change, axis=1)).tolist()
    return tuple((i, levels[x]) for i in changed if (x := network.variables[i]) in levels)


def fastest_turnover(network: Network, states: Floats, flows: Floats) -> tuple[Floats, Floats]:
    """At each of some states, that turnover, and each channel's share in it."""
    rows = [i for kind, _ in followed(network.place) for i in network.kinds[kind].tolist()]
    if not rows:
        return np.zeros(states.shape[1]), np.zeros(flows.shape)
    jumps = stacked([positive(-network.change[rows]), positive(network.change[rows])])
    counts = np.vstack([np.maximum(states[rows], 1.0), np.maximum(states[rows], SCARCE)])
    fastest = np.argmax(np.nan_to_num(jumps @ flows / counts), axis=0)
    shares = as_array(jumps[fastest]).T * flows / counts[fastest, np.arange(len(fastest))]
    return shares.sum(axis=0), shares
