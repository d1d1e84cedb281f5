"""Contact and movement matrices, from arrays, DataFrames and CSV files: dense, sparse or long."""

import contextlib
import os
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import sympy

from ...base.errors import ModelError, warn
from ...base.files import read_text
from ...base.text import first_unknown, listing, suggest
from ...language import grammar, limits
from ..cells import Row, is_number, rows_of
from .axes import Axes
from .entries import Entries, Weights
from .labels import Labels
from .long_form import LongForm

_Labelled = tuple[Sequence[object] | None, Sequence[object] | None, Any]  # rows, columns, entries


def read_matrix(source: Any, groups: Labels, axes: Axes) -> Weights:
    """In the order of the groups. Any labels must be just the groups'."""
    weights = _entries(source, groups, axes).weights(groups, axes.matrix)
    for factor in weights:
        if name := first_unknown(grammar.formula(factor).names, axes.known):
            raise ModelError(
                f"The {axes.matrix} has a formula with '{name}', which is not a parameter. "
                f'{suggest(name, axes.known)} To add it, give values={{"{name}": 0.1}}.'
            )
    return weights


def _entries(source: Any, groups: Labels, axes: Axes) -> Entries:
    if isinstance(source, str | os.PathLike):
        text = read_text(source, limits.FILE_BYTES)
        return _from_text(text, groups, axes, f"{axes.matrix} in {source}")
    if hasattr(source, "tocoo"):
        _require_square(source.shape, groups, axes.matrix)
        matrix = source.tocoo(copy=True)
        matrix.sum_duplicates()
        return Entries(matrix.row, matrix.col, matrix.data)
    if hasattr(source, "dims") and source.ndim == 2:
        rows, columns = (
            list(source[x].values) if x in source.coords else None for x in source.dims
        )
        matrix = _in_order((rows, columns, source), groups, axes.matrix)
        return Entries.of(matrix.T if axes.are_turned(*map(str, source.dims)) else matrix)
    if getattr(getattr(source, "index", None), "nlevels", 1) == 2:
        source = source.reset_index()
    if hasattr(source, "columns"):
        return _from_frame(source, groups, axes)
    table = _as_table(source, axes.matrix)
    if table.shape[1:] == (3,) and len(table) and table.shape != (len(groups),) * 2:
        lines = [Row(k, list(map(str, row))) for k, row in enumerate(table.tolist(), 1)]
        return LongForm(groups, lines, None, is_headed=True).entries(axes, axes.matrix)
    return Entries.of(_in_order((None, None, table), groups, axes.matrix))


def _as_table(entries: Any, what: str) -> Any:
    """Of floats, unless some are text."""
    with contextlib.suppress(TypeError, ValueError):
        return np.asarray(entries, float)
    table = np.array(entries, object)
    if table.ndim != 2 or not all(isinstance(x, str | Real | sympy.Expr) for x in table.flat):
        raise ModelError(f"The {what} must be a square table of numbers, or a list of edges.")
    return table


def _require_square(shape: tuple[int, ...], groups: Labels, what: str) -> None:
    if shape != (len(groups),) * 2:
        raise ModelError(f"The {what} has shape {shape}, but there are {len(groups)} groups.")


def _in_order(table: _Labelled, groups: Labels, what: str) -> Any:
    rows, columns, entries = table
    matrix = _as_table(entries, what)
    _require_square(matrix.shape, groups, what)
    by_row, by_column = (_order(labels, groups, what) for labels in (rows, columns))
    if not by_row and not by_column:
        return matrix
    return matrix[np.ix_(by_row or by_column or [], by_column or by_row or [])]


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


def own_labels(axis: Any, groups: Labels) -> list[object] | None:
    """Of a pandas index. The one that pandas makes unasked is none, unless it names the groups."""
    if type(axis).__name__ != "RangeIndex" or (axis.start, axis.step) != (0, 1):
        return list(axis)
    if groups.order(axis) in (None, list(axis)):
        return None
    warn(
        f"The index 0 to {len(axis) - 1} is taken as the labels of the groups, which are in "
        "another order. If it only numbers the rows, give the values alone, with .to_numpy()."
    )
    return list(axis)


def _from_frame(frame: Any, groups: Labels, axes: Axes) -> Entries:
    rows, columns = (own_labels(axis, groups) for axis in (frame.index, frame.columns))
    is_square = frame.shape == (len(groups),) * 2 and all(x.kind in "iufb" for x in frame.dtypes)
    if is_square and (not columns or groups.order(columns) or groups.are_stand_ins(columns)):
        matrix = _in_order((rows, columns, frame), groups, axes.matrix)
        is_turned = axes.are_turned(frame.index.name, frame.columns.name)
        return Entries.of(matrix.T if is_turned else matrix)
    text = frame.to_csv(index=rows is not None, header=columns is not None)
    return _from_text(text, groups, axes, axes.matrix)


def _from_text(text: str, groups: Labels, axes: Axes, what: str) -> Entries:
    """Where the groups are numbered, lines such as 1,2,0.1 may fit either form."""
    rows = rows_of(text, what)
    long = LongForm.of(rows, groups, axes, what)
    if long and long.is_headed:
        return long.entries(axes, what)
    try:
        wide = _from_wide_form(text, rows, groups, axes, what)
    except ModelError:
        if not long:
            raise
        return long.entries(axes, what)
    if long and not long.repeats_a_pair and not long.header and len(long.body) == len(groups):
        raise ModelError(
            f"The {what} could be a square table, or lines of two groups and a value. Add a "
            f"header: '{','.join(groups.given)}' for the first, or '{axes.header}' for the second."
        )
    return Entries.of(wide)


def _from_wide_form(text: str, rows: list[Row], groups: Labels, axes: Axes, what: str) -> Any:
    """The last lines hold the matrix, and any above them are titles and a header."""
    size = len(groups)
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
    matrix = _in_order((labels, header, axes.values(entries, what)), groups, what)
    is_headed = has_labels and above and len(above[-1].cells) in (1, size + 1)
    corner = above[-1].cells[-1 if are_last else 0] if is_headed else ""
    return matrix.T if axes.are_turned(*re.split(r"[\\/]", corner)[:2]) else matrix


def _has_labels_last(body: list[Row], groups: Labels) -> bool:
    first, last = ([row.cells[k] for row in body] for k in (0, -1))
    is_first = groups.order(first) or not all(map(is_number, first))
    return not is_first and bool(groups.order(last) or not any(map(is_number, last)))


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
