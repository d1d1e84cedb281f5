"""The types of array that are passed about, and what dense and sparse matrices do alike."""

from typing import Any

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Complexes = npt.NDArray[np.complex128]
Integers = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]

TINY = 1e-300  # added to a divisor that may be 0; small beside any count or rate, yet not denormal
Matrix = Any  # a numpy array, or for many linked groups one of scipy's sparse arrays


def positive(matrix: Matrix) -> Matrix:
    """With 0 in place of what is negative."""
    return np.maximum(matrix, 0) if isinstance(matrix, np.ndarray) else matrix.maximum(0)


def any_along(matrix: Matrix, axis: int) -> Mask:
    return np.asarray(
        matrix.any(axis) if isinstance(matrix, np.ndarray) else abs(matrix).sum(axis), bool
    )


def as_array(matrix: Matrix) -> npt.NDArray[Any]:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def entries(matrix: Matrix, rows: Integers, columns: Integers) -> Floats:
    return np.asarray(matrix[rows, columns]) if len(rows) else np.empty(0)
