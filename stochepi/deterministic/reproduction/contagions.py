"""The contagions of a model, each with an R0 of its own.

Near the disease-free state, a contagion is a set of infected species that all lead to each other
through a new infection. Two strains are two, and so are a disease and the fear of it, even if
someone can have both. One that merely spills over into other hosts is still the same one.
"""

import itertools

import numpy as np

from ...base.graphs import components, downstream
from .next_generation import Invasion, cycles_of, spectral_radius


def contagions(invasion: Invasion) -> list[tuple[list[str], float]]:
    """The infected species of each, and its R0. The rates must be linear in a few cases."""
    system = invasion.system
    infection = system.infection
    new, leaving = invasion.matrices()
    links = (new != 0) | (leaving != 0)
    cycles = cycles_of(new, leaving)
    hosts = [
        {host for k in cycle for host in infection.origins.get(infection.infected[k], ())}
        for cycle in cycles
    ]
    reached = [downstream(links, np.isin(range(len(links)), cycle)) for cycle in cycles]
    are_one = np.eye(len(cycles), dtype=bool)
    for a, b in itertools.permutations(range(len(cycles)), 2):
        is_linked = bool(system.spec.groups) or reached[a][cycles[b]].any()
        are_one[a, b] = is_linked and hosts[a].isdisjoint(hosts[b])
    found = []
    for part in components(are_one, mutual=False):
        own = sorted(k for c in part for k in cycles[c])
        block = np.ix_(own, own)
        found.append(
            ([infection.names[k] for k in own], spectral_radius(new[block], leaving[block]))
        )
    return sorted(found, key=lambda contagion: infection.names.index(contagion[0][0]))
