"""Reading a sequence off its generating function.

If g(z) = sum_n c_n z^n, with each c_n between 0 and 1, then Cauchy's integral on a circle of radius
r, by the trapezoidal rule with 2n points, gives

    c_n = 1 / (2 n r^n) sum_{j=0..n} w_j (-1)^j Re g(r e^(i pi j / n)),

with w_j = 1 at the ends and 2 between. Its error is at most about r^2n, so r is chosen to make that
small (Abate & Whitt 1992, Oper. Res. Lett. 12, 245-251).

That has n terms, and n may be a million. But the terms alternate and vary smoothly, so we stop
after 24 and take the binomial average of the last 13 partial sums. This is Euler summation, which
Abate & Whitt use for Laplace transforms (1992, Queueing Systems 10).

Where every c_n up to some order is wanted, one fast Fourier transform on a finer circle gives all.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Complexes, Floats

ERROR = 1e-4  # r^2n
_TERMS = 24
_POINTS_AN_ORDER = 8
_MOST_AT_ONCE = 256  # points

Generating = Callable[[Complexes], Any]


def coefficients(generating: Generating, orders: Floats) -> Floats:
    """c_n for each of some n, all at least 1. The function is called once, on a flat array."""
    n = orders[:, None]
    j = np.arange(_TERMS + 1)
    radius = ERROR ** (1 / (2 * n))
    z = np.asarray(radius * np.exp(1j * np.pi * np.minimum(j, n) / n), complex)
    weights = np.where((j == 0) | (j == n), 1, np.where(j < n, 2, 0))
    terms = weights * (-1.0) ** j * generating(z.ravel()).reshape(z.shape).real
    sums = np.cumsum(terms, axis=1)
    half = _TERMS // 2
    euler = sums[:, half:] @ [math.comb(half, k) / 2**half for k in range(half + 1)]
    return np.where(orders <= _TERMS, sums[:, -1], euler) / (2 * orders * math.sqrt(ERROR))


def first_coefficients(generating: Generating, last: int, error: float) -> tuple[Floats, float]:
    """c_0 to c_last, and their error, given that of the function. What is under it is 0."""
    count = _POINTS_AN_ORDER * (last + 1)
    radius = error ** (1 / count)
    z = radius * np.exp(-2j * np.pi * np.arange(count // 2 + 1) / count)
    values = np.concatenate([generating(x) for x in np.array_split(z, -(-len(z) // _MOST_AT_ONCE))])
    found = np.fft.irfft(values)[: last + 1] / radius ** np.arange(last + 1)
    error *= 1 + radius**-last
    return np.where(found > error, found, 0.0), error
