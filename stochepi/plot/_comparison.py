"""Runs against the ODE."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..comparison.comparison import Comparison
from ..deterministic.solve import solve
from ..model.errors import ModelError, StochepiError, suggest
from ..model.model import Model, system_of
from ..theory.branching import Branching
from ._style import (
    BLUE,
    COLOURS,
    OUTCOME_COLOURS,
    RED,
    axes_or_new,
    case_names,
    draw_paths,
    legend,
    model_of,
    summed,
)

_OUTLINED = [withStroke(linewidth=3, foreground="black")]
_PATHS = 80
SIZE = (13.0, 4.0)


def comparison(result: Comparison, axes: Sequence[Axes] | None = None) -> Any:
    """Three panels: the runs by outcome with the ODE, the extinct share, and outbreak sizes.

    Examples
    --------
    >>> result = se.compare(se.load("sir"), runs=100, seed=1, engine="native")
    >>> len(se.plot.comparison(result))
    3
    """
    if not isinstance(result, Comparison):
        raise StochepiError(
            f"This figure needs the result of se.compare, not {type(result).__name__}."
        )
    if axes is None:
        from matplotlib import pyplot

        figure, axes = pyplot.subplots(1, 3, figsize=SIZE, layout="constrained")
        figure.suptitle(result.summary.attrs["verdict"], parse_math=False, fontsize="medium")
    if np.shape(axes) != (3,):  # type: ignore[arg-type]
        raise StochepiError("This figure has three panels, so it needs three axes.")
    model = model_of(result.summary, "comparison", "se.compare")
    paths, extinct, sizes = map(axes_or_new, axes)
    draw_outcomes(paths, model, result.ensemble, result.ode)
    _extinct_share(extinct, model, result)
    _sizes(sizes, model, result)
    return axes


def _outcomes(runs: xr.Dataset) -> Any:
    return runs["outcome_" if "outcome_" in runs.coords else "outcome"].values


def draw_outcomes(ax: Axes, model: Model, runs: xr.Dataset, ode: xr.Dataset) -> None:
    cases = case_names(model)
    prevalence, outcomes, times = summed(runs, cases), _outcomes(runs), runs["time"].values
    outbreaks = prevalence[np.isin(outcomes, ("late", "persisting"))]
    for name, colour in reversed(OUTCOME_COLOURS.items()):
        chosen = prevalence[outcomes == name]
        if len(chosen):
            shown = chosen[: max(round(_PATHS * len(chosen) / len(outcomes)), 5)]
            draw_paths(
                ax,
                times,
                shown,
                colour,
                name,
                0.9 if name == "early" else 0.35,
            )
    if len(outbreaks) >= 10:
        ax.fill_between(
            times,
            *np.quantile(outbreaks, [0.05, 0.95], axis=0),
            color="0.5",
            alpha=0.25,
            lw=0,
            label="90% of outbreaks",
        )
    ax.plot(ode["time"], summed(ode, cases), color="black", lw=2, label="ODE")
    ax.set(xlabel="time", ylabel="number infected", xlim=times[[0, -1]])
    legend(ax)


def _extinct_share(ax: Axes, model: Model, result: Comparison) -> None:
    runs, summary, start = result.ensemble, result.summary, result.summary.attrs["start"]
    times, gone = (
        runs["time"].values,
        runs["extinction_time"].values[:, None] <= runs["time"].values,
    )
    if summary.attrs["follow"]:
        ax.plot(times, gone.mean(axis=0), color=BLUE, label="all runs")
    ax.plot(
        times,
        (gone & (_outcomes(runs) == "early")[:, None]).mean(axis=0),
        color=RED,
        label="early only",
    )
    if not math.isnan(summary["p_branching"]):
        some = start + (times[-1] - start) * np.linspace(0, 1, 50) ** 2
        theory = np.full(len(some), float(summary["p_branching"]))
        with contextlib.suppress(ModelError):
            process = Branching(system_of(model), start)
            theory = theory if process.varies else process.extinction_by(some)
        ax.plot(some, theory, "--", color="black", lw=1.2, label="branching theory")
    if not math.isnan(summary["p_exact"]):
        ax.plot(
            times[-1],
            summary["p_exact"],
            "D",
            color="black",
            ms=5,
            clip_on=False,
            label="master equation",
        )
    ax.set(
        xlabel="time",
        ylabel=f"share of {len(gone):,} runs with no infection left",
        xlim=times[[0, -1]],
        ylim=(-0.02, 1.02),
    )
    legend(ax, 2)


def _sizes(ax: Axes, model: Model, result: Comparison) -> None:
    cumulative, threshold = (
        result.ensemble["cumulative_infections"].values,
        float(result.summary["threshold"]),
    )
    sizes = np.nan_to_num(cumulative[:, -1] - cumulative[:, 0], nan=threshold)
    predicted = float(np.ptp(result.ode["cumulative_infections"].values))
    top = max(sizes.max(), threshold, predicted, 10) * 1.3
    edges = np.unique(np.append(np.round(np.geomspace(1, top, 40)), [0, threshold])) - 0.5
    outcomes = _outcomes(result.ensemble)
    present = [name for name in OUTCOME_COLOURS if name in outcomes]
    labels = ["stopped at the threshold" if name == "outbreak" else name for name in present]
    ax.hist(
        [sizes[outcomes == name] for name in present],
        edges.tolist(),
        stacked=True,
        color=[OUTCOME_COLOURS[name] for name in present],
        label=labels,
    )
    ax.axvline(threshold - 0.5, color="black", ls=":", label="threshold")
    ax.axvline(predicted, color="black", lw=1.5, label="ODE")
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.xaxis.set_major_formatter("{x:,.0f}" if top < 1e6 else ax.xaxis.get_major_formatter())
    ax.set(xlabel="new infections by the horizon", ylabel="runs", xlim=(-0.5, top))
    legend(ax)


def ensemble(
    runs: xr.Dataset, species: Sequence[str] | str | None = None, ax: Axes | None = None
) -> Axes:
    """Some runs of `simulate`, in a band that holds 90% of them all, under the ODE.

    Parameters
    ----------
    species : str or sequence of str, optional
        By default the infected, or else the first six species.

    Examples
    --------
    >>> runs = se.simulate(se.load("sir"), runs=50, seed=1, engine="native")
    >>> se.plot.ensemble(runs, ["S", "I"]).get_xlabel()
    'time'
    """
    model, ax = model_of(runs, "ensemble", "se.simulate"), axes_or_new(ax)
    names = (
        [species]
        if isinstance(species, str)
        else species or (case_names(model) or model.species)[:6]
    )
    times = runs["time"].values
    ode = solve(model, times, start=runs.attrs["start"])
    for k, name in enumerate(names):
        if name not in ode:
            raise StochepiError(f"The runs have no '{name}'. {suggest(name, map(str, ode))}")
        values, colour = runs[name][:2000].values, COLOURS[k % len(COLOURS)]
        draw_paths(ax, times, values[:20], colour, name)
        ax.fill_between(
            times, *np.quantile(values, [0.05, 0.95], axis=0), color=colour, alpha=0.13, lw=0
        )
        ax.plot(times, ode[name], color=colour, lw=1.6, path_effects=_OUTLINED)
    ax.fill_between([], [], color="0.5", alpha=0.25, lw=0, label="90% of runs")
    ax.plot([], [], color="0.7", lw=1.6, path_effects=_OUTLINED, label="ODE")
    ax.set(xlabel="time", ylabel="count")
    ax.margins(x=0)
    legend(ax, 5)
    return ax
