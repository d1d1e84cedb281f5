"""Figures of sweeps."""

import itertools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ..base.arrays import Floats
from ..base.errors import StochepiError
from ..base.text import suggest
from ..comparison.checks import FAILURES
from .style import BLUE, COLOURS, GREEN, ORANGE, PURPLE, RED, SKY, axes_or_new, legend, model_of


def _swept(sweep: xr.Dataset) -> list[str]:
    model_of(sweep, "sweep", "se.sweep")
    return [str(dim) for dim in sweep["p_early"].dims]


def _label(dim: str) -> str:
    return "$R_0$" if dim == "r0" else dim.removeprefix("param_")


def threshold(sweep: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Early extinction against R0: the ODE's step, branching theory, and runs with 95% intervals.

    R0 varies along the ``r0`` dimension, or else the first. Each other combination is a series.

    Examples
    --------
    >>> curve = se.sweep(se.load("sir"), {"r0": [0.5, 2, 4]}, engine="native", seed=1)
    >>> se.plot.threshold(curve).get_xlabel()
    '$R_0$'
    """
    dims = _swept(sweep)
    ax = axes_or_new(ax)
    others = [dim for dim in dims if dim != ("r0" if "r0" in dims else dims[0])]
    values = sweep["r0"].values[np.isfinite(sweep["r0"].values)]
    if not dims or not values.size:
        raise StochepiError("This figure needs a sweep along which R0 takes finite values.")
    ends = [values.min(), np.clip(1, values.min(), values.max()), values.max()]
    ax.step(
        ends,
        [ends[0] < 1, ends[2] <= 1, ends[2] <= 1],
        where="post",
        color="0.6",
        lw=2.5,
        label="ODE",
    )
    ax.plot([], [], "--", color="black", lw=1, label="branching theory")
    for k, place in enumerate(itertools.product(*(sweep[dim].values for dim in others))):
        series = sweep.sel(dict(zip(others, place, strict=True)))
        colour = COLOURS[k % len(COLOURS)]
        r0, p = np.broadcast_arrays(series["r0"].values, series["p_early"].values)
        ax.plot(
            np.sort(r0), series["p_branching"].values[np.argsort(r0)], "--", color="black", lw=1
        )
        errors = np.abs([p - series["p_early_low"].values, series["p_early_high"].values - p])
        label = ", ".join(
            f"{_label(dim)} = {value:g}" for dim, value in zip(others, place, strict=True)
        )
        ax.errorbar(r0, p, errors, fmt="os^Dv"[k % 5], color=colour, ms=4, label=label or "runs")
    ax.set(xlabel="$R_0$", ylabel="probability of early extinction", ylim=(-0.03, 1.03))
    legend(ax, 2 if len(others) > 1 else 3)
    return ax


def _edges(values: Floats) -> tuple[Floats, str]:
    """Of the cells about some values, and the scale on which those are the more evenly spaced."""
    by_ratio = values[0] > 0 and values[-1] >= 3 * values[0]
    if by_ratio and len(values) > 2:
        by_ratio = np.std(np.diff(np.log(values))) / np.ptp(np.log(values)) < np.std(
            np.diff(values)
        ) / np.ptp(values)
    x = np.log(values) if by_ratio else values.astype(float)
    steps = np.diff(x) if len(x) > 1 else np.ones(1)
    edges = np.concatenate([[x[0] - steps[0] / 2], (x[1:] + x[:-1]) / 2, [x[-1] + steps[-1] / 2]])
    return (np.exp(edges), "log") if by_ratio else (edges, "linear")


def failure_map(sweep: xr.Dataset, variable: str | None = None, ax: Axes | None = None) -> Axes:
    """Which failures are named at each point of a sweep over two names, or one ``variable``.

    Examples
    --------
    >>> grid = {"r0": [0.5, 2], "N": [100, 1000]}
    >>> se.plot.failure_map(se.sweep(se.load("sir"), grid, engine="native", seed=1)).get_ylabel()
    'N'
    """
    dims = _swept(sweep)
    ax = axes_or_new(ax, (8.5, 4.5))
    if len(dims) != 2:
        raise StochepiError(
            f"A map needs two swept names, and this has {len(dims)}. Choose values of the others "
            "with .sel."
        )
    if variable and variable not in sweep:
        raise StochepiError(f"The sweep has no '{variable}'. {suggest(variable, map(str, sweep))}")
    sweep = sweep.sortby(dims)
    (x, x_scale), (y, y_scale) = (_edges(sweep[dim].values) for dim in dims)
    ax.set(xlabel=_label(dims[0]), ylabel=_label(dims[1]), xscale=x_scale, yscale=y_scale)
    for axis, dim in zip((ax.xaxis, ax.yaxis), dims, strict=True):
        ticks = sweep[dim].values[:: -(-sweep.sizes[dim] // 8)]
        axis.set_ticks(
            ticks, [f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in ticks]
        )
        axis.set_ticks([], minor=True)
    if variable:
        mesh = ax.pcolormesh(x, y, sweep[variable].values.T, cmap="cividis")
        ax.figure.colorbar(mesh, ax=ax, label=variable)
        return ax
    flags = np.stack([sweep[name].values == 1 for name in FAILURES], axis=-1)
    labels = np.array(
        [[" + ".join(itertools.compress(FAILURES, cell)) for cell in row] for row in flags], object
    )
    labels[labels == ""] = np.where(
        sweep["holds"].values == 1,
        "holds",
        np.where(sweep["error"].values == "", "unresolved", "not computed"),
    )[labels == ""]
    plain = {"holds": GREEN, "unresolved": "0.85", "not computed": "white"}
    named = sorted(set(labels.flat) - set(plain), key=lambda label: (label.count("+"), label))
    fills = [
        ORANGE,
        SKY,
        PURPLE,
        RED,
        BLUE,
        "#F0E442",
        "0.25",
        "#882255",
        "#DDCC77",
        "#332288",
        "#999933",
        "#44AA99",
    ]
    colours = {name: colour for name, colour in plain.items() if name in labels} | dict(
        zip(named, itertools.cycle(fills), strict=False)
    )
    codes = np.vectorize(list(colours).index)(labels)
    ax.pcolormesh(
        x,
        y,
        codes.T,
        cmap=ListedColormap(list(colours.values())),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        edgecolors="white",
        linewidth=0.4,
    )
    handles = [
        Patch(facecolor=colour, edgecolor="0.6", label=name.replace(" + ", "\n+ "))
        for name, colour in colours.items()
    ]
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize="small",
        labelspacing=0.8,
    )
    return ax
