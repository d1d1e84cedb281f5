"""Sums of species that stay constant, from matrices alone.

With S the matrix of each channel's change in each species, a *conservation law* is a row w with
w S = 0: no firing changes w x. An *invariant* need only have w S a(x) = 0 for the rates a, as
where births just match deaths: the ODE keeps it, but a run does not.
"""

import math
from fractions import Fraction

import numpy as np
import sympy
from scipy.linalg import null_space, qr
from scipy.optimize import Bounds, LinearConstraint, milp
from sympy.polys.matrices import DomainMatrix

from ..base.arrays import TINY, Floats

_LARGEST_DENOMINATOR = 10**6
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
    return np.array([whole_weights(law) for law in laws]).reshape(-1, len(change))


def whole_weights(weights: Floats) -> Floats:
    ratios = [Fraction(w).limit_denominator(_LARGEST_DENOMINATOR) for w in weights]
    scale = math.lcm(*(ratio.denominator for ratio in ratios))
    return np.array([float(ratio * scale) for ratio in ratios])


def invariants_of(change: Floats, flows: Floats) -> Floats:
    """A basis of the sums whose slope is 0 in every column of flows, as far as they are whole."""
    gross = (np.abs(change) @ np.abs(flows)).max(axis=0) + TINY
    basis = null_space((change @ flows / gross).T, _ROUNDING).T
    if not len(basis):
        return basis
    # In reduced form the weights are simple fractions, which can be made whole and then checked.
    pivots = np.sort(qr(basis, pivoting=True)[2][: len(basis)])
    reduced = np.linalg.solve(basis[:, pivots], basis).round(_WEIGHT_DIGITS)
    found = np.array([whole_weights(law) for law in reduced])
    net = np.abs(found @ change @ flows)
    return found[(net <= _ROUNDING * (np.abs(found) @ np.abs(change) @ np.abs(flows))).all(axis=1)]


def light_laws(laws: Floats, heaviest: int) -> Floats:
    """For each species, the lightest combination that has it, with whole weights from 0 up."""
    count = laws.shape[1]
    is_combination = LinearConstraint(np.vstack([null_laws(laws.T), np.zeros(count)]), 0, 0)
    found = laws[:0]
    for unit in np.eye(count)[laws.any(axis=0)]:
        if not (found @ unit).any():
            bounds = Bounds(unit, heaviest)
            law = milp(np.ones(count), constraints=is_combination, integrality=1, bounds=bounds)
            found = np.vstack([found, law.x.round()]) if law.success else found
    return found
