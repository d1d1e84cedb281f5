"""Contact and movement matrices, from arrays, DataFrames and CSV files, wide or long."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import ModelError
from ...base.files import read_text
from ...base.text import listing
from ...language import limits
from ..cells import Row, is_number, numbers, rows_of
from .labels import Labels

_Labelled = tuple[Sequence[object] | None, Sequence[object] | None, Any]  # rows, columns, entries


def read_matrix(source: Any, groups: Labels, what: str) -> Floats:
    """The matrix in the order of the groups. Any labels must be just the groups'."""
    if isinstance(source, str | os.PathLike):
        what = f"{what} in {source}"
        rows, columns, entries = _from_text(read_text(source, limits.TEXT_BYTES), groups, what)
    else:
        rows, columns, entries = _from_object(source, groups, what)
    try:
        matrix = np.array(entries, float)
    except (TypeError, ValueError):
        raise ModelError(f"The {what} must be a square table of numbers.") from None
    if matrix.shape != (len(groups),) * 2:
        raise ModelError(
            f"The {what} has shape {matrix.shape}, but there are {len(groups)} groups."
        )
    by_row, by_column = (_order(labels, groups, what) for labels in (rows, columns))
    plain = list(range(len(groups)))
    matrix = matrix[np.ix_(by_row or by_column or plain, by_column or by_row or plain)]
    if (wrong := np.argwhere(~(matrix >= 0) | np.isinf(matrix))).size:
        a, b = wrong[0]
        raise ModelError(
            f"The {what} has {matrix[a, b]:g} in row {groups.given[a]}, column {groups.given[b]}. "
            "Each entry must be finite and not negative."
        )
    return matrix


def _order(labels: Sequence[object] | None, groups: Labels, what: str) -> list[int] | None:
    if labels is None:
        return None
    order = groups.order(labels)
    if order is None and not groups.are_stand_ins(labels):
        raise ModelError(
            f"The {what} is labelled {listing(map(str, labels))}, but the groups are "
            f"{listing(groups.given)}. Make them agree."
        )
    return order


def own_labels(axis: Any) -> list[object] | None:
    """Of a pandas index. The one that pandas makes unasked is no labelling."""
    is_default = type(axis).__name__ == "RangeIndex" and (axis.start, axis.step) == (0, 1)
    return None if is_default else list(axis)


def _from_object(source: Any, groups: Labels, what: str) -> _Labelled:
    if hasattr(source, "dims") and source.ndim == 2:
        rows, columns = (
            list(source[x].values) if x in source.coords else None for x in source.dims
        )
        return rows, columns, source
    if getattr(getattr(source, "index", None), "nlevels", 1) == 2:
        source = source.reset_index()
    if not hasattr(source, "columns"):
        return None, None, source
    if source.shape == (len(groups),) * 2 and all(kind.kind in "iufb" for kind in source.dtypes):
        return own_labels(source.index), own_labels(source.columns), source
    has_header = list(source.columns) != list(range(source.shape[1]))
    text = source.to_csv(index=own_labels(source.index) is not None, header=has_header)
    return _from_text(text, groups, what)


def _from_text(text: str, groups: Labels, what: str) -> _Labelled:
    """The last lines hold the matrix, and any above them are titles and a header."""
    size = len(groups)
    rows = rows_of(text, what)
    if (long := _from_long_form(rows, groups, what)) is not None:
        return None, None, long
    if len(rows) < size:
        raise ModelError(f"The {what} has {len(rows)} rows, but there are {size} groups.")
    above = rows[:-size]
    if len([row for row in above if sum(map(is_number, row.cells)) >= size]) > 1:
        raise ModelError(
            f"The {what} has more than {size} rows of numbers, for {size} groups. If it holds "
            "several matrices, put each in a file of its own, or add them up first."
        )
    body = _checked_body(rows[-size:], what)
    has_labels = len(body[0].cells) > size
    are_last = has_labels and _has_labels_last(body, groups)
    labels = [row.cells[-1 if are_last else 0] for row in body] if has_labels else None
    entries = [Row(x.line, x.cells[:size] if are_last else x.cells[-size:]) for x in body]
    header = _header_among(text.splitlines()[: body[0].line - 1], groups)
    if not header and above and len(list(filter(None, above[-1].cells))) >= max(size, 2):
        header = above[-1].cells[:size] if are_last else above[-1].cells[-size:]
    return labels, header, numbers(entries, what)


def _has_labels_last(body: list[Row], groups: Labels) -> bool:
    first, last = ([row.cells[k] for row in body] for k in (0, -1))
    is_first = groups.order(first) or not all(map(is_number, first))
    return not is_first and bool(groups.order(last) or not any(map(is_number, last)))


def _from_long_form(rows: list[Row], groups: Labels, what: str) -> Floats | None:
    """Lines of (row, column, value), after any row number. A pair that is left out is 0."""
    body = [row for row in rows if len(row.cells) in (3, 4) and groups.numbers(row.cells[-3:-1])]
    if not body or body != rows[-len(body) :] or not is_number(body[-1].cells[-1]):
        return None
    could_be_wide = len(groups) <= len(body) <= len(groups) + 1 and len(groups) in (2, 3, 4)
    if could_be_wide and is_number(body[-1].cells[-2]) and len(body[-1].cells) <= len(groups) + 1:
        return None
    above = rows[: -len(body)]
    if any(groups.numbers([cell]) for row in above for cell in row.cells[-3:-1]):
        return None  # a line of the table whose other label is unknown
    is_reversed = bool(above) and [x.casefold() for x in above[-1].cells[-3:-1]] == ["to", "from"]
    matrix = np.full((len(groups),) * 2, np.nan)
    values = numbers([Row(row.line, row.cells[-1:]) for row in body], what)
    for row, (value,) in zip(body, values, strict=True):
        place = tuple(groups.numbers(row.cells[-3:-1]) or ())
        if not np.isnan(matrix[place]):
            raise ModelError(
                f"Line {row.line} of the {what} gives {listing(row.cells[-3:-1])} a second value. "
                "If it holds several matrices, choose one, or add them up first."
            )
        matrix[place] = value
    return np.nan_to_num(matrix.T if is_reversed else matrix)


def _header_among(lines: list[str], groups: Labels) -> list[str] | None:
    """The labels of the last line that names all the groups, be it a comment or not."""
    for line in reversed(lines):
        for cell in (r'"[^"]*"|[^,;\t|"]+', r'"[^"]*"|[^\s,;|"]+'):
            cells = [x.strip('#" ') for x in re.findall(cell, line) if x.strip('#" ')]
            for labels in (cells, cells[1:], cells[:-1]):
                if groups.order(labels):
                    return labels
    return None


def _checked_body(body: list[Row], what: str) -> list[Row]:
    size = len(body)
    while all(row.cells and not row.cells[0] for row in body):  # an empty first column
        body = [Row(row.line, row.cells[1:]) for row in body]
    for row in body:
        if len(row.cells) not in (size, size + 1) or len(row.cells) != len(body[-1].cells):
            raise ModelError(
                f"Line {row.line} of the {what} has {len(row.cells)} cells. The last {size} lines "
                f"must each have {size} numbers and any label; or each line two of the groups' "
                "labels and a number."
            )
    return body
