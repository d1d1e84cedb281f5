"""Bifurcation diagrams and phase planes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..deterministic.course.horizon import default_end
from ..deterministic.disease_free import opening_state
from ..deterministic.equilibria import equilibria
from ..deterministic.solve import solve
from ..model.conservation import conservation_laws
from ..model.errors import ModelError, suggest
from ..model.model import Model, system_of
from ..model.network import Floats
from ._style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    axes_or_new,
    case_names,
    draw_paths,
    legend,
    model_of,
    summed,
)

_MARKERS = {"fold": "s", "transcritical": "o", "hopf": "^"}


def _require(model: Model, *names: str) -> None:
    for name in set(names) - set(model.species):
        raise ModelError(f"The model has no species '{name}'. {suggest(name, model.species)}")


def bifurcation(result: xr.Dataset, species: str | None = None, ax: Axes | None = None) -> Axes:
    """Stable and unstable branches, and the special points. By default it shows all the infected.

    Examples
    --------
    >>> se.plot.bifurcation(se.bifurcation(se.load("sis"), "beta", [0.1, 0.5])).get_xlabel()
    'beta'
    """
    model, ax = model_of(result, "bifurcation", "se.bifurcation"), axes_or_new(ax)
    names = [species] if species else case_names(model) or model.species[:1]
    _require(model, *names)
    x, y, stable = (
        result[result.attrs["parameter"]].values,
        summed(result, names),
        result["stable"].values,
    )
    special = result["special_branch"].values, result["special_point"].values
    ordinary = stable.copy()
    ordinary[special] = np.nan  # a special point belongs to the stretches on both sides
    verdict = np.where(np.isnan(ordinary[:, :-1]), ordinary[:, 1:], ordinary[:, :-1])
    for value, style, colour, label in ((1, "-", BLUE, "stable"), (0, "--", RED, "unstable")):
        ends = np.pad(verdict == value, ((0, 0), (0, 1))) | np.pad(
            verdict == value, ((0, 0), (1, 0))
        )
        if ends.any():
            ax.plot(
                *(
                    np.pad(
                        np.where(ends, v, np.nan), ((0, 0), (0, 1)), constant_values=np.nan
                    ).ravel()
                    for v in (x, y)
                ),
                style,
                color=colour,
                lw=2,
                label=label,
            )
    for kind, marker in _MARKERS.items():
        if (chosen := result["special_type"].values == kind).any():
            ax.plot(
                x[special][chosen],
                y[special][chosen],
                marker,
                color="black",
                label=kind.replace("hopf", "Hopf"),
            )
    ax.set(
        xlabel=result.attrs["parameter"],
        ylabel=f"{' + '.join(names) if len(names) < 4 else 'number infected'} at equilibrium",
    )
    legend(ax, 5)
    return ax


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
    system, ax = system_of(model), axes_or_new(ax)
    y = y or next(
        name
        for name in (*case_names(model)[::-1], *model.species[1:], model.species[0])
        if name != x or len(model.species) < 2
    )
    x = x or next((name for name in model.species if name != y), y)
    _require(model, x, y)
    if x == y:
        raise ModelError("A phase plane needs two different species.")
    end = default_end(system, 0.0) if runs is None else float(runs["time"][-1])
    ode, points = solve(model, np.linspace(0, end, 2001)), equilibria(model)
    if runs is not None:
        draw_paths(ax, runs[x][:20].values, runs[y][:20].values, BLUE, "runs")
    ax.plot(ode[x], ode[y], color="black", lw=1.5, label="ODE")
    for stable, face in ((True, "black"), (False, "white")):
        if chosen := [e.state for e in points if e.stable == stable]:
            ax.plot(
                [s[x] for s in chosen],
                [s[y] for s in chosen],
                "o",
                mfc=face,
                mec="black",
                ms=7,
                zorder=5,
                clip_on=False,
                label="stable" if stable else "unstable",
            )
    tops = [1.05 * limit[1] for limit in (ax.get_xlim(), ax.get_ylim())]
    grid = np.meshgrid(*(np.linspace(1e-6 * top, top, 151) for top in tops))
    pair = [model.species.index(name) for name in (x, y)]
    last = np.append(
        [ode[name].values[-1] for name in model.species],
        opening_state(system, 0.0)[len(model.species) :],
    )
    states, held = _plane(model, pair, np.array(grid), last)
    slopes = np.ma.masked_invalid(
        np.tensordot(system.network.change[pair], system.flows(states), 1)
    )
    ax.streamplot(
        grid[0],
        grid[1],
        slopes[0],
        slopes[1],
        color="0.82",
        linewidth=0.6,
        density=0.7,
        arrowsize=0.8,
        zorder=0,
    )
    for name, slope, colour, style in zip(
        (x, y), slopes, (ORANGE, GREEN), ("--", "-."), strict=True
    ):
        if slope.min() < 0 < slope.max():
            ax.contour(*grid, slope, [0], colors=colour, linestyles=style, linewidths=1.5)
            ax.plot([], [], style, color=colour, label=f"d{name}/dt = 0")
    if held:
        ax.plot(
            [],
            [],
            " ",
            color=GREY,
            label=f"({', '.join(held[:3])}{', ...' * (len(held) > 3)} held fixed)",
        )
    ax.set(xlabel=x, ylabel=y, xlim=(0, tops[0]), ylim=(0, tops[1]))
    legend(ax, 4)
    return ax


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
    read = network.reads[:, network.change[pair].any(axis=0)].any(axis=1)
    return states, [model.species[i] for i in others if read[i]]
