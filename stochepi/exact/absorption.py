"""The mean time that a chain spends in each state before it leaves, however long that takes.

Let M be the rates between states, e the rates of leaving, and A = diag(M 1 + e) - M, where 1 is a
column of ones. From starting chances p, the mean times u solve u A = p. Three ways are tried:

1. If no state can be visited twice, A is triangular.
2. A sparse LU. Where leaving is rare, the diagonal of A is a sum that its row all but cancels, and
   the answer can be rubbish. So we also solve A t = 1, for the mean time t from each state. A^-1
   has no negative entry, so if |A t - 1| <= r everywhere, t is within a share r of the truth. That
   is checked, and r is taken as the error of u too, which comes from the same factors.
3. Gaussian elimination in which each pivot is the sum of the rates that are left, and never a
   difference, so that it is accurate at 1e20 and beyond (the GTH algorithm: Grassmann, Taksar &
   Heyman 1985, Oper. Res. 33, 1107-1116). They find a stationary distribution; we carry the rates
   of leaving along as a further column, and order the states to keep the band narrow.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu, spsolve_triangular

from ..base.arrays import TINY, Floats, Integers
from ..base.errors import ModelError
from .budget import Budget, TooLarge

Solve = Callable[[Floats], Floats]
ROUNDING = 1e-12  # allowed for, in the ways that subtract nothing
_LARGEST_RESIDUAL = 1e-9
_RESIDUAL_ROUNDING = 1e-14
_MOST_IN_BAND = 60_000_000  # states times width, which is about a gigabyte
_ROW_OVERHEAD = 10_000  # the cost of a row in Python, in multiplications
_TOO_LONG = (
    "The infection lasts longer than 1e300 time units, beyond what a float can hold. Use a "
    "smaller size."
)


def occupancy(moves: sparse.csr_array, exits: Floats, budget: Budget) -> tuple[Solve, float]:
    """The map from starting chances to the mean time in each state, and its relative error."""
    classes, labels = connected_components(moves, connection="strong")
    order = np.arange(len(exits))
    if classes == len(exits):  # as in a closed SIR
        order = np.argsort(labels, kind="stable")
        moves, exits = moves[order][:, order], exits[order]
        if not sparse.triu(moves).nnz:
            matrix = _leaving_matrix(moves, exits).T.tocsc()
            return _reordered(lambda p: spsolve_triangular(matrix, p, lower=False), order), ROUNDING
    largest_class = np.flatnonzero(labels[order] == np.bincount(labels).argmax())
    _, width = _band(moves[largest_class][:, largest_class])
    budget.spend(10 * len(exits) * min(width**2, 20 * width) + 5 * width**3)  # about an LU's cost
    solve, error = _by_checked_lu(moves, exits) or (_by_gth(moves, exits, budget), ROUNDING)
    return _reordered(solve, order), error


def _leaving_matrix(moves: sparse.csr_array, exits: Floats) -> sparse.csr_array:
    return sparse.diags_array(moves.sum(axis=1) + exits) - moves


def _by_checked_lu(moves: sparse.csr_array, exits: Floats) -> tuple[Solve, float] | None:
    try:
        factors = splu(_leaving_matrix(moves, exits).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    except RuntimeError:  # singular, as far as rounding can tell
        return None
    times = factors.solve(np.ones(len(exits)))
    # A t, taken in differences of the times, so that the check does not itself cancel.
    entries = moves.tocoo()
    differences = entries.data * (times[entries.row] - times[entries.col])
    residual = np.abs(exits * times + np.bincount(entries.row, differences, len(exits)) - 1).max()
    if not residual < _LARGEST_RESIDUAL:
        return None
    return lambda p: factors.solve(p, "T"), float(residual) + _RESIDUAL_ROUNDING


def _reordered(solve: Solve, order: Integers) -> Solve:
    def in_order(p: Floats) -> Floats:
        result = np.empty(len(p))
        result[order] = solve(p[order])
        return result

    return in_order


def _band(moves: sparse.csr_array) -> tuple[Integers, int]:
    """An order of the states that keeps the rates near the diagonal, and how near."""
    order = reverse_cuthill_mckee(sparse.csr_array(moves + moves.T), symmetric_mode=True)
    entries = moves[order][:, order].tocoo()
    return order, int(np.abs(entries.row - entries.col).max(initial=1))


def _banded(moves: sparse.csr_array, width: int) -> Floats:
    """A square view, padded by the width, of which only the band has memory of its own."""
    size = moves.shape[0] + width
    storage = np.zeros((size + 1) * (2 * width + 1))
    strides = (2 * width * storage.itemsize, storage.itemsize)
    rates = np.lib.stride_tricks.as_strided(storage[width:], (size, size), strides)
    entries = moves.tocoo()
    rates[entries.row, entries.col] = entries.data
    return rates


def _by_gth(moves: sparse.csr_array, exits: Floats, budget: Budget) -> Solve:
    """Remove each state in turn, and pass the rates into it on to where it leads."""
    n = len(exits)
    order, width = _band(moves)
    if n * width > _MOST_IN_BAND:
        raise TooLarge(
            f"an elimination on {n:,} states in a band of {width:,}, which would not fit in memory"
        )
    budget.spend(n * (width**2 + _ROW_OVERHEAD))
    rates = _banded(moves[order][:, order], width)
    leaving = np.append(exits[order], np.zeros(width))
    pivots = np.empty(n)
    later = [slice(k + 1, k + width + 1) for k in range(n)]
    for k, band in enumerate(later):
        pivots[k] = rates[k, band].sum() + leaving[k]
        if pivots[k] < TINY:
            raise ModelError(_TOO_LONG)
        rates[band, k] /= pivots[k]
        rates[band, band] += rates[band, k][:, None] * rates[k, band]
        leaving[band] += rates[band, k] * leaving[k]

    def solve(p: Floats) -> Floats:
        y = np.append(p, np.zeros(width))
        with np.errstate(over="ignore", invalid="ignore"):
            for k, band in enumerate(later):
                y[k] /= pivots[k]
                y[band] += y[k] * rates[k, band]
            for k in reversed(range(n)):
                y[k] += rates[later[k], k] @ y[later[k]]
        if not np.isfinite(y).all():
            raise ModelError(_TOO_LONG)
        return y[:n]

    return _reordered(solve, order)
