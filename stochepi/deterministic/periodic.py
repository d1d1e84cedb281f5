"""R0 for periodic rates (Bacaër & Guernaoui 2006; Wang & Zhao 2008)."""

import itertools
import math

import numpy as np
from scipy.optimize import brentq

from ..model.network import Floats
from ..model.system import System
from .disease_free import disease_free_state
from .ode.integrate import Integration
from .ode.timeline import stops

_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6


def periodic_r0(
    system: System, state: Floats, start: float, period: float, changes: tuple[Floats, Floats]
) -> tuple[float, Floats] | None:
    """The factor by which infections must be cut for no growth over a period, and the state at
    ``start`` of the disease-free orbit. None if there is no such orbit."""
    orbit = _disease_free_orbit(system, state, start, period)
    if orbit is None:
        return None
    infected = system.infection.infected
    edges = stops(system, orbit, start, start + period)
    fastest = np.abs(np.nan_to_num(system.flow_slopes(orbit, start)[:, infected])).max()
    cells = min(max(400, 8 * fastest * period), 20_000)
    pieces = [
        np.linspace(a, b, math.ceil(cells * (b - a) / period) + 1)[:-1]
        for a, b in itertools.pairwise(edges)
    ]
    left = np.concatenate(pieces)
    widths = np.diff(left, append=start + period)
    times = (left[:, None] + widths[:, None] * _GAUSS).ravel()
    states = _follow(system, orbit, start, times).outputs().states
    slopes = np.nan_to_num(system.flow_slopes(states, times)[:, infected])
    new, rest = (
        np.einsum("aj,jbm->mab", change, slopes) * widths.repeat(2)[:, None, None]
        for change in changes
    )

    def growth(log_r: float) -> float:
        # Fourth-order Magnus steps, multiplied in pairs and rescaled so that nothing overflows.
        rates = new * math.exp(-log_r) + rest
        a, b = rates[0::2], rates[1::2]
        steps, total = _exponentials((a + b) / 2 + math.sqrt(3) / 12 * (b @ a - a @ b)), 0.0
        while len(steps) > 1:
            odd = steps[len(steps) // 2 * 2 :]
            steps = np.concatenate([steps[1::2] @ steps[:-1:2], odd])
            norms = np.abs(steps).max(axis=(1, 2), keepdims=True)
            steps, total = steps / norms, total + np.log(norms).sum()
        # A dead end that never empties has growth 0 whatever R is; count that as decay.
        return total + math.log(np.abs(np.linalg.eigvals(steps[0])).max()) - 1e-11

    direction = math.copysign(1.0, growth(0.0))
    for step in range(1, 41):
        if growth(direction * step) * direction < 0:
            return math.exp(
                brentq(growth, direction * (step - 1), direction * step, xtol=1e-12)
            ), orbit
    return (math.inf if direction > 0 else 0.0), orbit


def _exponentials(matrices: Floats) -> Floats:
    """Of many small matrices at once, which scipy would take one by one."""
    halvings = max(math.ceil(math.log2(np.abs(matrices).sum(axis=2).max() + 1e-300)) + 3, 0)
    result = identity = np.eye(matrices.shape[1])
    for k in range(9, 0, -1):
        result = identity + matrices @ result * (0.5**halvings / k)
    for _ in range(halvings):
        result = result @ result
    return result


def _follow(system: System, state: Floats, start: float, times: Floats) -> Integration:
    run = Integration(system, state, start, outputs=times, infection_free=True, events=False)
    run.advance(times[-1])
    return run


def _disease_free_orbit(
    system: System, state: Floats, start: float, period: float
) -> Floats | None:
    """A fixed point of one period's map, by Anderson's mixing, which keeps conserved sums."""
    read = system.network.reads.any(axis=1)
    images, misses = [], []
    # Mixing finds any fixed point, so begin near the one that attracts.
    rest, settled = disease_free_state(system, state, start)
    x = rest if settled else state
    for _ in range(60):
        images.append(_follow(system, x, start, np.array([start + period])).state)
        misses.append((images[-1] - x) * read)
        if np.abs(misses[-1]).max() <= 1e-9 * np.abs(x[read]).max():
            return x if x[read].max() > 1e-9 * state[read].max() else None
        weights = np.linalg.lstsq(np.diff(misses[-8:], axis=0).T, misses[-1], rcond=1e-9)[0]
        x = images[-1] - np.diff(images[-8:], axis=0).T @ weights
        x = np.where(system.signed, x, np.maximum(x, 0.0))
    return None
