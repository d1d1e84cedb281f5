"""How widely runs spread about a path of the ODE, roughly and cheaply.

This is the linear noise approximation (linear_noise.py), taken over the solver's own steps with J
and D = S diag(a) S' held at each step's middle. Over a step of length h,

    C -> M C M' + Q,    M = exp(J h),    Q = the integral of exp(J u) D exp(J u)' from 0 to h.

M and Q are found for a tiny step and then doubled, as Q -> Q + M Q M', so stiffness does no harm.
Two sums ride along with the counts: the new cases, and the area under the cases in the last half.

Variances add up over time, so the noise can be counted from any step on. That which comes once
cases are many is in proportion to the population. That of the first few cases is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats
from ..base.matrices import exponentials, halvings
from ..deterministic.ode.path import Path
from ..model.system import System

_TOTAL, _AREA = -2, -1  # the places of the two sums
_EMPTIED = 1e-9  # stands for a share of 0, which has no logarithm


@dataclass(frozen=True)
class Spread:
    """Variances. The first axis is for each of the steps from which noise is counted."""

    infected: Floats  # at each step
    peak: Floats  # of the greatest number of cases
    total: Floats  # of the new cases
    late_mean: Floats  # of the mean number of cases over the last half

    @classmethod
    def along(
        cls, system: System, path: Path, since: Sequence[int], peak_is_smooth: bool
    ) -> "Spread":
        slopes, diffusion = _linearised(system, path)
        size = slopes.shape[1]
        infected = np.isin(np.arange(size), system.infection.infected).astype(float)
        top = int(np.argmax(system.cases(path.states)))
        height = _peak_gradient(system, path, top, size, peak_is_smooth)
        covariance = np.zeros((len(since), size, size))
        by_step = np.zeros((len(since), len(path.times)))
        peak = np.zeros(len(since))
        is_counted = np.arange(len(path.times))[:, None, None, None] >= np.reshape(
            since, (-1, 1, 1)
        )
        with np.errstate(all="ignore"):  # the noise of a bottomless trough overflows
            for k, (carry, noise) in enumerate(zip(*_steps(slopes, diffusion), strict=True)):
                covariance = carry @ covariance @ carry.T + is_counted[k] * noise
                by_step[:, k + 1] = covariance @ infected @ infected
                if k + 1 == top:
                    peak = covariance @ height @ height
        half = (path.times[-1] - path.times[0]) / 2
        return cls(
            by_step, peak, covariance[:, _TOTAL, _TOTAL], covariance[:, _AREA, _AREA] / half**2
        )


def _linearised(system: System, path: Path) -> tuple[Floats, Floats]:
    """J h and D h for each step. At an event, a count that falls takes its noise down with it."""
    before, after = path.states[:, :-1], path.states[:, 1:]
    middles = (before + after) / 2
    times = (path.times[:-1] + path.times[1:]) / 2
    lengths = np.diff(path.times)
    network, count = system.network, len(before)
    change = np.vstack(
        [network.change, system.infection.new_cases, np.zeros(len(network.channels))]
    )
    flow_slopes = np.nan_to_num(system.flow_slopes(middles, times), posinf=0.0, neginf=0.0)
    slopes = np.zeros((len(times), count + 2, count + 2))
    slopes[:, :, :count] = change @ flow_slopes.transpose(2, 0, 1)
    halfway = (path.times[0] + path.times[-1]) / 2
    late_share = (path.times[1:] - halfway).clip(0, lengths) / (lengths + TINY)
    slopes[:, _AREA, system.infection.cases] = late_share[:, None]
    slopes *= lengths[:, None, None]
    for i, k in np.argwhere((lengths == 0) & (after < before) & ~system.signed[:, None]):
        slopes[k, i, i] = np.log(max(after[i, k] / before[i, k], _EMPTIED))
    firings = (system.flows(middles, times) * lengths).T
    return slopes, (change * firings[:, None]) @ change.T


def _steps(slopes: Floats, diffusion: Floats) -> tuple[Floats, Floats]:
    """M and Q for each step."""
    count = halvings(slopes)
    root = exponentials(slopes / 2 ** (count + 1))
    noise = root @ diffusion @ root.transpose(0, 2, 1) / 2**count
    carry = root @ root
    for _ in range(count):
        noise = noise + carry @ noise @ carry.transpose(0, 2, 1)
        carry = carry @ carry
    return carry, noise


def _peak_gradient(system: System, path: Path, top: int, size: int, is_smooth: bool) -> Floats:
    """Of the peak, by the state at the highest step.

    A smooth peak is x + x'^2 / (2 |x''|), which a run that is only early or late does not change.
    """
    cases = np.isin(np.arange(size), system.infection.cases).astype(float)
    if is_smooth:
        state, time = path.states[:, top], path.times[top]
        velocity = system.network.change @ system.flows(state, time)
        of_rise = cases[:_TOTAL] @ np.nan_to_num(system.jacobian(state, time), posinf=0, neginf=0)
        if (bend := of_rise @ velocity) < 0:
            cases[:_TOTAL] -= cases[:_TOTAL] @ velocity / bend * of_rise
    return cases
