"""A pandas Series or a DataArray as a table of model text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.calendar import ISO_DATE, Calendar, as_times, is_dated
from ..base.errors import ModelError, warn
from ..language.factored.parts import number_text
from .date_columns import is_a_date, read_dates

_OF_DRAWS = ("draw", "draws", "sample", "samples", "iteration", "chain")


@dataclass(frozen=True)
class Deferred:
    """A table in a file. Which column has its times depends on whether there is a calendar."""

    read: Callable[[bool], Any]


def is_a_series(value: object) -> bool:
    return isinstance(value, Deferred) or hasattr(value, "to_series") or hasattr(value, "to_frame")


def time_text(time: float, calendar: Calendar | None) -> str:
    """As a date, if it is the start of one."""
    day = calendar and calendar.day_of(time)
    is_exact = day and re.fullmatch(ISO_DATE, day) and calendar and calendar.times_of(day) == time
    return str(day) if is_exact else number_text(time)


def steps_through(name: str, source: Any, calendar: Calendar | None) -> str:
    """Each value holds from its time on."""
    source = source.read(calendar is not None) if isinstance(source, Deferred) else source
    if np.ndim(source) != 1:
        raise ModelError(f"The values of '{name}' must have one dimension, which is the time.")
    series = source.to_series() if hasattr(source, "dims") else source
    index = _index_of(name, series)
    shown_in = calendar if is_dated(index) else None
    try:
        times = np.array(as_times(f"The index of '{name}'", index, calendar), float)
        values = np.array(series, float)
    except (TypeError, ValueError):
        raise ModelError(f"The times and the values of '{name}' must be numbers.") from None
    if not len(times):
        raise ModelError(f"There are no values for '{name}'.")
    if (gaps := np.flatnonzero(~np.isfinite(times + values))).size:
        raise ModelError(
            f"'{name}' is {values[gaps[0]]:g} at the time "
            f"{time_text(float(times[gaps[0]]), shown_in)}. Fill the gaps, or drop them."
        )
    order = np.argsort(times)
    if (repeats := times[order][1:][np.diff(times[order]) == 0]).size:
        time = time_text(float(repeats[0]), shown_in)
        raise ModelError(f"'{name}' has several values for the time {time}. Keep one.")
    if not shown_in and _only_numbers_the_rows(source, series.index):
        warn(
            f"The values of '{name}' have no index of times, and are taken as its values at t = "
            f"{times.min():g} to {times.max():g}. If so, name the index: "
            'series.rename_axis("time"). If they are draws, pass them as draws= instead.'
        )
    rows = zip(times[order].tolist(), values[order].tolist(), strict=True)
    texts = (f"{time_text(time, shown_in)}: {number_text(value)}" for time, value in rows)
    return f"steps(t, {', '.join(texts)})"


def _index_of(name: str, series: Any) -> Any:
    """With any dates that it has as text read."""
    cells = [x.strip() for x in np.asarray(series.index) if isinstance(x, str)]
    if len(cells) < len(series) or not any(map(is_a_date, cells[:1])):
        return series.index
    mend = "series.index = pd.to_datetime(series.index, dayfirst=True), or False"
    heading = str(series.index.name)
    return np.array(read_dates(cells, lambda _: f"In the index of '{name}'", mend, None, heading))


def _only_numbers_the_rows(source: Any, index: Any) -> bool:
    """As pandas' own index does, or a random sample of it, and one that is named for draws."""
    if hasattr(source, "dims") and source.dims[0] not in source.coords:
        return str(index.name).casefold() not in ("t", "time")
    if index.name is not None:
        return str(index.name).casefold().strip(".") in _OF_DRAWS
    if index.dtype.kind != "i":
        return False
    is_default = type(index).__name__ == "RangeIndex" and index.step == 1
    is_a_sample = not index.is_monotonic_increasing and np.ptp(np.diff(np.sort(index))) > 0
    return len(index) > 1 and (is_default or is_a_sample)
