"""Reading a table of draws: a DataFrame, ArviZ's Dataset, a mapping of columns or a CSV file."""

import itertools
import os
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..algebra.formula import as_name, stem
from ..base.arrays import Floats
from ..base.errors import ModelError, StochepiError
from ..base.files import PathLike, read_text, refuse_url
from ..language import limits
from ..language.parser import plain
from ..model.draws import NO_DRAWS, Draws
from .cells import UNNAMED, Row, is_number, numbers, rows_of

OF_DRAWS = ("chain", "draw", "sample")  # the dimensions of a Dataset that are stacked
_BOOKKEEPING = {*OF_DRAWS, "iteration", "iter", "index"}

Columns = list[tuple[str, Any]]
Places = dict[str, Any]


def is_table(source: Any) -> bool:
    """Whether it can only be of draws. A plain mapping might be the axes of a grid."""
    source = getattr(source, "posterior", source)
    if isinstance(source, xr.Dataset | xr.DataArray | xr.DataTree):
        return any(dim in source.dims for dim in OF_DRAWS)
    return isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series)


def read_draws(source: Any, known: Container[str]) -> Draws:
    """Columns that only number the rows, and a sampler's own, are left out unless ``known``."""
    if source is None:
        return NO_DRAWS
    if isinstance(source, Draws):
        return source
    if isinstance(source, str | os.PathLike):
        columns, places = _of_file(source, known)
    else:
        columns, places = _of_object(getattr(source, "posterior", source))
    named = [(_name(label), values) for label, values in columns]
    named = [(name, values) for name, values in named if _is_wanted(name, known)]
    if not named or not len(named[0][1]):
        raise StochepiError(
            "The draws have no rows, or no columns. Give a row for each draw, and a column for "
            "each parameter or initial count."
        )
    names = [name for name, _ in named]
    if twice := [name for name in names if names.count(name) > 1]:
        raise StochepiError(f"The draws have two columns for '{twice[0]}'. Keep one.")
    rows = Draws({}, np.arange(len(named[0][1])), places)
    return Draws({x: _finite(x, values, rows) for x, values in named}, rows.numbers, places)


def _name(label: object) -> str:
    """I(0) is the species I."""
    return str(stem(as_name(plain(str(label)).strip())))


def _is_wanted(name: str, known: Container[str]) -> bool:
    is_samplers = name.endswith("__") or name.casefold().strip(".") in _BOOKKEEPING
    return name in known or not (is_samplers or name in UNNAMED)


def _finite(name: str, given: Any, rows: Draws) -> Floats:
    column = pd.Series(given)
    are_numbers = column.dtype.kind not in "mMc"
    values = pd.to_numeric(column, errors="coerce") if are_numbers else column.isna() * np.nan
    found = values.to_numpy(float, na_value=np.nan, copy=True)
    if (wrong := np.flatnonzero(~np.isfinite(found))).size:
        shown = "NaN" if pd.isna(column.iloc[wrong[0]]) else f"'{column.iloc[wrong[0]]}'"
        others = f", as in {len(wrong) - 1:,} more rows" if wrong[1:].size else ""
        raise ModelError(
            f"In {rows.describe(wrong[0])}, {name} is {shown}, which is not a finite number"
            f"{others}. Leave out such rows, or fill them in."
        )
    return found


def _of_object(source: Any) -> tuple[Columns, Places]:
    if isinstance(source, xr.DataTree) or (
        isinstance(source, xr.DataArray) and source.name is not None
    ):
        source = source.to_dataset()
    if isinstance(source, xr.Dataset):
        return _of_dataset(source)
    if isinstance(source, pd.Series) and source.name is not None:
        source = source.to_frame()
    if isinstance(source, Mapping):
        return _of_mapping(source), {}
    if not isinstance(source, pd.DataFrame):
        raise StochepiError(
            "The draws must be a DataFrame, a Dataset, a mapping or a CSV file, with a named "
            f"column for each parameter or initial count, and not a {type(source).__name__}."
        )
    is_counted = source.index.equals(pd.RangeIndex(len(source)))
    places = {} if is_counted else {"index": source.index.to_numpy()}
    return [(str(label), values.to_numpy()) for label, values in source.items()], places


def _of_mapping(source: Mapping[Any, Any]) -> Columns:
    """Arrays of one shape, such as (chain, draw), are flattened alike."""
    shapes = {np.shape(values) for values in source.values()}
    if len(shapes) > 1 or any(len(shape) not in (1, 2) for shape in shapes):
        found = ", ".join(f"{name} {np.shape(values)}" for name, values in source.items())
        raise StochepiError(
            f"The columns of the draws must be of one length, but their shapes are: {found}."
        )
    return [(name, np.ravel(values)) for name, values in source.items()]


def _of_dataset(source: xr.Dataset) -> tuple[Columns, Places]:
    """A variable with a further dimension has a column for each label: beta_young, beta_old."""
    dims = [dim for dim in OF_DRAWS if dim in source.dims] or list(map(str, source.dims))
    if len(dims) != 1 and not set(dims) <= set(OF_DRAWS):
        raise StochepiError(
            f"Cannot tell which of the dimensions {', '.join(dims)} counts the draws. Name it "
            "'draw'."
        )
    labels = np.meshgrid(*(source[dim].values for dim in dims), indexing="ij")
    columns: Columns = []
    for name, array in source.data_vars.items():
        lacking = {dim: source.sizes[dim] for dim in dims if dim not in array.dims}
        array = array.expand_dims(lacking).transpose(..., *dims)
        endings = itertools.product(*(array[dim].values for dim in array.dims[: -len(dims)]))
        parts = array.values.reshape(-1, labels[0].size) if array.size else ()
        for ending, values in zip(endings, parts, strict=False):
            columns.append(("_".join(map(str, [name, *ending])), values))
    places = {dim: x.ravel() for dim, x in zip(dims, labels, strict=True)}
    return columns, places if len(dims) > 1 else {}


def _of_file(path: PathLike, known: Container[str]) -> tuple[Columns, Places]:
    refuse_url(path)
    what = f"table of draws in {path}"
    header, body = _header_and_body(rows_of(read_text(path, limits.FILE_BYTES), what), what)
    wanted = [k for k, label in enumerate(header) if _is_wanted(_name(label), known)]
    for number, row in enumerate(body):
        cells = row.cells + [""] * (len(header) - len(row.cells))
        if len(cells) > len(header):
            raise ModelError(
                f"Line {row.line} of the {what} has {len(cells)} cells, and the header has "
                f"{len(header)}. Give each column a name."
            )
        if gaps := [k for k in wanted if not is_number(cells[k])]:
            raise ModelError(
                f"In row {number} of the {what} (line {row.line}), {header[gaps[0]]} is "
                f"'{cells[gaps[0]]}', which is not a plain number. Leave out such rows or "
                "columns, or mend them."
            )
    values = np.array(numbers([Row(x.line, [x.cells[k] for k in wanted]) for x in body], what))
    columns = [(header[k], column) for k, column in zip(wanted, values.T, strict=True)]
    return columns, {"line": np.array([row.line for row in body])}


def _header_and_body(rows: list[Row], what: str) -> tuple[list[str], list[Row]]:
    """The header is the last line before any number, so titles may stand above it."""
    first = next((k for k, row in enumerate(rows) if _is_data(row)), len(rows))
    if first in (0, len(rows)):
        raise ModelError(
            f"The {what} must have a line of names, such as beta,gamma, and then a line of numbers "
            "for each draw."
        )
    header, body = rows[first - 1].cells, rows[first:]
    has_row_names = all(len(row.cells) == len(header) + 1 for row in body)  # as R writes them
    return ["", *header] if has_row_names else header, body


def _is_data(row: Row) -> bool:
    return any(is_number(cell) or cell.casefold() in ("na", "nan") for cell in row.cells)
