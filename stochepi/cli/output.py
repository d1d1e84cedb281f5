"""The files and JSON that commands write."""

import json
import math
from pathlib import Path
from typing import Any

import stochepi as se

from ..base.files import replacing, writable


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
        import matplotlib
        import numpy as np

        matplotlib.use("agg")
        with replacing(plot) as scratch:
            np.ravel(getattr(se.plot, figure)(result))[0].figure.savefig(scratch, dpi=150)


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
