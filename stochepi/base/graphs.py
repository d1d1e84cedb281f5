"""Which nodes of a directed graph lead to which."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np

from .arrays import Mask

Node = TypeVar("Node", bound=Hashable)


def reachable(sources: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> set[Node]:
    """The sources, and every node that a path leads to from one of them."""
    found = set(sources)
    frontier = list(found)
    while frontier:
        fresh = set(successors(frontier.pop())) - found
        found |= fresh
        frontier += fresh
    return found


def downstream(links: Mask, sources: Mask) -> Mask:
    """`reachable` on a matrix, where ``links[a, b]`` says that b leads to a."""
    found = reachable(
        np.flatnonzero(sources).tolist(), lambda node: np.flatnonzero(links[:, node]).tolist()
    )
    return np.isin(np.arange(len(links)), list(found))


def components(links: Mask, mutual: bool) -> list[list[int]]:
    """The sets of nodes that are joined, or with ``mutual`` that each lead to all the others."""
    from scipy.sparse import csgraph  # slow to import, and not needed to read a model

    count, labels = csgraph.connected_components(links, connection="strong" if mutual else "weak")
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]
