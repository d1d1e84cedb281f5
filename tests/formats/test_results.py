import errno
import json
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from support import NATIVE, ROOT

import stochepi as se

SMALL = se.load("sis").replace(N=20)
FORMAT_1 = ROOT / "tests" / "data" / "format1"
RESULTS = {
    "ode": lambda: se.solve(SMALL),
    "ensemble": lambda: se.simulate(SMALL, runs=5, seed=2**70, engine="native"),
    "sweep": lambda: se.sweep(SMALL, {"r0": [1, 2]}, runs=5, keep=1, **NATIVE),
    "exact": lambda: se.exact.quasi_stationary(SMALL),
    "noise": lambda: se.linear_noise(SMALL),
    "bifurcation": lambda: se.bifurcation(SMALL, "beta", [0.4, 0.5]),
}
each_format = pytest.mark.parametrize("ending", [".nc", ".ZARR"])


@pytest.mark.slow
@each_format
@pytest.mark.parametrize("kind", RESULTS)
def test_results_come_back_whole(kind, ending):
    result = RESULTS[kind]()
    se.save(result, f"r{ending}")
    se.save(se.open(f"r{ending}"), f"r{ending}")
    assert se.open(f"r{ending}").identical(result)


@each_format
def test_a_comparison_comes_back_and_plain_xarray_opens_it(ending):
    result = se.compare(SMALL, runs=20, **NATIVE)
    se.save(result, f"c{ending}")
    back = se.open(f"c{ending}")
    assert (
        str(back) == str(result)
        and back.ensemble.identical(result.ensemble)
        and back.ode.identical(result.ode)
    )
    assert xr.load_dataset(
        f"c{ending}", engine="h5netcdf" if ending == ".nc" else "zarr"
    ).identical(result.summary)


def test_files_stored_in_format_1():
    folder = FORMAT_1
    stored, comparison, sweep = (
        se.load(folder / "model.rxn"),
        se.open(folder / "comparison.nc"),
        se.open(folder / "sweep.zarr"),
    )
    assert stored.initial == {"S": 98, "I": 2, "R": 0} and stored.presets == ("fast",)
    assert se.load(folder / "model.xml") == stored == se.parse(comparison.summary.attrs["model"])
    assert (
        comparison.failures == ()
        and comparison.ensemble.I.shape == (5, 201)
        and "R0 " in str(comparison)
    )
    assert sweep.p_branching.values == pytest.approx([0.5, 0.25]) and sweep.path_I.shape == (
        2,
        1,
        101,
    )


def test_a_released_comparison_prints_and_draws_as_it_did():
    stored = se.open(FORMAT_1 / "failing.nc")
    assert f"{stored}\n" == (FORMAT_1 / "failing.txt").read_text()
    assert stored.failures == ("early_extinction", "fade_out", "below_one_case")
    stored.to_html("page.html")
    assert "threshold=21" in Path("page.html").read_text(encoding="utf-8")


def test_a_comparison_with_other_checks_than_ours_is_still_a_comparison():
    stored = se.open(FORMAT_1 / "failing.nc")
    summary = stored.summary.rename(fade_out="some_other_failure")
    se.save(se.Comparison(summary, stored.ode, stored.ensemble), "other.nc")
    assert "some_other_failure" in se.open("other.nc").failures


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_an_unfinished_released_sweep_is_refused_untouched():
    before = contents(shutil.copytree(FORMAT_1 / "unfinished.zarr", "s.zarr"))
    with pytest.raises(se.StochepiError, match="repeat the call with stochepi 0.1.0 installed"):
        se.sweep(se.load("sir").replace(N=100), {"r0": [2, 4]}, runs=20, store="s.zarr", **NATIVE)
    with pytest.warns(se.StochepiWarning, match="with stochepi 0.1.0 installed"):
        assert se.open("s.zarr").p_branching[0] == 0.5
    assert contents("s.zarr") == before


def test_a_finished_released_sweep_is_returned_as_it_is():
    before = contents(shutil.copytree(FORMAT_1 / "sweep.zarr", "s.zarr"))
    call = {"runs": 5, "keep": 1, "store": "s.zarr", **NATIVE}
    with pytest.warns(se.StochepiWarning, match="earlier release"):
        stored = se.sweep(se.load("sir"), {"r0": [2, 4]}, **call)
    assert stored.identical(se.open(FORMAT_1 / "sweep.zarr")) and contents("s.zarr") == before
    assert se.plot.threshold(stored).get_xlabel() == "$R_0$"
    with pytest.raises(se.StochepiError, match="different work"):
        se.sweep(se.load("sir"), {"r0": [2, 5]}, **call)


def test_a_full_disk_leaves_the_old_file(monkeypatch):
    se.save(RESULTS["ode"](), "r.nc")

    def write_some(path, data):
        with path.open("wb") as file:
            file.write(data[:99])
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(Path, "write_bytes", write_some)
    with pytest.raises(se.StochepiError, match="No space left"):
        se.save(RESULTS["ensemble"](), "r.nc")
    assert se.open("r.nc").attrs["kind"] == "ode" and [path.name for path in Path().iterdir()] == [
        "r.nc"
    ]


@pytest.mark.parametrize(
    ("path", "message"),
    [("no/r.nc", "does not exist"), ("r.csv", ".nc"), ("mine.zarr", "left as it is")],
)
def test_bad_places(path, message):
    Path("mine.zarr/notes").mkdir(parents=True)
    with pytest.raises(se.StochepiError, match=message):
        se.save(RESULTS["ode"](), path)


def test_damaged_foreign_and_future_files():
    ode = RESULTS["ode"]()
    se.save(ode, "cut.nc")
    Path("cut.nc").write_bytes(Path("cut.nc").read_bytes()[:3000])
    xr.Dataset({"a": 1}).to_netcdf("foreign.nc", engine="h5netcdf")
    se.save(ode.assign_attrs(format=3), "future.nc")
    for name, message in {
        "cut": "damaged",
        "foreign": "not written by stochepi",
        "future": "Upgrade",
        "none": "no file",
    }.items():
        with pytest.raises(se.StochepiError, match=message):
            se.open(f"{name}.nc")


def test_opening_follows_no_link_and_builds_no_strange_codec():
    for name in ("r.nc", "r.zarr"):
        se.save(RESULTS["ode"](), name)
    with h5py.File("r.nc", "a") as file:
        file["elsewhere"] = h5py.ExternalLink("other.nc", "/x")
    index = json.loads(Path("r.zarr/.zmetadata").read_text())
    index["metadata"]["I/.zarray"]["filters"] = [{"id": "pickle"}]
    Path("r.zarr/.zmetadata").write_text(json.dumps(index))
    for name in ("r.nc", "r.zarr"):
        with pytest.raises(se.StochepiError, match="not opened"):
            se.open(name)


def test_a_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(se.StochepiError, match="'cluster' extra"):
        se.simulate(SMALL, np.arange(3), store="e.zarr")


def test_missing_zarr_data_never_reads_as_zeros():
    opened = se.simulate(SMALL, runs=32, store="e.zarr", **NATIVE)
    Path("e.zarr").rename("moved.zarr")
    with pytest.raises(se.StochepiError, match="moved or replaced"):
        opened.S.load()
    Path("moved.zarr/S/3.0").unlink()
    with pytest.raises(se.StochepiError, match="part of S is missing"):
        se.open("moved.zarr")
