"""One xoshiro256++ stream for each run, seeded through SplitMix64.

See Blackman & Vigna (2021), ACM Trans. Math. Softw. 47, article 36. A run's stream depends on the
seed and on the run's number alone, so lanes and workers change nothing, and any run can be
replayed.

A leap draws from SplitMix64 itself, at a place that depends on how many leaps the run has made and
on what the draw is for. So a draw that only one scenario makes moves none of the others.
"""

import hashlib
from typing import Any

from ...algebra.llvm.value import Value
from ...execution.seeds import GOLDEN, mix, word_of_run

WORDS = 4
_OF_LEAPS = 5  # the word of a run that its count of leaps starts from


def seeded(key: Any, run: Any) -> list[Any]:
    """The first count of leaps, and then the state of the stream. LLVM values or numpy arrays."""
    return [word_of_run(key, run, word) for word in (_OF_LEAPS, *range(WORDS))]


def _rotate(x: Value, places: int) -> Value:
    return (x << places) | (x >> (64 - places))


def uniform(stream: list[Value]) -> Value:
    """A draw strictly between 0 and 1. The stream moves on, in place."""
    a, b, c, d = stream
    bits = _rotate(a + d, 23) + a
    c = c ^ a
    d = d ^ b
    stream[:] = a ^ d, b ^ c, c ^ (b << 17), _rotate(d, 45)
    return _as_uniform(bits)


def _as_uniform(bits: Value) -> Value:
    return ((bits >> 12) | (0x3FF << 52)).reinterpret() - (1 - 2.0**-53)


def counted_on(leaps: Value) -> Value:
    """The count, and the next two functions' place, are whole numbers in the bits of a float."""
    return (leaps.reinterpret() + GOLDEN).reinterpret()


def place_for(purpose: str, leaps: Value) -> Value:
    offset = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8])
    return (leaps.reinterpret() + offset).reinterpret()


def uniform_at(place: Value) -> Value:
    return _as_uniform(mix(place.reinterpret()))
