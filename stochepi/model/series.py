"""A pandas Series or a DataArray as a table of model text."""

from typing import Any

import numpy as np

from ..algebra.table import table_text
from ..base.errors import ModelError


def steps_through(name: str, source: Any) -> str:
    """Each value holds from its time on."""
    if np.ndim(source) != 1:
        raise ModelError(f"The values of '{name}' must have one dimension, which is the time.")
    series = source.to_series() if hasattr(source, "dims") else source
    if series.index.inferred_type in ("datetime64", "datetime", "date", "period", "timedelta64"):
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
    return table_text("steps", "t", times[order], values[order])
