"""The files and JSON that commands write."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import stochepi as se

from ..base.files import replacing, writable
from ..base.text import printable


def check_outputs(plot: Path | None, out: Path | None = None, page: Path | None = None) -> None:
    """Before the long work."""
    if page:
        writable(page)
    if plot and writable(plot).suffix.lower() not in (
        ".png",
        ".pdf",
        ".svg",
        ".jpg",
        ".jpeg",
        ".eps",
        ".tif",
        ".tiff",
    ):
        raise se.StochepiError(
            f"Cannot tell the format of {plot}. End the name with .png, .pdf or .svg."
        )
    if out:
        from ..formats.results import result_path

        result_path(out)


def deliver(result: Any, out: Path | None, plot: Path | None, figure: str) -> None:
    if out:
        se.save(result, out)
    if plot:
        import numpy as np

        save_figure(plot, lambda: np.ravel(getattr(se.plot, figure)(result))[0].figure)


def save_figure(path: Path, draw: Callable[[], Any]) -> None:
    import matplotlib

    matplotlib.use("agg")
    with replacing(path) as scratch:
        draw().savefig(scratch, dpi=150)


def figure_of_sweep(dimensions: int, plot: Path | None) -> str:
    if plot and dimensions > 2:
        raise se.StochepiError(
            "--plot can show one or two swept names. Save the result with --out instead, and plot "
            "a slice of it in Python."
        )
    return "failure_map" if dimensions == 2 else "threshold"


def show_saved(path: str, plot: Path | None) -> None:
    """As the command that saves such a result shows it."""
    from ..report.terminal import ensemble_table, sweep_table
    from ..scenarios.result import Experiment

    result = se.open(path)
    if isinstance(result, se.Comparison):
        text, figure = str(result), "comparison"
    elif isinstance(result, Experiment):
        text, figure = str(result), "experiment"
    elif result.attrs["kind"] == "sweep" and "p_early" in getattr(result, "data_vars", ()):
        text, figure = sweep_table(result), figure_of_sweep(result["p_early"].ndim, plot)
    elif result.attrs["kind"] == "ensemble" and {"run", "time"} <= set(result.dims):
        text, figure = ensemble_table(result), "ensemble"
    elif plot:
        raise se.StochepiError(
            "--plot can show a comparison, a sweep, an ensemble or an experiment."
        )
    else:
        text, figure = str(result), ""
    print(printable(text))
    deliver(result, None, plot, figure)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value), indent=2, allow_nan=False))
