"""Whether an infection is invading at the start, or is established already."""

import numpy as np

from ...model.system import System
from ..ode.path import Path
from ..reproduction.disease_free import disease_free_state, invasion_state
from .growth import effective_r
from .waves import Curve, Wave

_MANY = 30  # cases, which in decline are the tail of an epidemic and no new chain
_NEAR_LEVEL = 3.0  # the most that the mean prevalence up to the first peak may be, in first cases
_STILL_INVADING = 1.5  # an effective reproduction number that no endemic state is near
_HOLDING_ON = 0.9  # and the least with which an infection that never grows counts as endemic


def is_established(system: System, path: Path, curve: Curve, first_wave: Wave | None) -> bool:
    """Either many cases are declining before a wave, or the infection starts near its level.

    That takes more than one case, no great rise to come, and a population so immune that the
    effective reproduction number is nearer to 1 than to its value without the infection.
    """
    cases = curve.prevalence[0]
    if round(cases) <= 1:
        return False
    if first_wave and not curve.growing[0] and cases >= _MANY:
        return True
    if first_wave and _mean_until(curve, first_wave.peak) > _NEAR_LEVEL * cases:
        return False
    state = path.states[:, 0]
    time = float(path.times[0])
    now = effective_r(system, state, time)
    if now >= _STILL_INVADING or (not first_wave and now < _HOLDING_ON):
        return False
    naive, _ = disease_free_state(system, invasion_state(system, state, shared=True), time)
    infected = system.infection.infected
    naive[infected] = state[infected] / cases
    return abs(now - 1) < 0.99 * abs(now - effective_r(system, naive, time))  # a tie is an invasion


def _mean_until(curve: Curve, step: int) -> float:
    times, prevalence = curve.times[: step + 1], curve.prevalence[: step + 1]
    if times[-1] == times[0]:
        return float(prevalence[0])
    return float(np.trapezoid(prevalence, times) / (times[-1] - times[0]))
