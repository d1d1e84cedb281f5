"""Contact and movement matrices, from arrays, DataFrames and CSV files."""

import csv
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import ModelError
from ..base.files import read_text
from ..base.text import listing
from ..language import limits
from ..language.parser import plain

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_Line = tuple[int, list[str]]  # its number, and its cells


def group_label(label: object) -> str:
    """A label as it can stand in a name: '0-17' is '0_17' and '65+' is '65plus'."""
    return re.sub(r"\W+", "_", plain(str(label)).strip().replace("+", "plus"))


def read_matrix(source: Any, groups: Sequence[str], what: str) -> Floats:
    """The matrix in the order of the groups. Any labels must be just the groups'."""
    rows = columns = None
    if isinstance(source, str | os.PathLike):
        what = f"{what} in {source}"
        rows, columns, source = _read_csv(read_text(source, limits.TEXT_BYTES), groups, what)
    elif hasattr(source, "columns"):
        rows, columns = (
            None if type(axis).__name__ == "RangeIndex" else list(axis)
            for axis in (source.index, source.columns)
        )
    elif hasattr(source, "dims") and source.ndim == 2:
        rows, columns = (
            list(source[dim].values) if dim in source.coords else None for dim in source.dims
        )
    try:
        matrix = np.array(source, float)
    except (TypeError, ValueError):
        raise ModelError(
            f"The {what} must be a square table of numbers. For a DataFrame, put the row labels "
            "in its index."
        ) from None
    if matrix.shape != (len(groups),) * 2:
        raise ModelError(
            f"The {what} has shape {matrix.shape}, but there are {len(groups)} groups."
        )
    orders = [_order(labels, groups, what) for labels in (rows or columns, columns or rows)]
    matrix = matrix[np.ix_(*orders)]
    if (wrong := np.argwhere(~(matrix >= 0) | np.isinf(matrix))).size:
        a, b = wrong[0]
        raise ModelError(
            f"The {what} has {matrix[a, b]:g} in row {groups[a]}, column {groups[b]}. Each entry "
            "must be finite and not negative."
        )
    return matrix


def _order(labels: Sequence[object] | None, groups: Sequence[str], what: str) -> list[int]:
    if labels is None:
        return list(range(len(groups)))
    found = [group_label(label) for label in labels]
    wanted = list(groups)
    if sorted(found) != sorted(wanted):
        found = [label.casefold() for label in found]
        wanted = [group.casefold() for group in groups]
    if sorted(found) != sorted(wanted) or len(set(found)) < len(found):
        raise ModelError(
            f"The {what} is labelled {listing(map(str, labels))}, but the groups are "
            f"{listing(groups)}. Make them agree."
        )
    return [found.index(group) for group in wanted]


def _header_among(lines: list[str], groups: Sequence[str]) -> list[str] | None:
    """The groups in the order of the last line that names them all, be it a comment or not."""
    wanted = sorted(group.casefold() for group in groups)
    for line in reversed(lines):
        for separators in ("[,;\t|]", r"[\s,;|]"):
            labels = [group_label(cell.strip('#" ')) for cell in re.split(separators, line)]
            found = [label for label in labels if label.casefold() in wanted]
            if (
                sorted(map(str.casefold, found)) == wanted
                and len(list(filter(None, labels))) <= len(wanted) + 1
            ):
                return found
    return None


def _read_csv(
    text: str, groups: Sequence[str], what: str
) -> tuple[list[str] | None, list[str] | None, list[list[float]]]:
    """The row labels, column labels and numbers. The last lines hold the matrix."""
    size = len(groups)
    rows = _rows(text, size, what)
    above = [cells for _, cells in rows[:-size]]
    body = _checked_body(rows[-size:], what)
    header = _header_among(text.splitlines()[: body[0][0] - 1], groups)
    if not header and above and len([cell for cell in above[-1] if cell]) >= max(size, 2):
        header = above[-1][-size:]
    numbers = _numbers([(k, cells[-size:]) for k, cells in body], what)
    labels = [cells[0] for _, cells in body] if len(body[0][1]) > size else None
    # R numbers the rows, and names the columns V1, V2, ..., of a matrix that has no labels.
    counting = [str(k + 1) for k in range(size)]
    if labels == counting and sorted(groups) != sorted(counting):
        labels = None
    if header == [f"V{k}" for k in counting] and sorted(groups) != sorted(header):
        header = None
    return labels, header, numbers


def _rows(text: str, size: int, what: str) -> list[_Line]:
    """Without comments or blank lines. The last line shows the delimiter."""
    lines = [
        (k, line)
        for k, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;|"\ufeff\x1a') and not line.lstrip().startswith("#")
    ]
    if len(lines) < size:
        raise ModelError(f"The {what} has {len(lines)} rows, but there are {size} groups.")
    delimiter = next((mark for mark in ";\t|," if mark in lines[-1][1].strip()), " ")
    try:
        return [(k, _cells(line, delimiter)) for k, line in lines]
    except csv.Error as error:
        raise ModelError(f"The {what} is not a CSV table: {error}.") from None


def _cells(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
    cells = [plain(cell).strip() for cell in next(reader)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _checked_body(body: list[_Line], what: str) -> list[_Line]:
    size = len(body)
    while all(cells and not cells[0] for _, cells in body):  # an empty first column
        body = [(k, cells[1:]) for k, cells in body]
    for k, cells in body:
        if len(cells) not in (size, size + 1) or len(cells) != len(body[-1][1]):
            raise ModelError(
                f"Line {k} of the {what} has {len(cells)} cells. The last {size} lines must each "
                f"have {size} numbers, after any label."
            )
    return body


def _numbers(body: list[_Line], what: str) -> list[list[float]]:
    """A comma is a decimal one, unless there are points too, or all could part thousands."""
    every = [cell for _, cells in body for cell in cells]
    may_group = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in every if "," in cell)
    is_ambiguous = may_group or any("." in cell for cell in every)

    def value(cell: str, line: int) -> float:
        if not _NUMBER.fullmatch(cell):
            problem = "is not a number"
        elif "," in cell and is_ambiguous:
            problem = "could have a decimal comma or a thousands separator"
        else:
            return float(cell.replace(",", "."))
        raise ModelError(
            f"Line {line} of the {what}: '{cell}' {problem}. Write plain numbers, with a decimal "
            "point."
        )

    return [[value(cell, k) for cell in cells] for k, cells in body]
