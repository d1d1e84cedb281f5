"""Phase planes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..base.arrays import Floats
from ..base.errors import ModelError
from ..deterministic.course.horizon import default_end
from ..deterministic.solve import solve
from ..deterministic.steady.equilibria import equilibria
from ..deterministic.steady.stability import Equilibrium
from ..model.conservation import conservation_laws
from ..model.events import opening_state
from ..model.model import Model, system_of
from .style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    axes_or_new,
    case_names,
    draw_paths,
    legend,
    require_species,
)

_PATH_POINTS = 2001
_GRID_POINTS = 151
_JUST_INSIDE = 1e-6  # of an axis, since a rate may have no value on it


def phase_plane(
    model: Model,
    x: str | None = None,
    y: str | None = None,
    *,
    runs: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Nullclines, equilibria and the ODE's path for two species, with any ``runs`` of `simulate`.

    Another species that their rates read follows from conservation if it can. If not, it is held
    at its value at the end of the path, and the legend says so.

    Examples
    --------
    >>> se.plot.phase_plane(se.load("sir-vital")).get_ylabel()
    'I'
    """
    system = system_of(model)
    ax = axes_or_new(ax)
    x, y = _axis_species(model, x, y)
    end = default_end(system, 0.0) if runs is None else float(runs["time"][-1])
    ode = solve(model, np.linspace(0, end, _PATH_POINTS))
    if runs is not None:
        draw_paths(ax, runs[x][:20].values, runs[y][:20].values, BLUE, "runs")
    ax.plot(ode[x], ode[y], color="black", lw=1.5, label="ODE")
    _draw_equilibria(ax, equilibria(model), x, y)

    tops = [1.05 * limit[1] for limit in (ax.get_xlim(), ax.get_ylim())]
    grid = np.array(
        np.meshgrid(*(np.linspace(_JUST_INSIDE * top, top, _GRID_POINTS) for top in tops))
    )
    pair = [model.species.index(name) for name in (x, y)]
    last = opening_state(system, 0.0).copy()
    last[: len(model.species)] = [ode[name].values[-1] for name in model.species]
    states, held = _plane(model, pair, grid, last)
    _draw_field(
        ax, grid, np.tensordot(system.network.change[pair], system.flows(states), 1), (x, y)
    )
    if held:
        named = ", ".join([*held[:3], "..."] if len(held) > 3 else held)
        ax.plot([], [], " ", color=GREY, label=f"({named} held fixed)")
    ax.set(xlabel=x, ylabel=y, xlim=(0, tops[0]), ylim=(0, tops[1]))
    legend(ax, 4)
    return ax


def _axis_species(model: Model, x: str | None, y: str | None) -> tuple[str, str]:
    """By default the last of the cases goes up, and the first other species across."""
    preferred = [*case_names(model)[::-1], *model.species[1:], model.species[0]]
    y = y or next((name for name in preferred if name != x), preferred[0])
    x = x or next((name for name in model.species if name != y), y)
    require_species(model, x, y)
    if x == y:
        raise ModelError("A phase plane needs two different species.")
    return x, y


def _draw_equilibria(ax: Axes, points: list[Equilibrium], x: str, y: str) -> None:
    for stable, face, label in ((True, "black", "stable"), (False, "white", "unstable")):
        if states := [point.state for point in points if point.stable == stable]:
            across, up = ([state[name] for state in states] for name in (x, y))
            ax.plot(
                across, up, "o", mfc=face, mec="black", ms=7, zorder=5, clip_on=False, label=label
            )


def _draw_field(ax: Axes, grid: Floats, slopes: Floats, names: tuple[str, str]) -> None:
    """Streamlines, and the nullcline of each species that has one."""
    known = np.ma.masked_invalid(slopes)
    ax.streamplot(
        grid[0],
        grid[1],
        known[0],
        known[1],
        color="0.82",
        linewidth=0.6,
        density=0.7,
        arrowsize=0.8,
        zorder=0,
    )
    for name, slope, colour, style in zip(names, known, (ORANGE, GREEN), ("--", "-."), strict=True):
        if slope.min() < 0 < slope.max():
            ax.contour(*grid, slope, [0], colors=colour, linestyles=style, linewidths=1.5)
            ax.plot([], [], style, color=colour, label=f"d{name}/dt = 0")


def _plane(model: Model, pair: list[int], grid: Floats, last: Floats) -> tuple[Floats, list[str]]:
    """Whole states over the plane, NaN where there is none, and the species held fixed."""
    network = system_of(model).network
    states = np.tile(last[:, None, None], (1, *grid.shape[1:]))
    states[pair] = grid
    others = [i for i in range(len(model.species)) if i not in pair]
    for law in conservation_laws(network):
        if len(rest := [i for i in others if law[i]]) == 1:
            states[rest] += (
                np.tensordot(law, last[: len(law), None, None] - states[: len(law)], 1) / law[rest]
            )
            others.remove(rest[0])
    states[:, (states[: len(model.species)] < 0).any(axis=0)] = np.nan
    read = np.any(network.reads[:, np.any(network.change[pair], axis=0)], axis=1)
    return states, [model.species[i] for i in others if read[i]]
