"""One xoshiro256++ stream for each run, seeded through SplitMix64.

See Blackman & Vigna (2021), ACM Trans. Math. Softw. 47, article 36. A run's stream depends on the
seed and on the run's number alone, so lanes and workers change nothing, and any run can be
replayed.
"""

from typing import Any

from ...execution.seeds import word_of_run
from .llvm.value import Value

WORDS = 4


def seeded(key: Any, run: Any) -> list[Any]:
    """The first state of a stream, from LLVM values or from unsigned numpy arrays."""
    return [word_of_run(key, run, word) for word in range(WORDS)]


def _rotate(x: Value, places: int) -> Value:
    return (x << places) | (x >> (64 - places))


def uniform(stream: list[Value]) -> Value:
    """A draw strictly between 0 and 1. The stream moves on, in place."""
    a, b, c, d = stream
    bits = _rotate(a + d, 23) + a
    c = c ^ a
    d = d ^ b
    stream[:] = a ^ d, b ^ c, c ^ (b << 17), _rotate(d, 45)
    return ((bits >> 12) | (0x3FF << 52)).reinterpret() - (1 - 2.0**-53)
