"""The conservation laws, invariants and counters of a model. laws.py defines the first two."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog

from ..base.arrays import Floats, Mask
from .laws import invariants_of, null_laws, whole_weights
from .network import Network
from .system import System

_MOST_SPECIES = 64  # for which invariants are sought
_SCALES = (1e-3, 10)  # of the largest count: the range of states at which rates are tried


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
            yield whole_weights(found.x)


@functools.lru_cache(maxsize=64)
def invariants(system: System) -> Floats:
    """The sums that the ODE conserves at these values: those whose slope is 0 at random states."""
    laws = conservation_laws(system.network)
    count = len(system.network.species)
    if count > _MOST_SPECIES:
        return laws
    change = system.network.change[:count]
    flows = np.nan_to_num(system.flows(_random_states(system)), posinf=0.0)
    found = invariants_of(change, flows)
    has_all = np.linalg.matrix_rank(np.vstack([found, laws])) == len(found) if len(found) else False
    return found if has_all and len(found) > len(laws) else laws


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
