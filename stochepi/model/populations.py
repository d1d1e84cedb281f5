"""Which species are individuals of one kind, and which only count what happens to them."""

import functools

import numpy as np

from ..base.graphs import components
from .network import Network


@functools.lru_cache(maxsize=128)
def sinks(network: Network) -> list[int]:
    """The species that channels fill, and that nothing empties or reads."""
    change = network.change[: len(network.species)]
    is_sink = (change > 0).any(axis=1) & (change >= 0).all(axis=1)
    is_sink &= ~network.reads[: len(change)].any(axis=1)
    emptied = {transfer.source for event in network.events for transfer in event.transfers}
    return [i for i in np.flatnonzero(is_sink).tolist() if network.species[i] not in emptied]


def spare_sinks(network: Network, among: list[int]) -> list[int]:
    """Those without which every individual that their channels take still goes somewhere."""
    surplus = network.change[among].sum(axis=0)
    return [
        i
        for i in sinks(network)
        if i in among and (surplus >= network.change[i])[network.change[i] > 0].all()
    ]


def bodies(network: Network) -> list[int]:
    """All the species but particles."""
    return [i for i in range(len(network.species)) if i not in network.infection.particles]


@functools.lru_cache(maxsize=128)
def individuals(network: Network) -> list[int]:
    """The species that are neither particles nor tallies, as C is in S + I -> 2 I + C.

    In I -> R + C either could be the tally, and the one that is written later is taken for it.
    """
    found = bodies(network)
    while spare := spare_sinks(network, found):
        found.remove(spare[-1])
    return found


@functools.lru_cache(maxsize=128)
def populations(network: Network) -> list[list[int]]:
    """The sets of species that individuals move within: a host, a vector, a town with no travel."""
    members = individuals(network)
    moves = [network.change, *(effect.changes for effect in network.effects)]
    change = np.hstack(moves)[members]
    links = (change < 0).astype(float) @ (change > 0).T
    return [[members[k] for k in part] for part in components(links > 0, mutual=False)]


def host_species(network: Network) -> list[list[int]]:
    """The cases of each population, if one of these is infected only by the others."""
    infection = network.infection
    cases = [own for part in populations(network) if (own := sorted({*part} & {*infection.cases}))]

    def infects_itself(own: list[int]) -> bool:
        is_ours = (infection.new_infections > 0) & (network.change[own] > 0).any(axis=0)
        return any(
            network.moves[j].grows_with({network.species[i] for i in own})
            for j in np.flatnonzero(is_ours)
        )

    return cases if cases[1:] and not all(map(infects_itself, cases)) else []
