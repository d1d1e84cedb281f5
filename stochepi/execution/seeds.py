"""Seeds in any form, as one whole number that can be stored."""

import secrets

import numpy as np

from ..base.arguments import whole_number
from ..base.errors import StochepiError

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None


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
