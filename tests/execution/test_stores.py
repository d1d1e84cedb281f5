"""Stores under kills and rival writers. STOCHEPI_TRIALS sets how many trials of each are made."""

import multiprocessing
import os
import time
from pathlib import Path

import numpy as np
import pytest
from support import NATIVE

import stochepi as se
from stochepi.execution import store
from stochepi.stochastic.native.engine import NativeEngine

SIR = se.load("sir")
TRIALS = range(int(os.environ.get("STOCHEPI_TRIALS", 4)))
# A fork starts at once, with the kernel compiled, so that a kill falls within the work.
forks = pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
CALLS = [
    lambda **options: se.simulate(SIR, 60, runs=3000, engine="native", workers=1, **options),
    lambda **options: se.sweep(
        SIR,
        {"r0": [0.5, 2, 3], "I": [1, 2]},
        runs=200,
        keep=2,
        engine="native",
        workers=1,
        **options,
    ),
]


def started(work):
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    return process


@forks
@pytest.mark.slow
@pytest.mark.parametrize("trial", TRIALS)
def test_a_store_resumes_after_a_kill_at_any_moment(trial):
    call = CALLS[trial % 2]
    whole = call(seed=1)
    began = time.monotonic()
    call(seed=1, store="timed.zarr")
    duration = time.monotonic() - began
    for share in np.random.default_rng(trial).uniform(0, 1.1, 2):
        process = started(lambda: call(seed=1, store="s.zarr"))
        time.sleep(share * duration)
        process.kill()
        process.join()
    assert call(seed=1, store="s.zarr").identical(whole) and se.open("s.zarr").identical(whole)


@forks
@pytest.mark.slow
@pytest.mark.parametrize("trial", TRIALS)
def test_two_writers_never_mix_their_runs(trial):
    call = CALLS[trial % 2]
    wholes = {seed: call(seed=seed) for seed in (1, 2)}

    def write(seed):
        try:
            os._exit(0 if call(seed=seed, store="s.zarr").identical(wholes[seed]) else 1)
        except se.StochepiError:
            os._exit(2)

    first = started(lambda: write(1))
    time.sleep(np.random.default_rng(trial).exponential(0.05))
    processes = [first, started(lambda: write(2))]
    for process in processes:
        process.join()
    codes = [process.exitcode for process in processes]
    assert sorted(codes) == [0, 2] and se.open("s.zarr").identical(wholes[1 + codes.index(0)])


def test_the_lock_is_held_while_an_engine_is_prepared(monkeypatch):
    prepare, refusals = NativeEngine.prepare, []

    def with_a_rival(engine, job):
        if job.seed == 1:
            with pytest.raises(se.StochepiError, match="Another process") as refusal:
                se.simulate(SIR, 9, runs=9, seed=2, engine="native", store="s.zarr")
            refusals.append(refusal)
        return prepare(engine, job)

    monkeypatch.setattr(NativeEngine, "prepare", with_a_rival)
    assert se.simulate(SIR, 9, runs=9, store="s.zarr", **NATIVE).attrs["seed"] == 1 and refusals


def test_names_that_a_disk_cannot_tell_apart(monkeypatch, tmp_path):
    assert store.ignores_case(tmp_path) == Path(str(tmp_path).upper()).exists()
    monkeypatch.setattr(store, "ignores_case", lambda _: True)
    named = se.parse(SIR.to_text().replace("beta = 0.5", "beta = R0 * gamma\nR0 = 2"))
    with pytest.raises(se.StochepiError, match="ignores letter case.*'R0' and 'r0'"):
        se.sweep(named, {"R0": [2]}, runs=5, store="s.zarr", **NATIVE)
    with pytest.raises(se.StochepiError, match="ignores letter case"):
        se.save(se.sweep(named, {"R0": [2]}, runs=5, **NATIVE), "s.zarr")
    assert not Path("s.zarr").exists()


def test_a_url_is_refused_by_name():
    for call in (
        lambda: se.simulate(SIR, 1, store="s3://b/s.zarr"),
        lambda: se.open("gs://b/s.nc"),
    ):
        with pytest.raises(se.StochepiError, match="is a URL"):
            call()
