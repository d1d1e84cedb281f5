"""One xoshiro256++ stream for each run, seeded through SplitMix64.

See Blackman & Vigna (2021), ACM Trans. Math. Softw. 47, article 36. A run's stream depends on the
seed and on the run's number alone, so lanes and workers change nothing, and any run can be
replayed.
"""

from typing import Any

from .llvm.value import Value

WORDS = 4
_GOLDEN = 0x9E3779B97F4A7C15


def _mix(z: Any) -> Any:
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def seeded(key: Any, run: Any) -> list[Any]:
    """The first state of a stream, from LLVM values or from unsigned numpy arrays."""
    origin = _mix(key + run * _GOLDEN)
    return [_mix(origin + (word + 1) * _GOLDEN % 2**64) for word in range(WORDS)]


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
