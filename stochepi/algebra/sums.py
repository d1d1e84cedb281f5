"""Long weighted sums, such as the rows of a contact matrix, as one product each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats
from .number import Number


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
        return _in_pairs(parts)


def _in_pairs(parts: list[Any]) -> Any:
    """Their sum, which in this order keeps chains of dependent instructions short."""
    half = len(parts) // 2
    return _in_pairs(parts[:half]) + _in_pairs(parts[half:]) if half else parts[0]
