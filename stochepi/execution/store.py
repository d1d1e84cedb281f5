"""A Zarr folder that is filled piece by piece, and can be resumed after any interruption."""

import contextlib
import json
import math
import shutil
import warnings
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import xarray as xr

from ..base.errors import StochepiError
from ..base.files import PathLike, optional, replacing, reporting_failure, writable
from ..language.parser import read_spec

# Format 2 is the one whose strings and consolidated metadata every reader supports.
ZARR_FORMAT = 2
UNFINISHED = ".unfinished"  # a folder with a file for each piece that is safely written


class Store(contextlib.AbstractContextManager["Store"]):
    def __init__(self, path: PathLike) -> None:
        self._zarr = optional("zarr", "cluster", "store=")
        self.path = writable(path).absolute()
        if self.path.suffix.lower() != ".zarr":
            raise StochepiError(
                f"A store is a Zarr folder, so its name must end in .zarr, unlike {path}."
            )
        self._marks = self.path / UNFINISHED
        self._lock: filelock.BaseFileLock | None = None  # these two are held while it is entered
        self._arrays: dict[str, Any] = {}
        self.existing: xr.Dataset | None = None
        if self.path.exists() and (self.path.is_file() or any(self.path.iterdir())):
            try:
                self.existing = open_zarr(self.path)
            except StochepiError:
                raise
            except Exception:
                raise StochepiError(
                    f"{path} exists and is not a store that stochepi can resume. Choose another "
                    "path."
                ) from None

    @property
    def seed(self) -> int | None:
        """The seed of the work to resume, for a call that names none."""
        return None if self.existing is None else self.existing.attrs.get("seed")

    def begin(
        self,
        sample: xr.Dataset,
        coords: Mapping[str, Any],
        chunks: Mapping[str, int],
        whole: Container[Any] = (),
    ) -> None:
        """Lay out arrays like the sample's on these coordinates, or check that they are there.

        Arrays named in ``whole`` are one chunk each.
        """
        if self.existing is not None:
            self.require_same_work(sample.attrs, coords)
            return
        with replacing(self.path) as scratch:
            xr.Dataset(coords=coords, attrs=sample.attrs).to_zarr(
                scratch, zarr_format=ZARR_FORMAT, consolidated=False, write_empty_chunks=True
            )
            group = self._zarr.open_group(scratch, mode="r+")
            for name, variable in sample.data_vars.items():
                dims = [str(dim) for dim in variable.dims]
                group.create_array(
                    name,
                    shape=tuple(len(coords[dim]) for dim in dims),
                    chunks=tuple(
                        len(coords[dim]) if name in whole or dim not in chunks else chunks[dim]
                        for dim in dims
                    ),
                    dtype=str if variable.dtype.kind in "OUT" else variable.dtype,
                    fill_value=math.nan if variable.dtype.kind == "f" else None,
                    attributes={**variable.attrs, "_ARRAY_DIMENSIONS": dims},
                )
            self._zarr.consolidate_metadata(scratch)
            (scratch / UNFINISHED).mkdir()

    def require_same_work(self, attrs: Mapping[str, Any], coords: Mapping[str, Any]) -> None:
        old = self.existing
        assert old is not None
        # A sweep names the engines that its points took. The one asked for is among its options.
        may_differ = {"versions", "engine"} if "options" in attrs else {"versions"}
        differences = [
            key
            for key in attrs.keys() - may_differ
            if not _same(key, old.attrs.get(key), attrs[key])
        ]
        differences += [
            name
            for name, values in coords.items()
            if name not in old.coords or not np.array_equal(old[name], values)
        ]
        if differences or set(old.dims) != set(coords):
            raise StochepiError(
                f"{self.path} holds different work (it differs in: "
                f"{', '.join(sorted(differences)) or 'its dimensions'}), and was left as it is. "
                "Choose another path, or delete it."
            )

    def __enter__(self) -> "Store":
        self._lock = (
            filelock.FileLock(self._marks / "lock", timeout=0) if not self.finished else None
        )
        try:
            if self._lock:
                self._lock.acquire()
        except filelock.Timeout:
            raise StochepiError(
                f"Another process is writing to {self.path}. Wait for it, or choose another path."
            ) from None
        with self._zarr.config.set({"array.write_empty_chunks": True}):
            self._arrays = dict(
                self._zarr.open_group(self.path, mode="r+" if self._lock else "r").arrays()
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock:
            self._lock.release()

    @property
    def finished(self) -> bool:
        return not self._marks.exists()

    def write(self, values: Mapping[Any, Any], where: Any) -> None:
        with reporting_failure(self.path):
            for name, value in values.items():
                self._arrays[name][where] = value

    def mark(self, piece: int, record: Any = None) -> None:
        """Note that a piece is done, with any small record of it."""
        with reporting_failure(self.path):
            (self._marks / "next").write_text(json.dumps(record))
            (self._marks / "next").replace(self._marks / f"{piece}.json")

    def marks(self) -> Iterator[tuple[int, Any]]:
        for path in self._marks.glob("*.json"):
            with contextlib.suppress(ValueError):  # lost in a power cut, so to be done again
                yield int(path.stem), json.loads(path.read_text())

    def finish(self, attrs: Mapping[str, Any] | None = None) -> xr.Dataset:
        """The attrs are those that could not be known at the beginning."""
        if not self.finished:
            if attrs:
                with reporting_failure(self.path), warnings.catch_warnings():
                    warnings.filterwarnings("ignore", f"Object at {UNFINISHED}")  # our marks
                    self._zarr.open_group(self.path, mode="r+").attrs.update(attrs)
                    self._zarr.consolidate_metadata(self.path)
            shutil.rmtree(self._marks.rename(self.path / ".finished"))
        return open_zarr(self.path)


def _same(key: str, stored: object, wanted: object) -> bool:
    if key != "model" or stored == wanted or not isinstance(stored, str):
        return stored == wanted
    # Another release may write the same model with other comments or brackets.
    return read_spec(stored) == read_spec(str(wanted))


def open_zarr(path: Path, group: str | None = None) -> xr.Dataset:
    optional("zarr", "cluster", "Reading Zarr")
    from .zarr_reader import CheckedFolder

    folder: Any = CheckedFolder(path, complete=not (path / UNFINISHED).exists())
    return xr.open_dataset(
        folder,
        engine="zarr",
        group=group,
        chunks=None,
        consolidated=True,
        cache=False,
        zarr_format=ZARR_FORMAT,
        decode_times=False,
        decode_timedelta=False,
    )
