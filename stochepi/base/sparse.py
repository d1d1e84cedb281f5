"""Linear algebra whose cost follows the entries of a sparse matrix.

An LU factorisation fills in where links are random, so Krylov methods come first.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .arrays import Matrix

_MOST_ITERATIONS = 300
_DRIFT = 10  # of the true residual, from the one that the iteration keeps


def stacked(blocks: list[Matrix]) -> Matrix:
    """One above another. It is sparse if the first is."""
    if isinstance(blocks[0], np.ndarray):
        return np.vstack(blocks)
    return sparse.vstack([sparse.csr_array(block) for block in blocks], "csr")


def solved(matrix: Matrix, right: Any, residual: float) -> Any:
    """x from A x = b, by BiCGSTAB to this relative residual if it can. NaN if A is singular."""
    diagonal, size = matrix.diagonal(), np.abs(right).max()
    if not size:
        return right
    scale = sparse.diags_array(1 / np.where(diagonal != 0, diagonal, 1.0))
    with np.errstate(all="ignore"):
        options = {"rtol": residual, "maxiter": _MOST_ITERATIONS}
        found, failure = linalg.bicgstab((matrix @ scale).tocsr(), right / size, **options)
        found = scale @ found * size
        miss = np.linalg.norm(matrix @ found - right) / np.linalg.norm(right)
    if not failure and miss < _DRIFT * residual:
        return found
    try:
        return linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A").solve(right)
    except RuntimeError:
        return right * np.nan
