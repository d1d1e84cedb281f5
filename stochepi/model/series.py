"""A pandas Series or a DataArray as a table of model text."""

from typing import Any

import numpy as np

from ..algebra.table import table_text
from ..base.arguments import are_dates
from ..base.errors import ModelError, warn

_OF_DRAWS = ("draw", "draws", "sample", "samples", "iteration", "chain")


def steps_through(name: str, source: Any) -> str:
    """Each value holds from its time on."""
    if np.ndim(source) != 1:
        raise ModelError(f"The values of '{name}' must have one dimension, which is the time.")
    series = source.to_series() if hasattr(source, "dims") else source
    if are_dates(series.index):
        raise ModelError(
            f"The values of '{name}' are indexed by dates, and a model's time is a number. Count "
            "from its start, in its unit: for days, series.index = (series.index - start) / "
            'pd.Timedelta("1D").'
        )
    try:
        times, values = np.array(series.index, float), np.array(series, float)
    except (TypeError, ValueError):
        raise ModelError(f"The times and the values of '{name}' must be numbers.") from None
    if not len(times):
        raise ModelError(f"There are no values for '{name}'.")
    if (gaps := np.flatnonzero(~np.isfinite(times + values))).size:
        raise ModelError(
            f"'{name}' is {values[gaps[0]]:g} at the time {times[gaps[0]]:g}. Fill the gaps, or "
            "drop them."
        )
    order = np.argsort(times)
    if (repeats := times[order][1:][np.diff(times[order]) == 0]).size:
        raise ModelError(f"'{name}' has several values for the time {repeats[0]:g}. Keep one.")
    if _only_numbers_the_rows(source, series.index):
        warn(
            f"The values of '{name}' have no index of times, and are taken as its values at t = "
            f"{times.min():g} to {times.max():g}. If so, name the index: "
            'series.rename_axis("time"). If they are draws, pass them as draws= instead.'
        )
    return table_text("steps", "t", times[order], values[order])


def _only_numbers_the_rows(source: Any, index: Any) -> bool:
    """As pandas' own index does, or a random sample of it, and one that is named for draws."""
    if hasattr(source, "dims") and source.dims[0] not in source.coords:
        return str(index.name).casefold() not in ("t", "time")
    if index.name is not None:
        return str(index.name).casefold().strip(".") in _OF_DRAWS
    is_default = type(index).__name__ == "RangeIndex" and index.step == 1
    is_a_sample = not index.is_monotonic_increasing and np.ptp(np.diff(np.sort(index))) > 0
    return len(index) > 1 and (is_default or (index.dtype.kind == "i" and is_a_sample))
