"""Exponentials of many small matrices at once; scipy would take them one by one."""

import math

import numpy as np

from .arrays import TINY, Floats

_TAYLOR_TERMS = 9  # enough for a matrix whose norm is at most 1/8


def halvings(matrices: Floats) -> int:
    """How often they must be halved to have a norm of at most 1/8."""
    return max(math.ceil(math.log2(np.abs(matrices).sum(axis=2).max() + TINY)) + 3, 0)


def exponentials(matrices: Floats) -> Floats:
    """By scaling and squaring."""
    count = halvings(matrices)
    result = identity = np.eye(matrices.shape[1])
    for k in range(_TAYLOR_TERMS, 0, -1):
        result = identity + matrices @ result * (0.5**count / k)
    for _ in range(count):
        result = result @ result
    return result
