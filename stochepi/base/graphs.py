"""Which nodes of a directed graph lead to which."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np

from .arrays import Integers, Mask, Matrix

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


def downstream(links: Matrix, sources: Mask) -> Mask:
    """`reachable` on a matrix, where ``links[a, b]`` says that b leads to a."""
    found, frontier = sources.copy(), sources
    while frontier.any():
        frontier = (links @ frontier != 0) & ~found
        found |= frontier
    return found


def labels_of(links: Matrix, mutual: bool) -> Integers:
    """The same for nodes that are joined, or with ``mutual`` that each lead to the other."""
    from scipy.sparse import csgraph  # slow to import, and not needed to read a model

    return np.asarray(csgraph.connected_components(links, True, "strong" if mutual else "weak")[1])


def components(links: Matrix, mutual: bool) -> list[list[int]]:
    """The sets of nodes that have the same label."""
    labels = labels_of(links, mutual)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
