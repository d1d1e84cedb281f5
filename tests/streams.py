"""The engines' random numbers, on Python's whole numbers, so that a run can be replayed."""

import numpy as np

from stochepi.stochastic.job import Job

MASK = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15


def mix(z):
    """SplitMix64's output function."""
    z &= MASK
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & MASK
    return z ^ z >> 31


def word(seed, run, number):
    """The first four are the state of the run's stream."""
    key = Job(None, np.zeros(1), 0, seed).key
    return mix(mix(key + run * GOLDEN) + number * GOLDEN)


def as_uniform(bits):
    return (bits // 4096 + 0.5) / 2**52


def _rotate(x, k):
    return (x << k | x >> 64 - k) & MASK


def stream(seed, run):
    """xoshiro256++"""
    s = [word(seed, run, k) for k in (1, 2, 3, 4)]
    while True:
        yield as_uniform((_rotate((s[0] + s[3]) & MASK, 23) + s[0]) & MASK)
        shifted = (s[1] << 17) & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = _rotate(s[3], 45)
