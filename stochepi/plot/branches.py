"""Bifurcation diagrams."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..base.arrays import Floats, Integers, Mask
from .style import BLUE, RED, axes_or_new, case_names, legend, model_of, require_species, summed

_MARKERS = {"fold": "s", "transcritical": "o", "hopf": "^"}


def bifurcation(result: xr.Dataset, species: str | None = None, ax: Axes | None = None) -> Axes:
    """Stable and unstable branches, and the special points. By default it shows all the infected.

    Examples
    --------
    >>> se.plot.bifurcation(se.bifurcation(se.load("sis"), "beta", [0.1, 0.5])).get_xlabel()
    'beta'
    """
    model = model_of(result, "bifurcation", "se.bifurcation")
    ax = axes_or_new(ax)
    names = [species] if species else case_names(model) or model.species[:1]
    require_species(model, *names)
    x = result[result.attrs["parameter"]].values
    y = summed(result, names)
    special = result["special_branch"].values, result["special_point"].values
    stability = _stability_between(result["stable"].values, special)
    for stable, style, colour, label in ((1, "-", BLUE, "stable"), (0, "--", RED, "unstable")):
        if (stretches := stability == stable).any():
            ax.plot(
                _along(stretches, x), _along(stretches, y), style, color=colour, lw=2, label=label
            )
    for kind, marker in _MARKERS.items():
        if (chosen := result["special_type"].values == kind).any():
            label = kind.replace("hopf", "Hopf")
            ax.plot(x[special][chosen], y[special][chosen], marker, color="black", label=label)
    shown = " + ".join(names) if len(names) < 4 else "number infected"
    ax.set(xlabel=result.attrs["parameter"], ylabel=f"{shown} at equilibrium")
    legend(ax, 5)
    return ax


def _stability_between(stable: Floats, special: tuple[Integers, Integers]) -> Floats:
    """Of each stretch between two points. A special point belongs to those on both sides."""
    ordinary = stable.copy()
    ordinary[special] = np.nan
    return np.where(np.isnan(ordinary[:, :-1]), ordinary[:, 1:], ordinary[:, :-1])


def _along(stretches: Mask, values: Floats) -> Floats:
    """The values at the ends of some stretches, as one line with gaps."""
    is_end = np.pad(stretches, ((0, 0), (0, 1))) | np.pad(stretches, ((0, 0), (1, 0)))
    return np.pad(
        np.where(is_end, values, np.nan), ((0, 0), (0, 1)), constant_values=np.nan
    ).ravel()
