import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from support import ENGINES, NATIVE, near, python, wait_for

import stochepi as se

SIR = se.load("sir")
GRID = {"r0": [0.5, 2, 3], "N": [100, 1000]}
SLOW = {"r0": list(np.linspace(1.5, 4, 30))}
SLOW_OPTIONS = {"runs": 5000, "keep": 2, **NATIVE}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_each_point_is_a_comparison_with_its_own_stream():
    result = se.sweep(SIR, {**GRID, "I": [1, 2], "size": [1, 2]}, runs=200, keep=3, **NATIVE)
    assert (
        result.p_early.dims == ("r0", "N", "I", "size") and len(np.unique(result.point_seed)) == 24
    )
    point = result.sel(r0=3, N=100, I=2, size=2)
    alone = se.compare(
        SIR.replace(N=100, I=2, size=2).with_r0(3),
        runs=200,
        seed=int(point.point_seed),
        engine="native",
        exact=False,
    )
    for name, value in alone.summary.items():
        np.testing.assert_allclose(point[name], value)
    np.testing.assert_equal(
        point.path_I.values, alone.ensemble.I.sel(time=point.path_time.values)[:3].values
    )


def test_a_clashing_name_gets_a_prefix():
    named = se.parse(SIR.to_text().replace("gamma", "threshold"))
    assert se.sweep(named, {"threshold": [0.1]}, runs=10, **NATIVE).threshold.dims == (
        "param_threshold",
    )


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("engine", ENGINES)
def test_one_seed_gives_one_dataset_anywhere(client, engine):
    def run(**where):
        return se.sweep(SIR, GRID, runs=100, keep=2, seed=1, engine=engine, **where)

    serial = run(workers=1)
    with ThreadPoolExecutor(3) as threads:
        assert run(executor=threads).identical(serial)
    assert run(executor=client).identical(serial)
    assert se.simulate(SIR, 9, runs=100, seed=1, engine=engine, executor=client).identical(
        se.simulate(SIR, 9, runs=100, seed=1, engine=engine)
    )
    assert se.sweep(SIR, {"r0": [2]}, runs=100, seed=1, engine=engine, executor=client).identical(
        se.sweep(SIR, {"r0": [2]}, runs=100, seed=1, engine=engine)
    )


def marks():
    return list(Path("s.zarr/.unfinished").glob("*.json"))


@pytest.mark.xdist_group("dask")
@pytest.mark.slow
def test_a_sweep_that_loses_a_worker(client):
    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as background:
        running = background.submit(
            se.sweep, SIR, SLOW, store="s.zarr", executor=client, **SLOW_OPTIONS
        )
        wait_for(marks)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        assert running.result().identical(se.sweep(SIR, SLOW, **SLOW_OPTIONS))


@pytest.mark.slow
def test_a_killed_sweep_resumes():
    code = (
        "import stochepi as se; se.sweep(se.load('sir'), "
        f"{{'r0': {list(map(float, SLOW['r0']))}}}, store='s.zarr', workers=1, **{SLOW_OPTIONS})"
    )
    with python(code) as process:
        wait_for(lambda: len(marks()) >= 3)
        process.kill()
    assert 3 <= len(marks()) < 30
    with pytest.warns(se.StochepiWarning, match="unfinished"):
        se.open("s.zarr")
    first = Path("s.zarr/path_I/0.0.0").stat().st_mtime_ns
    whole = se.sweep(SIR, SLOW, **SLOW_OPTIONS)
    assert se.sweep(SIR, SLOW, store="s.zarr", **{**SLOW_OPTIONS, "seed": None}).identical(whole)
    assert Path("s.zarr/path_I/0.0.0").stat().st_mtime_ns == first
    assert se.open("s.zarr").identical(whole) and xr.open_zarr("s.zarr").identical(whole)


@pytest.mark.parametrize(
    "change", [{"seed": 2}, {"runs": 11}, {"over": {"r0": [2, 4]}}, {"model": SIR.replace(I=2)}]
)
def test_other_work_at_a_store_is_left_alone(change):
    call = {"model": SIR, "over": {"r0": [2, 3]}, "runs": 10, "store": "s.zarr", **NATIVE}
    first = se.sweep(**call).load()
    with pytest.raises(se.StochepiError, match="different work"):
        se.sweep(**call | change)
    assert se.sweep(**call).identical(first)


def test_a_failed_point_costs_no_other():
    with pytest.warns(se.StochepiWarning, match="1 of 2 points failed.*I = 5000"):
        result = se.sweep(SIR, {"I": [1, 5000]}, **NATIVE)
    assert near(result.p_early[0], 1000, 0.5) and np.isnan(result.p_early[1])
    assert "not negative" in result.error.values[1]


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        ({"bta": [1]}, {}, "Did you mean 'beta'"),
        ({"r0": []}, {}, "flat list"),
        ({"r0": [2, 3, 2]}, {}, "distinct"),
        ({"r0": [[2, 3]]}, {}, "flat list"),
        ({"r0": [2, np.inf]}, {}, "finite"),
        ({}, {}, "Say what to sweep"),
        ({"N": [9]}, {"adjust": "beta"}, "r0 is not swept"),
        ({"N": [9]}, {"runs": 5, "keep": 6}, "only 5 runs"),
        ({"r0": [2], "beta": [1]}, {}, "both"),
        ({"horizon": [5, 50]}, {"horizon": 100}, "horizon is swept"),
        ({"N": [9]}, {"run": 5}, "Did you mean 'runs'"),
        ({"N": [9]}, {"store": "no/s.zarr"}, "does not exist"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(over, options, message):
    with pytest.raises(se.StochepiError, match=message):
        se.sweep(SIR, over, **options)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_streamed_ensemble(engine):
    options = {"runs": 100, "seed": 1, "engine": engine}
    se.simulate(SIR, 30, store="e.zarr", **options)
    opened = se.open("e.zarr")
    assert not opened.I.variable._in_memory
    assert opened.identical(se.simulate(SIR, 30, **options))


def test_the_columns_of_a_table_are_refused_as_a_grid():
    table = {name: np.linspace(0.1, 1, 1000) for name in ("beta", "gamma", "N")}
    with pytest.raises(se.StochepiError, match="1,000 x 1,000 x 1,000 = 1,000,000,000 points"):
        se.sweep(se.load("sir"), table)


def test_a_table_has_a_point_for_each_row():
    table = pd.DataFrame({"r0": [2, 4, 2], "I": [1, 1, 3], "gamma": [0.1, 0.5, 0.5]})
    options = {"runs": 50, "follow": False, "keep": 1, **NATIVE}
    found = se.sweep(se.load("sir"), table, adjust="beta", **options)
    assert found.p_early.dims == ("draw",) and found.path_I.dims == ("draw", "run", "step")
    np.testing.assert_allclose(found.p_branching, table.r0 ** -table.I.astype(float))
    assert (found.gamma == table.gamma).all() and found.attrs["format"] == 2
    table.to_csv("table.csv")
    for source, store in ((table, "s.zarr"), (table, "s.zarr"), ("table.csv", None)):
        again = se.sweep(se.load("sir"), source, adjust="beta", store=store, **options)
        assert again.identical(found)


@pytest.mark.parametrize(
    ("column", "message"),
    [({"betta": [1, 2]}, "column 'betta'"), ({"beta": [1, -2]}, "row 1 of the draws.*negative")],
)
def test_a_bad_table_is_refused_at_once(column, message):
    with pytest.raises(se.ModelError, match=message):
        se.sweep(se.load("sir"), pd.DataFrame(column))
