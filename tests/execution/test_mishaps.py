"""Signals, disks, terminals and requests that are too large."""

import contextlib
import errno
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import stochepi as se

SIR = se.load("sir")


def test_ctrl_c_that_a_library_swallows_still_stops_a_save(monkeypatch):
    se.save(se.solve(SIR, 10), "kept.nc")
    write = xr.DataTree.to_netcdf

    def interrupted(*arguments, **options):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return write(*arguments, **options)

    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    code = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            se.save(se.solve(SIR, 99), "kept.nc")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, code)
    assert se.open("kept.nc").time[-1] == 10 and [x.name for x in Path().iterdir()] == ["kept.nc"]


def test_a_disk_with_no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with pytest.raises(se.StochepiError, match="its disk cannot lock files"):
        se.simulate(SIR, 1, runs=2, engine="native", store="runs.zarr")


@pytest.mark.parametrize("text", ["# \x1b[2J red\n0 -> X @ 1", "0 -> X @ \x1b[2J"])
def test_escape_codes_are_shown_as_text(text):
    Path("model.rxn").write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "stochepi", "show", "model.rxn"]
    shown = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
    assert b"\x1b" not in shown and rb"\x1b[2J" in shown


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: SIR.erlang("I", 10**9), "limit is 2,000"),
        (lambda: se.exact.final_size(SIR.replace(N=1e9)), "limit is 4,000,000"),
        (lambda: se.incidence(se.solve(SIR, 100), every=1e-12), "periods need"),
        (lambda: se.simulate(SIR, 1, runs=10**14, store="runs.zarr"), "runs need"),
    ],
)
def test_a_limit_is_checked_before_what_it_limits_is_built(work, message):
    with pytest.raises(se.StochepiError, match=message):
        work()
