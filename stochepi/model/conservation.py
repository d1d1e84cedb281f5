"""What a set of channels conserves."""

import functools
import math
from fractions import Fraction

import numpy as np
import sympy
from scipy.linalg import null_space, qr
from scipy.optimize import linprog
from sympy.polys.matrices import DomainMatrix

from .network import Floats, Network
from .system import System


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
    ratios = [Fraction(w).limit_denominator(10**6) for w in weights]
    scale = math.lcm(*(ratio.denominator for ratio in ratios))
    return np.array([float(ratio * scale) for ratio in ratios])


@functools.lru_cache(maxsize=128)
def conservation_laws(network: Network) -> Floats:
    """A basis of the conserved sums of species, with no negative weight where that can be had."""
    change = network.change[: len(network.species)]
    basis = null_laws(change)
    if (basis >= 0).all():
        return basis
    laws = basis[(basis >= 0).all(axis=1)][:0]
    lightest = (
        linprog(
            np.ones(len(change)), A_eq=np.vstack([change.T, unit]), b_eq=[0] * change.shape[1] + [1]
        )
        for unit in np.eye(len(change))[basis.any(axis=0)]
    )
    positive = (_whole(found.x) for found in lightest if found.success)
    for law in (law for source in (positive, basis) for law in source):
        if np.linalg.matrix_rank(np.vstack([laws, law])) > len(laws):
            laws = np.vstack([laws, law])
        if len(laws) == len(basis):
            break
    return laws


@functools.lru_cache(maxsize=64)
def invariants(system: System) -> Floats:
    """The sums that the ODE conserves at these values, as when births just match deaths."""
    network, count = system.network, len(system.network.species)
    laws = conservation_laws(network)
    if count > 64:
        return laws
    random, states = np.random.default_rng(0), np.tile(system.initial[:, None], 2 * count + 16)
    scales = np.geomspace(1e-3, 10, states.shape[1]) * (
        system.initial[:count].max() or system.spec.size
    )
    states[:count] = random.uniform(0.1, 1, (count, len(scales))) * scales
    flows = np.nan_to_num(system.flows(states), posinf=0.0)
    gross = (np.abs(network.change[:count]) @ np.abs(flows)).max(axis=0) + 1e-300
    basis = null_space((network.change[:count] @ flows / gross).T, 1e-13)
    if basis.shape[1] <= len(laws):
        return laws
    pivots = np.sort(qr(basis.T, pivoting=True)[2][: basis.shape[1]])
    found = np.array([_whole(law) for law in np.linalg.solve(basis.T[:, pivots], basis.T).round(9)])
    exact = np.abs(found @ network.change[:count] @ flows) <= 1e-13 * (
        np.abs(found) @ np.abs(network.change[:count]) @ np.abs(flows)
    )
    return found if exact.all() else laws
