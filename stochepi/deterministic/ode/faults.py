"""Why a solution of the ODE cannot go on, in words that name the rate at fault."""

import math

import numpy as np

from ...base.arrays import Floats, Matrix, as_array
from ...base.errors import ModelError
from ...model.system import System
from .kernel import CEILING
from .timeline import switches_with_counts

NOISE = 1e-9  # of the largest value: how far below 0 the solver's own error may take another
RATE_NOISE = 1e-7  # of a rate's greatest value: likewise
_LOOKS_AHEAD = (0.0, 1e-9, 1e-6, 1e-3, 1e-1)  # shares of the time so far


def refuse_bad_rates(system: System, states: Floats, times: Floats, held_at: float | None) -> None:
    """On accepted steps only, since trial steps may stray."""
    rates = system.flows(states, times if held_at is None else held_at)
    finite = np.isfinite(rates)
    noise = RATE_NOISE * np.abs(np.where(finite, rates, 0.0)).max(axis=1, initial=0.0)
    noise += NOISE * noise.max()
    wrong = ~finite | (rates < -noise[:, None]) & ~system.network.drifts[:, None]
    if wrong.any():
        k, j = np.argwhere(wrong.T)[0]
        raise system.rate_error(j, rates[j, k], states[:, k], times[k])


def refuse_overdraft(system: System, change: Matrix, state: Floats, time: float) -> None:
    """If the channels go on draining a species that has run out."""
    rates = system.flows(state, time)
    is_falling = (change @ rates)[: len(state)] < 0
    if (drained := np.flatnonzero(is_falling & (state == 0) & ~system.signed)).size:
        j = int(np.argmin(as_array(change[drained[:1]]) * rates))
        raise system.rate_error(j, rates[j], state, time)


def no_headway(system: System, state: Floats, time: float) -> ModelError:
    return ModelError(
        f"The ODE makes no headway at {system.describe(state, time)}. If a where(...) or an event "
        "flips back and forth there, leave a gap between switching on and off, or smooth the "
        "switch; otherwise shorten the time span."
    )


def failure(system: System, state: Floats, start: float, time: float, reason: str) -> ModelError:
    """The step that failed is lost, so look a little way ahead for a rate that is at fault."""
    if np.abs(state).max() < math.sqrt(CEILING):
        slope = np.nan_to_num(system.network.change @ system.flows(state, time))
        for share in _LOOKS_AHEAD:
            span = share * (time - start or 1.0)
            ahead = np.maximum(state + span * slope, np.where(system.signed, -np.inf, 0.0))
            rates = system.flows(ahead, time + span)
            if not np.isfinite(rates).all():
                j = int(np.argmin(np.isfinite(rates)))
                return system.rate_error(j, rates[j], ahead, time + span)
        if switches_with_counts(system.network.place):
            return no_headway(system, state, time)
    return ModelError(
        f"The ODE cannot be followed past {system.describe(state, time)}: {reason}. Check the "
        "rates, or end sooner."
    )
