"""A panel for one of a model's own measures: its spread over the runs, and the ODE's value."""

import numpy as np
from matplotlib.axes import Axes

from ..base.arrays import Floats
from ..comparison.wording.numbers import percent
from ..language.outputs import Measure
from .style import BLUE, legend

_BINS = 30


def draw_measure(ax: Axes, measure: Measure, values: Floats, ode: float, which: str) -> None:
    shown = values[np.isfinite(values)]
    lacking = "never" if measure.is_timed else "no value"
    label = which
    if len(shown) < len(values):
        label += f" ({lacking} in {percent(1 - len(shown) / len(values))})"
    ax.hist(shown, bar_edges(shown).tolist(), color=BLUE, label=label)
    if np.isfinite(ode):
        ax.axvline(ode, color="black", lw=1.5, label="ODE")
    else:
        ax.plot([], [], " ", label=f"ODE: {lacking}")
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel=f"{measure.name} = {measure.definition}", ylabel=which)
    legend(ax, 2)


def bar_edges(values: Floats) -> Floats:
    """Counts get bars of a whole width, since others would hold unequal numbers of them."""
    if not values.size or (values % 1).any():
        return np.histogram_bin_edges(values, _BINS)
    width = np.ceil((np.ptp(values) + 1) / _BINS)
    return np.arange(values.min() - 0.5, values.max() + width, width)
