"""Redrawing a paper's figures with runs beside the ODE, and checking its numbers."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import stochepi as se

sys.path.append(str(Path(__file__).parent.parent))
from common import QUICK, write

__all__ = ["QUICK", "check", "endemic", "redraw", "write"]


def check(what, printed, computed):
    def text(value):
        return value if isinstance(value, str) else ", ".join(f"{x:.6g}" for x in np.ravel(value))

    print(f"{what}: {text(printed)} | {text(computed)}")


def endemic(model):
    return [e for e in se.equilibria(model) if e.kind == "endemic"]


def redraw(panels, columns):
    """A panel for each title, from its model and end time."""
    rows = -(-len(panels) // columns)
    figure, axes = plt.subplots(
        rows, columns, figsize=(5 * columns, 3.5 * rows), layout="constrained", squeeze=False
    )
    for (title, (model, end)), ax in zip(panels.items(), axes.flat, strict=False):
        runs = se.simulate(
            model, np.linspace(0, end, 301), runs=16 if QUICK else 300, engine="native", seed=1
        )
        se.plot.ensemble(runs, model.species, ax).set_title(title, pad=20)
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    write(figure)
    print("printed | computed")
