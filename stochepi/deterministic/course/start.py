"""Whether an infection is invading at the start, or is established already."""

import numpy as np

from ...base.arrays import Floats
from ...model.system import System
from ..ode.path import Path
from ..reproduction.disease_free import disease_free_state, invasion_state
from .growth import effective_r
from .waves import Curve, Wave

_NEAR_LEVEL = 3.0  # the most that the mean prevalence up to the first peak may be, in first cases
_STILL_INVADING = 1.5  # an effective reproduction number that no endemic state is near
_HOLDING_ON = 0.9  # and the least with which an infection that never grows counts as endemic


def starts_near_its_level(
    system: System, path: Path, curve: Curve, first_wave: Wave | None
) -> bool:
    """That takes more than one case, no great rise to come, and a population that holds it back."""
    cases = curve.prevalence[0]
    if round(cases) <= 1:
        return False
    if first_wave and _mean_until(curve, first_wave.peak) > _NEAR_LEVEL * cases:
        return False
    least = 0.0 if first_wave else _HOLDING_ON
    return is_held_back(system, path.states[:, 0], float(path.times[0]), least)


def is_held_back(system: System, state: Floats, time: float, least: float = _HOLDING_ON) -> bool:
    """Whether the effective reproduction number is nearer to 1 than to its value with no cases."""
    now = effective_r(system, state, time)
    if now < least or now >= _STILL_INVADING:
        return False
    naive, _ = disease_free_state(system, invasion_state(system, state, shared=True), time)
    infected = system.infection.infected
    naive[infected] = state[infected] / state[system.infection.individuals].sum()
    return abs(now - 1) < 0.99 * abs(now - effective_r(system, naive, time))  # a tie is an invasion


def _mean_until(curve: Curve, step: int) -> float:
    times, prevalence = curve.times[: step + 1], curve.prevalence[: step + 1]
    if times[-1] == times[0]:
        return float(prevalence[0])
    return float(np.trapezoid(prevalence, times) / (times[-1] - times[0]))
