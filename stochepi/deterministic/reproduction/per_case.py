"""The rate at which one case fires each channel, while cases are few: its flow's slope at none.

The slope is taken at a speck of every infected species, and not at 0, where a ratio may be 0/0.
"""

import numpy as np

from ...base.arrays import Floats, Matrix, any_along
from ...base.errors import ModelError
from ...model.system import System

_ROUGH, _FINE = 1e-30, 1e-60  # specks. A rate is linear if both give one slope
_VANISHED = 1e-20  # of the greatest slope, as that of a meeting of two infected does
_SAME = 1e-6


def per_case_rates(system: System, state: Floats, time: float, speck: float = _FINE) -> Matrix:
    """(channel, infected species), among the uninfected of a state."""
    infected, probe = system.infection.infected, state.copy()
    probe[infected] = speck
    changes_infected = any_along(system.network.change[infected], 0)
    rates = system.flow_slopes(probe, time)[:, infected] * changes_infected[:, None]
    rates = np.nan_to_num(rates) if isinstance(rates, np.ndarray) else rates.tocsr()
    return rates * (abs(rates) > _VANISHED * abs(rates).max())


def linear_rates(system: System, state: Floats, time: float) -> Matrix:
    """Likewise, for a caller that has not found that they are in proportion to the cases."""
    rough, fine = (per_case_rates(system, state, time, speck) for speck in (_ROUGH, _FINE))
    if (wrong := (abs(rough - fine) > _SAME * abs(fine)).nonzero()[0]).size:
        raise ModelError(
            f"The rate of channel '{system.network.channels[wrong[0]]}' is not in proportion to a "
            "few infected. Among so many groups, R0 and branching theory need it to be."
        )
    return fine
