"""Linear solves for what happens before absorption, accurate however long that takes."""

import contextlib
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu, spsolve_triangular

from ..model.errors import ModelError
from ..model.network import Floats
from ._space import Budget, TooLarge

Solve = Callable[[Floats], Floats]
_TOO_LONG = (
    "The infection lasts longer than 1e300 time units, beyond what a float can hold. Use a "
    "smaller size."
)


def occupancy(moves: sparse.csr_array, exits: Floats, budget: Budget) -> tuple[Solve, float]:
    """The map from starting chances to the mean time in each state, and its relative error."""
    n = len(exits)
    classes, labels = connected_components(moves, connection="strong")
    order = np.argsort(labels, kind="stable")
    if classes == n:  # no state is visited twice, as in a closed SIR
        moves, exits = moves[order][:, order], exits[order]
        if not sparse.triu(moves).nnz:
            matrix = (sparse.diags_array(moves.sum(axis=1) + exits) - moves).T.tocsc()
            return _reordered(lambda p: spsolve_triangular(matrix, p, lower=False), order), 1e-12
    else:
        order = np.arange(n)
    largest = np.flatnonzero(labels[order] == np.bincount(labels).argmax())
    width = _band(moves[largest][:, largest])[1]
    budget.spend(10 * n * min(width**2, 20 * width) + 5 * width**3)
    with contextlib.suppress(RuntimeError):  # singular, as far as rounding can tell
        factors = splu(
            (sparse.diags_array(moves.sum(axis=1) + exits) - moves).tocsc(),
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
        )
        times, entries = factors.solve(np.ones(n)), moves.tocoo()
        # The residual, taken in differences, bounds the relative error of the mean times.
        balance = exits * times + np.bincount(
            entries.row, entries.data * (times[entries.row] - times[entries.col]), n
        )
        if (error := np.abs(balance - 1).max()) < 1e-9:
            return _reordered(lambda p: factors.solve(p, "T"), order), float(error) + 1e-14
    return _reordered(_eliminate(moves, exits, budget), order), 1e-12


def _reordered(solve: Solve, order: np.ndarray) -> Solve:
    def in_order(p: Floats) -> Floats:
        result = np.empty(len(p))
        result[order] = solve(p[order])
        return result

    return in_order


def _band(moves: sparse.csr_array) -> tuple[np.ndarray, int]:
    order = reverse_cuthill_mckee(sparse.csr_array(moves + moves.T), symmetric_mode=True)
    entries = moves[order][:, order].tocoo()
    return order, int(np.abs(entries.row - entries.col).max(initial=1))


def _eliminate(moves: sparse.csr_array, exits: Floats, budget: Budget) -> Solve:
    """Gaussian elimination with each pivot as a sum of rates (Grassmann, Taksar & Heyman 1985)."""
    (order, width), n = _band(moves), len(exits)
    if n * width > 60_000_000:
        raise TooLarge(
            f"an elimination on {n:,} states in a band of {width:,}, which would not fit in memory"
        )
    budget.spend(n * (width**2 + 10_000))
    storage = np.zeros((n + width + 1) * (2 * width + 1))
    rates = np.lib.stride_tricks.as_strided(storage[width:], (n + width,) * 2, (16 * width, 8))
    entries = moves[order][:, order].tocoo()
    rates[entries.row, entries.col] = entries.data
    leaving, pivots = np.append(exits[order], np.zeros(width)), np.empty(n)
    later = [slice(k + 1, k + width + 1) for k in range(n)]
    for k, band in enumerate(later):
        pivots[k] = rates[k, band].sum() + leaving[k]
        if pivots[k] < 1e-300:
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
