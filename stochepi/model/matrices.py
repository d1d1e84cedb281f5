"""Contact and movement matrices, from arrays, DataFrames and CSV files."""

import csv
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import limits
from .errors import ModelError, listing
from .files import read_text
from .network import Floats
from .parser import plain

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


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
    for a, b in np.argwhere(~(matrix >= 0) | np.isinf(matrix)):
        raise ModelError(
            f"The {what} has {matrix[a, b]:g} in row {groups[a]}, column {groups[b]}. Each entry "
            "must be finite and not negative."
        )
    return matrix


def _order(labels: Sequence[object] | None, groups: Sequence[str], what: str) -> list[int]:
    if labels is None:
        return list(range(len(groups)))
    found, wanted = [group_label(label) for label in labels], list(groups)
    if sorted(found) != sorted(wanted):
        found, wanted = (
            [label.casefold() for label in found],
            [group.casefold() for group in groups],
        )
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
    lines = [
        (k, line)
        for k, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;|"\ufeff\x1a') and not line.lstrip().startswith("#")
    ]
    size = len(groups)
    if len(lines) < size:
        raise ModelError(f"The {what} has {len(lines)} rows, but there are {size} groups.")
    delimiter = next((mark for mark in ";\t|," if mark in lines[-1][1].strip()), " ")

    def cells(line: str) -> list[str]:
        try:
            found = [
                plain(cell).strip()
                for cell in next(
                    csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
                )
            ]
        except csv.Error as error:
            raise ModelError(f"The {what} is not a CSV table: {error}.") from None
        while found and not found[-1]:
            found.pop()
        return found

    above, body = (
        [cells(line) for _, line in lines[:-size]],
        [(k, cells(line)) for k, line in lines[-size:]],
    )
    while all(row and not row[0] for _, row in body):  # an empty first column
        body = [(k, row[1:]) for k, row in body]
    for k, row in body:
        if len(row) not in (size, size + 1) or len(row) != len(body[-1][1]):
            raise ModelError(
                f"Line {k} of the {what} has {len(row)} cells. The last {size} lines must each "
                f"have {size} numbers, after any label."
            )
    full = above and len([cell for cell in above[-1] if cell]) >= max(size, 2)
    header = _header_among(text.splitlines()[: body[0][0] - 1], groups) or (
        above[-1][-size:] if full else None
    )
    numbers = [(k, row[-size:]) for k, row in body]
    commas = [cell for _, row in numbers for cell in row if "," in cell]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    ambiguous = grouped or any("." in cell for _, row in numbers for cell in row)
    for k, row in numbers:
        for cell in row:
            if not _NUMBER.fullmatch(cell) or ("," in cell and ambiguous):
                problem = (
                    "could have a decimal comma or a thousands separator"
                    if _NUMBER.fullmatch(cell)
                    else "is not a number"
                )
                raise ModelError(
                    f"Line {k} of the {what}: '{cell}' {problem}. Write plain numbers, with a "
                    "decimal point."
                )
    labels = [row[0] for _, row in body] if len(body[0][1]) > size else None
    # R numbers the rows, and names the columns V1, V2, ..., of a matrix that has no labels.
    counting = [str(k + 1) for k in range(size)]
    labels = None if labels == counting and sorted(groups) != sorted(counting) else labels
    header = (
        None
        if header == [f"V{k}" for k in counting] and sorted(groups) != sorted(header)
        else header
    )
    return labels, header, [[float(cell.replace(",", ".")) for cell in row] for _, row in numbers]
