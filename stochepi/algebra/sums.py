"""Long sums: in pairs, or for the weighted rows of a contact matrix, as one product each."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Floats
from .number import Number

Summand = TypeVar("Summand", bound=Number)


class Terms:
    """The values that several sums weigh. Floats and arrays are stacked once, for all of them."""

    def __init__(self, values: Sequence[Any]) -> None:
        self._others = [(k, x) for k, x in enumerate(values) if isinstance(x, Number)]
        self._has_plain = len(self._others) < len(values)
        plain = [0.0 if isinstance(x, Number) else x for x in values]
        is_batch = any(isinstance(x, np.ndarray) for x in plain)
        self._plain = np.stack(np.broadcast_arrays(*plain), -1) if is_batch else np.array(plain)

    def weighted(self, weights: Floats) -> Any:
        if not self._others:
            return self._plain @ weights
        parts = [float(weights[k]) * x for k, x in self._others]
        if self._has_plain:
            parts.append(self._plain @ weights)
        return total(parts)


def total(values: Sequence[Summand]) -> Summand:
    """Summed in pairs, which keeps chains of dependent instructions short."""
    half = len(values) // 2
    return total(values[:half]) + total(values[half:]) if half else values[0]
