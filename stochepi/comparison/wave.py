"""The ODE's first wave on the output grid, against which the mean outbreak is measured."""

from dataclasses import dataclass

import numpy as np

from ..deterministic.integrate import Integration
from ..model.network import Floats
from .outcomes import Alignment
from .prediction import Prediction

_GRIDS = (201, 501, 1001, 2001)


@dataclass(frozen=True)
class Wave:
    alignment: Alignment
    peak: float
    total: float
    blur: float  # the relative error of reading either off the grid, at any phase


def grid_and_wave(
    prediction: Prediction, start: float, tolerance: float
) -> tuple[Floats, Wave | None]:
    """The coarsest grid that resolves the wave. There is no wave if the horizon cuts it short."""
    fate, system, horizon = prediction.fate, prediction.system, prediction.horizon
    if (
        not fate.takes_off
        or fate.unbounded
        or fate.wave_end > horizon
        or fate.wave_infections < prediction.threshold
    ):
        return np.linspace(start, horizon, _GRIDS[0]), None
    peak_time = fate.path.times[fate.peak_at]
    for points in _GRIDS:
        grid, half = np.linspace(start, horizon, points), (horizon - start) / (points - 1) / 2
        beside = np.interp([peak_time - half, peak_time + half], fate.path.times, fate.prevalence)
        later = np.interp(fate.wave_end + half, fate.path.times, fate.path.new_infections)
        blur = max(1 - beside.min() / fate.peak, later / fate.wave_infections - 1)
        if blur < tolerance / 4:
            break
    end = int(np.searchsorted(grid, fate.wave_end * (1 - 1e-12)))
    run = Integration(system, system.initial, start, outputs=grid[: end + 1], rtol=1e-7)
    run.advance(grid[end])
    path = run.outputs()
    # Shifting a run in time would move it to another season, or past a scheduled change.
    shiftable = not system.network.timed_expressions and not system.event_times and not fate.imports
    crossing = (
        min(int(np.searchsorted(path.new_infections, prediction.threshold)), end)
        if shiftable
        else None
    )
    alignment = Alignment(crossing, end, fate.persists and not fate.imports)
    return grid, Wave(
        alignment, system.cases(path.states).max(), path.new_infections[-1], float(blur)
    )
