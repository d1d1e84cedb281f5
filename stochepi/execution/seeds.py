"""Seeds in any form, as one whole number that can be stored."""

import secrets
from typing import Any

import numpy as np

from ..base.arguments import whole_number
from ..base.arrays import Floats, Integers
from ..base.errors import StochepiError

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None
GOLDEN = 0x9E3779B97F4A7C15
_SPARE_WORD = 4  # that no stream starts from
_OF_EVENTS = 6


def resolve_seed(seed: Seed) -> int:
    """One whole number, small enough to store, that stands for the seed."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if not isinstance(seed, np.random.SeedSequence):
        _refuse_rounded(seed)
        if (number := whole_number("seed", seed, least=0)) < 2**63:
            return number
        seed = np.random.SeedSequence(number)
    return int(seed.generate_state(1, np.uint64)[0]) >> 1


def _refuse_rounded(seed: object) -> None:
    value = np.asarray(seed)
    if (
        value.dtype.kind == "f"
        and value.size == 1
        and abs(value) > 2 ** (np.finfo(value.dtype).nmant + 1)
    ):
        raise StochepiError(
            f"The seed {value.item():.0f} is a float above 2^53, so it has been rounded, and would "
            "give other runs. xarray's where() turns point_seed into floats: select the point "
            "from the sweep itself, with sel or isel."
        )


def point_seed(seed: int, index: int) -> int:
    """The seed of one of several independent pieces of work."""
    return resolve_seed(np.random.SeedSequence(seed, spawn_key=(index,)))


def mix(z: Any) -> Any:
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def word_of_run(key: Any, run: Any, word: int) -> Any:
    """64 bits by SplitMix64, from LLVM values or from unsigned numpy arrays."""
    return mix(mix(key + run * GOLDEN) + (word + 1) * GOLDEN % 2**64)


def uniforms(key: int, runs: Integers) -> Floats:
    """One draw for each run, strictly between 0 and 1, apart from its stream."""
    return _as_uniform(word_of_run(np.uint64(key), runs.astype(np.uint64), _SPARE_WORD))


def uniforms_of_events(key: int, runs: Integers, earlier: Floats, count: int) -> Floats:
    """(count, run): likewise, for the event of each run that has had so many before it."""
    own = word_of_run(np.uint64(key), runs.astype(np.uint64), _OF_EVENTS)
    event = mix(own + earlier.astype(np.uint64) * GOLDEN)
    return _as_uniform(mix(event + np.arange(1, count + 1, dtype=np.uint64)[:, None] * GOLDEN))


def _as_uniform(bits: Any) -> Floats:
    return ((bits >> 12) + 0.5) * 2.0**-52
