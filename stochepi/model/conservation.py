"""Sums of species that stay constant.

With S the matrix of each channel's change in each species, a *conservation law* is a row w with
w S = 0: no firing changes w x. An *invariant* need only have w S a(x) = 0 for the rates a, as
where births just match deaths: the ODE keeps it, but a run does not.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import sympy
from scipy.linalg import null_space, qr
from scipy.optimize import linprog
from sympy.polys.matrices import DomainMatrix

from ..base.arrays import TINY, Floats, Mask
from .network import Network
from .system import System

_LARGEST_DENOMINATOR = 10**6
_MOST_SPECIES = 64  # for which invariants are sought
_SCALES = (1e-3, 10)  # of the largest count: the range of states at which rates are tried
_ROUNDING = 1e-13  # of the gross flow, below which a net flow is 0
_WEIGHT_DIGITS = 9


def null_laws(change: Floats) -> Floats:
    """Independent rows w of whole numbers with w @ change = 0, found exactly."""
    entries = {
        int(j): {int(i): sympy.QQ(int(change[i, j])) for i in np.flatnonzero(change[:, j])}
        for j in np.flatnonzero(change.any(axis=0))
    }
    reduced, pivots = DomainMatrix(entries, change.shape[::-1], sympy.QQ).rref()
    free = [i for i in range(len(change)) if i not in pivots]
    laws = np.eye(len(change))[free]
    for (row, column), value in reduced.to_dok().items():
        if column in free:
            laws[free.index(column), pivots[row]] = -float(value)
    return np.array([_whole(law) for law in laws]).reshape(-1, len(change))


def _whole(weights: Floats) -> Floats:
    ratios = [Fraction(w).limit_denominator(_LARGEST_DENOMINATOR) for w in weights]
    scale = math.lcm(*(ratio.denominator for ratio in ratios))
    return np.array([float(ratio * scale) for ratio in ratios])


@functools.lru_cache(maxsize=128)
def conservation_laws(network: Network) -> Floats:
    """A basis of the conserved sums of species, with no negative weight where that can be had."""
    change = network.change[: len(network.species)]
    basis = null_laws(change)
    if (basis >= 0).all():
        return basis
    laws = basis[:0]
    for law in itertools.chain(_positive_laws(change, np.any(basis, axis=0)), basis):
        if np.linalg.matrix_rank(np.vstack([laws, law])) > len(laws):
            laws = np.vstack([laws, law])
        if len(laws) == len(basis):
            break
    return laws


def _positive_laws(change: Floats, conserved: Mask) -> Iterator[Floats]:
    """For each species, the lightest law with no negative weight in which it has weight 1."""
    for unit in np.eye(len(change))[conserved]:
        equations = np.vstack([change.T, unit])
        found = linprog(np.ones(len(change)), A_eq=equations, b_eq=[0] * change.shape[1] + [1])
        if found.success:
            yield _whole(found.x)


@functools.lru_cache(maxsize=64)
def invariants(system: System) -> Floats:
    """The sums that the ODE conserves at these values: those whose slope is 0 at random states."""
    laws = conservation_laws(system.network)
    count = len(system.network.species)
    if count > _MOST_SPECIES:
        return laws
    change = system.network.change[:count]
    flows = np.nan_to_num(system.flows(_random_states(system)), posinf=0.0)
    gross = (np.abs(change) @ np.abs(flows)).max(axis=0) + TINY
    basis = null_space((change @ flows / gross).T, _ROUNDING).T
    if len(basis) <= len(laws):
        return laws
    # In reduced form the weights are simple fractions, which can be made whole and then checked.
    pivots = np.sort(qr(basis, pivoting=True)[2][: len(basis)])
    reduced = np.linalg.solve(basis[:, pivots], basis).round(_WEIGHT_DIGITS)
    found = np.array([_whole(law) for law in reduced])
    net = np.abs(found @ change @ flows)
    are_exact = (net <= _ROUNDING * (np.abs(found) @ np.abs(change) @ np.abs(flows))).all()
    return found if are_exact else laws


def _random_states(system: System) -> Floats:
    count = len(system.network.species)
    states = np.tile(system.initial[:, None], 2 * count + 16)
    largest = system.initial[:count].max() or system.spec.size
    scales = np.geomspace(*_SCALES, states.shape[1]) * largest
    states[:count] = np.random.default_rng(0).uniform(0.1, 1, (count, len(scales))) * scales
    return states


@functools.lru_cache(maxsize=128)
def counters(network: Network) -> Mask:
    """Species that only add up what passes, such as the dead in an open population."""
    count = len(network.species)
    unread = ~np.any(network.reads[:count], axis=1)
    only_rise = np.all(network.change[:count] >= 0, axis=1)
    return unread & only_rise & ~np.any(conservation_laws(network), axis=0)
