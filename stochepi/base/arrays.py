"""The types of array that are passed about."""

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Complexes = npt.NDArray[np.complex128]
Integers = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]

TINY = 1e-300  # added to a divisor that may be 0; small beside any count or rate, yet not denormal
