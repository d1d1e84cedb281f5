"""Advice is rounded up, since a little more is always safe."""

import math

_SLACK = 1e-9  # so that a float just over a whole number is not raised to the next


def whole(count: float) -> float:
    return float(math.ceil(count - _SLACK))


def two_digits(value: float) -> float:
    if not 0 < value < math.inf:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{whole(value / unit) * unit:.2g}")
