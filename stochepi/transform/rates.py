"""A file of times and the values of a parameter, read by its header."""

import re

import numpy as np
import pandas as pd

from ..base.errors import ModelError, warn
from ..base.files import PathLike, read_text
from ..base.text import listing, suggest
from ..language import limits
from ..language.parser import plain
from ..model.date_columns import is_a_date, read_dates
from .cells import UNNAMED, Row, is_number, numbers, rows_of, words_of

_OF_TIME = {"t", "time", "day", "week", "month", "year", "hour", "date"}
_OF_TIME |= {f"{word}s" for word in _OF_TIME - {"t"}}


def read_rates(
    path: PathLike, name: str, column: str | None, order: str | None, has_calendar: bool
) -> pd.Series:
    """The values are in ``column``, or in the one named for the parameter, or in the only other.

    ``order`` says how to read dates that do not settle it.
    """
    what = f"table in {path}"
    header, body = _header_and_body(rows_of(read_text(path, limits.FILE_BYTES), what), what)
    columns = list(range(len(header)))
    counts_rows = [row.cells[0] for row in body] in (
        [str(k + first) for k in range(len(body))] for first in (0, 1)
    )
    is_row_number = counts_rows and header[0] in UNNAMED
    if is_row_number and len(columns) > 2:
        del columns[0]
    of_values = _named_column(header, name, column, what)
    dated = [k for k in columns if _has_dates(header[k], body[0].cells[k])]
    free = [k for k in columns if k != of_values]
    of_times = _time_column(header, free, dated, has_calendar or order is not None, what)
    if of_values is None:
        others = [k for k in columns if k != of_times and k not in dated]
        if len(others) != 1:
            raise ModelError(
                f"The {what} has the columns {listing(header[k] or 'with no name' for k in others)}"
                f" beside its times. Name one, as in --set {name}=@{path}:COLUMN."
            )
        (of_values,) = others
    if gaps := [str(row.line) for row in body if not row.cells[of_values]]:
        warn(
            f"The {what} has no value on line {listing(gaps, 5)}, so the nearest earlier one holds."
        )
        body = [row for row in body if row.cells[of_values]] or body
    if of_times in dated or order:
        cells = [row.cells[of_times] for row in body]
        mend = f"add :day-first or :month-first, as in --set {name}=@{path}:day-first"
        dates = read_dates(
            cells, lambda k: f"Line {body[k].line} of the {what}", mend, order, header[of_times]
        )
        rows = numbers([Row(row.line, [row.cells[of_values]]) for row in body], what)
        return pd.Series(np.ravel(rows), pd.Index(dates, object))
    pairs = [Row(row.line, [row.cells[of_times], row.cells[of_values]]) for row in body]
    times, values = np.array(numbers(pairs, what)).T
    if not _is_time(header[of_times]) and not _rises(times) and _rises(values):
        raise ModelError(
            f"The times in the {what} do not rise, and its values do. Add a header that says which "
            f"is which, such as 'time,{name}'."
        )
    # pandas writes its own index in this way, and what is then said of a Series holds here too.
    has_no_times = is_row_number and of_times == 0 and any(header)
    index = pd.RangeIndex(int(times[0]), int(times[-1]) + 1) if has_no_times else pd.Index(times)
    return pd.Series(values, index.rename(None if has_no_times else "time"))


def _header_and_body(rows: list[Row], what: str) -> tuple[list[str], list[Row]]:
    """Below any titles. A missing heading is empty."""
    rows = _with_their_gaps(rows)
    width = len(rows[-1].cells)
    first = next((k for k, row in enumerate(rows) if _is_data(row, rows[-1])), len(rows))
    above, body = rows[:first], rows[first:]
    if not body or width < 2:
        raise ModelError(f"The {what} must have lines with a time and a value.")
    for row in body:
        if len(row.cells) != width:
            raise ModelError(
                f"Line {row.line} of the {what} has {len(row.cells)} cells, and the last has "
                f"{width}. Each must have a time and a value."
            )
    header = above[-1].cells if above else []
    is_header = len(header) == width or 1 < len(header) == width - 1  # R does not head row names
    return [""] * (width - len(header)) + header if is_header else [""] * width, body


def _with_their_gaps(rows: list[Row]) -> list[Row]:
    """Empty cells at the end of a row count, as far as any row of its length is filled."""
    length = len(rows[-1].cells) + rows[-1].blanks
    width = max(len(row.cells) for row in rows if len(row.cells) + row.blanks == length)
    return [
        Row(row.line, (row.cells + [""] * row.blanks)[:width]) if _has_gaps(row, width) else row
        for row in rows
    ]


def _has_gaps(row: Row, width: int) -> bool:
    return len(row.cells) < width and any(is_number(x) or is_a_date(x) for x in row.cells)


def _is_data(row: Row, last: Row) -> bool:
    """A header may have a number in it, as ',0' has over a Series with no name."""
    is_series_header = (
        len(row.cells) == 2 and row.cells[1] == "0" and not row.cells[0][:1].isdigit()
    )
    is_title = len(row.cells) < len(last.cells) and not all(map(is_number, row.cells))
    is_series_header &= not (is_number(row.cells[0]) or is_a_date(row.cells[0]))
    return (
        any(is_number(x) or is_a_date(x) for x in row.cells)
        and not is_series_header
        and not is_title
    )


def _is_time(heading: str) -> bool:
    """'Time (days)' is, and 'beta per day' or 'beta (1/day)' is not."""
    words = words_of(heading.partition("(")[0])
    return bool(words & _OF_TIME) and "per" not in words and "/" not in heading


def _rises(values: np.ndarray) -> bool:
    return bool((np.diff(values) > 0).all())


def _named_column(header: list[str], name: str, column: str | None, what: str) -> int | None:
    wanted = plain(column or name).strip()
    for read in (str, str.casefold):
        if (headings := list(map(read, header))).count(read(wanted)) == 1:
            return headings.index(read(wanted))
    if column is not None:
        raise ModelError(
            f"The {what} has no one column '{column}'. {suggest(column, filter(None, header))}"
        )
    return None


def _has_dates(heading: str, cell: str) -> bool:
    is_compact = "date" in words_of(heading) and re.fullmatch(r"(19|20)\d{6}", cell)
    return bool(is_compact) or is_a_date(cell)


def _time_column(
    header: list[str], columns: list[int], dated: list[int], wants_dates: bool, what: str
) -> int:
    """Dates, if they are wanted; or the one that is headed as a time; or else the first."""
    named = [k for k in columns if _is_time(header[k])]
    if dated and (wants_dates or not named):
        named = [k for k in dated if "date" in words_of(header[k])] or dated
        named = [k for k in named if header[k].casefold() in ("date", "time")] or named
    for preferred in ({"t", "time"}, _OF_TIME - {"date", "dates"}):
        named = [k for k in named if words_of(header[k]) & preferred] or named
    if len(named) > 1:
        raise ModelError(
            f"The {what} has several columns of times: {listing(header[k] for k in named)}. Head "
            "the one to use 'time'."
        )
    if not named and len(columns) > 2 and header[columns[0]] not in UNNAMED:
        raise ModelError(f"The {what} has no column of times. Head one 'time'.")
    return (named or columns)[0]
