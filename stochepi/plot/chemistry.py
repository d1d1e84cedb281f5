"""The panels of a comparison, for a network with no infection."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..comparison.result import Result
from .measures import bar_edges
from .style import BLUE, COLOURS, ORANGE, OUTLINED, draw_paths, legend

_PATHS = 30
_MOST_SPECIES = 4
_MOST_ROWS = 14
_POINTS = ("low", "median", "high")


def draw_chemistry(result: Result, paths: Axes, ratios: Axes, counts: Axes) -> None:
    summary = result.summary
    rows = [name for name in summary.attrs.get("measures", "").split() if _is_ours(summary, name)]
    rows.sort(key=lambda name: -_distance(summary, name))
    species = list(dict.fromkeys(name.rpartition("_")[0] for name in rows))
    if not species:  # nothing ever changes
        return
    _paths(paths, result, species[:_MOST_SPECIES])
    _ratios(ratios, summary, rows[:_MOST_ROWS])
    last = result.ensemble[species[0]].values[:, -1]
    counts.hist(last, bar_edges(last).tolist(), color=BLUE, label="runs")
    counts.axvline(float(result.ode[species[0]][-1]), color="black", lw=1.5, label="ODE")
    counts.locator_params(axis="x", nbins=5)
    counts.set(xlabel=f"molecules of {species[0]} at the horizon", ylabel="runs")
    legend(counts, 2)


def _is_ours(summary: xr.Dataset, name: str) -> bool:
    """The user's own measures have panels of their own."""
    return "title" in summary[f"{name}_ode"].attrs


def _distance(summary: xr.Dataset, name: str) -> float:
    """Of the runs from the ODE, so that what differs most comes first, and the scarce last."""
    ode = summary[f"{name}_ode"]
    miss = max(abs(float(summary[f"{name}_{point}"] - ode)) for point in _POINTS)
    return -1.0 if "remark" in ode.attrs else float(np.nan_to_num(miss / max(float(ode), 1.0)))


def _paths(ax: Axes, result: Result, species: list[str]) -> None:
    times = result.ode["time"].values
    for name, colour in zip(species, COLOURS, strict=False):
        draw_paths(ax, times, result.ensemble[name].values[:_PATHS], colour, name)
        ax.plot(times, result.ode[name], color=colour, lw=1.6, path_effects=OUTLINED, zorder=3)
    ax.plot([], [], color="0.7", lw=1.6, path_effects=OUTLINED, label="ODE")
    ax.set(xlabel="time", ylabel="molecules", xlim=times[[0, -1]])
    legend(ax, 5)


def _ratios(ax: Axes, summary: xr.Dataset, rows: list[str]) -> None:
    """A species that the ODE has all but used up has no ratio."""
    rows = [name for name in rows if summary[f"{name}_ode"] >= 1]
    low, median, high = (
        np.array([float(summary[f"{name}_{point}"] / summary[f"{name}_ode"]) for name in rows])
        for point in _POINTS
    )
    tolerance, places = summary.attrs["tolerance"], np.arange(len(rows))
    ax.axvspan(1 - tolerance, 1 + tolerance, color="0.85", label="tolerance")
    spread = np.array([median - low, high - median])
    ax.errorbar(
        median, places, xerr=spread, fmt="o", color=ORANGE, mec="black", label="90% of runs"
    )
    ax.set_yticks(places, [summary[f"{name}_ode"].attrs["title"] for name in rows])
    ax.set(xlabel="runs, as a multiple of the ODE", ylim=(max(len(rows), 1) - 0.5, -0.5))
    legend(ax, 2)
