"""What is written to a file and what is made of one, on results that are put together by hand."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import stochepi as se
from stochepi.formats.results import result_path

OURS = {"model": "X -> 0 @ 1", "format": 1}


@pytest.mark.parametrize(("name", "expected"), [("risk", "risk"), (None, "values")])
def test_an_array_comes_back_as_an_array(name, expected):
    se.save(xr.DataArray([0.25, 0.75], dims="n", name=name, attrs=OURS), "a.nc")
    back = se.open("a.nc")
    assert (back.name, back.values.tolist(), back.attrs) == (expected, [0.25, 0.75], OURS)


@pytest.mark.parametrize("kind", ["comparison", "experiment"])
def test_one_part_of_a_larger_result_comes_back_as_a_dataset(kind):
    part = xr.Dataset({"risk": 0.25}, attrs=OURS | {"kind": kind})
    se.save(part, "part.nc")
    assert se.open("part.nc").identical(part)


@pytest.mark.parametrize("units", ["days", "days since 2020-03-04"])
def test_times_stay_numbers_whatever_their_units(units):
    times = xr.Dataset({"first": ("run", [3.5, 7.0], {"units": units})}, attrs=OURS)
    se.save(times, "times.nc")
    assert se.open("times.nc").identical(times)


def test_paths_are_compressed():
    counts = np.zeros((100, 1000), np.int64)
    se.save(xr.Dataset({"X": (("run", "time"), counts)}, attrs=OURS), "runs.nc")
    assert Path("runs.nc").stat().st_size < counts.nbytes / 10


@pytest.mark.parametrize("attrs", [{"model": "WRF"}, {"format": 1}])
def test_a_foreign_file_may_share_an_attribute_with_ours(attrs):
    xr.Dataset(attrs=attrs).to_netcdf("foreign.nc", engine="h5netcdf")
    with pytest.raises(se.StochepiError, match="not written by stochepi"):
        se.open("foreign.nc")


def test_data_that_is_kept_in_another_file_is_not_read():
    Path("numbers.bin").write_bytes(bytes(24))
    with h5py.File("r.nc", "w") as file:
        file.create_dataset("X", (3,), "i8", external=[("numbers.bin", 0, 24)])
    with pytest.raises(se.StochepiError, match="refers to other files"):
        se.open("r.nc")


@pytest.mark.parametrize("content", [None, ".zgroup", "zarr.json"])
def test_an_empty_folder_or_one_of_zarr_may_be_written_over(content):
    Path("r.zarr").mkdir()
    if content:
        Path("r.zarr", content).write_text("{}")
    assert result_path("r.zarr").name == "r.zarr"
