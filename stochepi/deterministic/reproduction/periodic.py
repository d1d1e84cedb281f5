"""R0 for periodic rates.

With F(t) and V(t) as in next_generation.py, but along the periodic disease-free solution, divide
the new infections by a number R:

    dx/dt = (F(t) / R - V(t)) x.

R0 is the R at which the matrix that carries x through one period has spectral radius 1 (Bacaër &
Guernaoui 2006, J. Math. Biol. 53, 421-436; Wang & Zhao 2008, J. Dyn. Differ. Equ. 20, 699-717).

That matrix is a product of fourth-order Magnus steps. Over a cell of width h, with A1 and A2 at its
two Gauss points, a step is exp(h (A1 + A2) / 2 + sqrt(3) h^2 (A2 A1 - A1 A2) / 12) (Blanes, Casas,
Oteo & Ros 2009, Phys. Rep. 470, 151-238).
"""

import functools
import itertools
import math

import numpy as np
from scipy.optimize import brentq

from ...base.arrays import Floats, Matrix, any_along
from ...base.matrices import exponentials
from ...model.system import System
from ..ode.integrate import Integration
from ..ode.timeline import stops
from .disease_free import disease_free_state
from .linked import Generations
from .per_case import linear_rates

_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_SAMPLES = 104  # in a period, for a mean
_CELLS = (400, 20_000)  # the fewest and most in a period
_CELLS_A_TURNOVER = 8
_WIDEST_LOG = 40  # beyond which R0 is 0 or infinite
_LOG_TOLERANCE = 1e-12
_NO_GROWTH = 1e-11  # a dead end that never empties has growth 0 at any R, which must count as decay
_MOST_PERIODS = 60  # of the search for the disease-free solution
_REMEMBERED = 8  # of those, for Anderson's mixing
_REPEATS = 1e-9  # the relative miss at which a solution is periodic


def periodic_r0(
    system: System, state: Floats, start: float, period: float, changes: tuple[Floats, Floats]
) -> tuple[float, Floats] | None:
    """R0, and the state at ``start`` of the disease-free solution; None if there is no such one.

    ``changes`` are those of `split_changes`.
    """
    orbit = _disease_free_orbit(system, state, start, period)
    if orbit is None:
        return None
    if system.network.is_linked:
        return _of_mean_rates(system, orbit, start, period, changes), orbit
    times, widths = _gauss_points(system, orbit, start, period)
    states = _without_infection(system, orbit, start, times).outputs().states
    slopes = np.nan_to_num(system.flow_slopes(states, times)[:, system.infection.infected])
    new, rest = (  # h F and -h V at each point
        np.einsum("aj,jbm->mab", change, slopes) * widths[:, None, None] for change in changes
    )

    def growth(log_r: float) -> float:
        return _log_growth(new * math.exp(-log_r) + rest) - _NO_GROWTH

    direction = math.copysign(1.0, growth(0.0))
    for step in range(1, _WIDEST_LOG + 1):
        if growth(direction * step) * direction < 0:
            log_r = brentq(growth, direction * (step - 1), direction * step, xtol=_LOG_TOLERANCE)
            # Where cases never leave, it is only _NO_GROWTH that stops them from growing.
            never_ends = growth(log_r + math.log(10)) + _NO_GROWTH > _NO_GROWTH / 100
            return math.inf if never_ends else math.exp(log_r), orbit
    return (math.inf if direction > 0 else 0.0), orbit


def _of_mean_rates(
    system: System, orbit: Floats, start: float, period: float, changes: tuple[Matrix, Matrix]
) -> float:
    """For many linked groups. It is exact only for one infected species."""
    times = start + period * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    states = _without_infection(system, orbit, start, times).outputs().states
    rates = sum(map(functools.partial(linear_rates, system), states.T, times)) / _SAMPLES
    return Generations(changes[0] @ rates, -changes[1] @ rates).spectral_radius()


def _gauss_points(
    system: System, orbit: Floats, start: float, period: float
) -> tuple[Floats, Floats]:
    """Two times in each cell, and its width for each. No cell straddles a switch."""
    slopes = system.flow_slopes(orbit, start)[:, system.infection.infected]
    cells = np.clip(_CELLS_A_TURNOVER * np.abs(np.nan_to_num(slopes)).max() * period, *_CELLS)
    pieces = [
        np.linspace(a, b, math.ceil(cells * (b - a) / period) + 1)[:-1]
        for a, b in itertools.pairwise(stops(system, orbit, start, start + period))
    ]
    left = np.concatenate(pieces)
    widths = np.diff(left, append=start + period)
    return (left[:, None] + widths[:, None] * _GAUSS).ravel(), widths.repeat(2)


def _log_growth(matrices: Floats) -> float:
    """The log of the spectral radius over a period, from h A at each Gauss point."""
    a, b = matrices[0::2], matrices[1::2]
    steps = exponentials((a + b) / 2 + math.sqrt(3) / 12 * (b @ a - a @ b))
    log_scale = 0.0
    while len(steps) > 1:  # multiplied in pairs, and rescaled so that nothing overflows
        unpaired = steps[len(steps) // 2 * 2 :]
        steps = np.concatenate([steps[1::2] @ steps[:-1:2], unpaired])
        norms = np.abs(steps).max(axis=(1, 2), keepdims=True)
        steps /= norms
        log_scale += np.log(norms).sum()
    return log_scale + math.log(np.abs(np.linalg.eigvals(steps[0])).max())


def _without_infection(system: System, state: Floats, start: float, times: Floats) -> Integration:
    run = Integration(system, state, start, outputs=times, infection_free=True, events=False)
    run.advance(times[-1])
    return run


def _disease_free_orbit(
    system: System, state: Floats, start: float, period: float
) -> Floats | None:
    """A fixed point of one period's map.

    Anderson's mixing (Walker & Ni 2011, SIAM J. Numer. Anal. 49, 1715-1735) takes each guess from
    the last few images, and so keeps conserved sums.
    """
    read = any_along(system.network.reads, 1)
    images = []
    misses = []
    # Mixing finds any fixed point, so begin near the one that attracts.
    rest, settled = disease_free_state(system, state, start)
    x = rest if settled else state
    for _ in range(_MOST_PERIODS):
        images.append(_without_infection(system, x, start, np.array([start + period])).state)
        misses.append((images[-1] - x) * read)
        if np.abs(misses[-1]).max() <= _REPEATS * np.abs(x[read]).max():
            has_emptied = x[read].max() < _REPEATS * state[read].max()  # not if it had no hosts
            return None if has_emptied else x
        differences = np.diff(misses[-_REMEMBERED:], axis=0).T
        weights = np.linalg.lstsq(differences, misses[-1], rcond=_REPEATS)[0]
        x = images[-1] - np.diff(images[-_REMEMBERED:], axis=0).T @ weights
        x = np.where(system.signed, x, np.maximum(x, 0.0))
    return None
